"""The valid streams from which the fuzzer's cases are made."""

import functools
from dataclasses import replace
from random import Random
from typing import NamedTuple

from ...common.headers.formats import NEWEST_VERSION
from ...common.stream import container
from ...common.stream.container import Packet
from ...common.syntax.headers import SequenceHeader
from ..generation.generator import pack_stream, random_stream
from ..generation.parity import every_packet, groups_of
from ..generation.track_packets import with_tracks

CASES_PER_PARENT = 50
_TRACKS_SHARE = 0.35  # these have provenance and takes too
_PARITY_SHARE = 0.25
_TWO_GOPS_SHARE = 0.25


class Parent(NamedTuple):
    stream: bytes
    packets: tuple[Packet, ...]
    is_banded: bool  # large enough for threads to share its rows
    is_protected: bool


def parent_of(case: int) -> Parent:
    return _parent(case // CASES_PER_PARENT)


@functools.lru_cache(maxsize=4)
def _parent(seed: int) -> Parent:
    rng = Random(f"parent {seed}")
    is_banded = seed % 16 == 2
    side = 200 if is_banded else 80 if seed % 8 == 0 else 32
    version = min(1 + seed % 5, NEWEST_VERSION)  # the newest has the most to go wrong
    packets = list(every_packet(random_stream(seed, max_side=side, max_frames=4, version=version)))
    sequence = SequenceHeader.parse(*container.unpack_sequence(packets[0]))
    frames = [container.unpack_frame(packet) for packet in packets if container.is_frame(packet)]
    if rng.random() < _TWO_GOPS_SHARE:
        count = len(frames)
        frames += [replace(f, number=f.number + count, timestamp=f.number + count) for f in frames]
    protect = rng.choice((2, 25, 100)) if rng.random() < _PARITY_SHARE else 0
    size = sum(len(frame.data) for frame in frames)
    with groups_of(max(size // rng.choice((1, 2, 4)), 1000)):
        stream = pack_stream(sequence, frames, protect)
        if rng.random() < _TRACKS_SHARE:
            stream = with_tracks(list(every_packet(stream)), rng, protect)
    return Parent(stream, tuple(every_packet(stream)), is_banded, bool(protect))
