"""The video of a movie: exact for Matroska, and H.264 or HEVC for MP4."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import av
from av.codec.context import Flags
from av.error import FFmpegError

from ...common.tracks.census import Census
from ...common.video import (
    COLOUR_TAGS,
    UNSPECIFIED,
    Chroma,
    Display,
    FieldOrder,
    Frame,
    Siting,
    VideoFormat,
)
from ..libav.filters import FilterChain
from ..libav.packets import padded_packet
from ..libav.pixels import FULL_RANGE, LIMITED_RANGE, export
from ..pixels.colour import format_shown, is_hdr
from ..pixels.layouts import Layout
from .compression import Compression, RateTooLowError
from .sei import with_notes
from .streams import blank_stream
from .target import MuxTarget

_MP4_CRF = {"libx264": 16, "libx265": 18}  # about where their loss stops being visible
_BUFFERED_SECONDS = 2
_LEAST_FOR_HEVC = 64  # samples a side
_LEAST_FOR_FFV1_SLICES = 16
_LEAST_TO_REORDER = 3  # frames
_UNKNOWN_RANGE = 0  # as FFmpeg's AVColorRange
_AV_FIELD_ORDERS = {FieldOrder.PROGRESSIVE: 1, FieldOrder.TOP_FIRST: 2, FieldOrder.BOTTOM_FIRST: 3}
_SETFIELD = {
    FieldOrder.PROGRESSIVE: "prog",
    FieldOrder.TOP_FIRST: "tff",
    FieldOrder.BOTTOM_FIRST: "bff",
}
_IN_PARAMETER_SETS = ("pixel_aspect", "field_order", *COLOUR_TAGS)


@dataclass(frozen=True)
class VideoCoding:
    encoder: str
    options: dict[str, str]
    padded: VideoFormat  # what frames are exported as
    layout: Layout  # and what the encoder takes

    @property
    def has_notes(self) -> bool:
        """Whether it holds SEI messages, and a new header in mid-stream."""
        return self.encoder != "ffv1"

    def name(self, source: VideoFormat) -> str:
        """In words, with how it differs from the source."""
        words = {"libx265": "HEVC", "libx264": "H.264", "ffv1": "FFV1"}[self.encoder]
        if self.layout != Layout.of(source):
            words += f", as {self.layout}"
        width, height = self.padded.width, self.padded.height
        if (width, height) != (source.width, source.height):
            words += f", padded to {width}x{height}"
        return words


def exact_coding(format: VideoFormat, census: Census) -> VideoCoding:
    """FFV1; or lossless H.264 where the frames have notes that only it can carry."""
    shift_x, shift_y = format.chroma.shifts
    fits_h264 = format.width % (1 << shift_x) == 0 and format.height % (1 << shift_y) == 0
    needs_h264 = (
        census.captioned_frames
        or any(shown.active_format is not None for shown in census.displays)
        or census.varies("mastering", "light_level", *COLOUR_TAGS)
    )
    if needs_h264 and fits_h264:
        return VideoCoding("libx264", {"qp": "0", "preset": "veryfast"}, format, Layout.of(format))
    # Version 3 stores the field order and pixel aspect, but needs room for its slices.
    version = "3" if min(format.width, format.height) >= _LEAST_FOR_FFV1_SLICES else "1"
    return VideoCoding("ffv1", {"level": version}, format, Layout.of(format))


def shareable_coding(format: VideoFormat, census: Census, compression: Compression) -> VideoCoding:
    """What ordinary players take: 8-bit 4:2:0 H.264, and for HDR 10-bit HEVC."""
    # FFmpeg's scaler would take grey for full range, and stretch the chroma of an odd size.
    combed = census.combed_scan(format) is not FieldOrder.PROGRESSIVE
    padded = replace(
        format,
        width=_rounded_up(format.width, 2),
        height=_rounded_up(format.height, 4 if combed else 2),
        chroma=Chroma.YUV420 if format.chroma is Chroma.MONO else format.chroma,
    )
    has_hdr = any(is_hdr(format_shown(format, shown)) for shown in census.displays)
    deep = has_hdr and format.bit_depth > 8
    large = min(format.width, format.height) >= _LEAST_FOR_HEVC
    hevc = deep and large and not combed and "libx265" in av.codecs_available
    encoder = "libx265" if hevc else "libx264"
    options = {"preset": "fast"} | _rate_options(compression, _MP4_CRF[encoder])
    # No B frames where their order would go wrong. MP4 has lengths only in decoding order, so a
    # last frame with its own must stay the last. And a new encoder's decoding times start over.
    if census.last_frame or census.varies(*_IN_PARAMETER_SETS):
        options["bf"] = "0"
    if hevc:
        options["x265-params"] = "log-level=none"
    if hevc and census.varies("transfer"):
        options["x265-params"] += ":atc-sei=-1"  # FFmpeg would apply HLG's message to all the rest
    return VideoCoding(encoder, options, padded, Layout("420", 10 if deep else 8))


def _rate_options(compression: Compression, usual_crf: int) -> dict[str, str]:
    if compression.bitrate:
        return {"b": str(compression.bitrate)}
    options = {"crf": f"{float(compression.crf or usual_crf):g}"}
    if maxrate := compression.maxrate:
        options |= {"maxrate": str(maxrate), "bufsize": str(_BUFFERED_SECONDS * maxrate)}
    return options


def _rounded_up(size: int, step: int) -> int:
    return size + -size % step


class PictureWriter:
    """Times are in units of `tick`. A stretch is a run of frames that one header can describe."""

    def __init__(
        self, target: MuxTarget, coding: VideoCoding, tick: Fraction, first: Frame, census: Census
    ) -> None:
        self._target = target
        self._coding = coding
        self._tick = tick
        self._first_display = first.display
        self._stretch = self._first_stretch = self._stretch_of(first.display)
        self._aspect_varies = census.varies("pixel_aspect")
        self.sole_aspect = None if self._aspect_varies else self._stretch.pixel_aspect
        # Each stretch then has its own header, in the stream.
        self._in_band = coding.has_notes and census.varies(*_IN_PARAMETER_SETS)
        self._filter: FilterChain | None = None
        self._frames_taken = 0
        self._encoders_opened = 0
        self._in_encoder: dict[int, tuple[Frame, int]] = {}  # by time: its notes, and its length
        self._encoder: Any = self._open_encoder(global_header=True)
        self.stream = self._add_stream(census)
        if self._in_band:
            self._encoder = self._open_encoder(global_header=False)

    def write(self, frame: Frame, time: int, length: int) -> Iterator[av.Packet]:
        stretch = self._stretch_of(frame.display)
        if stretch != self._stretch:
            self._stretch = stretch
            self._filter = None
            if self._in_band:
                yield from self.finish()
                self._encoder = self._open_encoder(global_header=False)
        self._check_notes(frame)
        picture = export(frame, stretch)
        picture.pts = time
        picture.time_base = self._tick
        picture.color_range = self._encoder.color_range
        picture.colorspace = UNSPECIFIED  # the scaler lacks some, and needs none to resample chroma
        self._filter = self._filter or FilterChain(picture, self._filter_steps())
        self._frames_taken += 1
        self._in_encoder[time] = replace(frame, planes=()), length
        yield from map(self._finished, self._encoder.encode(self._filter(picture)))

    def finish(self) -> Iterator[av.Packet]:
        return map(self._finished, self._encoder.encode(None))

    def close(self) -> None:
        """The encoder writes the notes of a first pass as it is freed."""
        self._encoder = None

    def _stretch_of(self, display: Display) -> VideoFormat:
        """The format with the frame's own values, for all that a header states."""
        own = {name: getattr(display, name) for name in _IN_PARAMETER_SETS}
        stated = {name: value for name, value in own.items() if value is not None}
        return replace(self._coding.padded, **stated)

    def _add_stream(self, census: Census) -> Any:
        coding = self._coding
        stream = blank_stream(self._target.container, coding.encoder)
        stream.time_base = self._tick
        context = stream.codec_context
        self._describe(context, self.sole_aspect)
        context.extradata = self._encoder.extradata
        if self._in_band and census.varies(*COLOUR_TAGS):  # players trust a container's tags more
            context.colorspace = context.color_primaries = context.color_trc = UNSPECIFIED
            context.color_range = _UNKNOWN_RANGE
        if coding.encoder == "libx265" and not self._in_band:
            context.codec_tag = "hvc1"  # the only kind that Apple's players take
        if coding.padded.rotation or coding.padded.mirrored:
            stream.set_display_matrix(_display_matrix(coding.padded))
        return stream

    def _describe(self, context: Any, aspect: Fraction | None) -> None:
        format = self._stretch
        context.width, context.height = format.width, format.height
        context.pix_fmt = self._coding.layout.name
        context.time_base = self._tick
        context.framerate = format.frame_rate
        context.color_range = FULL_RANGE if format.full_range else LIMITED_RANGE
        context.colorspace = format.matrix
        context.color_primaries = format.primaries
        context.color_trc = format.transfer
        context.field_order = _AV_FIELD_ORDERS[format.field_order]
        if aspect:
            context.sample_aspect_ratio = aspect

    def _open_encoder(self, global_header: bool) -> Any:
        format = self._stretch
        encoder: Any = av.CodecContext.create(self._coding.encoder, "w")
        self._describe(encoder, format.pixel_aspect)
        encoder.bit_rate = 0
        encoder.options = dict(self._coding.options)
        if self._coding.encoder == "libx264":
            encoder.options["x264-params"] = _x264_scan(format)
        if format.siting is not Siting.UNSPECIFIED:
            encoder.options["chroma_sample_location"] = format.siting.value
        if global_header:
            encoder.flags |= Flags.global_header.value
        passes = self._target.compression.passes
        if passes and global_header != self._in_band:  # the other codes no frame
            self._encoders_opened += 1
            encoder.flags |= (Flags.pass1 if passes.is_first else Flags.pass2).value
            option = "stats" if self._coding.encoder == "libx264" else "x265-stats"
            encoder.options[option] = os.path.join(passes.folder, f"{self._encoders_opened}.log")
        try:
            encoder.open()
        except FFmpegError:
            if passes and not passes.is_first:  # all else is as it was in the first
                raise RateTooLowError("the bit rate is too low for these pictures") from None
            raise
        return encoder

    def _filter_steps(self) -> list[str]:
        format = self._stretch
        layout = self._coding.layout
        steps = [f"setfield={_SETFIELD[format.field_order]}"]
        if layout != Layout.of(format):
            steps.append(f"scale=interl={int(format.interlaced)}")
            steps.append(f"format={layout.name}")
        aspect = format.pixel_aspect or Fraction(0)
        steps.append(f"setsar={aspect}:max={max(aspect.as_integer_ratio())}")
        return steps

    def _finished(self, coded: av.Packet) -> av.Packet:
        frame, length = self._in_encoder.pop(coded.pts or 0)
        packet = coded
        if self._coding.has_notes:
            hevc = self._coding.encoder == "libx265"
            packet = padded_packet(with_notes(bytes(coded), hevc, frame.display, frame.captions))
            packet.pts, packet.dts = coded.pts, coded.dts
            packet.is_keyframe = coded.is_keyframe
        if self._frames_taken < _LEAST_TO_REORDER:  # x265 leaves their decoding times unset
            packet.dts = packet.pts
        if passes := self._target.compression.passes:
            passes.video_bytes += packet.size
        packet.stream = self.stream
        packet.time_base = self._tick
        packet.duration = length
        return packet

    def _check_notes(self, frame: Frame) -> None:
        """The header was written for what was known of the frames, which in a pipe is little."""
        shown = frame.display
        first = self._first_display
        lose = self._target.lose

        def has_changed(*names: str) -> bool:
            return any(getattr(self._stretch, n) != getattr(self._first_stretch, n) for n in names)

        if not self._coding.has_notes:
            if frame.captions:
                lose("the captions")
            if shown.active_format is not None:
                lose("the active format")
            if (shown.mastering, shown.light_level) != (first.mastering, first.light_level):
                lose("changes of HDR levels")
        elif not self._in_band and has_changed("field_order"):  # FFV1 has it in each frame
            lose("changes of scan")
        if not self._in_band and has_changed(*COLOUR_TAGS):
            lose("changes of colour tags")
        if not self._aspect_varies and has_changed("pixel_aspect"):
            lose("changes of aspect")
        if shown.crop != first.crop:
            lose("changes of crop")


def _x264_scan(format: VideoFormat) -> str:
    has_whole_fields = format.height % (4 if format.chroma is Chroma.YUV420 else 2) == 0
    if format.interlaced and has_whole_fields:
        return f"{format.field_order.value}=1"
    return "interlaced=0"


def _display_matrix(format: VideoFormat) -> list[int]:
    """In FFmpeg's fixed point: 16 bits of fraction, and 30 in the last column."""
    cosine, sine = {0: (1, 0), 90: (0, 1), 180: (-1, 0), 270: (0, -1)}[format.rotation]
    one = 1 << 16
    flip = -1 if format.mirrored else 1
    first_row = [flip * cosine * one, flip * sine * one, 0]
    second_row = [-sine * one, cosine * one, 0]
    return [*first_row, *second_row, 0, 0, 1 << 30]
