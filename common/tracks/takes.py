"""Takes: the stretches that a camera recorded without a stop, with their dates and timecodes."""

from dataclasses import dataclass

from ..stream.varints import Cursor, folded, sized_text, varints
from ..times import MAX_TIME

MAX_TEXT = 64  # bytes


@dataclass(frozen=True)
class Take:
    """It lasts until the next one, or the end."""

    time: int  # microseconds, of its first frame
    date: str = ""  # by the camera's clock, as 2003-07-14 15:05:22; empty if unknown
    timecode: str = ""  # of its first frame; empty if unknown

    def to_bytes(self) -> bytes:
        texts = sized_text(self.date, MAX_TEXT) + sized_text(self.timecode, MAX_TEXT)
        return varints(folded(self.time)) + texts

    @classmethod
    def parse(cls, payload: bytes) -> "Take":
        cursor = Cursor(payload, "a take")
        time = cursor.signed(MAX_TIME)
        date = cursor.text(MAX_TEXT)
        timecode = cursor.text(MAX_TEXT)
        return cls(time, date, timecode)
