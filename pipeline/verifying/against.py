"""Checks every part of a stream against a source, and that the source has no part beyond them."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace

from ...common.errors import SettingsError
from ...common.times import SECOND
from ...common.tracks.events import PicturesEnd
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Changed, Concern, Edit, Provenance, Remark
from ...common.tracks.takes import Take
from ...common.video import Frame, VideoFormat
from ...decoder.reader import Reader
from ...media.base import Choice, ReadOptions, SoundOptions, Warn
from ...media.opening import RAW_SUFFIXES
from ...media.pixels.layouts import Layout
from ...media.source import Labels, Source
from ..sources.excerpts import excerpt_as_read
from ..sources.film import CYCLE, as_film, is_film_of
from ..sources.opening import open_any_source
from .alone import Progress, check_pictures, fault_findings, noted
from .excerpts import ExcerptComparison, frames_text, unless_edited
from .findings import Assessment, Finding, Grade
from .lineage import Lineage, lineage_of
from .tracks import TrackCheck

_PROPERTIES = (
    "pixel_aspect", "full_range", "matrix", "primaries", "transfer", "siting", "rotation",
    "mirrored",
)  # fmt: skip
_VIDEO_PROPERTIES = "video properties"  # an item
_LABELS = {
    "chapters": Changed.CHAPTERS,
    "timecode": Changed.TAKES,
    "tags": Changed.TAGS,
    "video_tags": Changed.TAGS,
}


def verify_against(reader: Reader, path: str, warn: Warn, progress: Progress) -> Assessment:
    """The reader must read on past damage, from a file."""
    provenance = reader.tracks.provenance() or Provenance()
    lineage = lineage_of(reader, provenance, path)
    provenance = replace(provenance, reading=lineage.reading)
    with closing(_open(reader, provenance, path, warn)) as opened:
        was_film = provenance.reading.ivtc or not provenance.pictures
        is_film = was_film and is_film_of(reader.format, opened.format)
        source = excerpt_as_read(opened, provenance.reading)
        source = as_film(source) if is_film else source
        findings = list(_compare(reader, provenance, lineage, source, progress))
    findings += fault_findings(reader)
    is_exact = all(each.status in (Grade.NOTED, Grade.IDENTICAL) for each in findings)
    return Assessment(findings, is_exact)


def _open(reader: Reader, provenance: Provenance, path: str, warn: Warn) -> Source:
    """As it was read for the stream, but with all its tracks as they are."""
    video = reader.format
    reading = provenance.reading
    suffix = os.path.splitext(path)[1].lower()
    is_raw = suffix == ".yuv" or bool(reading.pixel_format and suffix in RAW_SUFFIXES)
    is_untimed = is_raw or not (path == "-" or os.path.exists(path))  # or numbered images
    frame_rate = video.frame_rate * CYCLE / (CYCLE - 1) if reading.ivtc else video.frame_rate
    chosen = reader.tracks.contents.video_id
    left, right, top, bottom = reading.crop
    options = ReadOptions(
        size=(left + video.width + right, top + video.height + bottom) if is_raw else None,
        pixel_format=(reading.pixel_format or Layout.of(video).name) if is_raw else None,
        frame_rate=frame_rate if is_untimed or (reading.retimed and reading.ivtc) else None,
        field_order=reading.field_order,
        choice=Choice(video=chosen if chosen >= 0 else None),
        sound=SoundOptions("copy"),
        warn=warn,
    )
    try:
        return open_any_source(path, options, rewindable=True)
    except SettingsError:  # it has no such video, as the comparison will show
        return open_any_source(path, replace(options, choice=Choice()), rewindable=True)


def _compare(
    reader: Reader, provenance: Provenance, lineage: Lineage, source: Source, progress: Progress
) -> Iterator[Finding]:
    ours, theirs = (f"{f.width}x{f.height} {Layout.of(f)}" for f in (reader.format, source.format))
    if ours != theirs:
        yield check_pictures(reader, provenance, progress)[0]
        yield Finding("video", Grade.DIFFERENT, f"it is {ours}, and the source {theirs}")
        return

    labels = source.labels()
    comparisons = [
        ExcerptComparison(reader, provenance, source, excerpt, lineage.is_whole, progress)
        for excerpt in lineage.excerpts
    ]
    takes, end, source_frames = _read_into(comparisons, source)
    as_read = source.provenance()
    has_same_bytes = any(each.source and each.source == as_read.source for each in lineage.excerpts)

    pictures = [each for one in comparisons for each in one.picture_findings(has_same_bytes)]
    yield from pictures
    if not lineage.is_whole:
        yield from _check_other_frames(reader, lineage, progress)
    if lost := sum(provenance.left_out.values()):  # which must not pass for a cut
        words = f"a repair left out {lost:,} lost frames"
        yield Finding("length", Grade.MISSING, words, {"missing_frames": lost})
    elif not lineage.is_whole:
        yield from _cut_away(lineage, comparisons, source_frames)
    for finding in _compare_properties(reader.format, source, provenance, has_same_bytes):
        is_display = finding.item == _VIDEO_PROPERTIES
        yield unless_edited(finding, provenance, Changed.DISPLAY) if is_display else finding
    for comparison in comparisons:
        yield from comparison.track_findings(has_same_bytes)
    yield from _check_other_tracks(reader, provenance, lineage, comparisons)
    yield from _compare_labels(reader, provenance, labels, takes)
    is_whole = lineage.is_whole and pictures[0].status in (Grade.IDENTICAL, Grade.LOSSY)
    if is_whole and end.last_frame != reader.tracks.last_frame and not provenance.reading.retimed:
        yield Finding("the last frame's length", Grade.MISSING)
    for comparison in comparisons:
        yield from comparison.absent_tracks()
    for remark in as_read.remarks:
        is_cut_away = not lineage.is_whole and _lies_outside(remark, comparisons)
        yield (
            Finding("source", Grade.NOTED, f"cut away: {remark}")
            if is_cut_away
            else _finding_of(remark)
        )
    # The comparison has shown again whatever the encoder left out.
    for remark in provenance.all_remarks():
        is_shown = remark in as_read.remarks or remark.concern is Concern.LEFT_OUT
        if isinstance(remark, Edit) or not is_shown:
            yield noted(remark)


def _read_into(
    comparisons: list[ExcerptComparison], source: Source
) -> tuple[list[Take], PicturesEnd, int]:
    """Returns the source's takes, the end of its pictures, and their number."""
    takes = []
    end = PicturesEnd()
    frames = 0
    for event in source.events():
        if isinstance(event, Frame):
            frames += 1
            for comparison in comparisons:
                comparison.pictures.add(event)
        elif isinstance(event, TrackPacket):
            for comparison in comparisons:
                comparison.add_packet(event)
        elif isinstance(event, Take):
            takes.append(event)
        else:
            end = event
    return takes, end, frames


