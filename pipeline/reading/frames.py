"""What a `Video` gives: frames that know their format, and lazy ranges of them."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, overload

import numpy as np

from ...common.errors import InputError, SettingsError
from ...common.video import MAX_SIDE, Frame, VideoFormat
from ...decoder.reader import FrameIndexError, Reader
from ...media.pixels import colour

Size = tuple[int, int]  # width and height
HELD_BYTES = 64 << 20  # of frames, by a range that runs backwards


@dataclass(frozen=True, eq=False, kw_only=True)
class VideoFrame(Frame):
    """A decoded frame."""

    format: VideoFormat = field(repr=False)

    @property
    def time(self) -> float:
        """Seconds from the clip's start."""
        return float(self.timestamp * self.format.tick)

    def to_rgb(
        self, *, upright: bool = False, size: Size | None = None, deep: bool = False
    ) -> np.ndarray:
        """A (height, width, 3) array of uint8, or of uint16 if `deep`.

        With `upright` it is cropped and turned for display. It is then scaled to any `size`.
        """
        rgb = colour.to_rgb(self, self.format, deep)
        if upright:
            rgb = np.ascontiguousarray(colour.shown(rgb, self, self.format))
        if size is None:
            return rgb
        from ...media.pixels.images import resized_rgb

        return resized_rgb(rgb, checked_size(size))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """As `to_rgb` gives it."""
        if copy is False:
            raise SettingsError("a frame holds planes, so its RGB array is always a copy")
        return np.asarray(self.to_rgb(), dtype)


def with_format(frame: Frame, format: VideoFormat) -> VideoFrame:
    notes = {"display": frame.display, "captions": frame.captions}
    return VideoFrame(frame.planes, frame.timestamp, format=format, **notes)


def checked_size(size: Any) -> Size:
    is_pair = isinstance(size, tuple | list) and len(size) == 2
    if not (is_pair and all(isinstance(n, Integral) and 0 < int(n) <= MAX_SIDE for n in size)):
        raise SettingsError(f"size must be (width, height), each 1 to {MAX_SIDE}, not {size!r}")
    return int(size[0]), int(size[1])


class FrameRange(Sequence[VideoFrame]):
    """Frames of a video, which are decoded only as they are asked for. A slice is as lazy."""

    def __init__(self, reader: Callable[[], Reader], numbers: range) -> None:
        self._reader = reader  # it raises once the video is closed
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> VideoFrame: ...
    @overload
    def __getitem__(self, index: slice) -> "FrameRange": ...
    def __getitem__(self, index: int | slice) -> "VideoFrame | FrameRange":
        if isinstance(index, slice):
            return FrameRange(self._reader, self.numbers[index])
        reader = self._reader()
        return with_format(reader[_number_at(index, self.numbers)], reader.format)

    def __iter__(self) -> Iterator[VideoFrame]:
        reader = self._reader()
        return (with_format(frame, reader.format) for frame in _decoded(reader, self.numbers))

    def __reversed__(self) -> Iterator[VideoFrame]:
        return iter(self[::-1])

    def __repr__(self) -> str:
        return f"<svmc.FrameRange of {self.numbers}>"


def rgb_batch(
    reader: Reader, indices: Sequence[int], *, upright: bool, size: Size | None, deep: bool
) -> np.ndarray:
    format = reader.format
    places = defaultdict(list)
    for place, index in enumerate(indices):
        places[_number_at(index, range(len(reader)))].append(place)
    width, height = (format.width, format.height) if size is None else checked_size(size)
    batch = np.empty((0, height, width, 3), np.uint16 if deep else np.uint8)
    for number, frame in reader.frames_among(places):
        rgb = with_format(frame, format).to_rgb(upright=upright, size=size, deep=deep)
        if not len(batch):
            batch = np.empty((len(indices), *rgb.shape), rgb.dtype)
        if rgb.shape != batch.shape[1:]:
            raise InputError(f"frame {number} has another crop than those before; give a size")
        batch[places[number]] = rgb
    return batch


def _number_at(index: int, numbers: range) -> int:
    try:
        return numbers[operator.index(index)]
    except TypeError:
        raise SettingsError(f"a frame number must be an integer, not {index!r}") from None
    except IndexError:
        raise FrameIndexError(f"there is no frame {index} among {len(numbers)} frames") from None


def _decoded(reader: Reader, numbers: range) -> Iterator[Frame]:
    if not numbers:
        return
    if numbers.step == 1:
        yield from reader.frames(numbers.start, len(numbers))
    elif numbers.step > 0:
        yield from (frame for _, frame in reader.frames_among(numbers))
    else:
        format = reader.format
        count = max(HELD_BYTES // (3 * format.width * format.height * format.dtype.itemsize), 1)
        for start in range(0, len(numbers), count):
            yield from reversed(list(_decoded(reader, numbers[start : start + count][::-1])))
