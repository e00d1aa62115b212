"""Walks an MXF file's keys, lengths and values (SMPTE ST 377-1)."""

import re

from .window import ByteWindow, Waiting

_KEY = re.compile(re.escape(bytes.fromhex("060e2b34")))
_KEY_SIZE = 16
_LONGEST_RUN_IN = 1 << 16  # bytes that may come before the first key


def walk_mxf(window: ByteWindow) -> Waiting[None]:
    yield from window.find(_KEY)
    if window.offset > _LONGEST_RUN_IN:
        window.observe_junk(0)
    while head := (yield from window.peek(_KEY_SIZE + 9)):
        length = head[_KEY_SIZE:]
        if not (_KEY.match(head) and length and length[0] <= 0x88):
            yield from window.skip_junk(_KEY)
            continue
        # A length is one byte below 128; or else that byte counts the bytes that hold it.
        further = length[0] & 0x7F if length[0] & 0x80 else 0
        size = int.from_bytes(length[1 : 1 + further]) if further else length[0] & 0x7F
        if not (yield from window.skip(_KEY_SIZE + 1 + further + size)):
            window.observe_early_end()
