"""Walks a Matroska or WebM file's elements (RFC 9559), and checks their CRCs where it has any."""

import re
from dataclasses import dataclass

from ...common.tracks.provenance import Concern
from .matroska_labels import CHAPTERS, TAGS, TRACKS, header_at, inspect_labels, is_well_formed
from .window import ByteWindow, Waiting

_EBML, _SEGMENT, _CLUSTER = 0x1A45DFA3, 0x18538067, 0x1F43B675
_VOID, _CRC = 0xEC, 0xBF
_SEEK_HEAD, _INFO, _CUES, _ATTACHMENTS = 0x114D9B74, 0x1549A966, 0x1C53BB6B, 0x1941A469
_TOP_LEVEL = {_EBML, _SEGMENT, _CLUSTER, _SEEK_HEAD, _INFO, _CUES, _ATTACHMENTS}
_TOP_LEVEL |= {TRACKS, CHAPTERS, TAGS}
_TIMESTAMP, _SIMPLE_BLOCK, _BLOCK_GROUP, _BLOCK = 0xE7, 0xA3, 0xA0, 0xA1
_IN_CLUSTER = {_TIMESTAMP, _SIMPLE_BLOCK, _BLOCK_GROUP, 0xA7, 0xAB, 0x5854, _VOID, _CRC}
_LANDMARK = re.compile(b"|".join(re.escape(name.to_bytes(4)) for name in sorted(_TOP_LEVEL)))
_LONGEST_HEADER = 12
_LARGEST_LABELS = 1 << 24  # bytes
_BLOCK_REACH = 1 << 15  # ticks by which a block may lie before its cluster
_CRC_START = bytes([_CRC, 0x84])


@dataclass(frozen=True)
class _Element:
    name: int
    start: int  # offsets
    body: int
    end: int | None  # None: not stated, as in a live recording


def _peek_element(window: ByteWindow) -> Waiting[_Element | None]:
    found = header_at((yield from window.peek(_LONGEST_HEADER)), 0)
    if found is None:
        return None
    name, header, size = found
    body = window.offset + header
    return _Element(name, window.offset, body, None if size is None else body + size)


def walk_matroska(window: ByteWindow) -> Waiting[None]:
    stated_end = segments = 0
    while (yield from window.peek(1)):
        element = yield from _peek_element(window)
        if element is None or not _may_be_top_level(element):
            yield from window.skip_junk(_LANDMARK)
            continue
        window.drop(element.body - element.start)
        if element.name == _SEGMENT:
            segments += 1
            if segments > 1:
                window.observe(Concern.ODDITY, "is several Matroska files, end to end")
        else:
            yield from _walk_body(window, element)
        stated_end = max(stated_end, element.end or 0)
    if window.offset < stated_end:
        window.observe_early_end()


def _may_be_top_level(element: _Element) -> bool:
    if element.end is None:
        return element.name in (_SEGMENT, _CLUSTER)
    return element.name in _TOP_LEVEL or element.name in (_VOID, _CRC)


def _walk_body(window: ByteWindow, element: _Element) -> Waiting[None]:
    head = yield from window.peek(6)
    stated_crc = None
    has_children = element.name in _TOP_LEVEL
    if has_children and head.startswith(_CRC_START) and (element.end or 0) >= window.offset + 6:
        stated_crc = int.from_bytes(head[2:], "little")
        window.drop(6)
        window.checksum = 0
    is_expendable = element.name in (_SEEK_HEAD, _CUES)  # if its checksum fails
    if element.name == _CLUSTER:
        yield from _walk_cluster(window, element)
    else:
        size = (element.end or 0) - window.offset
        if element.name in (TRACKS, CHAPTERS, TAGS) and size <= _LARGEST_LABELS:
            body = yield from window.peek(size)
            inspect_labels(window, element.name, body)
            is_expendable = element.name != TRACKS and is_well_formed(body)
        yield from window.skip(size)
    is_checked = window.checksum is not None and window.offset == element.end
    fails = is_checked and window.checksum != stated_crc
    if fails and is_expendable:  # tools that edit labels in place leave them so
        window.observe(Concern.ODDITY, f"has a stale checksum at byte {element.start:,}")
    elif fails:
        text = f"its checksum fails from byte {element.start:,} on"
        window.observe(Concern.UNREADABLE, text, element.start)
    window.checksum = None


def _walk_cluster(window: ByteWindow, cluster: _Element) -> Waiting[None]:
    ticks = 0
    while window.offset != cluster.end and (yield from window.peek(1)):
        child = yield from _peek_element(window)
        if child and child.name in _TOP_LEVEL and cluster.end is None:
            return
        end = child.end if child and child.name in _IN_CLUSTER else None
        if end is None or end > (cluster.end or end):
            window.checksum = None  # one report is enough
            yield from window.skip_junk(_LANDMARK)
            return
        if child and child.name in (_SIMPLE_BLOCK, _BLOCK_GROUP):
            window.facts.least_packets += end - child.body > _LONGEST_HEADER  # if it is not empty
        if child and ticks < _BLOCK_REACH:
            head = yield from window.peek(min(end - child.start, 3 * _LONGEST_HEADER))
            body = head[child.body - child.start :]
            if child.name == _TIMESTAMP:
                ticks = int.from_bytes(body)
            else:
                _note_block(window, child.name, body, ticks)
        is_whole = yield from window.skip(end - window.offset)
        if not is_whole and cluster.end is None:  # a stated end is checked by the caller
            window.observe_early_end()


def _note_block(window: ByteWindow, name: int, body: bytes, cluster_ticks: int) -> None:
    """FFmpeg loses the times of blocks that lie before 0, so each track's first is kept."""
    if name == _BLOCK_GROUP and (inner := header_at(body, 0)):
        name, start, _ = inner
        body = body[start:]
    index = window.facts.indices.get(int.from_bytes(body[:1]) ^ 0x80)  # in one byte, up to 127
    if name in (_SIMPLE_BLOCK, _BLOCK) and index is not None:
        ticks = cluster_ticks + int.from_bytes(body[1:3], signed=True)
        window.facts.first_ticks.setdefault(index, ticks)
