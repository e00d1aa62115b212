"""Walks the tags of an FLV file."""

import re

from .window import ByteWindow, Waiting

_FLV_TAG_TYPES = b"\x08\x09\x12"  # sound, pictures and script data
_FLV_TAG = re.compile(b"[%b].{7}\0\0\0" % _FLV_TAG_TYPES, re.DOTALL)
_FLV_TAG_HEADER = 11


def walk_flv(window: ByteWindow) -> Waiting[None]:
    head = yield from window.peek(9)
    yield from window.skip(int.from_bytes(head[5:]) + 4)
    while head := (yield from window.peek(_FLV_TAG_HEADER)):
        if len(head) < _FLV_TAG_HEADER and head[0] in _FLV_TAG_TYPES:
            window.drop(len(head))
            window.observe_early_end()
        elif not _FLV_TAG.match(head):
            yield from window.skip_junk(_FLV_TAG)
        elif not (yield from window.skip(_FLV_TAG_HEADER + int.from_bytes(head[1:4]) + 4)):
            window.observe_early_end()
