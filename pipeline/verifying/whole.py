"""Checks every part of a stream, and that a source has no part that the stream lacks."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace

from ...common.errors import SettingsError
from ...common.tracks.contents import Contents
from ...decoder.reader import Reader
from ...media.base import Choice, Extras, ReadOptions, SoundOptions, Source, Warn
from ...media.pixels.layouts import Layout
from ...media.sources import open_source
from ..film import as_film, is_film_of
from .findings import Finding, Status
from .pictures import check_pictures, compare_pictures
from .tracks import check_track


def verify(
    reader: Reader, source: str | None, warn: Warn, progress: Callable[[int], None]
) -> list[Finding]:
    """The reader must read on past damage, from a file."""
    contents, findings, losses = reader.tracks.contents, list[Finding](), dict[str, None]()
    with ExitStack() as stack:
        original = source and stack.enter_context(_open(reader, source, warn, losses.setdefault))
        if original and is_film_of(reader.format, original.format):
            original = as_film(original)
        extras = original.extras() if original else Extras()
        lanes = {(lane.track.id, lane.track.kind): lane for lane in extras.lanes}
        findings += (
            compare_pictures(reader, original, progress)
            if original
            else check_pictures(reader, progress)
        )
        for track in contents.tracks:
            lane = lanes.pop((track.id, track.kind), None)
            findings.append(check_track(reader, track, lane))
            if lane and (track.tags, track.flags) != (lane.track.tags, lane.track.flags):
                findings.append(Finding(f"tags of {track}", Status.MISSING))
        attachments = list(reader.tracks.attachments())
        if original:
            findings += _compare_words(contents, extras.contents)
            for file in extras.attachments:
                status = Status.IDENTICAL if file in attachments else Status.MISSING
                findings.append(Finding(f"attached file {file.name}", status))
            if original.last_frame != reader.tracks.last_frame and findings[0].status in _WHOLE:
                findings.append(Finding("the last frame's length", Status.MISSING))
            absent = [*(str(lane.track) for lane in lanes.values()), *original.left_out]
            findings += [Finding(item.removeprefix("the "), Status.MISSING) for item in absent]
            findings += [Finding("conversion", Status.LOSSY, loss) for loss in losses]
    faults = [Finding("file", Status.DAMAGED, str(f), {"offset": f.offset}) for f in reader.faults]
    return findings + faults


_WHOLE = (Status.IDENTICAL, Status.LOSSY)


def _open(reader: Reader, path: str, warn: Warn, on_loss: Warn) -> Source:
    """With the video that the stream was made from, and all its tracks as they are."""
    video, raw, chosen = (
        reader.format,
        path.lower().endswith(".yuv"),
        reader.tracks.contents.video_id,
    )
    options = ReadOptions(
        size=(video.width, video.height) if raw else None,
        pixel_format=Layout.of(video).name if raw else None,
        frame_rate=video.frame_rate if raw or "%" in path else None,
        field_order=video.field_order,
        choice=Choice(video=chosen if chosen >= 0 else None),
        sound=SoundOptions("copy"),
        warn=warn,
        on_loss=on_loss,
    )
    try:
        return open_source(path, options, rewindable=True)
    except SettingsError:  # it has no such video, as the comparison will show
        return open_source(path, replace(options, choice=Choice()), rewindable=True)


def _compare_words(ours: Contents, theirs: Contents) -> Iterator[Finding]:
    for name in ("chapters", "timecode", "tags", "video_tags"):
        if wanted := getattr(theirs, name):
            status = Status.IDENTICAL if getattr(ours, name) == wanted else Status.MISSING
            yield Finding(name.replace("_", " "), status, wanted if name == "timecode" else "")
