"""Which frames of a cut can be copied, and which must be coded again."""

from typing import NamedTuple

from .original import Gop, Original


class Borders(NamedTuple):
    """Three runs that follow each other. Any may be empty."""

    head: range  # up to the first key frame
    copied: range
    tail: range  # from the first frame that needs one from beyond the cut


def find_borders(original: Original, frames: range) -> Borders:
    first_gop = original.gop_of(frames.start).frames
    start = frames.start if frames.start == first_gop.start else min(first_gop.stop, frames.stop)
    stop = frames.stop
    if start < stop < original.gop_of(stop - 1).frames.stop:
        stop = _end_of_copy(original.gop_of(stop - 1), stop)
    return Borders(range(frames.start, start), range(start, stop), range(stop, frames.stop))


def _end_of_copy(gop: Gop, stop: int) -> int:
    """The latest place up to `stop` such that no frame before it needs one from there on."""
    end = gop.frames.start
    furthest = end  # that the frames so far refer to
    for number in range(gop.frames.start, stop):
        furthest = max(furthest, number + max(gop.headers[number].references, default=0))
        # A frame that borrows a field stores one of the next frame's in its place.
        borrows = number > gop.frames.start and gop.headers[number - 1].lends is not None
        if furthest <= number and not (borrows and number + 1 == stop):
            end = number + 1
    return end


def widened_to_key_frames(original: Original, frames: range) -> range:
    first, last = (original.gop_of(number).frames for number in (frames.start, frames[-1]))
    return range(first.start, last.stop)


def nearest_key_frame(original: Original, number: int) -> int:
    """The stream's end counts as one."""
    gop = original.gop_of(number).frames
    return min(gop.start, gop.stop, key=lambda key: abs(key - number))
