"""What the standalone decoder tells its host. svmc.h is made from this text, comments and all.

Programs are compiled against these, so every field is an `int`, and new ones go at a record's end.
"""

from ...jit.language import Record


class Format(Record):
    """What all the pictures of a stream share."""

    version: int  # of the stream's format
    width: int
    height: int
    chroma: int  # 400, 420, 422 or 444
    bit_depth: int  # 8, or 10 in samples of two bytes in the machine's order
    chroma_width: int  # 0 without chroma
    chroma_height: int
    field_order: int  # 0 progressive, 1 top field first, 2 bottom field first
    rate_numerator: int  # frames a second
    rate_denominator: int
    tick_numerator: int  # seconds for each unit of a timestamp
    tick_denominator: int
    aspect_width: int  # of a sample; 0 if that is unknown
    aspect_height: int
    full_range: int
    matrix: int  # this and the next two are codes of ITU-T H.273
    primaries: int
    transfer: int
    siting: int  # of chroma: 0 unknown, left, centre, top left, top, bottom left, 6 bottom
    quarter_turns: int  # clockwise, for display
    mirrored: int  # left to right, for display, before the turns
    lossless: int


class Picture(Record):
    """A frame, or a run of lost ones."""

    number: int  # in display order, from 0
    count: int  # 1, unless they are lost
    timestamp: int
    key: int
    scan: int  # this frame's own field order


class Packet(Record):
    """A packet whose checks are right."""

    type: int
    offset: int  # of its first byte in the stream
    size: int  # with its framing
    length: int  # of its payload
    number: int  # of the frame that it holds, or -1; only a frame has the next two
    timestamp: int
    key: int


class Fault(Record):
    """Damage, or the cause of a refusal."""

    status: int
    offset: int  # where in the stream it was found
    size: int  # bytes of the packet, or of the stretch that was passed over
    value: int  # what was found, if the status is about a number
