"""The fuzzer's cases: generated streams with a few changes, most of them behind right CRCs."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, replace
from random import Random

from ...common.errors import StreamError
from ...common.parity.groups import MAX_BLOCKS, Group, Layout
from ...common.parity.protection import CHECKS, PARITY, PROTECTION
from ...common.stream import container
from ...common.stream.container import Index, KeyPoint, Packet, PacketType
from ...common.stream.varints import Cursor, sized, varints
from .parents import parent_of

HEADER_BYTES = 12  # about the length of a frame's number and header
_ODD_NUMBERS = (0, 1, 2, 127, 255, 8192, 1 << 25, 1 << 31, 1 << 42, (1 << 43) - 1, (1 << 63) - 1)
_ODD_VALUES = (
    b"0", b"-1", b"7", b"65", b"99999999", b"1e400", b"9" * 30, b"null", b"[]", b"{}", b'""',
    b'"audio"', b'"opus"', b'"flac"', b'"ass"', b'"h264"', b'"AAAA"', b'"\\ud800\\u0000"',
)  # fmt: skip

Packets = list[tuple[int, bytearray]]  # the type and payload of each
Mutation = Callable[[Random, Packets], None]


def _mutate_bytes(rng: Random, packets: Packets) -> None:
    payload = rng.choice(packets if rng.random() < 0.3 else packets[1:-1] or packets)[1]
    payload[:] = mutated(rng, payload, HEADER_BYTES if rng.random() < 0.3 else len(payload))


def mutated(rng: Random, data: bytes | bytearray, reach: int) -> bytes:
    """With one change, which starts within the first `reach` bytes."""
    payload = bytearray(data)
    at = rng.randrange(min(reach, len(payload)) or 1)
    size = rng.choice((1, 1, 2, 8, 64))
    match rng.randrange(6):
        case 0 | 1 if payload:
            payload[at] ^= 1 << rng.randrange(8)
        case 2:
            payload[at : at + size] = rng.randbytes(size)
        case 3:
            payload[at : at + size] = rng.choice((b"\x00", b"\xff")) * size
        case 4:
            del payload[at : at + size if rng.random() < 0.5 else None]
        case _:
            payload[at:at] = rng.randbytes(size)
    return bytes(payload)


def _mutate_sequence(rng: Random, packets: Packets) -> None:
    """One bit, which often leaves a valid header that the frames were not made for."""
    if payload := packets[0][1]:
        payload[rng.randrange(len(payload))] ^= 1 << rng.randrange(8)


def _mutate_packets(rng: Random, packets: Packets) -> None:
    one, other = rng.randrange(len(packets)), rng.randrange(len(packets))
    match rng.randrange(4):
        case 0 if len(packets) > 1:
            del packets[one]
        case 1:
            packets.insert(other, (packets[one][0], packets[one][1].copy()))
        case 2:
            packets[one], packets[other] = packets[other], packets[one]
        case _:
            packets[one] = rng.choice((*PacketType, rng.randrange(256))), packets[one][1]


def _mutate_contents(rng: Random, packets: Packets) -> None:
    """One value of the JSON, which changed bytes would seldom leave well formed."""
    payload = next(iter(_payloads_of(packets, PacketType.CONTENTS)), None)
    if payload and (values := list(re.finditer(rb'(?<=:)(-?\d+|"[^"]*")', bytes(payload)))):
        value = rng.choice(values)
        payload[value.start() : value.end()] = rng.choice(_ODD_VALUES)


def _payloads_of(packets: Packets, *kinds: int) -> list[bytearray]:
    return [payload for kind, payload in packets if kind in kinds]


def _with_odd_number(rng: Random, data: bytes | bytearray, reach: int) -> bytes:
    """In place of one of the first `reach` bytes, which is often a whole `varint`."""
    at = rng.randrange(min(reach, len(data)) or 1)
    return bytes(data[:at] + varints(rng.choice(_ODD_NUMBERS)) + data[at + 1 :])


def _mutate_number(rng: Random, packets: Packets) -> None:
    """One of those that start a packet: a time, a count, a place or an offset."""
    payload = rng.choice(packets[1:] or packets)[1]
    payload[:] = _with_odd_number(rng, payload, 8)


def _mutate_provenance(rng: Random, packets: Packets) -> None:
    """Inside one field, whose length stays right."""
    for payload in _payloads_of(packets, PacketType.PROVENANCE):
        cursor = Cursor(bytes(payload), "the provenance")
        fields = []
        with suppress(StreamError):
            while cursor.more:
                fields.append((cursor.number(), cursor.sized(len(payload))))
        if fields:
            index = rng.randrange(len(fields))
            kind, body = fields[index]
            fields[index] = kind, rng.choice((mutated, _with_odd_number))(rng, body, len(body))
            payload[:] = b"".join(varints(kind) + sized(body) for kind, body in fields)


def _mutate_layout(rng: Random, packets: Packets) -> None:
    """One field of a checks packet, with as many checks as the new layout has blocks."""
    if not (payloads := _payloads_of(packets, CHECKS)):
        return
    payload = rng.choice(payloads)
    with suppress(StreamError):
        group, copy = Group.parse(bytes(payload))
        values = list(astuple(group.layout))
        index = rng.randrange(len(values))
        old = values[index]
        values[index] = rng.choice((old + 1, max(old - 1, 0), 2 * old, rng.choice(_ODD_NUMBERS)))
        layout = Layout(*(min(value, _ODD_NUMBERS[-1]) for value in values))
        blocks = min(layout.blocks, MAX_BLOCKS + 1) if layout.block_size else 0
        packet = Group(layout, (group.checks * blocks)[:blocks]).checks_packet(copy)
        payload[:] = _packet_at(packet, 0).payload


def _mutate_parity(rng: Random, packets: Packets) -> None:
    if payloads := _payloads_of(packets, PROTECTION, CHECKS, PARITY):
        payload = rng.choice(payloads)
        payload[:] = mutated(rng, payload, len(payload))


_MUTATIONS: list[Mutation] = [
    *[_mutate_bytes] * 7,
    *[_mutate_sequence] * 2,
    _mutate_packets,
    _mutate_number,
]
# Those for a stream that has a packet of this type.
_FURTHER_MUTATIONS: dict[int, list[Mutation]] = {
    PacketType.CONTENTS: [_mutate_contents, _mutate_number] * 2,
    PacketType.PROVENANCE: [_mutate_provenance] * 4,
    CHECKS: [_mutate_layout, _mutate_layout, _mutate_parity] * 3,
}


def mutant(case: int) -> bytes:
    rng = Random(case)
    parent = parent_of(case)
    _, version = container.unpack_sequence(parent.packets[0])
    packets = [(packet.type, bytearray(packet.payload)) for packet in parent.packets]
    kinds = sorted({kind for kind, _ in packets})
    mutations = _MUTATIONS + [each for kind in kinds for each in _FURTHER_MUTATIONS.get(kind, [])]
    for _ in range(rng.choice((1, 1, 2, 4))):
        rng.choice(mutations)(rng, packets)
    stream = _packed(version, packets, moves_index=rng.random() < 0.7)
    # Parity is looked at only where a packet fails its check.
    is_damaged = rng.random() < (0.7 if parent.is_protected else 0.1)
    return mutated(rng, stream, len(stream)) if is_damaged else stream


def _packed(version: int, packets: Packets, *, moves_index: bool) -> bytes:
    """An edit refuses a stream whose index has the wrong offsets, and so meets nothing else."""
    stream = container.signature(version)
    sequences = []  # their offsets
    for kind, payload in packets:
        packet = container.pack(kind, bytes(payload))
        if kind == PacketType.SEQUENCE:
            sequences.append(len(stream))
        elif kind == PacketType.END and moves_index:
            with suppress(StreamError):
                index = container.unpack_end(_packet_at(packet, len(stream)))
                packet = container.pack_end(_moved(index, sequences[1:], len(stream)))
        stream += packet
    return stream


def _moved(index: Index, key_offsets: list[int], end: int) -> Index:
    pairs = zip(index.keys, key_offsets, strict=False)
    return replace(index, keys=tuple(KeyPoint(key.number, at) for key, at in pairs), end=end)


def _packet_at(packed: bytes, offset: int) -> Packet:
    packet = container.read_packet(packed, 0, offset)
    assert packet
    return packet
