"""Parity: whether the packets of an undamaged stream are what the page says that they must be."""

from binascii import crc32
from itertools import pairwise

from ..basics.notation import ranged, require
from ..container.packets import END, SEQUENCE, SPARE_SEQUENCE, complaints_at, packets
from ..container.tracks import ENDING
from .groups import CHECKS, PARITY, PROTECTION, Group, read_checks


def checked_groups(data: bytes) -> list[Group]:
    """The groups of a stream, or none if it has no parity."""
    groups: list[Group] = []
    kinds: dict[int, int] = {}  # by offset
    for offset, kind, payload in packets(data):
        kinds[offset] = kind
        payload.name = "its payload"
        is_in_run = bool(groups) and offset < groups[-1].tail_offset
        with complaints_at(offset):
            if kind == PROTECTION:
                ranged("the protection", payload.varint(), 100, 10_000)
            elif kind in (CHECKS, PARITY) and not is_in_run:
                require(kind == CHECKS, "a parity packet is outside any run")
                _, group = read_checks(payload)
                require(group.run_offset == offset, "a run is not at its run_offset")
                groups.append(group)
    if groups:
        check_layout(groups, kinds, len(data))
    for group in groups:
        check_group(data, group)
    return groups


def check_layout(groups: list[Group], kinds: dict[int, int], stream_size: int) -> None:
    """Parity, "Groups and runs", and where protection packets stand."""
    covered = 0
    for group in groups:
        require(group.start == covered, f"no group starts at byte {covered}")
        covered += group.size
    *earlier, last = groups
    require(not any(group.tail_size for group in earlier), "a group before the last has a tail")
    require(last.tail_offset + last.tail_size == stream_size, "the tail does not end the stream")
    tail = [kind for offset, kind in kinds.items() if offset >= last.tail_offset]
    require(tail in ([END], [ENDING, END]), "the tail is not the ending and the end packet")
    for (offset, kind), (_, following) in pairwise(kinds.items()):
        if kind in (SEQUENCE, SPARE_SEQUENCE):
            require(following == PROTECTION, f"no protection packet follows that at byte {offset}")


def check_group(data: bytes, group: Group) -> None:
    blocks = {}
    for n, check in enumerate(group.checks):
        first, end = group.extent(n)
        blocks[n] = data[first:end]
        require(crc32(blocks[n]) == check, f"the block at byte {first} fails its check")
    run = data[group.run_offset : group.tail_offset]
    require(run == group.run(blocks), f"the run at byte {group.run_offset} is not its group's")
