"""A clip given as numpy arrays."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import length_hint
from typing import Any, Protocol

import numpy as np

from ...common.errors import InputError
from ...common.video import Chroma, Frame, VideoFormat
from ..base import ReadOptions, drained
from ..pixels.colour import from_rgb, rgb_format
from ..source import Source

Checker = Callable[[Any], Frame]
Peek = Callable[[int], list[Any]]  # gives up to so many of the first frames
_ONLY_EXACT_RGB = "only 8-bit RGB in 10-bit 4:4:4 comes back exactly"


class Adapter(Protocol):
    """For one pass over another library's frames. A `Frame` from it may have RGB as its plane."""

    @property
    def format(self) -> VideoFormat | None: ...
    def __call__(self, frame: Any, /) -> Frame | np.ndarray: ...


class ArraySource(Source):
    """Frames, tuples of planes, grey arrays or RGB arrays; or what an adapter turns into those.

    `make_checker` gives, for each pass over the clip, a function that vets and copies its frames.
    """

    def __init__(
        self,
        frames: Iterable[Any],
        format: VideoFormat | None,
        options: ReadOptions,
        make_checker: Callable[[VideoFormat], Checker],
        adapter_for: Callable[[str, Peek, ReadOptions], Adapter | None],
    ) -> None:
        if not isinstance(frames, Iterable) or isinstance(frames, bytes | bytearray):
            raise InputError(f"expected a path or some frames, not {type(frames).__name__}")
        if isinstance(frames, np.ndarray) and _is_rgb(frames):
            raise InputError("this array looks like one RGB picture; put it in a list")
        iterator = iter(frames)
        super().__init__("the clip", options, rewindable=iterator is not frames)
        self.expected_frames = length_hint(frames) or None
        self._frames = frames
        self._make_checker = make_checker
        self._adapter_for = adapter_for
        first, adapter, iterator = self._begin(iterator)
        self._opened: tuple[Adapter | None, Iterator[Any]] | None = adapter, iterator
        format = format or getattr(adapter or first, "format", None)
        if not isinstance(format, VideoFormat):
            format = _infer_format(adapter(first) if adapter else first)
        self.format = self._adopt(format)

    def _begin(self, iterator: Iterator[Any]) -> tuple[Any, Adapter | None, Iterator[Any]]:
        """The first frame, the adapter for its kind, and all the frames."""
        head: list[Any] = []

        def peek(count: int) -> list[Any]:
            head.extend(islice(iterator, max(count - len(head), 0)))
            return head[:count]

        if not peek(1):
            raise InputError("there are no frames to encode")
        adapter = self._adapter_for(self.name, peek, self.options)
        return head[0], adapter, chain(drained(head), iterator)

    def _read(self, start: int) -> Iterator[Frame]:
        adapter, frames = self._opened or self._begin(iter(self._frames))[1:]
        self._opened = None
        check = self._make_checker(self.format)
        for number, given in enumerate(frames):
            try:
                given = self._with_planes(adapter(given) if adapter else given)
            except InputError as error:
                raise InputError(f"frame {number}: {error}") from None
            if isinstance(given, Frame) and self.options.frame_rate:
                given = replace(given, timestamp=0)
            frame = check(given)
            if number >= start:
                yield frame

    def _with_planes(self, given: Any) -> Any:
        if _is_rgb(given):
            return self._convert(given)
        planes = given.planes if isinstance(given, Frame) else None
        if isinstance(planes, tuple) and len(planes) == 1 and _is_rgb(planes[0]):
            return replace(given, planes=self._convert(planes[0]).planes)
        return given

    def _convert(self, rgb: np.ndarray) -> Frame:
        frame = from_rgb(rgb, self.format)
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
