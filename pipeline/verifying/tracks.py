"""Checks a stream's sound and subtitles, and compares them with their source's."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf

import numpy as np

from ...common.times import SECOND, clock
from ...common.tracks.census import CONTIGUOUS, Census, TrackCensus
from ...common.tracks.contents import AUDIO, Track
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import TrackExcerpt, TrackFingerprint
from ...decoder.reader import Reader
from ...media.inputs.supply import TrackAsRead
from ...media.sound import layouts
from ...media.sound.blocks import SoundBlock, span
from ...media.sound.decoding import KNOWN, SoundDecoder
from ...media.sound.rendering import Renderer
from ..reading.cuts import LOOK_BACK
from .findings import Finding, Grade, Origin
from .meter import SoundMeter

LENGTH_TOLERANCE = 2000  # microseconds; Opus is resampled, which may round the end
# For tracks without a fingerprint.
UNRELATED_NOISE = 0.9  # of the source's energy; Opus's lowest bit rates leave less
ROUNDING = 2.0**-22  # the most that FLAC's 24 bits take from a finer sample
_WHOLE = TrackExcerpt(0)
_SLIP = 4  # microseconds by which edits may have rounded a packet's time


def _is_cut(excerpt: TrackExcerpt) -> bool:
    return excerpt.start is not None or excerpt.end is not None


class _PacketTally:
    """Two are equal if their packets were, in bytes and in time, as far as the excerpt reaches."""

    def __init__(self, excerpt: TrackExcerpt) -> None:
        self.count = 0
        self._excerpt = excerpt
        self._hash = hashlib.sha256()
        self._sum_of_times = 0  # of a cut track, whose times need not be equal to the microsecond

    def add(self, packet: TrackPacket) -> None:
        start, end = times = packet.played
        if _is_cut(self._excerpt):
            if not (end > start or self._is_inside(packet)):
                return
            self._sum_of_times += start
            times = ()
        self._hash.update(repr((times, len(packet.data))).encode() + packet.data)
        self.count += 1

    def equals(self, other: "_PacketTally") -> bool:
        slip = abs(self._sum_of_times - other._sum_of_times)
        return (
            self._hash.digest() == other._hash.digest() and slip <= CONTIGUOUS + _SLIP * self.count
        )

    def _is_inside(self, cue: TrackPacket) -> bool:
        """Of a cue without a length."""
        start, end = self._excerpt.start, self._excerpt.end
        is_after_start = start is None or cue.time > start + _SLIP
        return not cue.form.is_sound and is_after_start and (end is None or cue.time < end - _SLIP)


class TrackCheck:
    """Reads one of the stream's tracks, and decodes it if it is sound."""

    def __init__(
        self,
        reader: Reader,
        track: Track,
        stored: TrackFingerprint | None,
        excerpt: TrackExcerpt = _WHOLE,
    ) -> None:
        self._reader = reader
        self._excerpt = excerpt
        self._track = track
        self._stored = stored
        self._ours = _PacketTally(excerpt)
        self._read = TrackAsRead(track)
        self._blocks = self._decode()

    def finding(self) -> Finding:
        for _ in self._blocks:
            pass
        words = f"{self._ours.count:,} packets"
        finding = Finding(str(self._track), Grade.INTACT, words)
        if self.is_proven:
            finding = replace(finding, detail=f"{words}, with the source's fingerprint")
        return self._completed(finding)

    @property
    def is_proven(self) -> bool:
        """Whether it holds just what was read from its source. Ask after `finding`."""
        stored = self._stored
        return stored is not None and stored.exact and self._read.matches(stored.fingerprint)

    def _packets(self) -> Iterator[TrackPacket]:
        start, end = self._excerpt.start, self._excerpt.end
        feed = self._reader.track_feed([self._track], None if start is None else start - LOOK_BACK)
        return (packet.within(start, end) for packet in feed.until(inf if end is None else end))

    def _decode(self) -> Iterator[SoundBlock]:
        is_audible = self._track.kind == AUDIO and self._track.codec in KNOWN
        decoder = SoundDecoder(self._track, self._reader.report_undecodable)
        for packet in self._packets():
            self._ours.add(packet)
            self._read.packets.add_packet(packet.data)
            if is_audible and (block := decoder.decode(packet)):
                self._read.samples.add_samples(block.samples)
                yield block

    def _completed(self, finding: Finding) -> Finding:
        name = f"{self._track} "
        if faults := [each.reason for each in self._reader.faults if each.reason.startswith(name)]:
            finding = replace(finding, status=Grade.DAMAGED, detail=faults[0].removeprefix(name))
        counts = {"track": self._track.id, "packets": self._ours.count}
        return replace(finding, figures=counts | finding.figures)


