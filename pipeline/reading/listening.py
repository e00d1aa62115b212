"""One track's sound from a stream: as even runs of samples, as an array, or as a file."""

import os
from collections.abc import Callable, Iterator, Sequence
from math import inf

import numpy as np

from ...common.errors import InputError, SettingsError
from ...common.times import SECOND, micros
from ...common.tracks.census import Census, TrackCensus
from ...common.tracks.contents import AUDIO, Form, Track
from ...common.tracks.packets import TrackPacket
from ...decoder.reader import Reader
from ...media.files import output_file
from ...media.sound import headers, layouts
from ...media.sound.arrays import Sound
from ...media.sound.decoding import KNOWN, LOSSY, RUN_IN, SoundDecoder
from ...media.sound.encoding import SoundCoding
from ...media.sound.rendering import Renderer
from ...media.writing.sound_files import coding_of, write_sound
from ..spans import CutSpan, Mark
from .cuts import LONGEST_PACKET
from .decoding import Export, chosen_tracks

NOTICEABLE = 10_000  # microseconds between the starts of sound and picture


def main_sound(tracks: Sequence[Track]) -> Track | None:
    sounds = [track for track in tracks if track.kind == AUDIO and track.codec in KNOWN]
    return max(sounds, key=lambda track: track.default, default=None)


class _Excerpt:
    """A track between two times; None stands for its own start or end. No picture is decoded."""

    def __init__(self, reader: Reader, track: Track, start: int | None, end: int | None) -> None:
        self._reader = reader
        self._track = track
        self._start, self._end = start, end
        seen = self._census()
        self.forms: list[Form] = seen.forms if seen else [track.form]
        self.form = layouts.covering(self.forms)
        self.sample_kind = "f32" if track.codec in LOSSY else headers.sample_kind(track, seen)

    def runs(self, renderer: Renderer) -> Iterator[np.ndarray]:
        decoder = SoundDecoder(self._track, self._reader.report_undecodable)
        for packet in self._packets():
            if self._start is not None and packet.end <= self._start - RUN_IN:
                continue
            if block := decoder.decode(packet.within(self._start, self._end)):
                yield from renderer.push(block)
        yield from renderer.finish()

    def _census(self) -> TrackCensus | None:
        """Of the excerpt alone, so that a short one reads little. A pipe tells of its start."""
        if not self._reader.seekable:
            return self._reader.tracks.census.tracks.get(self._track.id)
        census = Census()
        for packet in self._packets():
            if self._start is None or packet.end > self._start:
                census.add_packet(packet)
        return census.tracks.get(self._track.id)

    def _packets(self) -> Iterator[TrackPacket]:
        since = None if self._start is None else self._start - LONGEST_PACKET
        end = inf if self._end is None else self._end
        feed = self._reader.track_feed([self._track], since)
        if not self._reader.seekable:  # a pipe's packets come only as its frames go by
            for _ in self._reader.headers():
                yield from feed.until(end)
        yield from feed.until(end)


def read_sound(reader: Reader, track: Track, first: int | None, last: int | None) -> Sound:
    excerpt = _Excerpt(reader, track, first, last)
    form = excerpt.form
    dtype = SoundCoding(f"pcm_{excerpt.sample_kind}le").dtype
    renderer = Renderer(form, dtype, first)
    samples = np.concatenate([np.empty((0, form.channels), dtype), *excerpt.runs(renderer)])
    began = (renderer.start or 0) / SECOND
    return Sound(samples, form.rate, form.speakers, began, track.language, track.title)


def export_sound(reader: Reader, job: Export, progress: Callable[[int], None]) -> int:
    """Returns its length in microseconds. `progress` hears the length so far, in frames."""
    kind = job.output_kind
    tracks = chosen_tracks(reader, job.name, job.audio, ())
    track = main_sound(tracks)
    if track is None:
        raise InputError(f"{job.name} has no sound")
    start, end = _times(reader, job.span)
    excerpt = _Excerpt(reader, track, start, end)
    form = excerpt.form
    coding = coding_of(kind, excerpt.sample_kind, form)
    renderer = Renderer(form, coding.dtype, start)
    tags = reader.tracks.contents.tags

    def runs() -> Iterator[np.ndarray]:
        for run in excerpt.runs(renderer):
            progress(int(renderer.position * reader.format.frame_rate / form.rate))
            yield run

    with output_file(job.output, overwrite=job.overwrite, inputs=job.inputs) as file:
        count = write_sound(os.fspath(job.output), file, coding, form, tags, runs())
        if start is not None and not count:
            raise SettingsError(f"--start {job.span.start} is past the end of the sound")

    if others := [str(other) for other in tracks if other is not track]:
        job.warn(f".{kind} has {track} alone, and not {', '.join(others)}; --audio-track picks one")
    if kind == "flac" and excerpt.sample_kind == "s32":
        job.warn(".flac rounds this sound to 24 bits; .wav is exact")
    elif kind == "flac" and excerpt.sample_kind.startswith("f"):
        job.warn(".flac rounds this sound to 24 bits, and clips it at full scale; .wav is exact")
    lag = renderer.start or 0
    if start is None and abs(lag) >= NOTICEABLE:
        side = "after" if lag > 0 else "before"
        job.warn(f"the sound starts {abs(lag) / SECOND:.3f} s {side} the pictures")
    if renderer.evened:
        changed = f"{renderer.evened:,} samples are repeated or dropped"
        job.warn(f"the sound's clock drifts, so {changed} to keep in step; .mkv changes none")
    if len(excerpt.forms) > 1:
        shape = f"{layouts.layout_name(form)} at {form.rate} Hz"
        job.warn(f"the sound changes its form, and all of it is written as {shape}")
    if _has_takes(reader, start, end):
        job.warn(f".{kind} cannot hold the takes' dates and timecodes; .mkv can")
    return count * SECOND // form.rate


def _has_takes(reader: Reader, start: int | None, end: int | None) -> bool:
    """Ask after the sound has been read."""
    if not reader.seekable:
        return bool(reader.tracks.takes)
    last_frame = None if end is None else reader.frame_at(end)
    return bool(reader.census(start, last_frame).takes)


def _times(reader: Reader, span: CutSpan) -> tuple[int | None, int | None]:
    start = _time_of(reader, span.start)
    length = span.length
    if length is None:
        end = _time_of(reader, span.end) if span.end else None
    elif length.is_time:
        end = start + length.value
    elif span.start.is_time:
        end = start + micros(length.value / reader.format.frame_rate)
    else:
        end = _time_of(reader, Mark(span.start.value + length.value))
    return start or None, end


def _time_of(reader: Reader, mark: Mark) -> int:
    """Frames in a pipe, and those past a file's end, are taken to come at the nominal rate."""
    if mark.is_time:
        return mark.value
    known = min(mark.value, len(reader) - 1) if reader.seekable and len(reader) else 0
    base = reader.time_of(known) if known else 0
    return base + micros((mark.value - known) / reader.format.frame_rate)
