"""One track's sound from a stream: as even runs of samples, as an array, or as a file."""

import os
from collections.abc import Iterator, Sequence

import numpy as np

from ..common.errors import InputError, SettingsError
from ..common.times import SECOND, micros
from ..common.tracks.census import Census
from ..common.tracks.contents import AUDIO, Form, Track
from ..common.tracks.packets import TrackPacket
from ..decoder.reader import Reader
from ..media.files import output_file
from ..media.sinks import kind_of
from ..media.sound import layouts
from ..media.sound.arrays import Sound
from ..media.sound.decoding import KNOWN, LOSSY, RUN_IN, SoundDecoder
from ..media.sound.encoding import SoundCoding, sample_of
from ..media.sound.rendering import Renderer
from ..media.writing.sound_files import coding_of, write_sound
from .cuts import Mark, Span
from .decoding import Export, chosen_tracks

LONGEST_PACKET = 2 * SECOND  # FLAC's longest at 32 kHz; looking back this far finds any
NOTICEABLE = 10_000  # microseconds between the starts of sound and picture


def main_sound(tracks: Sequence[Track]) -> Track | None:
    sounds = [track for track in tracks if track.kind == AUDIO and track.codec in KNOWN]
    return max(sounds, key=lambda track: track.default, default=None)


def _pieces(
    reader: Reader, track: Track, start: int | None, end: int | None
) -> Iterator[TrackPacket]:
    feed = reader.track_feed([track], None if start is None else start - LONGEST_PACKET)
    # A pipe's pieces come only as its frames go by.
    for _ in () if reader.seekable else reader.headers():
        yield from feed.until(float("inf") if end is None else end)
    yield from feed.until(float("inf") if end is None else end)


def runs_of(
    reader: Reader, track: Track, renderer: Renderer, start: int | None, end: int | None
) -> Iterator[np.ndarray]:
    decoder = SoundDecoder(track, reader.report_undecodable)
    for piece in _pieces(reader, track, start, end):
        needed = start is None or piece.end > start - RUN_IN
        if needed and (block := decoder.decode(piece.within(start, end))):
            yield from renderer.push(block)
    yield from renderer.finish()


def _forms(reader: Reader, track: Track, start: int | None, end: int | None) -> list[Form]:
    """Those between two times, so that a short stretch reads little. A pipe tells of its start."""
    census = Census() if reader.seekable else reader.tracks.census
    for piece in _pieces(reader, track, start, end) if reader.seekable else ():
        if start is None or piece.end > start:
            census.add_packet(piece)
    return seen.forms if (seen := census.tracks.get(track.id)) else [track.form]


def _sample_kind(track: Track) -> str:
    return "f32" if track.codec in LOSSY else sample_of(track)


def read_sound(reader: Reader, track: Track, start: float | None, end: float | None) -> Sound:
    first, last = (None if time is None else micros(time) for time in (start, end))
    dtype = SoundCoding(f"pcm_{_sample_kind(track)}le").dtype
    renderer = Renderer(layouts.covering(_forms(reader, track, first, last)), dtype, first)
    form = renderer.form
    runs = [np.empty((0, form.channels), dtype), *runs_of(reader, track, renderer, first, last)]
    began = (renderer.start or 0) / SECOND
    return Sound(np.concatenate(runs), form.rate, form.speakers, began, track.language, track.title)


def export_sound(reader: Reader, job: Export) -> int:
    """Returns its length in microseconds."""
    kind, tracks = kind_of(job.output, job.kind), chosen_tracks(reader, job.name, job.audio, ())
    if (track := main_sound(tracks)) is None:
        raise InputError(f"{job.name} has no sound")
    start, end = _times(reader, job.span)
    sample, forms = _sample_kind(track), _forms(reader, track, start, end)
    renderer = Renderer(layouts.covering(forms), np.dtype(np.int16), start)
    coding = coding_of(kind, sample, renderer.form)
    renderer.dtype, contents = coding.dtype, reader.tracks.contents
    with output_file(job.output, overwrite=job.overwrite, inputs=job.inputs) as file:
        runs = runs_of(reader, track, renderer, start, end)
        count = write_sound(os.fspath(job.output), file, coding, renderer.form, contents.tags, runs)
        if start is not None and not count:
            raise SettingsError(f"--start {job.span.start} is past the end of the sound")
    if others := [str(other) for other in tracks if other is not track]:
        job.warn(f".{kind} has {track} alone, and not {', '.join(others)}; --audio-track picks one")
    if kind == "flac" and sample not in ("s16", "s24"):
        job.warn(".flac rounds this sound to 24 bits; .wav is exact")
    if start is None and abs(lag := renderer.start or 0) >= NOTICEABLE:
        side = "after" if lag > 0 else "before"
        job.warn(f"the sound starts {abs(lag) / SECOND:.3f} s {side} the pictures")
    if len(forms) > 1:
        shape = f"{layouts.layout_name(renderer.form)} at {renderer.form.rate} Hz"
        job.warn(f"the sound changes its form, and all of it is written as {shape}")
    return count * SECOND // renderer.form.rate


def _times(reader: Reader, span: Span) -> tuple[int | None, int | None]:
    """A pipe's frames are taken to come at the nominal rate."""

    def time_of(mark: Mark) -> int:
        if mark.is_time:
            return mark.value
        known = min(mark.value, len(reader) - 1) if reader.seekable and len(reader) else 0
        base = reader.time_of(known) if known else 0
        return base + micros((mark.value - known) / reader.format.frame_rate)

    start, length = time_of(span.start), span.length
    if length is None:
        end = span.end and time_of(span.end)
    elif length.is_time or span.start.is_time:
        end = start + (
            length.value if length.is_time else micros(length.value / reader.format.frame_rate)
        )
    else:
        end = time_of(Mark(span.start.value + length.value))
    return start or None, end
