"""The video of a movie: exact for Matroska, and H.264 or HEVC for MP4."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import av
import av.container
from av.codec.context import Flags

from ...common.tracks.census import Census
from ...common.video import UNSPECIFIED, Chroma, FieldOrder, Frame, Siting, VideoFormat, scan_of
from ..libav.filters import FilterChain
from ..libav.packets import padded_packet
from ..libav.pixels import FULL_RANGE, LIMITED_RANGE, export
from ..pixels.colour import is_hdr
from ..pixels.layouts import Layout
from .sei import with_notes
from .streams import blank_stream

_MP4_CRF = {"libx264": 16, "libx265": 18}  # about where their loss stops being visible
_LEAST_FOR_HEVC = 64  # samples a side
# For FFmpeg's setfield filter, and as its AVFieldOrder.
_SCANS = {
    FieldOrder.PROGRESSIVE: ("prog", 1),
    FieldOrder.TOP_FIRST: ("tff", 2),
    FieldOrder.BOTTOM_FIRST: ("bff", 3),
}


@dataclass(frozen=True)
class VideoCoding:
    encoder: str
    options: dict[str, str]
    padded: VideoFormat  # what frames are exported as
    layout: Layout  # and what the encoder takes

    @property
    def has_notes(self) -> bool:
        return self.encoder != "ffv1"


def exact_coding(format: VideoFormat, census: Census) -> VideoCoding:
    """FFV1; or lossless H.264 where the frames have notes that only it can carry."""
    shift_x, shift_y = format.chroma.shifts
    fits = not (format.width & shift_x or format.height & shift_y)
    coded = any(shown.active_format is not None for shown in census.displays)
    if fits and (census.captioned_frames or coded or census.varies("mastering", "light_level")):
        options = {"qp": "0", "preset": "veryfast"}
        return VideoCoding("libx264", options, format, Layout.of(format))
    # Version 3 stores the field order and pixel aspect, but needs room for its slices.
    options = {"level": "3"} if min(format.width, format.height) >= 16 else {}
    return VideoCoding("ffv1", options, format, Layout.of(format))


def shareable_coding(format: VideoFormat, census: Census) -> VideoCoding:
    """What ordinary players take: 8-bit 4:2:0 H.264, and for HDR 10-bit HEVC."""
    # FFmpeg's scaler would take grey for full range, and stretch the chroma of an odd size.
    combed = census.combed_scan(format) is not FieldOrder.PROGRESSIVE
    padded = replace(
        format,
        width=format.width + format.width % 2,
        height=format.height + -format.height % (4 if combed else 2),
        chroma=Chroma.YUV420 if format.chroma is Chroma.MONO else format.chroma,
    )
    deep = is_hdr(format) and format.bit_depth > 8
    large = min(format.width, format.height) >= _LEAST_FOR_HEVC
    hevc = deep and large and not combed and "libx265" in av.codecs_available
    encoder = "libx265" if hevc else "libx264"
    options = {"crf": str(_MP4_CRF[encoder]), "preset": "fast"}
    if census.last_frame:  # MP4 has lengths only in decoding order, where it must stay the last
        options["bf"] = "0"
    options |= {"x265-params": "log-level=none"} if hevc else {}
    return VideoCoding(encoder, options, padded, Layout("420", 10 if deep else 8))


def _x264_scan(format: VideoFormat, scan: FieldOrder) -> str:
    pairs = format.height % (4 if format.chroma is Chroma.YUV420 else 2) == 0
    return f"{scan.value}=1" if scan is not FieldOrder.PROGRESSIVE and pairs else "interlaced=0"


class PictureWriter:
    """Times are in units of `tick`."""

    def __init__(
        self,
        container: av.container.OutputContainer,
        coding: VideoCoding,
        tick: Fraction,
        first: Frame,
        census: Census,
    ) -> None:
        self._coding, self._tick = coding, tick
        self._aspect = aspect = first.display.pixel_aspect or coding.padded.pixel_aspect
        self._scan, aspect_varies = scan_of(first, coding.padded), census.varies("pixel_aspect")
        # Each stretch then has its own header.
        self._in_band = census.varies("pixel_aspect", "field_order") and coding.has_notes
        self._encoder = self._open(global_header=True)
        self._filter: FilterChain | None = None
        self._pending: dict[int, tuple[Frame, int]] = {}  # by time: its notes, and its length
        self.stream = stream = blank_stream(container, coding.encoder)
        self._describe(stream.codec_context, None if aspect_varies else aspect)
        stream.time_base, stream.codec_context.extradata = tick, self._encoder.extradata
        if coding.encoder == "libx265" and not self._in_band:
            stream.codec_context.codec_tag = "hvc1"  # the only kind that Apple's players take
        if coding.padded.rotation or coding.padded.mirrored:
            stream.set_display_matrix(_display_matrix(coding.padded))
        if self._in_band:
            self._encoder = self._open(global_header=False)

    def _describe(self, codec: Any, aspect: Fraction | None) -> None:
        format = self._coding.padded
        codec.width, codec.height, codec.pix_fmt = (
            format.width,
            format.height,
            self._coding.layout.name,
        )
        codec.time_base, codec.framerate = self._tick, format.frame_rate
        codec.color_range = FULL_RANGE if format.full_range else LIMITED_RANGE
        codec.colorspace = format.matrix
        codec.color_primaries, codec.color_trc = format.primaries, format.transfer
        codec.field_order = _SCANS[self._scan][1]
        if aspect:
            codec.sample_aspect_ratio = aspect

    def _open(self, global_header: bool) -> Any:
        encoder: Any = av.CodecContext.create(self._coding.encoder, "w")
        self._describe(encoder, self._aspect)
        encoder.options, encoder.bit_rate = dict(self._coding.options), 0
        if self._coding.encoder == "libx264":
            encoder.options["x264-params"] = _x264_scan(self._coding.padded, self._scan)
        if self._coding.padded.siting is not Siting.UNSPECIFIED:
            encoder.options["chroma_sample_location"] = self._coding.padded.siting.value
        if global_header:
            encoder.flags |= Flags.global_header.value
        encoder.open()
        return encoder

    def write(self, frame: Frame, time: int, length: int) -> Iterator[av.Packet]:
        format = self._coding.padded
        aspect = frame.display.pixel_aspect or format.pixel_aspect
        if (aspect, scan := scan_of(frame, format)) != (self._aspect, self._scan):
            self._aspect, self._scan, self._filter = aspect, scan, None
            if self._in_band:
                yield from self.finish()
                self._encoder = self._open(global_header=False)
        picture = export(frame, format)
        picture.pts, picture.time_base = time, self._tick
        # The scaler lacks some matrices, and needs none to resample chroma.
        picture.color_range, picture.colorspace = self._encoder.color_range, UNSPECIFIED
        self._filter = self._filter or FilterChain(picture, self._steps())
        self._pending[time] = replace(frame, planes=()), length
        yield from map(self._finished, self._encoder.encode(self._filter(picture)))

    def finish(self) -> Iterator[av.Packet]:
        return map(self._finished, self._encoder.encode(None))

    def _steps(self) -> list[str]:
        format, aspect = self._coding.padded, self._aspect or Fraction(0)
        steps = [f"setfield={_SCANS[self._scan][0]}"]
        if self._coding.layout != Layout.of(format):
            steps += [
                f"scale=interl={int(self._scan is not FieldOrder.PROGRESSIVE)}",
                f"format={self._coding.layout.name}",
            ]
        return [*steps, f"setsar={aspect}:max={max(aspect.as_integer_ratio())}"]

    def _finished(self, coded: av.Packet) -> av.Packet:
        frame, length = self._pending.pop(coded.pts or 0)
        packet = coded
        if self._coding.has_notes:
            hevc = self._coding.encoder == "libx265"
            packet = padded_packet(with_notes(bytes(coded), hevc, frame.display, frame.captions))
            packet.pts, packet.dts, packet.is_keyframe = coded.pts, coded.dts, coded.is_keyframe
        packet.stream, packet.time_base, packet.duration = self.stream, self._tick, length
        return packet


def _display_matrix(format: VideoFormat) -> list[int]:
    """In FFmpeg's fixed point."""
    cosine, sine = {0: (1, 0), 90: (0, 1), 180: (-1, 0), 270: (0, -1)}[format.rotation]
    flip, one = -1 if format.mirrored else 1, 1 << 16
    return [flip * cosine * one, flip * sine * one, 0, -sine * one, cosine * one, 0, 0, 0, 1 << 30]
