"""An edited file's provenance: what was done, and where its frames and tracks come from."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from ...common.times import MAX_TIME
from ...common.tracks.provenance import Edit, Excerpt, Provenance, Remark, TrackExcerpt
from .copying.clip import Clip

MAX_EDITS = 100  # that are listed one by one
MAX_REMARKS = 1000
_ROUNDING = 2  # microseconds by which two rounded times of one moment may differ


def with_edits(provenance: Provenance, *new: Edit) -> Provenance:
    edits = (*provenance.edits, *new)
    if len(edits) > MAX_EDITS:
        oldest = edits[: 1 - MAX_EDITS]
        changed = reduce(or_, (edit.changed for edit in oldest))
        concern = max(edit.concern for edit in oldest)
        summary = Edit(concern, "in more ways than are listed", changed=changed)
        edits = (summary, *edits[len(oldest) :])
    return replace(provenance, edits=edits)


def provenance_of(clips: Sequence[Clip]) -> Provenance:
    """Of clips that follow each other. It has no fingerprint, since those are of whole sources."""
    earlier = [clip.original.provenance for clip in clips]
    remarks = dict.fromkeys(remark for clip in clips for remark in _remarks(clip))
    worst_first = sorted(remarks, key=lambda remark: -remark.concern)
    provenance = Provenance(
        remarks=tuple(worst_first[:MAX_REMARKS]),
        stand_ins=tuple(
            frames
            for clip in clips
            for run in clip.original.provenance.stand_ins
            if (frames := _frames_within(clip, run))
        ),
        left_out=summed(loss for clip in clips for loss in _left_out(clip)),
        is_repaired=any(each.is_repaired for each in earlier),
        excerpts=_merged(excerpt for clip in clips for excerpt in _excerpts(clip)),
    )
    edits: list[Edit] = []
    for each in earlier:  # parts of one file share its history
        known = set(edits)
        edits += (edit for edit in each.edits if edit not in known)
    return with_edits(provenance, *edits)


def _remarks(clip: Clip) -> Iterator[Remark]:
    for remark in clip.original.provenance.remarks:
        if remark.span is None:
            yield remark
            continue
        start = _latest(remark.span[0], clip.start) or 0
        end = _earliest(remark.span[1], clip.end) or 0
        if start <= end:
            yield replace(remark, span=(start + clip.shift, end + clip.shift))


def _left_out(clip: Clip) -> Iterator[tuple[int, int]]:
    """A cut gives the time of such frames to the frame before them, if there is one."""
    for number, count in clip.original.provenance.left_out.items():
        if max(number - 1, 0) in clip.frames:
            yield number - clip.frames.start + clip.position.number, count


def summed(left_out: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Frames that were left out at the same place count together."""
    sums = Counter[int]()
    for number, count in left_out:
        sums[number] = min(sums[number] + count, MAX_TIME)
    return dict(sorted(sums.items()))


def _frames_within(clip: Clip, frames: range) -> range:
    """By their new numbers."""
    step = clip.position.number - clip.frames.start
    start = max(frames.start, clip.frames.start)
    return range(start + step, min(frames.stop, clip.frames.stop) + step)


def _excerpts(clip: Clip) -> Iterator[Excerpt]:
    original = clip.original
    for excerpt in original.provenance.excerpts_of(len(original), original.contents.tracks):
        if frames := _frames_within(clip, excerpt.frames):
            skipped = max(clip.frames.start - excerpt.frames.start, 0)
            tracks = {
                clip.track_id(number): shifted(between(track, clip.start, clip.end), clip.shift)
                for number, track in excerpt.tracks.items()
            }
            yield replace(
                excerpt,
                frames=frames,
                first_in_source=excerpt.first_in_source + skipped,
                shift=excerpt.shift + clip.shift,
                tracks=tracks,
            )


def between(track: TrackExcerpt, start: int | None, end: int | None) -> TrackExcerpt:
    return replace(track, start=_latest(track.start, start), end=_earliest(track.end, end))


def shifted(track: TrackExcerpt, shift: int) -> TrackExcerpt:
    start, end = (None if time is None else time + shift for time in (track.start, track.end))
    return replace(track, shift=track.shift + shift, start=start, end=end)


def _latest(*times: int | None) -> int | None:
    return max((time for time in times if time is not None), default=None)


def _earliest(*times: int | None) -> int | None:
    return min((time for time in times if time is not None), default=None)


def _merged(excerpts: Iterable[Excerpt]) -> tuple[Excerpt, ...]:
    """Parts that are joined again as they were in their source make one excerpt."""
    merged: list[Excerpt] = []
    for excerpt in excerpts:
        if not (merged and _continues(merged[-1], excerpt)):
            merged.append(excerpt)
            continue
        last = merged[-1]
        tracks = {n: replace(each, end=excerpt.tracks[n].end) for n, each in last.tracks.items()}
        frames = range(last.frames.start, excerpt.frames.stop)
        merged[-1] = replace(last, frames=frames, tracks=tracks)
    return tuple(merged)


def _continues(one: Excerpt, other: Excerpt) -> bool:
    def meet(time: int | None, other_time: int | None) -> bool:
        return time is not None and other_time is not None and abs(time - other_time) <= _ROUNDING

    def go_on(track: TrackExcerpt, later: TrackExcerpt) -> bool:
        is_same = track.origin == later.origin and meet(track.shift, later.shift)
        return is_same and meet(track.end, later.start)

    return (
        (one.source, one.reading, one.dropped) == (other.source, other.reading, other.dropped)
        and one.source_frames.stop == other.first_in_source
        and meet(one.shift, other.shift)
        and one.tracks.keys() == other.tracks.keys()
        and all(go_on(track, other.tracks[number]) for number, track in one.tracks.items())
    )
