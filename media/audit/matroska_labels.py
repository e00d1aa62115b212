"""What Matroska's tracks, chapters and tags hold that FFmpeg does not pass on."""

from collections.abc import Iterator

from ...common.tracks.provenance import Concern
from .window import ByteWindow

TRACKS, CHAPTERS, TAGS = 0x1654AE6B, 0x1043A770, 0x1254C367
_TRACK_ENTRY, _VIDEO, _AUDIO, _LANGUAGE_BCP47 = 0xAE, 0xE0, 0xE1, 0x22B59D
_TRACK_NUMBER = 0xD7
_EDITION, _ORDERED, _CHAPTER, _CHAPTER_DISPLAY, _HIDDEN = 0x45B9, 0x45DD, 0xB6, 0x80, 0x98
_TAG, _SIMPLE_TAG, _TAG_BINARY = 0x7373, 0x67C8, 0x4485
_DEEPEST = 16  # levels of nesting
# Elements of a track that reach us through FFmpeg, or that only serve to read the file.
_ACCOUNTED_FOR = {
    0xEC, 0xBF, 0xD7, 0x73C5, 0x83, 0xB9, 0x88, 0x55AA, 0x55AB, 0x55AC, 0x55AD, 0x55AE, 0x55AF,
    0x9C, 0x6DE7, 0x6DF8, 0x23E383, 0x234E7A, 0x23314F, 0x537F, 0x55EE, 0x41E4, 0x536E, 0x22B59C,
    0x86, 0x63A2, 0x258688, 0x7446, 0xAA, 0x56AA, 0x56BB, 0x6D80, _LANGUAGE_BCP47,
    # video
    0x9A, 0x9D, 0x53B8, 0x53C0, 0xB0, 0xBA, 0x54AA, 0x54BB, 0x54CC, 0x54DD, 0x54B0, 0x54BA, 0x54B2,
    0x54B3, 0x2EB524, 0x2383E3, 0x55B0, 0x7670,
    # sound
    0xB5, 0x78B5, 0x9F, 0x6264,
}  # fmt: skip


def header_at(data: bytes, at: int) -> tuple[int, int, int | None] | None:
    """An element's ID, where its body starts, and its size if that is stated."""
    size_at = at + _length_of(data, at)
    body = size_at + _length_of(data, size_at)
    if not (at < size_at <= at + 4 and size_at < body <= len(data)):
        return None
    all_ones = (1 << 7 * (body - size_at)) - 1
    size = int.from_bytes(data[size_at:body]) & all_ones
    return int.from_bytes(data[at:size_at]), body, None if size == all_ones else size


def _length_of(data: bytes, at: int) -> int:
    """Of the number that starts there; 0 if none does."""
    return 9 - data[at].bit_length() if at < len(data) and data[at] else 0


def _children(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while found := header_at(data, at):
        name, body, size = found
        at = body + (size or 0)
        yield name, data[body:at]


def _all(data: bytes, wanted: int) -> list[bytes]:
    return [body for name, body in _children(data) if name == wanted]


def _is_set(data: bytes, flag: int) -> bool:
    return any(map(any, _all(data, flag)))


def is_well_formed(data: bytes, depth: int = 0) -> bool:
    """Whether the elements of some chapters or tags fill their parents exactly."""
    at = 0
    while found := header_at(data, at):
        name, body, size = found
        at = body + (size or 0)
        is_parent = name in (_EDITION, _CHAPTER, _CHAPTER_DISPLAY, _TAG, _SIMPLE_TAG)
        if is_parent and not (depth < _DEEPEST and is_well_formed(data[body:at], depth + 1)):
            return False
    return at == len(data)


def inspect_labels(window: ByteWindow, name: int, body: bytes) -> None:
    if name == TRACKS:
        _take_tracks(window, body)
    inspect = {TRACKS: _unknown_in_tracks, CHAPTERS: _lost_in_chapters, TAGS: _lost_in_tags}[name]
    for part in dict.fromkeys(inspect(body)):
        window.observe(Concern.LEFT_OUT, part)


def _take_tracks(window: ByteWindow, tracks: bytes) -> None:
    for index, entry in enumerate(_all(tracks, _TRACK_ENTRY)):
        for number in _all(entry, _TRACK_NUMBER):
            window.facts.indices[int.from_bytes(number)] = index
        for language in _all(entry, _LANGUAGE_BCP47):
            if b"-" in language:  # a bare one says no more than the letters that FFmpeg gives
                window.facts.languages[index] = language.rstrip(b"\0").decode(errors="replace")


def _unknown_in_tracks(tracks: bytes) -> Iterator[str]:
    for index, entry in enumerate(_all(tracks, _TRACK_ENTRY)):
        parts = [entry, *_all(entry, _VIDEO), *_all(entry, _AUDIO)]
        names = {name for part in parts for name, _ in _children(part)}
        for name in sorted(names - _ACCOUNTED_FOR - {_VIDEO, _AUDIO}):
            yield f"the Matroska element {name:X} of track {index}"


def _lost_in_chapters(chapters: bytes) -> Iterator[str]:
    editions = _all(chapters, _EDITION)
    if len(editions) > 1:
        yield "the editions of the chapters"
    for edition in editions:
        if _is_set(edition, _ORDERED):
            yield "the playing order of the chapters"
        for chapter in _all(edition, _CHAPTER):
            if _all(chapter, _CHAPTER):
                yield "the nested chapters"
            if len(_all(chapter, _CHAPTER_DISPLAY)) > 1:
                yield "the chapters' names in further languages"
            if _is_set(chapter, _HIDDEN):
                yield "the flags that hide chapters"


def _lost_in_tags(tags: bytes) -> Iterator[str]:
    for tag in _all(tags, _TAG):
        if any(_all(simple, _TAG_BINARY) for simple in _all(tag, _SIMPLE_TAG)):
            yield "the binary tags"