class PacketComparison(TrackCheck):
    """For subtitles, and for sound that we cannot decode. It takes the source's packets."""

    def __init__(
        self,
        reader: Reader,
        track: Track,
        stored: TrackFingerprint | None,
        original: TrackAsRead,
        excerpt: TrackExcerpt,
    ) -> None:
        super().__init__(reader, track, stored, excerpt)
        self.original = original
        self.is_trimmed = False  # the source's track plays beyond the excerpt
        self._borders = excerpt.start, excerpt.end
        self._theirs = _PacketTally(excerpt)

    def add(self, packet: TrackPacket) -> None:
        packet = packet.moved(self._excerpt.shift)
        inside = packet.within(*self._borders)
        self.is_trimmed = self.is_trimmed or inside != packet
        end = self._borders[1]
        if end is None or packet.time < end:
            self._add_inside(inside)

    def _add_inside(self, packet: TrackPacket) -> None:
        self._theirs.add(packet)

    def compared(self, has_same_bytes: bool) -> Finding:
        for _ in self._blocks:
            pass
        words = f"{self._ours.count:,} packets"
        status = Grade.IDENTICAL if self._ours.equals(self._theirs) else Grade.DIFFERENT
        if self._theirs.count > self._ours.count:
            status = Grade.MISSING
            words += f" of {self._theirs.count:,}"
        return self._completed(Finding(str(self._track), status, words))


