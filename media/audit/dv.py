"""Walks the frames of a DV tape (IEC 61834)."""

import re

from .window import ByteWindow, Waiting

_DV_FRAME = re.compile(b"\x1f\x07\x00[\x3f\xbf]")  # the header block of a frame's first sequence
_DIF_SEQUENCE = 150 * 80  # bytes; a frame has 10 or 12 for each of its channels


def walk_dv(window: ByteWindow) -> Waiting[None]:
    yield from window.find(_DV_FRAME)
    if window.offset:
        window.observe_junk(0)
    while head := (yield from window.peek(4)):
        # Later channels, and some cameras, differ in the reserved bits.
        is_header = len(head) == 4 and head[0] >> 5 == 0 and head[1] >> 4 == 0 and any(head)
        if not is_header:
            yield from window.skip_junk(_DV_FRAME)
            continue
        sequences = 12 if head[3] & 0x80 else 10
        if not (yield from window.skip(sequences * _DIF_SEQUENCE)):
            window.observe_early_end()
