"""A movie's chapters: those of the source, and one for each take."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import groupby, pairwise

from ...common.times import SECOND
from ...common.tracks.contents import Chapter
from ..recording import Description
from .labels import plain
from .target import MuxTarget


def add_chapters(target: MuxTarget, description: Description) -> None:
    chapters = [_in_movie(each, target.origin) for each in description.contents.chapters]
    for take in _take_chapters(description):
        _add_take(chapters, _in_movie(take, target.origin))
    chapters.sort(key=lambda chapter: chapter.start)
    if not target.is_matroska:
        chapters = _one_at_a_time(chapters)
        if any(take.timecode and take.date for take in description.census.takes[1:]):
            target.lose("the timecodes of the takes after the first")
    entries = [
        {
            "id": number,
            "start": chapter.start,
            "end": chapter.end,
            "time_base": Fraction(1, SECOND),
            "metadata": plain(chapter.tags),
        }
        for number, chapter in enumerate(chapters, 1)
    ]
    target.container.set_chapters(entries)


def _in_movie(chapter: Chapter, origin: int) -> Chapter:
    start = max(chapter.start - origin, 0)
    return replace(chapter, start=start, end=max(chapter.end - origin, start))


def _take_chapters(description: Description) -> Iterator[Chapter]:
    takes = description.census.takes
    if not takes:
        return
    ends = [take.time for take in takes[1:]]
    ends.append(description.pictures_end or takes[-1].time)
    for number, (take, end) in enumerate(zip(takes, ends, strict=True), 1):
        tags = {"title": take.date or take.timecode or f"Take {number}"}
        if take.timecode:
            tags["timecode"] = take.timecode
        yield Chapter(start=take.time, end=end, tags=tags)


def _add_take(chapters: list[Chapter], take: Chapter) -> None:
    """Of two chapters that start together FFmpeg reads only one, so such a take joins the other."""
    for index, chapter in enumerate(chapters):
        if chapter.start == take.start:
            chapters[index] = _joined(chapter, take)
            return
    chapters.append(take)


def _joined(first: Chapter, second: Chapter) -> Chapter:
    titles = dict.fromkeys(chapter.tags.get("title", "") for chapter in (first, second))
    title = ", ".join(filter(None, titles))
    return replace(first, tags=second.tags | first.tags | {"title": title})


def _one_at_a_time(chapters: list[Chapter]) -> list[Chapter]:
    """MP4's chapters are the samples of a track, and so can neither overlap nor nest."""
    groups = groupby(chapters, lambda chapter: chapter.start)
    apart = [reduce(_joined, together) for _, together in groups]
    cut_short = [
        replace(chapter, end=min(chapter.end, following.start))
        for chapter, following in pairwise(apart)
    ]
    return cut_short + apart[-1:]
