"""Gives frames rising timestamps from 0, however the source's are missing, repeated or stray."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
LOOK_AHEAD = 8  # frames that may pass before the source's clock makes sense again
PULLDOWN_SWAY = Fraction(1, 4)  # of a film frame; its flags move it by a fifth, 8.3 ms


def stamped(
    timed: Iterable[tuple[Item, int | None]], period: Fraction, even: bool = False
) -> Iterator[tuple[Item, int]]:
    """Times and `period` are in ticks. With `even`, the sway of pull-down flags is taken out.

    Frames are read ahead only where a time is odd, so that a live source is not held up.
    """
    source, ahead = iter(timed), deque[tuple[Item, int | None]]()
    offset: int | None = None
    last = -period

    def later_times() -> Iterator[tuple[int, int]]:
        """How many frames on, and when, for those that lie after the last one given."""
        for distance in range(1, LOOK_AHEAD + 1):
            ahead.extend(islice(source, max(distance - len(ahead), 0)))
            time = ahead[distance - 1][1] if distance <= len(ahead) else None
            if time is not None and time + (offset or 0) > last:
                yield distance, time + (offset or 0)

    while entry := ahead.popleft() if ahead else next(source, None):
        item, given = entry
        time = last + period
        if given is not None and offset is None:
            offset = round(time) - given
        elif given is not None and offset is not None:
            own = given + offset
            if not round(last) < own <= last + 2 * period:
                distance, later = next(later_times(), (0, None))
                if later is not None and not last < own <= later:  # only this frame is odd
                    own = last + min(period, (later - last) / (distance + 1))
                elif own <= last:
                    own = time
                    if len(ahead) == LOOK_AHEAD:  # the clock has been set back
                        offset = round(time) - given
            time = time if even and abs(own - time) <= PULLDOWN_SWAY * period else Fraction(own)
        last = max(time, Fraction(round(last) + 1)) if round(time) <= round(last) else time
        yield item, round(last)