def _check_other_frames(reader: Reader, lineage: Lineage, progress: Progress) -> Iterator[Finding]:
    """Those that the source does not have are still decoded."""
    compared = (excerpt.frames for excerpt in lineage.excerpts)
    for frames in _gaps(compared, len(reader)):
        lost = 0
        for decoded in reader.decode(frames.start, len(frames)):
            lost += bool(decoded.fault)
            progress()
        item = f"video in {frames_text(frames)}"
        unexplained = (
            gap for gap in _gaps(lineage.foreign, frames.stop) if gap.stop > frames.start
        )
        if lost:
            yield Finding(item, Grade.DAMAGED, f"{lost:,} frames are lost")
        elif any(unexplained):
            yield Finding(item, Grade.DIFFERENT, "the source lacks these frames")
        else:
            yield Finding(item, Grade.EDITED, "intact, and joined from another source")


def _gaps(runs: Iterable[range], stop: int) -> Iterator[range]:
    """The numbers below `stop` that no run holds."""
    reached = 0
    for run in (*sorted(runs, key=lambda run: run.start), range(stop, stop)):
        if gap := range(reached, min(run.start, stop)):
            yield gap
        reached = max(reached, run.stop)


def _cut_away(
    lineage: Lineage, comparisons: list[ExcerptComparison], source_frames: int
) -> Iterator[Finding]:
    kept = (excerpt.source_frames for excerpt in lineage.excerpts)
    tracks = (track for comparison in comparisons for track in comparison.tracks.values())
    if gone := sum(map(len, _gaps(kept, source_frames))):
        words = f"{gone:,} of the source's {source_frames:,} frames are cut away"
        yield Finding("length", Grade.EDITED, words, {"cut_frames": gone})
    elif len(comparisons) > 1:
        yield Finding("length", Grade.EDITED, "the source's frames are repeated, or in a new order")
    elif any(track.is_trimmed for track in tracks):
        yield Finding("length", Grade.EDITED, "tracks are cut off where the pictures end")


