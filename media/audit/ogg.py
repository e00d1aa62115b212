"""Walks an Ogg file's pages (RFC 3533). FFmpeg checks their CRCs."""

import re

from ...common.tracks.provenance import Concern
from .window import ByteWindow, Waiting

_PAGE = re.compile(b"OggS\0")
_HEADER_SIZE = 27  # its last byte counts the sizes that follow it
_IS_LAST = 4  # a flag


def walk_ogg(window: ByteWindow) -> Waiting[None]:
    next_pages: dict[bytes, int] = {}  # of each stream that has not ended, by its serial number
    is_whole = True
    while head := (yield from window.peek(_HEADER_SIZE + 255)):
        if not (_PAGE.match(head) and len(head) >= _HEADER_SIZE):
            yield from window.skip_junk(_PAGE)
            continue
        stream = head[14:18]
        page = int.from_bytes(head[18:22], "little")
        if next_pages.pop(stream, page) != page:
            window.observe(Concern.UNREADABLE, "pages are missing")
        if not head[5] & _IS_LAST:
            next_pages[stream] = page + 1
        sizes = head[_HEADER_SIZE : _HEADER_SIZE + head[_HEADER_SIZE - 1]]
        is_whole = yield from window.skip(_HEADER_SIZE + len(sizes) + sum(sizes))
    if next_pages or not is_whole:
        window.observe_early_end()
