"""The recording date and the timecode that an AVCHD camcorder puts into H.264's user data.

They are DV's packs again: a count, and then for each a tag and four bytes.
"""

from fractions import Fraction

from .dv import timecode_of
from .takes import Stamp, checked_date, decimal

_MARK = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_TIMECODE, _YEAR_AND_MONTH, _DAY_AND_TIME = 0x13, 0x18, 0x19
_LATITUDE = 0xB2
_PACK_SIZE = 5


def camera_packs(user_data: list[bytes]) -> dict[int, bytes]:
    """By their tags; none if the frame is not a camcorder's."""
    for message in user_data:
        if message.startswith(_MARK):
            counted = message.removeprefix(_MARK)
            body = counted[1 : 1 + _PACK_SIZE * int.from_bytes(counted[:1])]
            starts = range(0, len(body) - _PACK_SIZE + 1, _PACK_SIZE)
            return {body[at]: body[at + 1 : at + _PACK_SIZE] for at in starts}
    return {}


def has_position(packs: dict[int, bytes]) -> bool:
    return packs.get(_LATITUDE, b"").strip(b"\0\xff") != b""


def stamp_of(packs: dict[int, bytes], frame_rate: Fraction) -> Stamp:
    timecode = ""
    if _TIMECODE in packs:
        timecode = timecode_of(packs[_TIMECODE], may_drop=frame_rate.denominator == 1001)
    if not (_YEAR_AND_MONTH in packs and _DAY_AND_TIME in packs):
        return Stamp(None, timecode)
    digits = packs[_YEAR_AND_MONTH][1:] + packs[_DAY_AND_TIME]  # after the time zone
    century, year, *rest = (decimal(*divmod(byte, 16)) for byte in digits)
    return Stamp(checked_date(100 * century + year, *rest), timecode)
