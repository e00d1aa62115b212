"""`svmc join`: streams one after another in one file. No frame is coded again."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import partial
from math import gcd, lcm
from typing import Any

from ...common.errors import SettingsError
from ...common.times import SECOND, clock
from ...common.tracks.census import CONTIGUOUS
from ...common.tracks.contents import Chapter, Contents
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Changed, Concern, Edit, Provenance
from ...common.tracks.takes import Take
from ...common.tracks.timecode import take_from
from ...common.video import Display, VideoFormat
from ...media.files import PathName
from .assembly import Assembly, EditSummary, Progress, write
from .copying.clip import DATE_TAGS, Clip, Item, Position
from .copying.original import Original
from .copying.shortcut import Shortcut
from .displays import with_displays
from .fitting import check_fit, paired_tracks
from .history import provenance_of, with_edits
from .seams import Seams

NOTICEABLE = 1000  # microseconds of a track that a seam cuts off
CLOCK_SLACK = 2  # seconds; a take's date has no fraction, so each cut may set it back
_OWN_TO_A_FRAME = ("pixel_aspect", "matrix", "primaries", "transfer")  # may differ between parts


def join(
    sources: Iterable[PathName],
    output: PathName,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> EditSummary:
    """Copy `.svmc` files one after another into a new one.

    Files that do not fit together raise InputError with the reason.
    """
    paths = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if len(paths) < 2:
        raise SettingsError("joining needs at least two files")
    with ExitStack() as stack:
        opened = {path: stack.enter_context(Original(path)) for path in dict.fromkeys(paths)}
        originals = [opened[path] for path in paths]
        first = originals[0]
        for other in opened.values():
            check_fit(first, other)
        format = replace(first.format, time_base=_common_time_base(originals))
        clips = _placed(originals, format.tick)
        warnings: list[str] = []
        assembly = Assembly(
            originals=[*opened.values()],
            sequence=replace(first.sequence, format=format),
            contents=_contents(clips, warnings),
            attachments=[*dict.fromkeys(file for each in originals for file in each.attachments)],
            items=_items(clips, format),
            provenance=lambda: _provenance(clips, warnings),
            frames=sum(map(len, originals)),
            duration=clips[-1].shift + originals[-1].time_of(len(originals[-1])),
            last_frame=clips[-1].last_frame,
            warnings=warnings,
        )
        assembly.drop_buffer_promise()
        return write(assembly, output, overwrite=overwrite, progress=progress)


def _common_time_base(originals: Sequence[Original]) -> Fraction | None:
    if all(each.format.time_base is None for each in originals):
        return None
    numerators, denominators = zip(
        *(each.format.tick.as_integer_ratio() for each in originals), strict=True
    )
    return Fraction(gcd(*numerators), lcm(*denominators))


def _placed(originals: Sequence[Original], tick: Fraction) -> list[Clip]:
    """The pictures run on without a gap, so the tracks are cut at each seam."""
    clips: list[Clip] = []
    number = 0
    for original in originals:
        position = Position(
            number=number,
            timestamp=clips[-1].next_timestamp if clips else 0,
            tick=tick,
            track_ids={own.id: model.id for model, own in paired_tracks(originals[0], original)},
        )
        is_last = len(clips) == len(originals) - 1
        frames = range(len(original))
        clips.append(Clip(original, frames, position, cuts_start=bool(clips), cuts_end=not is_last))
        number += len(original)
    return clips


def _contents(clips: Sequence[Clip], warnings: list[str]) -> Contents:
    """Where the parts' tags differ, the first one's stay."""
    parts = [clip.contents() for clip in clips]
    tags = {key: value for part in reversed(parts) for key, value in part.tags.items()}
    tags = {key: value for key, value in tags.items() if key not in DATE_TAGS} | parts[0].tags
    lost = {key for part in parts for key, value in part.tags.items() if tags.get(key) != value}
    if lost := sorted(lost - set(DATE_TAGS)):
        warnings.append(f"of these tags, only the first value is kept: {', '.join(lost)}")

    chapters: list[Chapter] = []
    for part in parts:
        later = list(part.chapters)
        if chapters and later and _is_same_chapter(chapters[-1], later[0]):
            chapters[-1] = replace(chapters[-1], end=later.pop(0).end)
        chapters += later
    return replace(parts[0], tags=tags, chapters=tuple(chapters))


def _is_same_chapter(one: Chapter, later: Chapter) -> bool:
    return bool(one.tags) and one.tags == later.tags and abs(later.start - one.end) <= CONTIGUOUS


def _items(clips: Sequence[Clip], format: VideoFormat) -> Generator[Item, None, None]:
    take = Take(0, timecode=clips[0].original.contents.timecode)  # the one in force
    seams = Seams(clips)
    for index, clip in enumerate(clips):
        items = _with_first_take(clip) if index else clip.items()
        if own := _own_display(clip.original.format, format):
            items = with_displays(items, format, partial(_filled, own))
        pairs = paired_tracks(clips[0].original, clip.original)
        has_own_forms = any(model.form != track.form for model, track in pairs)
        for item in items:
            if isinstance(item, TrackPacket):
                yield from seams.mended(index, item)
            elif isinstance(item, Take):
                is_at_seam = clip.start is not None and item.time == clip.start + clip.shift
                if not (is_at_seam and _goes_on(take, item, format.frame_rate)):
                    take = item
                    yield item
            elif not (isinstance(item, Shortcut) and has_own_forms):  # which it would not state
                yield item


def _with_first_take(clip: Clip) -> Iterator[Item]:
    """Without one, the dates and the timecode of the part before would run on into this one."""
    assert clip.start is not None
    items = clip.items()
    first = next(items)
    if not isinstance(first, Take) or first.time != clip.start + clip.shift:
        yield Take(clip.start + clip.shift, timecode=clip.contents().timecode)
    yield first
    yield from items


def _goes_on(take: Take, later: Take, rate: Fraction) -> bool:
    expected = take_from(take, later.time, rate)
    try:
        step = datetime.fromisoformat(later.date) - datetime.fromisoformat(expected.date)
    except (ValueError, TypeError):
        return expected == later
    return abs(step.total_seconds()) <= CLOCK_SLACK and expected.timecode == later.timecode


def _own_display(own: VideoFormat, joined: VideoFormat) -> dict[str, Any]:
    """What a part's frames must say for themselves, since the header is the first part's."""
    values = {name: getattr(own, name) for name in _OWN_TO_A_FRAME}
    differing = {name: value for name, value in values.items() if value != getattr(joined, name)}
    return {name: Fraction(1) if value is None else value for name, value in differing.items()}


def _filled(values: dict[str, Any], display: Display) -> Display:
    lacking = {name: value for name, value in values.items() if getattr(display, name) is None}
    return replace(display, **lacking)


def _provenance(clips: Sequence[Clip], warnings: list[str]) -> Provenance:
    """Ask after the items. It adds to the warnings."""
    text = f"joined from {len(clips):,} files"
    for clip in clips:
        for track, length in clip.hidden.items():
            if length >= NOTICEABLE:
                lost = f"{length / SECOND:.3f} s of its {track}, which lies beyond its pictures"
                warnings.append(f"{clip.original.name}: left out at a seam: {lost}")
    if longest := max((each for clip in clips for each in clip.hidden.values()), default=0):
        text += f", with up to {clock(longest)} of a track left out at a seam"
    changed = Changed.FRAMES | Changed.CHAPTERS | Changed.TAKES | Changed.TAGS
    changed |= Changed.TRACK_LABELS
    if any(_own_display(clip.original.format, clips[0].original.format) for clip in clips):
        changed |= Changed.DISPLAY
    return with_edits(provenance_of(clips), Edit(Concern.CHANGED, text, changed=changed))
