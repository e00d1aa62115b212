"""The recording date and the timecode in a DV frame's packs (IEC 61834-4)."""

import functools
from collections import Counter
from datetime import datetime
from typing import Any

import numpy as np

from .takes import Stamp, checked_date, checked_timecode, decimal

DV_CODEC = "dvvideo"
_TIMECODE, _DATE, _TIME = 0x13, 0x62, 0x63  # a pack's first byte; four more follow
_BLOCK, _SEQUENCE = 80, 150 * 80  # bytes
_SUBCODE_PACKS = [block * _BLOCK + 6 + 8 * n for block in (1, 2) for n in range(6)]
_VIDEO_PACKS = [block * _BLOCK + 3 + 5 * n for block in (3, 4, 5) for n in range(15)]
_PACKS = np.add.outer(_SEQUENCE * np.arange(10), _SUBCODE_PACKS + _VIDEO_PACKS).ravel()
_FIRST_YEAR = 1970  # of the hundred that two digits stand for


def read_dv_packs(packet: Any) -> Stamp | None:
    data = np.frombuffer(packet, np.uint8)
    if len(data) < 10 * _SEQUENCE:
        return None
    kinds = data[_PACKS]

    def commonest(kind: int) -> bytes:
        """Each pack is repeated throughout the frame, so that a dropout does no harm."""
        copies = Counter(data[at + 1 : at + 5].tobytes() for at in _PACKS[kinds == kind])
        return copies.most_common(1)[0][0] if copies else b"\xff" * 4

    is_625_lines = bool(data[3] & 0x80)
    date = _date_of(commonest(_DATE), commonest(_TIME))
    return Stamp(date, timecode_of(commonest(_TIMECODE), may_drop=not is_625_lines))


def timecode_of(pack: bytes, may_drop: bool) -> str:
    """SMPTE's four bytes, from the frames up to the hours."""
    from bitstring import Bits

    layout = "pad1, bool, u2, u4, pad1, u3, u4, pad1, u3, u4, pad2, u2, u4"
    drops, *digits = Bits.from_bytes(pack).unpack(layout)
    frames, seconds, minutes, hours = _numbers(digits)
    return checked_timecode(hours, minutes, seconds, frames, bool(drops) and may_drop)


@functools.lru_cache(maxsize=2)
def _date_of(date_pack: bytes, time_pack: bytes) -> datetime | None:
    from bitstring import Bits

    date = Bits.from_bytes(date_pack).unpack("pad10, u2, u4, pad3, u1, u4, u4, u4")
    time = Bits.from_bytes(time_pack).unpack("pad9, u3, u4, pad1, u3, u4, pad2, u2, u4")
    day, month, year = _numbers(date)
    second, minute, hour = _numbers(time)
    if year < 0:
        return None
    year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    return checked_date(year, month, day, hour, minute, second)


def _numbers(digits: list[Any]) -> list[int]:
    return list(map(decimal, digits[::2], digits[1::2]))
