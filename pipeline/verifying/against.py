"""Checks every part of a stream against a source, and that the source has no part beyond them."""

import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from ...common.errors import SettingsError
from ...common.times import SECOND
from ...common.tracks.events import PicturesEnd
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Concern, Provenance, Remark
from ...common.tracks.takes import Take
from ...common.video import Frame, VideoFormat
from ...decoder.reader import Reader
from ...media.base import Choice, ReadOptions, SoundOptions, Warn
from ...media.opening import RAW_SUFFIXES
from ...media.pixels.layouts import Layout
from ...media.source import Labels, Source
from ..encoding import open_any_source
from ..excerpts import excerpt_as_read
from ..film import CYCLE, as_film, is_film_of
from .alone import Progress, check_pictures, fault_findings, noted
from .findings import Assessment, Finding, Grade
from .pictures import PictureComparison
from .tracks import TrackCheck, comparison_of

_PROPERTIES = (
    "pixel_aspect", "full_range", "matrix", "primaries", "transfer", "siting", "rotation",
    "mirrored",
)  # fmt: skip


def verify_against(reader: Reader, path: str, warn: Warn, progress: Progress) -> Assessment:
    """The reader must read on past damage, from a file."""
    provenance = reader.tracks.provenance() or Provenance()
    with closing(_open(reader, provenance, path, warn)) as opened:
        was_film = provenance.reading.ivtc or not provenance.pictures
        is_film = was_film and is_film_of(reader.format, opened.format)
        source = excerpt_as_read(opened, provenance.reading)
        source = as_film(source) if is_film else source
        findings = list(_compare(reader, provenance, source, progress))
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
    reader: Reader, provenance: Provenance, source: Source, progress: Progress
) -> Iterator[Finding]:
    ours, theirs = (f"{f.width}x{f.height} {Layout.of(f)}" for f in (reader.format, source.format))
    if ours != theirs:
        yield check_pictures(reader, provenance, progress)[0]
        yield Finding("video", Grade.DIFFERENT, f"it is {ours}, and the source {theirs}")
        return

    labels = source.labels()
    originals = {(each.track.id, each.track.kind): each for each in source.tracks}
    pictures = PictureComparison(reader, provenance, source.format, progress)
    comparisons = {
        track.id: comparison_of(reader, track, provenance.tracks.get(track.id), original)
        for track in reader.tracks.contents.tracks
        if (original := originals.pop((track.id, track.kind), None))
    }
    takes = []
    end = PicturesEnd()
    for event in source.events():
        if isinstance(event, Frame):
            pictures.add(event)
        elif isinstance(event, TrackPacket):
            if event.track in comparisons:
                comparisons[event.track].add(event)
        elif isinstance(event, Take):
            takes.append(event)
        else:
            end = event

    as_read = source.provenance()
    has_same_bytes = provenance.source is not None and provenance.source == as_read.source
    video, *of_frames = pictures.findings(has_same_bytes)
    yield video
    yield from of_frames
    yield from _compare_properties(reader.format, source, provenance, has_same_bytes)
    for track in reader.tracks.contents.tracks:
        if track.id not in comparisons:
            yield TrackCheck(reader, track, provenance.tracks.get(track.id)).finding()
            continue
        yield comparisons[track.id].compared(has_same_bytes)
        original = comparisons[track.id].original.track
        if (track.tags, track.flags) != (original.tags, original.flags):
            yield Finding(f"tags of {track}", Grade.MISSING)
    yield from _compare_labels(reader, labels, takes)
    is_whole = video.status in (Grade.IDENTICAL, Grade.LOSSY)
    if is_whole and end.last_frame != reader.tracks.last_frame and not provenance.reading.retimed:
        yield Finding("the last frame's length", Grade.MISSING)
    yield from (Finding(str(each.track), Grade.MISSING) for each in originals.values())
    yield from map(_finding_of, as_read.remarks)
    # The comparison has shown again whatever the encoder left out.
    for remark in provenance.all_remarks():
        if remark not in as_read.remarks and remark.concern is not Concern.LEFT_OUT:
            yield noted(remark)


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
        yield Finding("video properties", Grade.DIFFERENT, ", ".join(differing))
    flagged = source.own_format.field_order
    if ours.field_order is not flagged and is_described:
        # Captures are often flagged wrongly, and the encoder then follows the pictures or the user.
        is_mended = has_same_bytes or not (provenance.source or source.own_format.interlaced)
        words = f"{ours.field_order.value}, where the source is flagged {flagged.value}"
        yield Finding("field order", Grade.NOTED if is_mended else Grade.DIFFERENT, words)


def _compare_labels(reader: Reader, theirs: Labels, takes: list[Take]) -> Iterator[Finding]:
    for name in ("chapters", "timecode", "tags", "video_tags"):
        if wanted := getattr(theirs.contents, name):
            is_kept = getattr(reader.tracks.contents, name) == wanted
            status = Grade.IDENTICAL if is_kept else Grade.MISSING
            yield Finding(name.replace("_", " "), status, wanted if name == "timecode" else "")
    if takes:
        kept = [(take.date, take.timecode) for take in reader.tracks.census.takes]
        is_kept = kept == [(take.date, take.timecode) for take in takes]
        words = f"{len(takes):,}, from {takes[0].date or takes[0].timecode}"
        yield Finding("takes", Grade.IDENTICAL if is_kept else Grade.MISSING, words)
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
