"""Planar sample layouts, and their conversion to the nearest one that SVMC codes."""

import re
from dataclasses import dataclass
from math import prod

import numpy as np

from ...common.errors import InputError
from ...common.video import Chroma, VideoFormat
from ..base import ReadOptions

# Log2 of the horizontal and vertical subsampling, and the coded format that holds every sample.
_SAMPLINGS = {
    "400": (0, 0, Chroma.MONO),
    "410": (2, 2, Chroma.YUV420),
    "411": (2, 0, Chroma.YUV422),
    "420": (1, 1, Chroma.YUV420),
    "422": (1, 0, Chroma.YUV422),
    "440": (0, 1, Chroma.YUV444),
    "444": (0, 0, Chroma.YUV444),
}
_FFMPEG_NAME = re.compile(r"(?:gray|yuv([ja]?)(41[01]|42[02]|44[04])p)(?:(9|1[0246])(?:le)?)?")


@dataclass(frozen=True)
class Layout:
    """Planes Y, U, V and alpha. Samples past 8 bits take two bytes, the low one first."""

    sampling: str = "420"  # a key of _SAMPLINGS
    depth: int = 8
    alpha: bool = False

    @classmethod
    def named(cls, name: str) -> "Layout | None":
        """The layout that has this FFmpeg name, if it is planar YUV or grey."""
        match = _FFMPEG_NAME.fullmatch(name)
        return match and cls(match[2] or "400", int(match[3] or 8), match[1] == "a")

    @classmethod
    def of(cls, format: VideoFormat) -> "Layout":
        return cls(format.chroma.value, format.bit_depth)

    @property
    def name(self) -> str:
        planes = "gray" if self.sampling == "400" else f"yuv{'a' * self.alpha}{self.sampling}p"
        return planes if self.depth == 8 else f"{planes}{self.depth}le"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.depth == 8 else "<u2")

    @property
    def coded_chroma(self) -> Chroma:
        return _SAMPLINGS[self.sampling][2]

    @property
    def coded_depth(self) -> int:
        return 8 if self.depth == 8 else 10

    def shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        shift_x, shift_y, _ = _SAMPLINGS[self.sampling]
        luma = (height, width)
        chroma = (-(-height >> shift_y), -(-width >> shift_x))
        return [luma] + [chroma] * 2 * (self.sampling != "400") + [luma] * self.alpha

    def frame_bytes(self, width: int, height: int) -> int:
        return sum(map(prod, self.shapes(width, height))) * self.dtype.itemsize

    def split(self, data: np.ndarray, width: int, height: int) -> list[np.ndarray]:
        """The planes of one frame's bytes, as views."""
        samples = data.view(self.dtype)
        planes = []
        for shape in self.shapes(width, height):
            planes.append(samples[: prod(shape)].reshape(shape))
            samples = samples[prod(shape) :]
        return planes

    def __str__(self) -> str:
        return f"{self.depth}-bit {'grey' if self.sampling == '400' else ':'.join(self.sampling)}"


class Converter:
    """Takes planes of a layout to those of a coded format, and says once what that means."""

    def __init__(self, name: str, layout: Layout, format: VideoFormat, options: ReadOptions):
        self._name = name
        self._layout = layout
        self._format = format
        self._options = options
        coded = Layout.of(format)
        if layout.depth > coded.depth:
            options.allow_loss(name, f"{layout} is rounded to {coded}")
        elif (layout.sampling, layout.depth) != (coded.sampling, coded.depth):
            options.warn(f"{name}: {layout} is converted to {coded}, which loses nothing")

    def __call__(self, planes: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        layout = self._layout
        format = self._format
        if layout.alpha:
            drop_alpha(self._name, planes.pop(), layout.depth, self._options)
        if layout.depth not in (8, 16) and max(plane.max() for plane in planes) >> layout.depth:
            raise InputError(
                f"{self._name} has samples too large for {layout.depth} bits: "
                "it is damaged, or of another pixel format"
            )
        if layout.depth != format.bit_depth:
            planes = [self._change_depth(plane, index > 0) for index, plane in enumerate(planes)]
        if layout.sampling != format.chroma.value:
            planes[1:] = [self._widen_chroma(plane) for plane in planes[1:]]
        return tuple(planes)

    def _change_depth(self, plane: np.ndarray, is_chroma: bool) -> np.ndarray:
        old, new = 1 << self._layout.depth, 1 << self._format.bit_depth
        # Full-range white is the top code at any depth; all other landmarks scale by a shift.
        gain = (new - 1) / (old - 1) if self._format.full_range and not is_chroma else new / old
        return np.minimum(plane * np.float32(gain) + 0.5, new - 1).astype(self._format.dtype)

    def _widen_chroma(self, plane: np.ndarray) -> np.ndarray:
        """Double the columns, the rows or both, keeping every original sample."""
        rows, columns = self._format.plane_shapes[1]
        if plane.shape[1] < columns:
            wide = plane.repeat(2, axis=1)
            if self._layout.sampling == "411":  # DV's chroma lies on the first of its columns
                wide[:, 1:-1:2] = (plane[:, :-1].astype(np.uint16) + plane[:, 1:] + 1) >> 1
            plane = wide[:, :columns]
        if len(plane) < rows:
            row = np.arange(rows)
            source = row // 4 * 2 + row % 2 if self._format.interlaced else row // 2
            plane = plane[np.where(source < len(plane), source, np.maximum(source - 2, 0))]
        return np.ascontiguousarray(plane)


def drop_alpha(name: str, alpha: np.ndarray, depth: int, options: ReadOptions) -> None:
    """An opaque frame loses nothing with its alpha plane; any other does."""
    if alpha.min() < (1 << depth) - 1:
        options.allow_loss(name, "its transparency is dropped")
