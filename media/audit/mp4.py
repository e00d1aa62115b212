"""Walks the boxes of an MP4 or QuickTime file (ISO/IEC 14496-12), and bridges broken fragments."""

import re
from collections.abc import Iterator

from ...common.tracks.provenance import Concern
from ..inputs.source_bytes import JoinedFiles
from .window import ByteWindow, Waiting

_NAME = re.compile(rb"[\x20-\x7e\xa9]{4}")
_FRAGMENT = re.compile(rb"\0.{3}moof\0\0\0\x10mfhd", re.DOTALL)
_LONGEST_HEADER = 16
_LARGEST_INDEX = 1 << 27  # bytes of a moov or moof box that are looked into
_SEARCH_STEP = 1 << 20
_KNOWN = {
    b"ftyp", b"moov", b"mdat", b"moof", b"mfra", b"sidx", b"ssix", b"styp", b"prft", b"pdin",
    b"free", b"skip", b"wide", b"junk", b"pnot", b"PICT", b"meta",
}  # fmt: skip
# The boxes that hold further boxes, and those of them that the samples cannot do without.
_CHILDREN = {
    b"moov": {b"trak"},
    b"trak": {b"tkhd", b"mdia"},
    b"mdia": {b"mdhd", b"minf"},
    b"minf": {b"stbl"},
    b"stbl": {b"stsd", b"stts", b"stsc"},
    b"moof": {b"mfhd"},
    b"traf": {b"tfhd"},
}


def _box(head: bytes) -> tuple[bytes, int, int] | None:
    """Its name, its header's size and its whole size, which is 0 if it runs to the end."""
    name = head[4:8]
    size = int.from_bytes(head[:4])
    header = 8
    if size == 1:
        size = int.from_bytes(head[8:16])
        header = 16
    is_box = _NAME.fullmatch(name) and len(head) >= header and not 0 < size < header
    return (name, header, size) if is_box else None


def _is_sound(name: bytes, body: memoryview) -> bool:
    """Whether a box's children fill it, down to the tables of samples."""
    if name not in _CHILDREN:
        return True
    found = set()
    while len(body) >= 8:  # QuickTime may end a list with four zeros
        box = _box(bytes(body[:_LONGEST_HEADER]))
        if box is None or not 0 < box[2] <= len(body):
            return False
        child, header, size = box
        if not _is_sound(child, body[header:size]):
            return False
        found.add(child)
        body = body[size:]
    return found >= _CHILDREN[name]


def walk_mp4(window: ByteWindow) -> Waiting[None]:
    has_index = False
    while len(head := (yield from window.peek(_LONGEST_HEADER))) >= 8:
        box = _box(head)
        if box is None:
            yield from window.skip_junk(_FRAGMENT)
            continue
        name, header, size = box
        start = window.offset
        is_sound = True
        if name in _CHILDREN and size <= _LARGEST_INDEX:
            whole = yield from window.peek(size)
            is_sound = _is_sound(name, memoryview(whole)[header:])
        if not (yield from window.skip(size or 1 << 62)) and size:
            window.observe_early_end()
        elif not is_sound:
            window.observe(Concern.UNREADABLE, f"its index at byte {start:,} is broken", start)
        elif name == b"mdat":
            window.facts.media_bytes += window.offset - start - header
        elif name == b"moov" and has_index:
            window.observe(Concern.LEFT_OUT, "a second movie that follows the first")
        elif name not in _KNOWN:
            window.observe(Concern.LEFT_OUT, f"the MP4 box '{name.decode('latin-1')}'")
        has_index = has_index or name == b"moov"
    if any(head):
        window.drop(len(head))
        window.observe_early_end()


def bridges(file: JoinedFiles) -> dict[int, bytes]:
    """Patches that make a `free` box of each broken stretch, which FFmpeg would stop at."""
    return {
        start: (1).to_bytes(4) + b"free" + (end - start).to_bytes(8)
        for start, end in _broken_stretches(file)
        if end - start >= _LONGEST_HEADER
    }


def _broken_stretches(file: JoinedFiles) -> Iterator[tuple[int, int]]:
    offset = 0
    while offset < file.size:
        size = _sound_size(file, offset)
        if size is None:
            fragment = _next_fragment(file, offset + 1)
            if fragment is None:
                return
            yield offset, fragment
            offset = fragment
        else:
            offset += size


def _sound_size(file: JoinedFiles, offset: int) -> int | None:
    box = _box(file.read_at(offset, _LONGEST_HEADER))
    if box is None:
        return None
    name, header, size = box
    if not 0 < size <= file.size - offset:
        return None
    if name == b"moof" and size <= _LARGEST_INDEX:
        body = file.read_at(offset + header, size - header)
        return size if _is_sound(name, memoryview(body)) else None
    return size


def _next_fragment(file: JoinedFiles, offset: int) -> int | None:
    for start in range(offset, file.size, _SEARCH_STEP):
        if found := _FRAGMENT.search(file.read_at(start, _SEARCH_STEP + _LONGEST_HEADER)):
            return start + found.start()
    return None
