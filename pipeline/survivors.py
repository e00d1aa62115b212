"""Renumbers a provenance for the frames that a repair has kept. See docs/format/provenance.md."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ..common.times import MAX_TIME
from ..common.tracks.contents import Track
from ..common.tracks.provenance import MAX_PROVENANCE, Excerpt, Provenance
from .editing.history import between, summed


@dataclass
class _Run:
    """Frames that follow each other in both streams."""

    frames: range  # in the damaged one
    shift: int  # how many were left out before them
    time: int  # of the first


class Survivors:
    """The frames that a repair writes, stand-ins included."""

    def __init__(self) -> None:
        self._runs: list[_Run] = []

    def add(self, number: int, shift: int, time: int) -> None:
        """Takes them in coding order, with their numbers in the damaged stream."""
        if not self._runs or self._runs[-1].shift != shift:
            border = max(-MAX_TIME, min(time, MAX_TIME))  # no track reaches further
            self._runs.append(_Run(range(number, number), shift, border))
        run = self._runs[-1]
        run.frames = range(run.frames.start, run.frames.stop + 1)

    def renumbered(self, earlier: Provenance, count: int, tracks: Sequence[Track]) -> Provenance:
        """The damaged stream had `count` frames. The result has true excerpts, or none."""
        lost = [(self._place_of(gap.start), len(gap)) for gap in self._gaps(count)]
        lost_before = [(self._place_of(number), n) for number, n in earlier.left_out.items()]
        without_excerpts = replace(earlier, left_out=summed(lost + lost_before), excerpts=())
        excerpts = earlier.excerpts_of(count, tracks)
        is_needed = earlier.excerpts or (lost and excerpts[0].source)
        if not (is_needed and _cover(excerpts, count) and stated_count(earlier) in (None, count)):
            return without_excerpts
        parts = tuple(part for excerpt in excerpts for part in self._parts_of(excerpt))
        with_excerpts = replace(without_excerpts, excerpts=parts)
        return with_excerpts if _is_within_limits(with_excerpts) else without_excerpts

    def _gaps(self, count: int) -> Iterator[range]:
        starts = (0, *(run.frames.stop for run in self._runs))
        stops = (*(run.frames.start for run in self._runs), count)
        return filter(None, map(range, starts, stops))

    def _run_after(self, number: int) -> int:
        """The index of the run that holds this frame, or else of the next."""
        return bisect_right(self._runs, number, key=lambda run: run.frames.stop)

    def _place_of(self, number: int) -> int:
        """How many of the frames before this one are kept."""
        index = self._run_after(number)
        if index < len(self._runs):
            run = self._runs[index]
            return max(number, run.frames.start) - run.shift
        return self._runs[-1].frames.stop - self._runs[-1].shift if self._runs else 0

    def _parts_of(self, excerpt: Excerpt) -> Iterator[Excerpt]:
        """The sound goes on where frames are left out, so each part's reaches to the next."""
        whole = excerpt.frames
        nearby = self._runs[self._run_after(whole.start) : self._run_after(whole.stop) + 1]
        runs = [run for run in nearby if run.frames.start < whole.stop]
        borders = (None, *(run.time for run in runs[1:]), None)
        for run, start, end in zip(runs, borders, borders[1:], strict=False):
            first = max(run.frames.start, whole.start)
            stop = min(run.frames.stop, whole.stop)
            yield replace(
                excerpt,
                frames=range(first - run.shift, stop - run.shift),
                first_in_source=excerpt.first_in_source + first - whole.start,
                tracks={n: between(track, start, end) for n, track in excerpt.tracks.items()},
            )


def stated_count(provenance: Provenance) -> int | None:
    """How many frames its stream had, if it tells."""
    if provenance.excerpts:
        return provenance.excerpts[-1].frames.stop
    return provenance.pictures.count if provenance.pictures else None


def _is_within_limits(provenance: Provenance) -> bool:
    numbers_fit = all(excerpt.first_in_source <= MAX_TIME for excerpt in provenance.excerpts)
    return numbers_fit and len(provenance.to_bytes()) <= MAX_PROVENANCE


def _cover(excerpts: Sequence[Excerpt], count: int) -> bool:
    """Whether they hold each of so many frames once, in order."""
    starts = [excerpt.frames.start for excerpt in excerpts]
    stops = [excerpt.frames.stop for excerpt in excerpts]
    return [*starts, count] == [0, *stops]
