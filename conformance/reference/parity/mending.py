"""Parity, "Mending": the whole of the undamaged stream, or a refusal."""

from binascii import crc32
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..basics.notation import InvalidStream, require
from ..container.packets import FRAME_TYPES, ByteReader, read_packet, read_stream
from .blocks import BlockSearch, Landmarks
from .code import solve_stripe
from .groups import CHECKS, PARITY, Blocks, Group, read_checks

ParityBlocks = list[dict[int, bytes]]  # [stripe][row]


class Found(NamedTuple):
    """A valid packet."""

    position: int
    kind: int
    payload: bytes


class FoundChecks(NamedTuple):
    position: int
    offset: int  # where its fields say that it should lie
    group: Group


def mended(data: bytes) -> bytes:
    """The stream as it was written. Raises InvalidStream if it is damaged past mending."""
    try:
        read_stream(data)
    except InvalidStream as damage:
        found = list(valid_packets(data))
        if not any(packet.kind in (CHECKS, PARITY) for packet in found):
            raise
        try:
            return mend(data, found)
        except InvalidStream as failure:
            raise InvalidStream(f"{damage}, and parity cannot mend it: {failure}") from None
    return data


def mend(data: bytes, found: list[Found]) -> bytes:
    """The groups from last to first, since each one's run lies in those after it."""
    all_checks = list(checks_packets(found))
    last_groups = [checks.group for checks in all_checks if checks.group.tail_size]
    require(last_groups, "both checks packets of the last group are lost")
    group = last_groups[-1]
    landmarks = {checks.offset: checks.position for checks in all_checks}
    landmarks[0] = 0
    landmarks[group.tail_offset + group.tail_size] = len(data)

    blocks = mend_group(data, group, parity_blocks(found, group), landmarks)
    body = joined(blocks, 0, group.body_blocks)
    tail = joined(blocks, group.body_blocks, group.blocks)
    whole = body + group.run(blocks) + tail
    runs = runs_in(whole, group.start)
    while group.start:
        require(group.start in runs, f"no group ends at byte {group.start}")
        group = runs[group.start]
        run_start = group.run_offset - group.start - group.size
        run = list(valid_packets(whole[run_start : run_start + group.run_size]))
        blocks = mend_group(data, group, parity_blocks(run, group), landmarks)
        whole = joined(blocks, 0, group.blocks) + whole
        runs = runs_in(whole, group.start)
    check_nothing_dropped(found, whole)
    return whole


def valid_packets(data: bytes) -> Iterator[Found]:
    """Steps 1 and 2. It does not look inside a valid packet, which may hold a stream."""
    position = data.find(0xB7)
    while position >= 0:
        stream = ByteReader(data, "a packet", position)
        try:
            kind, payload = read_packet(stream)
        except InvalidStream:
            position = data.find(0xB7, position + 1)
        else:
            yield Found(position, kind, payload)
            position = data.find(0xB7, stream.position)


def checks_packets(found: list[Found]) -> Iterator[FoundChecks]:
    """Step 1. One that breaks a limit is ignored."""
    for packet in found:
        if packet.kind == CHECKS:
            with suppress(InvalidStream):
                copy, group = read_checks(ByteReader(packet.payload, "a checks packet"))
                yield FoundChecks(packet.position, group.checks_offset(copy), group)


def runs_in(whole: bytes, start: int) -> dict[int, Group]:
    """The groups whose runs lie in the mended bytes from `start` on, by where their bodies end."""
    return {
        checks.group.start + checks.group.size: checks.group
        for checks in checks_packets(list(valid_packets(whole)))
        if checks.offset == start + checks.position and not checks.group.tail_size
    }


def parity_blocks(found: list[Found], group: Group) -> ParityBlocks:
    """Step 2."""
    parity: ParityBlocks = [{} for _ in range(group.stripes)]
    for packet in found:
        if packet.kind != PARITY:
            continue
        payload = ByteReader(packet.payload, "a parity packet")
        with suppress(InvalidStream):
            start = payload.varint()
            place = payload.varint()
            block = payload.rest()
            if start == group.start and place < group.places and len(block) == group.block_size:
                row, stripe = group.row_and_stripe(place)
                parity[stripe][row] = block
    return parity


def mend_group(data: bytes, group: Group, parity: ParityBlocks, landmarks: Landmarks) -> Blocks:
    """Steps 3 to 5: all of a group's blocks."""
    search = BlockSearch(data, group, landmarks)
    blocks = search.blocks
    search.try_known_displacements()
    # Sliding is slow, and among so many windows one may pass a check by chance.
    while not is_solvable(group, blocks, parity) and search.slide_to_a_block():
        search.try_known_displacements()
    name = f"the group at byte {group.start}"
    lost_count = group.blocks - len(blocks)
    complaint = f"{name} has lost too many blocks ({lost_count} of {group.blocks})"
    require(is_solvable(group, blocks, parity), complaint)
    for stripe in range(group.stripes):
        lost = lost_blocks(group, stripe, blocks)
        lost_columns = [n // group.stripes for n in lost]
        good = group.columns(stripe, blocks)
        results = solve_stripe(good, lost_columns, parity[stripe], group.block_size)
        for n, result in zip(lost, results, strict=True):
            first, end = group.extent(n)
            blocks[n] = result[: end - first]
            require(crc32(blocks[n]) == group.checks[n], f"the parity of {name} is wrong")
    return blocks


def lost_blocks(group: Group, stripe: int, blocks: Blocks) -> list[int]:
    return [n for n in range(stripe, group.blocks, group.stripes) if n not in blocks]


def is_solvable(group: Group, blocks: Blocks, parity: ParityBlocks) -> bool:
    return all(
        len(lost_blocks(group, stripe, blocks)) <= len(rows) for stripe, rows in enumerate(parity)
    )


def joined(blocks: Blocks, first: int, end: int) -> bytes:
    return b"".join(blocks[n] for n in range(first, end))


def check_nothing_dropped(found: list[Found], whole: bytes) -> None:
    """Parity that is stale, or an attached stream's, must not take the place of good frames."""
    kept = {packet.payload for packet in valid_packets(whole) if packet.kind in FRAME_TYPES}
    for packet in found:
        if packet.kind in FRAME_TYPES:
            require(packet.payload in kept, f"it would drop the frame at byte {packet.position}")
