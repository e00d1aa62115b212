"""Provenance and takes, "Fingerprints": those of what a stream decodes to."""

from collections.abc import Iterator

from ..basics.notation import Samples
from ..container.contents import Track
from ..container.tracks import TrackPacket
from ..tracks.sound import DECODABLE, played_samples
from .fields import Fingerprint
from .xxh3 import xxh3_64


def pictures_fingerprint(frames: list[list[Samples]]) -> Fingerprint:
    """Of frames as 10.2 outputs them."""
    samples = b"".join(plane.tobytes() for planes in frames for plane in planes)
    return Fingerprint(len(frames), xxh3_64(samples))


def track_fingerprints(track: Track, packets: list[TrackPacket]) -> Iterator[Fingerprint]:
    """By packets and then, for the codecs that sound is converted to without loss, by samples."""
    yield Fingerprint(len(packets), xxh3_64(b"".join(packet.data for packet in packets)))
    if track.codec in DECODABLE:
        played = [played_samples(track.codec, packet) for packet in packets]
        doubles = b"".join(sound.doubles().tobytes() for sound in played)
        yield Fingerprint(sum(len(sound.samples) for sound in played), xxh3_64(doubles))
