"""Checks a stream's sound and subtitles, and compares them with their source's."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...common.times import SECOND, clock
from ...common.tracks.contents import AUDIO, Track
from ...common.tracks.packets import TrackPacket
from ...decoder.reader import Reader
from ...media.base import Lane
from ...media.sound import layouts
from ...media.sound.blocks import span
from ...media.sound.decoding import KNOWN, SoundDecoder
from ...media.sound.rendering import Renderer
from .findings import Finding, Meter, Status

LENGTH_TOLERANCE = 2000  # microseconds; resampling may round the end
UNRELATED_NOISE = 0.9  # of the source's energy; the lowest bit rates leave less
_STEP = 4096  # samples compared at once


class _Watched:
    """Pieces, counted and hashed as they go by."""

    def __init__(self, pieces: Iterable[TrackPacket]) -> None:
        self.count, self._hash, self._pieces = 0, hashlib.sha256(), pieces

    def __iter__(self) -> Iterator[TrackPacket]:
        for piece in self._pieces:
            self._hash.update(repr((piece.played, len(piece.data))).encode() + piece.data)
            self.count += 1
            yield piece

    def equals(self, other: "_Watched") -> bool:
        return self._hash.digest() == other._hash.digest()


def _all_of(lane: Lane) -> Iterator[TrackPacket]:
    while lane.peek(closing=True):
        yield lane.take()


def check_track(reader: Reader, track: Track, lane: Lane | None) -> Finding:
    """`lane` is the source's same track, if there is one."""
    known, ours = len(reader.faults), _Watched(reader.track_feed([track]).until())
    audible = track.kind == AUDIO and track.codec in KNOWN
    decoder = SoundDecoder(track, reader.report_undecodable)
    if lane and audible:
        finding = _compare_sound(reader, track, decoder, ours, lane)
    else:
        for piece in ours:
            if audible:
                decoder.decode(piece)
        finding = Finding(str(track), Status.INTACT, f"{ours.count:,} packets")
        if lane:
            finding = _compare_packets(finding, ours, _Watched(_all_of(lane)))
    faults = [fault for fault in reader.faults if fault.reason.startswith(str(track))]
    if faults and len(reader.faults) > known:
        finding = replace(
            finding, status=Status.DAMAGED, detail=faults[0].reason.removeprefix(f"{track} ")
        )
    return replace(finding, figures={"track": track.id, "packets": ours.count, **finding.figures})


def _compare_packets(finding: Finding, ours: _Watched, theirs: _Watched) -> Finding:
    if sum(1 for _ in theirs) > ours.count:
        return replace(
            finding, status=Status.MISSING, detail=f"{finding.detail} of {theirs.count:,}"
        )
    return replace(finding, status=Status.IDENTICAL if ours.equals(theirs) else Status.DIFFERENT)


def _steps(renderer: Renderer, decoder: SoundDecoder, pieces: _Watched) -> Iterator[np.ndarray]:
    """The sound in arrays of one length, but for the last."""

    def runs() -> Iterator[np.ndarray]:
        for block in decoder.blocks(pieces):
            yield from renderer.push(block)
        yield from renderer.finish()

    held = np.empty((0, renderer.form.channels))
    for run in runs():
        held = np.concatenate([held, run])
        while len(held) >= _STEP:
            yield held[:_STEP]
            held = held[_STEP:]
    yield held


def _compare_sound(
    reader: Reader, track: Track, decoder: SoundDecoder, ours: _Watched, lane: Lane
) -> Finding:
    seen, first = reader.tracks.census.tracks.get(track.id), lane.peek(closing=True)
    form = layouts.covering([*(seen.forms if seen else [track.form]), lane.track.form])
    start = min([seen.first.time if seen else 0, first.time if first else 0])
    theirs, meter, lengths = _Watched(_all_of(lane)), Meter("SNR"), [0, 0]
    sides = [
        _steps(Renderer(form, np.dtype(float), start), *side)
        for side in ((decoder, ours), (SoundDecoder(lane.track), theirs))
    ]
    for copy, original in zip_longest(*sides, fillvalue=np.empty((0, form.channels))):
        both = min(len(copy), len(original))
        noise = float(np.nansum(np.square(copy[:both] - original[:both])))
        time = start + span(lengths[0], form.rate)
        meter.add(time, float(np.nansum(np.square(original[:both]))), noise, both)
        lengths = [lengths[0] + len(copy), lengths[1] + len(original)]
    short = span(lengths[1] - lengths[0], form.rate)
    status, figures = Status.IDENTICAL, {}
    words = ["bit for bit" if ours.equals(theirs) else "sample for sample"]
    if meter.noise:
        loss, figures = meter.report()
        related = meter.noise < UNRELATED_NOISE * meter.signal or meter.noise < 1e-8 * lengths[0]
        status, words = Status.LOSSY if related else Status.DIFFERENT, [loss]
    if abs(short) > LENGTH_TOLERANCE:
        status = (
            Status.MISSING if short > 0 and status is not Status.DIFFERENT else Status.DIFFERENT
        )
        words.append(f"the source has {clock(abs(short))} {'more' if short > 0 else 'less'}")
        figures["missing_seconds"] = short / SECOND
    return Finding(str(track), status, "; ".join(words), figures)
