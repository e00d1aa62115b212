"""Samples between PyAV's frames and ours."""

from dataclasses import replace
from itertools import zip_longest

import av
import numpy as np
from av.video.plane import VideoPlane

from ...common.video import UNSPECIFIED, Chroma, Frame, Siting, VideoFormat
from ..base import ReadOptions
from ..pixels.colour import IDENTITY, from_rgb, rgb_format
from ..pixels.layouts import Converter, Layout, drop_alpha
from .filters import FilterChain

LIMITED_RANGE, FULL_RANGE = 1, 2  # FFmpeg's AVColorRange
_SAMPLINGS = {(4, 4): "444", (2, 4): "422", (2, 2): "420", (1, 4): "411", (4, 2): "440"}


def _view(plane: VideoPlane, dtype: np.dtype) -> np.ndarray:
    strides = (plane.line_size, dtype.itemsize)
    return np.ndarray((plane.height, plane.width), dtype, memoryview(plane), strides=strides)


def _depth(pixels: av.VideoFormat) -> int:
    return max(8, *(component.bits for component in pixels.components))


def _planar_layout(pixels: av.VideoFormat) -> Layout | None:
    """The planar layout that holds the same samples as this format; None if it is not YUV."""
    if layout := Layout.named(pixels.name):
        return layout
    if pixels.is_rgb or pixels.has_palette or pixels.is_bayer or pixels.name.startswith("xyz"):
        return None
    components = len(pixels.components)
    depth = min(_depth(pixels), 16)
    if components <= 2:
        return None if components == 2 else Layout("400", depth)
    sampling = _SAMPLINGS[pixels.chroma_width(4), pixels.chroma_height(4)]
    return Layout(sampling, depth, alpha=components == 4)


class Importer:
    """Converts frames like `first` to `format`: `described`, with the nearest coded samples."""

    def __init__(
        self, name: str, first: av.VideoFrame, described: VideoFormat, options: ReadOptions
    ) -> None:
        self._name = name
        self._options = options
        self._layout = layout = _planar_layout(first.format)
        if layout:
            chroma = layout.coded_chroma
            no_matrix = described.matrix == IDENTITY and chroma is not Chroma.YUV444
            self.format = replace(
                described,
                chroma=chroma,
                bit_depth=layout.coded_depth,
                matrix=UNSPECIFIED if no_matrix else described.matrix,
                siting=described.siting if any(chroma.shifts) else Siting.UNSPECIFIED,
            )
            self._convert = Converter(name, layout, self.format, options)
            if layout.sampling == "411":
                self.format = replace(self.format, siting=Siting.LEFT)
            return
        self.format = rgb_format(described)
        depth = _depth(first.format)
        self._rgb_depth = 8 if depth == 8 else 16
        conversion = f"{depth}-bit RGB is converted to {Layout.of(self.format)} YUV"
        if depth > 8 or first.format.is_bayer:
            options.allow_loss(name, f"{conversion}, with rounding")
        else:
            options.warn(f"{name}: {conversion}, which loses nothing")

    def takes(self, frame: av.VideoFrame) -> bool:
        """Whether a frame in another pixel format than the first needs no further conversion."""
        layout = _planar_layout(frame.format)
        return layout == self._layout and bool(layout or _depth(frame.format) <= self._rgb_depth)

    def __call__(self, frame: av.VideoFrame, timestamp: int) -> Frame:
        if not self._layout:
            rgba = frame.to_ndarray(format="rgba" if self._rgb_depth == 8 else "rgba64le")
            drop_alpha(self._name, rgba[..., 3], self._rgb_depth, self._options)
            return from_rgb(rgba[..., :3], self.format, timestamp)
        if not Layout.named(frame.format.name):
            frame = frame.reformat(format=self._layout.name, threads=1)
        # Copied, since the decoder may go on to predict from its frame, or to reuse it.
        planes = [_view(plane, self._layout.dtype).copy() for plane in frame.planes]
        return Frame(self._convert(planes), timestamp)


def shape_of(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name


class Fitter:
    """Scales the frames that differ from the first in size or pixel format."""

    def __init__(self, name: str, first: av.VideoFrame, importer: Importer, options: ReadOptions):
        self._name = name
        self._importer = importer
        self._options = options
        self._shape = shape_of(first)
        self._range = first.color_range
        self._scalers: dict[tuple[int, int, str], FilterChain] = {}

    def __call__(self, frame: av.VideoFrame, number: int) -> av.VideoFrame:
        shape = shape_of(frame)
        if shape == self._shape or (shape[:2] == self._shape[:2] and self._importer.takes(frame)):
            return frame
        if shape not in self._scalers:
            old, new = ("{}x{} {}".format(*parts) for parts in (self._shape, shape))
            what = "pixel format" if shape[:2] == self._shape[:2] else "size"
            self._options.allow_loss(
                self._name,
                f"the {what} changes from {old} to {new} at frame {number}, "
                "and such frames are scaled to match the first",
            )
            width, height, pixels = self._shape
            scale = f"scale={width}:{height}:flags=bicubic+bitexact+accurate_rnd"
            scale += f":interl={int(self._importer.format.interlaced)}:out_range={int(self._range)}"
            self._scalers[shape] = FilterChain(frame, [scale, f"format={pixels}"])
        return self._scalers[shape](frame)


def planes_of(frame: av.VideoFrame, format: VideoFormat) -> tuple[np.ndarray, ...]:
    """The inverse of `export`."""
    return tuple(
        _view(plane, format.dtype).copy() for plane in frame.planes[: len(format.plane_shapes)]
    )


def export(frame: Frame, format: VideoFormat) -> av.VideoFrame:
    """Where the format is larger than the frame its edges are repeated; absent chroma is grey."""
    layout = Layout.of(format)
    exported = av.VideoFrame(format.width, format.height, layout.name)
    for target, plane in zip_longest(exported.planes, frame.planes):
        samples = _view(target, layout.dtype)
        if plane is None:
            samples[:] = 1 << format.bit_depth - 1
        else:
            margins = [(0, new - old) for new, old in zip(samples.shape, plane.shape, strict=True)]
            samples[:] = np.pad(plane, margins, "edge")
    return exported
