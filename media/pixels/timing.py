"""Changes to the times of a recording's frames."""

from dataclasses import replace
from fractions import Fraction
from math import lcm

from ...common.times import SECOND
from ...common.tracks.events import PicturesEnd
from ...common.video import Frame, VideoFormat
from ..recording import Pictures, Recording, with_pictures

_TICKS_PER_BEAT = 64  # at least, for an even rate whose first frame is off the beat
_FINEST_CLOCK = 1 << 20  # ticks per second; MP4 counts a frame's length in 32 bits of them


def at_even_rate(recording: Recording) -> Recording:
    """Each beat of the nominal rate gets the frame nearest to it."""
    description, events = recording
    old = description.format
    new = replace(old, time_base=min(old.tick, 1 / old.frame_rate / _TICKS_PER_BEAT))
    description = replace(description, format=new, census=replace(description.census, last_frame=0))
    events = with_pictures(events, lambda pictures: _on_each_beat(pictures, old, new), new)
    return Recording(description, events)


def _on_each_beat(pictures: Pictures, old: VideoFormat, new: VideoFormat) -> Pictures:
    """The captions of a frame that is dropped move on to the next that is kept."""
    shown = next(pictures)
    if isinstance(shown, Frame):
        period = 1 / old.frame_rate
        origin = shown.timestamp * old.tick
        beat = 0
        captions = b""
        for following in pictures:
            if isinstance(following, Frame):
                end = following.timestamp * old.tick
            else:
                length = Fraction(following.last_frame, SECOND) or period
                end = shown.timestamp * old.tick + length
            captions += shown.captions
            beats_due = max(round((end - origin) / period), 1)
            while beat < beats_due:
                timestamp = round((origin + beat * period) / new.tick)
                yield replace(shown, timestamp=timestamp, captions=captions)
                captions = b""
                beat += 1
            if isinstance(following, Frame):
                shown = following
    yield PicturesEnd()


def without_rounding(recording: Recording) -> Recording:
    """Puts frames back on the beat where a clock could not tell it, as Matroska's 1 ms cannot 1/60.

    No frame moves by more than one tick of that clock, so uneven times and sync stay as they are.
    """
    description, events = recording
    old = description.format
    period = 1 / old.frame_rate
    ticks_per_beat = period / old.tick
    ticks_per_second = lcm(old.tick.denominator, period.denominator)
    if ticks_per_beat.denominator == 1 or ticks_per_beat < 3 or ticks_per_second > _FINEST_CLOCK:
        return recording
    new = replace(old, time_base=Fraction(1, ticks_per_second))
    events = with_pictures(events, lambda pictures: _snapped(pictures, old, new), new)
    return Recording(replace(description, format=new), events)


def _snapped(pictures: Pictures, old: VideoFormat, new: VideoFormat) -> Pictures:
    period = 1 / old.frame_rate
    previous: Fraction | None = None  # seconds
    for picture in pictures:
        if isinstance(picture, PicturesEnd):
            is_one_beat = abs(Fraction(picture.last_frame, SECOND) - period) <= old.tick
            yield PicturesEnd() if is_one_beat else picture
            return
        time = picture.timestamp * old.tick
        if previous is not None:
            beats = max(round((time - previous) / period), 1)
            on_beat = previous + beats * period
            if abs(time - on_beat) <= old.tick:  # each of two times was off by up to half a tick
                time = on_beat
        previous = time
        yield replace(picture, timestamp=round(time / new.tick))
