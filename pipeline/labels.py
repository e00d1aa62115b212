"""Tags and chapters as Python callers give them and get them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from ..common.errors import SettingsError
from ..common.times import MAX_TIME, SECOND, micros
from ..common.tracks import contents
from ..media.base import Warn
from ..media.files import PathName
from ..media.sidecars.chapters import ListedChapter, read_chapters
from ..media.source import Source


class Chapter(NamedTuple):
    """Times are in seconds."""

    start: float
    title: str = ""
    end: float | None = None  # None: where the next one starts, or the recording ends


Chapters = PathName | Iterable[Chapter | tuple[float, str]]


def public_chapter(stored: contents.Chapter) -> Chapter:
    return Chapter(stored.start / SECOND, stored.tags.get("title", ""), stored.end / SECOND)


def listed_chapters(given: Chapters, warn: Warn) -> list[ListedChapter]:
    """From a caller's list, or from a file. They come in the order of time."""
    if isinstance(given, str | os.PathLike):
        return read_chapters(given, warn=warn)
    if not isinstance(given, Iterable):
        raise SettingsError(f"chapters must be a list or a file's path, not {given!r}")
    return sorted(map(_listed, given), key=lambda chapter: chapter.start)


def _listed(given: Any) -> ListedChapter:
    if isinstance(given, tuple | list) and 1 <= len(given) <= len(Chapter._fields):
        start, title, end = Chapter(*given)
        is_timed = _is_time(start) and (end is None or (_is_time(end) and end > start))
        if is_timed and isinstance(title, str):
            return ListedChapter(micros(start), title, None if end is None else micros(end))
    raise SettingsError(f"a chapter must be (start, title) or (start, title, end), not {given!r}")


def _is_time(seconds: Any) -> bool:
    return isinstance(seconds, Real) and 0 <= float(seconds) < MAX_TIME / SECOND


def stored_chapters(listed: Sequence[ListedChapter], end: int) -> tuple[contents.Chapter, ...]:
    """The last lasts until `end`, unless it has its own."""
    next_starts = [*(chapter.start for chapter in listed[1:]), end]
    return tuple(
        contents.Chapter(
            start=chapter.start,
            end=max(chapter.end or next_start, chapter.start),
            tags={"title": chapter.title} if chapter.title else {},
        )
        for chapter, next_start in zip(listed, next_starts, strict=False)
    )


def merged_tags(old: contents.Tags, given: Mapping[str, str | None]) -> contents.Tags:
    """Names are stored in small letters. An empty value, or None, removes a tag."""
    if not isinstance(given, Mapping):
        raise SettingsError(f"tags must be a dict of names and texts, not {given!r}")
    new = {
        str(name).strip().lower(): "" if text is None else str(text) for name, text in given.items()
    }
    if "" in new:
        raise SettingsError("a tag needs a name, as in --tag artist=Name")
    return {name: text for name, text in (old | new).items() if text or name not in new}


def relabelled(
    own: contents.Contents,
    tags: Mapping[str, str | None] | None,
    chapters: Chapters | None,
    end: int,
    source: Source,
) -> contents.Contents:
    """A source's contents, with a caller's labels. The ledger hears of any that they replace."""
    new = replace(own, tags=merged_tags(own.tags, {} if tags is None else tags))
    if chapters is not None:
        listed = listed_chapters(chapters, source.options.warn)
        new = replace(new, chapters=stored_chapters(listed, end))
    if len(new.to_bytes()) > contents.MAX_CONTENTS:
        raise SettingsError(f"the tags and chapters take over {contents.MAX_CONTENTS:,} bytes")
    if not own.tags.items() <= new.tags.items():
        source.ledger.changed("some of its tags are replaced")
    if own.chapters and own.chapters != new.chapters:
        source.ledger.changed("its chapters are replaced")
    return new
