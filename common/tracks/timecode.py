"""SMPTE timecodes, such as 10:00:00:20. A semicolon before the frames means drop-frame."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction

from ..times import SECOND
from .takes import Take

_PATTERN = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})")
_USUAL_RATES = (24, 25, 30, 50, 60, 120)


def _per_second(rate: Fraction) -> int:
    return max(round(rate), 1)


def _dropped(separator: str, per_second: int) -> int:
    """Drop-frame skips the first 2 numbers in 30 of a minute, in nine minutes out of ten."""
    return per_second // 15 if separator != ":" and per_second % 30 == 0 else 0


def frame_count(timecode: str, rate: Fraction) -> int | None:
    """The frames since midnight; None if the text is no timecode."""
    found = _PATTERN.fullmatch(timecode)
    if not found:
        return None
    hours, minutes, seconds, frame = (int(found[group]) for group in (1, 2, 3, 5))
    per_second = _per_second(rate)
    minutes += 60 * hours
    short_minutes = minutes - minutes // 10
    labels = (60 * minutes + seconds) * per_second + frame
    return labels - _dropped(found[4], per_second) * short_minutes


def timecode_of(count: int, rate: Fraction, separator: str = ":") -> str:
    """The inverse of `frame_count`. It wraps at midnight."""
    per_second = _per_second(rate)
    dropped = _dropped(separator, per_second)
    tens_of_minutes, rest = divmod(count, 600 * per_second - 9 * dropped)
    short_minutes = 9 * tens_of_minutes + max(rest - dropped, 0) // (60 * per_second - dropped)
    seconds, frame = divmod(count + dropped * short_minutes, per_second)
    minutes, seconds = divmod(seconds, 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours % 24:02}:{minutes:02}:{seconds:02}{separator}{frame:02}"


def later_timecode(timecode: str, frames: int, rate: Fraction) -> str:
    count = frame_count(timecode, rate)
    if count is None or not frames:
        return timecode
    return timecode_of(count + frames, rate, separator=timecode[8])


def timecode_at_rate(timecode: str, old_rate: Fraction, new_rate: Fraction) -> str:
    """The same moment of the same second, counted in frames of another rate."""
    found = _PATTERN.fullmatch(timecode)
    if not found:
        return timecode
    per_second = _per_second(new_rate)
    frame = int(found[5]) * per_second // _per_second(old_rate)
    separator = found[4] if _dropped(found[4], per_second) else ":"
    return f"{timecode[:8]}{separator}{frame:02}"


def possible_timecode(timecode: str, rate: Fraction) -> str:
    """One that cannot exist at this rate was counted at another, as telecined film's is at 30."""
    found = _PATTERN.fullmatch(timecode)
    if not found:
        return timecode
    per_second = _per_second(rate)
    is_drop_frame = found[4] != ":"
    frame = int(found[5])
    if frame < per_second and (not is_drop_frame or per_second % 30 == 0):
        return timecode
    is_ntsc = is_drop_frame or rate.denominator == 1001
    candidates = (30, 60, 120) if is_ntsc else _USUAL_RATES
    counted_at = next((each for each in candidates if each > frame), frame + 1)
    return timecode_at_rate(timecode, Fraction(counted_at), rate)


def take_from(take: Take, time: int, rate: Fraction) -> Take:
    """The rest of a take, from a later time on."""
    elapsed = time - take.time
    timecode = later_timecode(take.timecode, round(elapsed * rate / SECOND), rate)
    try:
        moment = datetime.fromisoformat(take.date) + timedelta(microseconds=elapsed)
    except (ValueError, OverflowError):
        return replace(take, time=time, timecode=timecode)
    return Take(time, moment.isoformat(" ", "seconds"), timecode)
