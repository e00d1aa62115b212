"""A clip given as numpy arrays."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.video import Chroma, Frame, VideoFormat
from ..base import ReadOptions
from ..pixels.colour import from_rgb, rgb_format
from ..source import Source

Checker = Callable[[Any], Frame]
_ONLY_EXACT_RGB = "only 8-bit RGB in 10-bit 4:4:4 comes back exactly"


class ArraySource(Source):
    """Frames, tuples of planes, grey arrays or RGB arrays.

    `make_checker` gives, for each pass over the clip, a function that vets and copies its frames.
    """

    def __init__(
        self,
        frames: Iterable[Any],
        format: VideoFormat | None,
        options: ReadOptions,
        make_checker: Callable[[VideoFormat], Checker],
    ) -> None:
        if not isinstance(frames, Iterable) or isinstance(frames, bytes | bytearray):
            raise InputError(f"expected a path or some frames, not {type(frames).__name__}")
        if isinstance(frames, np.ndarray) and _is_rgb(frames):
            raise InputError("this array looks like one RGB picture; put it in a list")
        iterator = iter(frames)
        super().__init__("the clip", options, rewindable=iterator is not frames)
        head = list(islice(iterator, 1))
        if not head:
            raise InputError("there are no frames to encode")
        self._frames = frames
        self._make_checker = make_checker
        self._opened: Iterator[Any] | None = chain(head, iterator)
        format = format or getattr(head[0], "format", None)
        format = format if isinstance(format, VideoFormat) else _infer_format(head[0])
        self.format = self._adopt(format)

    def _read(self, start: int) -> Iterator[Frame]:
        frames = self._opened or iter(self._frames)
        self._opened = None
        check = self._make_checker(self.format)
        for number, given in enumerate(frames):
            if _is_rgb(given):
                given = self._convert(given, number)
            elif isinstance(given, Frame) and self.options.frame_rate:
                given = replace(given, timestamp=0)
            frame = check(given)
            if number >= start:
                yield frame

    def _convert(self, rgb: np.ndarray, number: int) -> Frame:
        try:
            frame = from_rgb(rgb, self.format)
        except InputError as error:
            raise InputError(f"frame {number}: {error}") from None
        roomy = self.format.chroma is Chroma.YUV444 and self.format.bit_depth == 10
        if not (roomy and rgb.dtype == np.uint8):
            if self.options.exact:
                self.options.allow_loss(self.name, _ONLY_EXACT_RGB)
            self.ledger.changed(f"RGB is rounded, since {_ONLY_EXACT_RGB}")
        return frame


def _is_rgb(frame: Any) -> bool:
    return isinstance(frame, np.ndarray) and frame.ndim == 3 and frame.shape[2] == 3


def _infer_format(first: Any) -> VideoFormat:
    if _is_rgb(first):
        return rgb_format(VideoFormat(width=first.shape[1], height=first.shape[0]))
    planes = first.planes if isinstance(first, Frame) else first
    planes = planes if isinstance(planes, tuple | list) else (planes,)
    if not planes or not all(isinstance(p, np.ndarray) and p.ndim == 2 for p in planes):
        found = ", ".join(str(getattr(p, "shape", type(p).__name__)) for p in planes[:4])
        raise InputError(
            "a frame must be a (height, width, 3) RGB array, a 2-D grey array "
            f"or 2-D planes (Y, U, V), not {found or 'empty'}"
        )
    if planes[0].dtype not in (np.uint8, np.uint16):
        raise InputError(f"samples must be uint8, or uint16 for 10 bits, not {planes[0].dtype}")
    shapes = tuple(plane.shape for plane in planes)
    for chroma in Chroma:
        format = VideoFormat(
            width=shapes[0][1],
            height=shapes[0][0],
            chroma=chroma,
            bit_depth=8 if planes[0].dtype == np.uint8 else 10,
            full_range=chroma is Chroma.MONO,  # a lone plane is a grey image, black at 0
        )
        if format.plane_shapes == shapes:
            return format
    raise InputError(f"planes of shapes {shapes} are not 4:0:0, 4:2:0, 4:2:2 or 4:4:4")
