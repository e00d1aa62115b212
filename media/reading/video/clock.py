"""Gives frames rising timestamps from 0, however the source's are missing, repeated or stray."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
LOOK_AHEAD = 8  # frames that may pass before the source's clock makes sense again
PULLDOWN_SWAY = Fraction(1, 4)  # of a film frame; its flags move it by a fifth, 8.3 ms


def with_rising_times(
    timed: Iterable[tuple[Item, int | None]], period: Fraction, even: bool = False
) -> Iterator[tuple[Item, int]]:
    """Times and `period` are in ticks. With `even`, the sway of pull-down flags is taken out.

    Frames are read ahead only where a time is odd, so that a live source is not held up.
    """
    source = iter(timed)
    ahead: deque[tuple[Item, int | None]] = deque()
    offset: int | None = None  # from the source's clock to ours
    last = -period

    def next_later_time() -> tuple[int, int | None]:
        """How many frames on, and when, the first one lies that is after the last one given."""
        for distance in range(1, LOOK_AHEAD + 1):
            ahead.extend(islice(source, max(distance - len(ahead), 0)))
            time = ahead[distance - 1][1] if distance <= len(ahead) else None
            if time is not None and time + (offset or 0) > last:
                return distance, time + (offset or 0)
        return 0, None

    while entry := (ahead.popleft() if ahead else next(source, None)):
        item, given = entry
        due = last + period
        time = due
        if given is not None and offset is None:
            offset = round(due) - given
        elif given is not None and offset is not None:
            time = Fraction(given + offset)
            is_plausible = round(last) < time <= last + 2 * period
            if not is_plausible:
                distance, later = next_later_time()
                if later is not None and not last < time <= later:  # only this frame is odd
                    time = last + min(period, (later - last) / (distance + 1))
                elif time <= last:
                    time = due
                    if len(ahead) == LOOK_AHEAD:  # the clock has been set back
                        offset = round(due) - given
            if even and abs(time - due) <= PULLDOWN_SWAY * period:
                time = due
        if round(time) <= round(last):
            time = Fraction(round(last) + 1)
        last = time
        yield item, round(time)
