"""The vectors with parity, and the damaged copies of them that it can mend."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from random import Random
from unittest.mock import patch

from ...common.parity import writing
from ...common.parity.groups import Group
from ...common.parity.protection import CHECKS, PARITY
from ...common.stream import container
from ...common.stream.container import Packet
from ..generation.generator import FrameGenerator, pack_stream
from ..generation.parity import every_packet, groups_of
from ..suite import ConformanceVector, DamagedVector
from .designs import CALM, make_sequence


def protected_streams() -> Iterator[tuple[str, str, bytes]]:
    """Each vector's name, what it proves, and its bytes. Parity suits format 1 too."""
    sequence = make_sequence({"bi-prediction"}, (48, 32))
    generator = FrameGenerator(sequence, Random(0), replace(CALM, coded=0.9), noise=0)
    frames = generator.frames((0, 2, 1, 3))
    later = generator.frames((0, 1, 2))
    frames += [replace(f, number=f.number + 4, timestamp=f.number + 4) for f in later]
    yield "parity-least", "One block of parity", pack_stream(sequence, frames, 1)
    with patch.object(writing, "MAX_ROWS", 2):  # or so small a group would have one stripe
        striped = pack_stream(sequence, frames, 100)
    yield "parity-stripes", "Parity in several stripes and rows", striped
    with groups_of(sum(len(frame.data) for frame in frames) // 2):
        grouped = pack_stream(sequence, frames, 40)
    yield "parity-groups", "Several groups, whose runs lie inside later ones", grouped


def _flipped(stream: bytes, *offsets: int) -> bytes:
    damaged = bytearray(stream)
    for offset in offsets:
        damaged[offset] ^= 0x10
    return bytes(damaged)


def _middle(packet: Packet) -> int:
    return packet.offset + packet.size // 2


def _damaged_least(stream: bytes) -> Iterator[tuple[str, str, bytes]]:
    frame = next(filter(container.is_frame, every_packet(stream)))
    yield "bit", "One wrong bit in the key frame", _flipped(stream, _middle(frame))
    yield "head", "No signature, and no sequence header", bytes(20) + stream[20:]
    yield "tail", "The end packet is cut off", stream[:-5]


def _damaged_stripes(stream: bytes) -> Iterator[tuple[str, str, bytes]]:
    packets = list(every_packet(stream))
    checks = next(packet for packet in packets if packet.type == CHECKS)
    parity = next(packet for packet in packets if packet.type == PARITY)
    layout = Group.parse(checks.payload)[0].layout
    size = layout.burst(layout.rows)
    start = layout.block_size - 1  # so that it touches as many blocks as it can
    zeroed = stream[:start] + bytes(size) + stream[start + size :]
    yield "burst", "The longest burst that is sure to be mended", zeroed
    yield "missing", "Bytes are missing, which moves all later ones", stream[:100] + stream[400:]
    yield "stray", "Stray bytes, which move all later ones", stream[:100] + bytes(77) + stream[100:]
    wrong = _flipped(stream, 100, _middle(checks), _middle(parity))
    yield "run", "A frame, the first checks packet and a parity packet are wrong", wrong


def _damaged_groups(stream: bytes) -> Iterator[tuple[str, str, bytes]]:
    payloads = (packet.payload for packet in every_packet(stream) if packet.type == CHECKS)
    layouts = {Group.parse(payload)[0].layout for payload in payloads}
    wrong = _flipped(stream, *(layout.start + layout.size // 2 for layout in layouts))
    yield "groups", "One wrong bit in each group", wrong


def damaged_vectors(vectors: Mapping[str, ConformanceVector]) -> Iterator[DamagedVector]:
    for original, damage in (
        (vectors["parity-least"], _damaged_least),
        (vectors["parity-stripes"], _damaged_stripes),
        (vectors["parity-groups"], _damaged_groups),
    ):
        for name, proves, stream in damage(original.stream):
            yield DamagedVector(f"damaged-{name}", proves, stream, original)
