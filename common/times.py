"""Times of tracks and chapters: whole microseconds from the timestamp 0 of the pictures."""

from fractions import Fraction

SECOND = 1_000_000
MAX_TIME = 1 << 42  # 50 days


def micros(seconds: Fraction | float) -> int:
    return round(seconds * SECOND)


def clock(time: int) -> str:
    """Such as 1:23.500, or 1:01:23.500."""
    minutes, millis = divmod(round(abs(time) / 1000), 60_000)
    lead = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    sign = "-" if time <= -500 else ""
    return f"{sign}{lead}:{millis / 1000:06.3f}"
