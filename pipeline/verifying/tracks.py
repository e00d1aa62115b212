"""Checks a stream's sound and subtitles, and compares them with their source's."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...common.times import SECOND, clock
from ...common.tracks.contents import AUDIO, Track
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import TrackFingerprint
from ...decoder.reader import Reader
from ...media.inputs.supply import TrackAsRead
from ...media.sound import layouts
from ...media.sound.blocks import SoundBlock, span
from ...media.sound.decoding import KNOWN, SoundDecoder
from ...media.sound.rendering import Renderer
from .findings import Finding, Grade, Origin
from .meter import Meter

LENGTH_TOLERANCE = 2000  # microseconds; Opus is resampled, which may round the end
# For tracks without a fingerprint.
UNRELATED_NOISE = 0.9  # of the source's energy; Opus's lowest bit rates leave less
ROUNDING = 2.0**-22  # the most that FLAC's 24 bits take from a finer sample


class _PacketTally:
    """Two are equal if their packets were, in bytes and in time."""

    def __init__(self) -> None:
        self.count = 0
        self._hash = hashlib.sha256()

    def add(self, packet: TrackPacket) -> None:
        self._hash.update(repr((packet.played, len(packet.data))).encode() + packet.data)
        self.count += 1

    def equals(self, other: "_PacketTally") -> bool:
        return self._hash.digest() == other._hash.digest()


class TrackCheck:
    """Reads one of the stream's tracks, and decodes it if it is sound."""

    def __init__(self, reader: Reader, track: Track, stored: TrackFingerprint | None) -> None:
        self._reader = reader
        self._track = track
        self._stored = stored
        self._ours = _PacketTally()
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

    def _decode(self) -> Iterator[SoundBlock]:
        is_audible = self._track.kind == AUDIO and self._track.codec in KNOWN
        decoder = SoundDecoder(self._track, self._reader.report_undecodable)
        for packet in self._reader.track_feed([self._track]).until():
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
        self, reader: Reader, track: Track, stored: TrackFingerprint | None, original: TrackAsRead
    ) -> None:
        super().__init__(reader, track, stored)
        self.original = original
        self._theirs = _PacketTally()

    def add(self, packet: TrackPacket) -> None:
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
        self, reader: Reader, track: Track, stored: TrackFingerprint | None, original: TrackAsRead
    ) -> None:
        super().__init__(reader, track, stored, original)
        seen = reader.tracks.census.tracks.get(track.id)
        self._form = layouts.covering(
            [*(seen.forms if seen else [track.form]), original.track.form]
        )
        self._start = min(seen.first.time if seen else 0, 0)
        self._their_decoder = SoundDecoder(original.track)
        self._their_renderer = Renderer(self._form, np.dtype(float))
        self._our_runs = self._render_ours()
        self._held = np.empty((0, self._form.channels))  # of ours, and not yet compared
        self._our_length = self._their_length = 0
        self._meter = Meter("SNR")
        self._largest_error = 0.0

    def add(self, packet: TrackPacket) -> None:
        if not self._theirs.count:
            self._start = self._their_renderer.start = min(self._start, packet.time)
        super().add(packet)
        if block := self._their_decoder.decode(packet):
            self._compare(self._their_renderer.push(block))

    def compared(self, has_same_bytes: bool) -> Finding:
        self._compare(self._their_renderer.finish())
        for _ in self._our_runs:
            pass
        status = Grade.IDENTICAL
        words = ["bit for bit" if self._ours.equals(self._theirs) else "sample for sample"]
        figures = {}
        if self._meter.total.noise:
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


def comparison_of(
    reader: Reader, track: Track, stored: TrackFingerprint | None, original: TrackAsRead
) -> PacketComparison:
    is_audible = track.kind == AUDIO and {track.codec, original.track.codec} <= KNOWN
    return (SoundComparison if is_audible else PacketComparison)(reader, track, stored, original)