def _check_other_tracks(
    reader: Reader, provenance: Provenance, lineage: Lineage, comparisons: list[ExcerptComparison]
) -> Iterator[Finding]:
    """Those that were not compared from end to end are still read and decoded."""
    for track in reader.tracks.contents.tracks:
        is_compared = any(track in comparison.tracks for comparison in comparisons)
        if is_compared and lineage.is_whole:
            continue
        finding = TrackCheck(reader, track, provenance.tracks.get(track.id)).finding()
        if finding.status is Grade.INTACT and not is_compared and provenance.is_added(track):
            yield replace(finding, status=Grade.NOTED, detail=f"added by an edit; {finding.detail}")
        elif finding.status is not Grade.INTACT or not is_compared:
            yield finding


def _lies_outside(remark: Remark, comparisons: list[ExcerptComparison]) -> bool:
    """Damage is placed only roughly, so it must lie well away from every excerpt."""
    if remark.span is None:
        return False
    start, end = remark.span
    spans = filter(None, (comparison.pictures.times for comparison in comparisons))
    return all(end < first - SECOND or start > last + SECOND for first, last in spans)


def _compare_properties(
    ours: VideoFormat, source: Source, provenance: Provenance, has_same_bytes: bool
) -> Iterator[Finding]:
    is_described = not source.options.size  # raw video says nothing of itself
    differing = [
        name.replace("_", " ")
        for name in _PROPERTIES
        if getattr(ours, name) != getattr(source.format, name)
    ]
    if differing and (is_described or not has_same_bytes):
        yield Finding(_VIDEO_PROPERTIES, Grade.DIFFERENT, ", ".join(differing))
    flagged = source.own_format.field_order
    if ours.field_order is not flagged and is_described:
        # Captures are often flagged wrongly, and the encoder then follows the pictures or the user.
        is_mended = has_same_bytes or not (provenance.source or source.own_format.interlaced)
        words = f"{ours.field_order.value}, where the source is flagged {flagged.value}"
        yield Finding("field order", Grade.NOTED if is_mended else Grade.DIFFERENT, words)


def _compare_labels(
    reader: Reader, provenance: Provenance, theirs: Labels, takes: list[Take]
) -> Iterator[Finding]:
    for name, cause in _LABELS.items():
        if wanted := getattr(theirs.contents, name):
            ours = getattr(reader.tracks.contents, name)
            is_kept = wanted.items() <= ours.items() if cause is Changed.TAGS else ours == wanted
            status = Grade.IDENTICAL if is_kept else Grade.MISSING
            words = ""
            if name == "timecode":
                words = wanted if is_kept else f"{ours or 'none'}, where the source has {wanted}"
            finding = Finding(name.replace("_", " "), status, words)
            yield unless_edited(finding, provenance, cause)
    if takes:
        kept = [(take.date, take.timecode) for take in reader.tracks.census.takes]
        is_kept = kept == [(take.date, take.timecode) for take in takes]
        words = f"{len(takes):,}, from {takes[0].date or takes[0].timecode}"
        finding = Finding("takes", Grade.IDENTICAL if is_kept else Grade.MISSING, words)
        yield unless_edited(finding, provenance, Changed.TAKES)
    attachments = list(reader.tracks.attachments())
    for file in theirs.attachments:
        status = Grade.IDENTICAL if file in attachments else Grade.MISSING
        yield Finding(f"attached file {file.name}", status)


def _finding_of(remark: Remark) -> Finding:
    """Of the source as it has just been read."""
    if remark.concern is Concern.LEFT_OUT:
        return Finding(remark.text.removeprefix("the "), Grade.MISSING)
    if remark.concern is Concern.CHANGED:
        return Finding("conversion", Grade.LOSSY, remark.text)
    statuses = {Concern.ODDITY: Grade.NOTED, Concern.CUT_OFF: Grade.CUT_OFF}
    figures = {}
    if remark.span:
        figures = {"start": remark.span[0] / SECOND, "end": remark.span[1] / SECOND}
    return Finding("source", statuses.get(remark.concern, Grade.MISSING), str(remark), figures)
