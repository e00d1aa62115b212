"""Tracks and notes, "Notes": captions, and how one frame is displayed."""

from typing import NamedTuple

from ..basics.notation import ranged, require
from .packets import ByteReader

CAPTIONS = 1
PIXEL_ASPECT = 2
CROP = 3
MASTERING_DISPLAY = 4
LIGHT_LEVEL = 5
ACTIVE_FORMAT = 6
FIELD_ORDER = 7
MATRIX = 8
PRIMARIES = 9
TRANSFER = 10
FULL_RANGE = 11
LAST_LISTED = FIELD_ORDER  # the listing is frozen without the later kinds

SHORT = (0, (1 << 16) - 1)
LUMINANCE = (0, (1 << 32) - 1)

# For each kind whose body is varints, the lowest and highest value of each.
BODY_RANGES = {
    PIXEL_ASPECT: [(1, (1 << 31) - 1)] * 2,
    CROP: [SHORT] * 4,
    MASTERING_DISPLAY: [SHORT] * 8 + [LUMINANCE] * 2,
    LIGHT_LEVEL: [SHORT] * 2,
    ACTIVE_FORMAT: [(0, 15)],
    FIELD_ORDER: [(0, 2)],
    MATRIX: [(0, 255)],
    PRIMARIES: [(0, 255)],
    TRANSFER: [(0, 255)],
    FULL_RANGE: [(0, 1)],
}


class Note(NamedTuple):
    number: int  # of its frame
    kind: int
    body: bytes | list[int]  # bytes for captions


def read_notes(payload: ByteReader, width: int, height: int) -> list[Note]:
    """Tracks and notes, "Notes": those of kinds 1 to 11. The size is the sequence header's."""
    number = payload.varint()
    notes = []
    while not payload.at_end():
        kind = payload.varint()
        body = payload.sized()
        ranged("the size of a note", len(body), 0, 3072)
        if kind == CAPTIONS:
            whole_triples = body[: len(body) - len(body) % 3]
            notes.append(Note(number, kind, whole_triples))
        elif kind in BODY_RANGES:
            values = read_numbers(kind, body)
            if kind == CROP:
                left, right, top, bottom = values
                require(left + right < width and top + bottom < height, "a crop leaves nothing")
            notes.append(Note(number, kind, values))
    return notes


def read_numbers(kind: int, body: bytes) -> list[int]:
    """Tracks and notes, "Notes": a body of kinds 2 to 11. Further bytes are ignored."""
    reader = ByteReader(body, f"a note of kind {kind}")
    return [
        ranged(f"a value in {reader.name}", reader.varint(), low, high)
        for low, high in BODY_RANGES[kind]
    ]
