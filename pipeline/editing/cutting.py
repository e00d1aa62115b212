"""`svmc cut`: one stretch of a stream as a file of its own."""

from ...common.errors import SettingsError
from ...common.times import clock
from ...common.tracks.provenance import Changed, Concern, Edit, Provenance
from ...media.files import PathName
from ..reading.extent import TOLERANCE
from ..spans import CutSpan, Mark, Place
from .assembly import Assembly, EditSummary, Progress, write
from .copying.borders import widened_to_key_frames
from .copying.clip import Clip
from .copying.original import Original
from .history import provenance_of, with_edits


def cut(
    source: PathName,
    output: PathName,
    *,
    start: Place | None = None,
    end: Place | None = None,
    frames: Place | None = None,
    key_frames: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> EditSummary:
    """Copy the frames from `start` up to `end`, with their tracks, into a new `.svmc` file.

    An int counts frames, and a float seconds. Only frames at the borders are coded again; with
    `key_frames` the borders move outwards to key frames, so that none is.
    """
    span = CutSpan.of(start, end, frames)
    with Original(source, threads) as original:
        first = frame_of(original, span.start, "--start")
        stop = _stop_of(original, span, first)
        after = (
            len(original) if stop is None else min(_frames_before(original, stop), len(original))
        )
        if after <= first:
            raise SettingsError(f"--end {span.end} is not after --start {span.start}")
        wanted = range(first, after)
        if key_frames:
            wanted = widened_to_key_frames(original, wanted)
        cuts_end = stop is not None and not _is_past_end(original, stop)
        clip = Clip(original, wanted, cuts_end=cuts_end)
        return write(assembly_of(clip), output, overwrite=overwrite, progress=progress)


def frame_of(original: Original, mark: Mark, flag: str) -> int:
    """The one with this number, or on screen at this time."""
    count = len(original)
    if not mark.is_time:
        if mark.value >= count:
            raise SettingsError(f"{flag} {mark} is past the last frame, which is {count - 1:,}")
        return mark.value
    end = original.time_of(count)
    if mark.value + TOLERANCE >= end:
        raise SettingsError(f"{flag} {mark} is not before the end of the pictures, at {clock(end)}")
    return original.frame_at(mark.value + TOLERANCE)


def _stop_of(original: Original, span: CutSpan, first: int) -> Mark | None:
    """The first place that is left out."""
    if span.length is None:
        return span.end
    if not span.length.is_time:
        return Mark(first + span.length.value)
    start = span.start.value if span.start.is_time else original.time_of(first)
    return Mark(start + span.length.value, is_time=True)


def _frames_before(original: Original, stop: Mark) -> int:
    if not stop.is_time:
        return stop.value
    return original.frame_at(stop.value - TOLERANCE) + 1 if stop.value > TOLERANCE else 0


def _is_past_end(original: Original, stop: Mark) -> bool:
    count = len(original)
    return stop.value > (original.time_of(count) + TOLERANCE if stop.is_time else count)


def assembly_of(clip: Clip) -> Assembly:
    original = clip.original
    assembly = Assembly(
        originals=[original],
        sequence=original.sequence,
        contents=clip.contents(),
        attachments=original.attachments,
        items=clip.items(),
        provenance=lambda: _provenance(clip),
        frames=len(clip.frames),
        duration=clip.duration,
        last_frame=clip.last_frame,
        first_frame=clip.frames.start,
        recoded=clip.recoded,
    )
    if len(clip.frames) < len(original):
        assembly.drop_buffer_promise()
    return assembly


def _provenance(clip: Clip) -> Provenance:
    original = clip.original
    if clip.is_whole:
        return original.provenance
    text = f"cut to frames {clip.frames.start:,} to {clip.frames[-1]:,} of {len(original):,}"
    if clip.recoded and not original.sequence.lossless:
        text += f", with {clip.recoded:,} of them coded again"
    changed = Changed.FRAMES | Changed.CHAPTERS | Changed.TAKES
    contents = clip.contents()
    if (contents.tags, contents.video_tags) != (
        original.contents.tags,
        original.contents.video_tags,
    ):
        changed |= Changed.TAGS
    return with_edits(provenance_of([clip]), Edit(Concern.CHANGED, text, changed=changed))