class SoundComparison(PacketComparison):
    """Both sides become even runs of samples from one start, so a shift in time is a difference."""

    def __init__(
        self,
        reader: Reader,
        track: Track,
        stored: TrackFingerprint | None,
        original: TrackAsRead,
        excerpt: TrackExcerpt,
    ) -> None:
        super().__init__(reader, track, stored, original, excerpt)
        seen = self._census()
        if seen:  # a border lies between samples, and both sides must take the same ones
            self._borders = _snapped(excerpt.start, seen.start), _snapped(excerpt.end, seen.end)
        self._form = layouts.covering(
            [*(seen.forms if seen else [track.form]), original.track.form]
        )
        start = self._borders[0]
        self._start = min(seen.first.time if seen else 0, 0) if start is None else start
        self._their_decoder = SoundDecoder(original.track)
        self._their_renderer = Renderer(self._form, np.dtype(float), self._borders[0])
        self._our_runs = self._render_ours()
        self._held = np.empty((0, self._form.channels))  # of ours, and not yet compared
        self._our_length = self._their_length = 0
        self._meter = SoundMeter()
        self._largest_error = 0.0

    def _census(self) -> TrackCensus | None:
        if not _is_cut(self._excerpt):
            return self._reader.tracks.census.tracks.get(self._track.id)
        census = Census()
        for packet in self._packets():
            if packet.played[1] > packet.played[0]:
                census.add_packet(packet)
        return census.tracks.get(self._track.id)

    def _add_inside(self, packet: TrackPacket) -> None:
        if self._their_renderer.start is None:
            self._start = self._their_renderer.start = min(self._start, packet.time)
        super()._add_inside(packet)
        if block := self._their_decoder.decode(packet):
            self._compare(self._their_renderer.push(block))

    def compared(self, has_same_bytes: bool) -> Finding:
        self._compare(self._their_renderer.finish())
        for _ in self._our_runs:
            pass
        status = Grade.IDENTICAL
        is_copy = self._ours.equals(self._theirs)
        words = ["bit for bit" if is_copy else "sample for sample"]
        figures = {}
        # Lossy decoders make up noise, and do so differently if they start elsewhere.
        if self._meter.total.noise and not (is_copy and _is_cut(self._excerpt)):
            loss, figures = self._meter.report()
            objection = self._objection(self._origin(has_same_bytes))
            status = Grade.DIFFERENT if objection else Grade.LOSSY
            words = [loss, objection] if objection else [loss]
        short = span(self._their_length - self._our_length, self._form.rate)
        is_resampled = self._track.codec == "opus" and self._meter.total.noise
        if abs(short) > (LENGTH_TOLERANCE if is_resampled else 0):
            status = Grade.worst([status, Grade.MISSING if short > 0 else Grade.DIFFERENT])
            words.append(f"the source has {clock(abs(short))} {'more' if short > 0 else 'less'}")
            figures["missing_seconds"] = short / SECOND
        return self._completed(Finding(str(self._track), status, "; ".join(words), figures))

    def _render_ours(self) -> Iterator[np.ndarray]:
        renderer = Renderer(self._form, np.dtype(float), self._start)
        for block in self._blocks:
            yield from self._counted(renderer.push(block))
        yield from self._counted(renderer.finish())

    def _counted(self, runs: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        for run in runs:
            self._our_length += len(run)
            yield run

    def _compare(self, their_runs: Iterable[np.ndarray]) -> None:
        for theirs in their_runs:
            while len(self._held) < len(theirs) and (run := next(self._our_runs, None)) is not None:
                self._held = np.concatenate([self._held, run])
            ours, self._held = np.split(self._held, [len(theirs)])
            time = self._start + span(self._their_length, self._form.rate)
            self._their_length += len(theirs)
            ours, theirs = np.nan_to_num(ours), np.nan_to_num(theirs[: len(ours)])
            noise = float(np.square(ours - theirs).sum())
            self._meter.add(time, float(np.square(theirs).sum()), noise, len(ours))
            if noise:
                unclipped = abs(ours - theirs.clip(-1, 1)).max()
                self._largest_error = max(self._largest_error, float(unclipped))

    def _origin(self, has_same_bytes: bool) -> Origin:
        if self._stored is None:
            return Origin.UNKNOWN
        is_same = has_same_bytes or self.original.matches(self._stored.fingerprint)
        return Origin.SAME if is_same else Origin.OTHER

    def _objection(self, origin: Origin) -> str:
        """Why samples that differ are not mere loss; empty if they are."""
        if origin is Origin.OTHER:
            return "it was made from other sound"
        if self._stored and not self._stored.exact:
            return ""
        if self._track.codec == "opus" and not self._stored:
            total = self._meter.total
            is_like = total.noise < max(UNRELATED_NOISE * total.signal, 1e-8 * total.samples)
            return "" if is_like else "it is unlike the source's"
        is_rounded = self._largest_error <= ROUNDING and self._track.codec in ("flac", "pcm_s24le")
        return "" if is_rounded else "it was stored without loss, so it should be equal"


def _snapped(border: int | None, edge: int) -> int | None:
    return edge if border is not None and abs(border - edge) <= CONTIGUOUS else border


def comparison_of(
    reader: Reader,
    track: Track,
    stored: TrackFingerprint | None,
    original: TrackAsRead,
    excerpt: TrackExcerpt,
) -> PacketComparison:
    is_audible = track.kind == AUDIO and {track.codec, original.track.codec} <= KNOWN
    kind = SoundComparison if is_audible else PacketComparison
    return kind(reader, track, stored, original, excerpt)
