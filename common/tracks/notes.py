"""A frame's notes: its captions, and how to display it. Each frame's stand alone."""

from enum import IntEnum
from fractions import Fraction
from typing import Any

from ..errors import StreamError
from ..stream.varints import Cursor, sized, varints
from ..video import PLAIN, Display, FieldOrder, Frame, VideoFormat

MAX_CAPTIONS = 3 * 1024  # bytes


class Note(IntEnum):
    CAPTIONS = 1
    PIXEL_ASPECT = 2
    CROP = 3
    MASTERING = 4
    LIGHT_LEVEL = 5
    ACTIVE_FORMAT = 6
    FIELD_ORDER = 7
    MATRIX = 8
    PRIMARIES = 9
    TRANSFER = 10
    FULL_RANGE = 11


_U16, _U32 = 0xFFFF, 0xFFFFFFFF
# The largest value of each number in a note. Each is the field of `Display` with its name.
_LIMITS = {
    Note.PIXEL_ASPECT: (_U32 >> 1,) * 2,
    Note.CROP: (_U16,) * 4,
    Note.MASTERING: (_U16,) * 8 + (_U32,) * 2,
    Note.LIGHT_LEVEL: (_U16,) * 2,
    Note.ACTIVE_FORMAT: (15,),
    Note.FIELD_ORDER: (len(FieldOrder) - 1,),
    Note.MATRIX: (255,),
    Note.PRIMARIES: (255,),
    Note.TRANSFER: (255,),
    Note.FULL_RANGE: (1,),
}


def _numbers(value: Any) -> Any:
    if isinstance(value, FieldOrder):
        return [list(FieldOrder).index(value)]
    if isinstance(value, Fraction):
        return value.as_integer_ratio()
    return [value] if type(value) in (int, bool) else value


def pack_notes(frame: Frame) -> bytes:
    """Empty for most frames."""
    packed = varints(Note.CAPTIONS) + sized(frame.captions) if frame.captions else b""
    for note in _LIMITS if frame.display != PLAIN else ():
        value = getattr(frame.display, note.name.lower())
        if value != getattr(PLAIN, note.name.lower()):
            packed += varints(note) + sized(varints(*_numbers(value)))
    return packed


def unpack_notes(packed: bytes, format: VideoFormat) -> tuple[Display, bytes]:
    """The display and the captions. Unknown notes are left for later releases."""
    cursor = Cursor(packed, "a frame's notes")
    captions = b""
    fields: dict[str, Any] = {}
    while cursor.more:
        kind = cursor.number()
        body = cursor.sized(MAX_CAPTIONS)
        if kind == Note.CAPTIONS:
            captions = body[: len(body) // 3 * 3]
        elif kind in _LIMITS:
            numbers = list(map(Cursor(body, "a frame's note").number, _LIMITS[Note(kind)]))
            fields[Note(kind).name.lower()] = tuple(numbers) if len(numbers) > 1 else numbers[0]
    left, right, top, bottom = fields.get("crop", PLAIN.crop)
    empty = left + right >= format.width or top + bottom >= format.height
    if empty or 0 in fields.get("pixel_aspect", ()):
        raise StreamError("a frame's notes leave no picture to show")
    if "pixel_aspect" in fields:
        fields["pixel_aspect"] = Fraction(*fields["pixel_aspect"])
    if "field_order" in fields:
        fields["field_order"] = list(FieldOrder)[fields["field_order"]]
    if "full_range" in fields:
        fields["full_range"] = bool(fields["full_range"])
    return Display(**fields), captions
