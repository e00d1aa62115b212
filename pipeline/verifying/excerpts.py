"""Compares one excerpt of a source with its place in a stream. An unedited stream has one."""

from collections.abc import Iterator
from dataclasses import replace

from ...common.times import SECOND
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Changed, Excerpt, Provenance
from ...decoder.reader import Reader
from ...media.source import Source
from .alone import Progress
from .findings import Finding, Grade
from .pictures import DISPLAY, PictureComparison
from .tracks import comparison_of


def unless_edited(finding: Finding, provenance: Provenance, cause: Changed) -> Finding:
    """A difference is no fault if the file's history says that it was made on purpose."""
    if finding.status in (Grade.MISSING, Grade.DIFFERENT) and cause in provenance.changed:
        return replace(finding, status=Grade.EDITED)
    return finding


class ExcerptComparison:
    """Takes all of the source's frames and packets."""

    def __init__(
        self,
        reader: Reader,
        provenance: Provenance,
        source: Source,
        excerpt: Excerpt,
        is_whole: bool,
        progress: Progress,
    ) -> None:
        self._provenance = provenance
        self._excerpt = excerpt
        self._is_whole = is_whole
        self._place = ""  # added to each item's name, where a stream has several excerpts
        if not is_whole and len(excerpt.frames) < len(reader):
            self._place = f" in {frames_text(excerpt.frames)}"
        part = None if is_whole else excerpt
        self.pictures = PictureComparison(reader, provenance, source.format, progress, part)
        originals = {(each.track.id, each.track.kind): each for each in source.tracks}
        self.tracks = {
            track: comparison_of(reader, track, provenance.tracks.get(track.id), original, own)
            for track in reader.tracks.contents.tracks
            if (own := excerpt.tracks.get(track.id))
            and not own.is_added
            and (original := originals.get((own.source_id, track.kind)))
        }
        self._by_source_id = {each.original.track.id: each for each in self.tracks.values()}
        self._absent = [
            each.track for each in source.tracks if each.track.id not in self._by_source_id
        ]

    def add_packet(self, packet: TrackPacket) -> None:
        if packet.track in self._by_source_id:
            self._by_source_id[packet.track].add(packet)

    def picture_findings(self, has_same_bytes: bool) -> Iterator[Finding]:
        video, *of_frames = self.pictures.findings(has_same_bytes)
        if not self._is_whole:
            detail = f"{video.detail}; the source's {frames_text(self._excerpt.source_frames)}"
            figures = video.figures | {"first_in_source": self._excerpt.first_in_source}
            video = replace(video, detail=detail, figures=figures)
        for finding in (video, *of_frames):
            if finding.item == DISPLAY:
                finding = unless_edited(finding, self._provenance, Changed.DISPLAY)
            yield self._placed(finding)

    def track_findings(self, has_same_bytes: bool) -> Iterator[Finding]:
        for track, comparison in self.tracks.items():
            yield self._placed(comparison.compared(has_same_bytes))
            original = comparison.original.track
            if not (
                original.tags.items() <= track.tags.items() and {*original.flags} <= {*track.flags}
            ):
                finding = Finding(f"tags of {track}", Grade.MISSING)
                yield self._placed(unless_edited(finding, self._provenance, Changed.TRACK_LABELS))
            lag = self._excerpt.tracks[track.id].shift - self._excerpt.shift
            if lag:
                words = f"{abs(lag) / SECOND:g} s {'later' if lag > 0 else 'earlier'}"
                yield self._placed(Finding(f"time of {track}", Grade.EDITED, words))

    def absent_tracks(self) -> Iterator[Finding]:
        for track in self._absent:
            if track.id in self._excerpt.dropped:
                yield self._placed(Finding(str(track), Grade.EDITED, "dropped"))
            else:
                yield self._placed(Finding(str(track), Grade.MISSING))

    def _placed(self, finding: Finding) -> Finding:
        return replace(finding, item=finding.item + self._place)


def frames_text(frames: range) -> str:
    return f"frames {frames.start:,} to {frames.stop - 1:,}"
