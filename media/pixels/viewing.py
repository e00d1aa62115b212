"""Changes to frames that only viewers want: their crop applied, and an even rate."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from ...common.video import PLAIN, Frame, VideoFormat


def cropped_format(format: VideoFormat, crop: tuple[int, int, int, int]) -> VideoFormat:
    left, right, top, bottom = crop
    return replace(format, width=format.width - left - right, height=format.height - top - bottom)


def cropped(frame: Frame, format: VideoFormat, crop: tuple[int, int, int, int]) -> Frame:
    """The corner moves up and left as far as whole chroma samples and pairs of fields need."""
    shift_x, shift_y = format.chroma.shifts
    left, top = (
        crop[0] >> shift_x << shift_x,
        crop[2] - crop[2] % (1 << shift_y + format.interlaced),
    )
    planes = []
    for plane, (rows, columns) in zip(
        frame.planes, cropped_format(format, crop).plane_shapes, strict=True
    ):
        x, y = (left >> shift_x, top >> shift_y) if planes else (left, top)
        planes.append(plane[y : y + rows, x : x + columns])
    left_over = PLAIN.crop if frame.display.crop == crop else frame.display.crop
    return replace(frame, planes=tuple(planes), display=replace(frame.display, crop=left_over))


def at_even_rate(
    frames: Iterable[Frame], format: VideoFormat, last_length: Callable[[], Fraction]
) -> Iterator[Frame]:
    """Each beat of the nominal rate gets the frame nearest to it, in `even_format`'s ticks.

    `last_length` gives the last frame's seconds. Captions move on to the next frame that is kept.
    """
    frames, tick = iter(frames), even_format(format).tick
    if (shown := next(frames, None)) is None:
        return
    origin, given, captions = shown.timestamp * format.tick, 0, b""
    for following in chain(frames, [None]):
        end = (following or shown).timestamp * format.tick + (0 if following else last_length())
        due, captions = max(round((end - origin) * format.frame_rate), 1), captions + shown.captions
        for beat in range(given, due):
            time = round((origin + beat / format.frame_rate) / tick)
            yield replace(shown, timestamp=time, captions=captions)
            captions = b""
        shown, given = following or shown, max(given, due)


def even_format(format: VideoFormat) -> VideoFormat:
    """With ticks fine enough for a first frame that is off the beat."""
    return replace(format, time_base=min(format.tick, 1 / format.frame_rate / 64))
