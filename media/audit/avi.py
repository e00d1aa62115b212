"""Walks an AVI file's chunks, OpenDML's further RIFF lists included."""

import re

from .window import ByteWindow, Waiting

_NAME = re.compile(rb"[\w ]{4}")
_MEDIA = re.compile(rb"\d\d(?:d[bc]|wb|tx|sb)")
_LANDMARK = re.compile(_MEDIA.pattern + rb"|idx1|RIFF")
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)  # as a writer into a pipe leaves them
_LONGEST_PADDING = 1 << 16  # zeros that capture programs leave after the last list


def walk_avi(window: ByteWindow) -> Waiting[None]:
    stated_end = 0
    while head := (yield from window.peek(8)):
        name = head[:4]
        size = int.from_bytes(head[4:], "little")
        if len(head) < 8:
            window.drop(len(head))
            if any(head):
                stated_end = window.offset + 1
        elif name in (b"RIFF", b"LIST"):
            if size not in _UNKNOWN_SIZES:
                stated_end = max(stated_end, window.offset + 8 + size)
            yield from window.skip(12)
        elif _NAME.fullmatch(name):
            window.facts.media_bytes += size if _MEDIA.fullmatch(name) else 0
            stated_end = max(stated_end, window.offset + 8 + size)
            yield from window.skip(8 + size + size % 2)
        elif window.offset >= stated_end and (yield from _is_padding(window)):
            return
        else:
            yield from window.skip_junk(_LANDMARK)
    if window.offset < stated_end:
        window.observe_early_end()


def _is_padding(window: ByteWindow) -> Waiting[bool]:
    rest = yield from window.peek(_LONGEST_PADDING)
    return len(rest) < _LONGEST_PADDING and not any(rest)
