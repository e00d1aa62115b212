"""Where a source's sound and subtitles come from."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from ...common.tracks.contents import Track
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Fingerprint, TrackFingerprint
from .fingerprints import Fingerprinter


class TrackAsRead:
    """A track, and the fingerprints of what has been read for it so far."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self.packets = Fingerprinter()
        self.samples = Fingerprinter()
        # Lossy decoders round differently from CPU to CPU, so packets serve wherever they can.
        self.known_by_samples = False
        self.exact = True  # whether what is stored holds just what was read

    def fingerprint(self) -> TrackFingerprint:
        chosen = self.samples if self.known_by_samples else self.packets
        return TrackFingerprint(chosen.result(), self.exact)

    def matches(self, fingerprint: Fingerprint) -> bool:
        return fingerprint in (self.packets.result(), self.samples.result())


class TrackSupply(ABC):
    """Some tracks' packets. Each track's come in their own order."""

    tracks: list[TrackAsRead]

    @abstractmethod
    def until(self, time: int) -> Iterator[TrackPacket]:
        """At least those that start before a time. A pipe gives what it has so far."""

    @abstractmethod
    def rest(self, end: int | None) -> Iterator[TrackPacket]:
        """All that are left; or, if the pictures stop early at `end`, at least those before it."""


class OrderedSupply(TrackSupply):
    """One that can read as far ahead as it likes, and so has its packets in the order of time."""

    def __init__(self, tracks: list[TrackAsRead], packets: Iterator[TrackPacket]) -> None:
        self.tracks = tracks
        self._packets = packets
        self._reached = float("-inf")

    def until(self, time: float) -> Iterator[TrackPacket]:
        while self._reached <= time and (packet := next(self._packets, None)):
            self._reached = packet.time
            yield packet

    def rest(self, end: int | None) -> Iterator[TrackPacket]:
        return self.until(float("inf") if end is None else end)
