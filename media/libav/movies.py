"""Frames as files for ordinary players: lossless FFV1 in Matroska, or H.264 in MP4."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

import av
import av.container
from av.error import FFmpegError

from ...common.errors import OutputError
from ...common.video import Chroma, FieldOrder, Frame, Siting, VideoFormat
from ..base import Warn
from ..layouts import Layout
from . import matroska
from .filters import FilterChain
from .pixels import FULL_RANGE, LIMITED_RANGE, export
from .properties import display_matrix

_MP4_CRF = 16  # about where x264's loss stops being visible
# For FFmpeg's setfield filter, and as its AVFieldOrder.
_SCANS = {
    FieldOrder.PROGRESSIVE: ("prog", 1),
    FieldOrder.TOP_FIRST: ("tff", 2),
    FieldOrder.BOTTOM_FIRST: ("bff", 3),
}


@contextmanager
def write_movie(
    name: str, file: BinaryIO, kind: str, format: VideoFormat, warn: Warn
) -> Iterator[Callable[[Frame], None]]:
    """`kind` is "mkv" or "mp4"."""
    patcher = matroska.AspectWriter(file, format) if kind == "mkv" and format.pixel_aspect else None
    if kind == "mkv":
        muxer, options = "matroska", matroska.MUXER_OPTIONS if patcher else {}
    else:
        muxer, options = "mp4", {} if file.seekable() else {"movflags": "frag_keyframe+empty_moov"}
    try:
        container = av.open(patcher or file, "w", muxer, container_options=options)
        try:
            movie = _Movie(container, kind, format, warn)
            if patcher:
                container.streams[0].metadata["title"] = matroska.DUMMY_NAME
            yield movie.write
            movie.finish()
        except BaseException:
            with suppress(FFmpegError, OutputError, OSError):
                container.close()
            raise
        container.close()
    except FFmpegError as error:
        raise OutputError(f"cannot write {name}: {error.strerror}") from None
    if patcher and not patcher.patched:
        warn("the pixel aspect could not be stored in the .mkv header")


class _Movie:
    def __init__(
        self, container: av.container.OutputContainer, kind: str, format: VideoFormat, warn: Warn
    ) -> None:
        self._container, self._format, self._padded = container, format, format
        aspect = format.pixel_aspect or Fraction(0)
        self._steps = [f"setfield={_SCANS[format.field_order][0]}"]
        self._stream = stream = self._add_ffv1() if kind == "mkv" else self._add_h264(warn)
        self._steps.append(f"setsar={aspect}:max={max(aspect.as_integer_ratio())}")
        codec = stream.codec_context
        stream.time_base = codec.time_base = format.tick
        codec.color_range = FULL_RANGE if format.full_range else LIMITED_RANGE
        codec.colorspace = format.matrix
        codec.color_primaries, codec.color_trc = format.primaries, format.transfer
        codec.field_order = _SCANS[format.field_order][1]
        if aspect:
            codec.sample_aspect_ratio = aspect
        if format.siting is not Siting.UNSPECIFIED:
            codec.options["chroma_sample_location"] = format.siting.value
        if format.rotation or format.mirrored:
            stream.set_display_matrix(display_matrix(format))
        self._filter: FilterChain | None = None
        self._period = max(1, round(1 / format.frame_rate / format.tick))
        self._origin: int | None = None
        self._last = -1

    def _add_ffv1(self) -> av.VideoStream:
        format = self._format
        # Version 3 stores the field order and pixel aspect, but needs room for its slices.
        options = {"level": "3"} if min(format.width, format.height) >= 16 else {}
        stream = self._container.add_stream("ffv1", format.frame_rate, options)
        stream.codec_context.width, stream.codec_context.height = format.width, format.height
        stream.codec_context.pix_fmt = Layout.of(format).name
        return stream

    def _add_h264(self, warn: Warn) -> av.VideoStream:
        format, layout = self._format, Layout.of(self._format)
        options = {"crf": str(_MP4_CRF), "preset": "fast"}
        if format.interlaced:
            options["flags"] = "+ildct+ilme"
        stream = self._container.add_stream("libx264", format.frame_rate, options)
        stream.codec_context.pix_fmt = "yuv420p"
        # FFmpeg's scaler would take grey for full range, and stretch the chroma of an odd size.
        self._padded = padded = replace(
            format,
            width=format.width + format.width % 2,
            height=format.height + -format.height % (4 if format.interlaced else 2),
            chroma=Chroma.YUV420 if format.chroma is Chroma.MONO else format.chroma,
        )
        stream.codec_context.width, stream.codec_context.height = padded.width, padded.height
        changes = "" if layout == Layout() else f", as {Layout()}"
        if (padded.width, padded.height) != (format.width, format.height):
            changes += f", padded to {padded.width}x{padded.height}"
        self._steps += [f"scale=interl={int(format.interlaced)}", "format=yuv420p"]
        warn(f".mp4 is compressed again with H.264{changes}; .mkv and .y4m are exact")
        return stream

    def write(self, frame: Frame) -> None:
        picture, codec = export(frame, self._padded), self._stream.codec_context
        if self._origin is None:
            self._origin = frame.timestamp
        self._last = max(frame.timestamp - self._origin, self._last + 1)
        picture.pts, picture.duration = self._last, self._period
        picture.time_base = self._format.tick
        picture.color_range, picture.colorspace = codec.color_range, codec.colorspace
        self._filter = self._filter or FilterChain(picture, self._steps)
        self._container.mux(self._stream.encode(self._filter(picture)))

    def finish(self) -> None:
        self._container.mux(self._stream.encode(None))
