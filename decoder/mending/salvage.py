"""Gathers what is left of one group, and works out the rest (Parity, "Mending")."""

from binascii import crc32
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ...common.errors import StreamError
from ...common.parity.erasure import recover
from ...common.parity.groups import Group
from ...common.parity.protection import PARITY
from ...common.stream.container import SYNC, Packet, pack, read_packet
from ...common.stream.varints import Cursor, varints
from .rolling import BlockFinder
from .view import View

Positions = dict[int, int]  # of the blocks that pass their checks, by their numbers


class Sighting(NamedTuple):
    """A group, known from one of its checks packets."""

    group: Group
    shift: int  # how much later than it says that packet lies

    @property
    def extent(self) -> range:
        """Of the bytes that it can mend, if they all lie as that packet does."""
        layout = self.group.layout
        ending = layout.tail_size and layout.run_size + layout.tail_size
        return range(layout.start + self.shift, layout.start + layout.size + ending + self.shift)

    @property
    def slack(self) -> int:
        """How far its bytes may lie from there: what it and the next group can make up for."""
        return 2 * self.group.layout.parity_size

    @property
    def run_end(self) -> int:
        return self.group.layout.run_offset + self.group.layout.run_size + self.shift


class Correction(NamedTuple):
    start: int
    stop: int
    data: bytes  # that belongs in the place of those bytes


class _Part(NamedTuple):
    """A block, or the last group's run."""

    size: int
    position: int | None  # if it was found
    number: int | None  # the block's


class Salvage:
    def __init__(self, view: View, sighting: Sighting, is_adrift: bool = False) -> None:
        """`is_adrift`: bytes before the group are known to be missing for good, or stray."""
        self._is_adrift = is_adrift
        self._view = view
        self._sighting = sighting
        self._group = sighting.group
        self._layout = layout = sighting.group.layout
        # Empty while they are lost. A block of zeros is known by its check, and is never looked
        # for: in a stretch of silence it would be found at the wrong place.
        zeros = bytes(layout.block_size)
        blank = crc32(zeros)
        self._is_blank = [check == blank for check in self._group.checks]
        self._blocks = [
            zeros[: layout.length_of(number)] if is_blank else b""
            for number, is_blank in enumerate(self._is_blank)
        ]
        self._parity = self._find_parity()  # by their places in the run
        self._positions: Positions = {}
        body, tail = range(layout.body_blocks), range(layout.body_blocks, layout.blocks)
        self._locate(body, layout.size, (layout.start + sighting.shift, layout.start))
        self._locate(tail, layout.tail_size, (sighting.run_end, view.size() - layout.tail_size))
        for stripe in range(layout.stripes):
            self._recover(stripe)

    @property
    def extent(self) -> range:
        """Where the group's bytes lie, as near as those that were found can tell."""
        if not self._positions:
            return self._sighting.extent
        gaps = list(self._gaps())
        return range(gaps[0][0], gaps[-1][1])

    @property
    def is_complete(self) -> bool:
        return all(self._blocks)

    def spare_rows(self) -> int:
        """How many more blocks each stripe could lose; negative if one is past mending."""
        sound = set(self._parity)
        if self._run:
            sound = {
                place
                for place in sound
                if pack(PARITY, self._parity[place].payload) == self._run[1 + place]
            }
        return min(
            len(self._rows_of(stripe, sound)) - len(self._lost_in(stripe, self._positions))
            for stripe in range(self._layout.stripes)
        )

    def corrections(self) -> Iterator[Correction]:
        """In their order, each as short as it can be."""
        for start, stop, parts in self._gaps():
            contents = [self._content_of(part) for part in parts]
            if all(contents):
                yield from self._trimmed(start, stop, b"".join(contents))
            elif stop - start == sum(part.size for part in parts):
                for part, content in zip(parts, contents, strict=True):
                    if content:
                        yield from self._trimmed(start, start + part.size, content)
                    start += part.size

    def _read(self, start: int, stop: int) -> tuple[bytes, int]:
        """As much of a stretch as the stream has, and where that starts."""
        start, stop = max(start, 0), min(stop, self._view.size())
        return self._view.read(start, stop - start) if start < stop else b"", start

    def _find_parity(self) -> dict[int, Packet]:
        layout, slack = self._layout, self._sighting.slack
        run_end = self._sighting.run_end
        data, _ = self._read(run_end - layout.run_size - slack, run_end + slack)
        packets = {}
        sizes = {len(layout.parity_head(each)) for each in (0, layout.parity_blocks - 1)}
        for size in sizes:
            head = bytes([SYNC, PARITY]) + varints(size + layout.block_size)
            # The neighbours' runs may be in sight too. Only crafted bytes have more than those.
            for start in islice(_occurrences(head, data), 8 * layout.parity_blocks + 8):
                with suppress(StreamError):
                    if packet := read_packet(data, start, 0):
                        cursor = Cursor(packet.payload, "a parity packet")
                        if cursor.number() == layout.start:
                            place = cursor.number(layout.parity_blocks - 1)
                            if packet.size == layout.parity_packet_size(place):
                                packets.setdefault(place, packet)
        return packets

    def _locate(self, numbers: range, size: int, guesses: tuple[int, int]) -> None:
        """Finds the body's blocks or the tail's. They are searched for only if that is needed."""
        block_size = self._layout.block_size
        offsets = {n: (n - numbers.start) * block_size for n in numbers if not self._is_blank[n]}
        best = self._check_in_place(offsets, size, guesses[0])
        if len(best) < len(offsets) and guesses[1] != guesses[0]:
            other = self._check_in_place(offsets, size, guesses[1])
            best = max(best, self._spliced(best, other), self._spliced(other, best), key=len)
        later = range(numbers.stop, self._layout.blocks)
        if len(best) < len(offsets) and not self._is_enough({*self._positions, *best, *later}):
            best = max(best, self._search(offsets, size, guesses[0]), key=len)
        for number, position in best.items():
            self._blocks[number] = self._view.read(position, self._layout.length_of(number))
        self._positions |= best

    def _check_in_place(self, offsets: Positions, size: int, start: int) -> Positions:
        data, base = self._read(start, start + size)
        return {
            number: start + offset
            for number, offset in offsets.items()
            if self._is_at(number, data, start + offset - base)
        }

    def _spliced(self, early: Positions, late: Positions) -> Positions:
        """The most blocks that lie as `early` has them up to some place, and as `late` after it.

        That is all that one stretch of missing or stray bytes leaves. A search could be misled
        where the stream repeats itself.
        """
        head, rest = list(early.items()), list(late.items())

        def passed(count: int) -> int:
            """How many of the late blocks cannot follow so many early ones."""
            if not count:
                return 0
            number, position = head[count - 1]
            end = position + self._layout.length_of(number)
            return max(
                bisect_right(rest, number, key=itemgetter(0)),
                bisect_left(rest, end, key=itemgetter(1)),
            )

        count = max(range(len(head) + 1), key=lambda count: count - passed(count))
        return dict(head[:count] + rest[passed(count) :])

    def _search(self, offsets: Positions, size: int, guess: int) -> Positions:
        """Each block is expected to lie as the last one did, and is looked for if it does not."""
        layout, slack = self._layout, self._sighting.slack
        data, base = self._read(guess - slack, guess + size + slack)
        finder = BlockFinder(layout.block_size)
        positions: Positions = {}
        waiting = deque(offsets)
        origin = guess - base  # where offset 0 would lie in the data
        end = 0  # of the last block that was found
        while waiting:
            if not self._is_at(waiting[0], data, origin + offsets[waiting[0]]):
                # With more than these lost in a row, no stripe could be mended.
                checks = [self._group.checks[n] for n in islice(waiting, layout.parity_blocks + 1)]
                if (at := finder.find(data, end, checks)) is None:
                    break
                for _ in range(checks.index(crc32(data[at : at + layout.block_size]))):
                    waiting.popleft()
                origin = at - offsets[waiting[0]]
            number = waiting.popleft()
            positions[number] = base + origin + offsets[number]
            end = origin + offsets[number] + layout.length_of(number)
        # The last block may be short, and then no search finds it.
        if waiting and self._is_at(waiting[-1], data, guess - base + offsets[waiting[-1]]):
            positions[waiting[-1]] = guess + offsets[waiting[-1]]
        return positions

    def _is_at(self, number: int, data: bytes, at: int) -> bool:
        size = self._layout.length_of(number)
        is_inside = 0 <= at <= len(data) - size
        return is_inside and crc32(memoryview(data)[at : at + size]) == self._group.checks[number]

    def _is_enough(self, found: Container[int]) -> bool:
        return all(
            len(self._lost_in(stripe, found)) <= len(self._rows_of(stripe, self._parity))
            for stripe in range(self._layout.stripes)
        )

    def _lost_in(self, stripe: int, found: Container[int]) -> list[int]:
        numbers = range(stripe, self._layout.blocks, self._layout.stripes)
        return [number for number in numbers if number not in found and not self._is_blank[number]]

    def _rows_of(self, stripe: int, places: Container[int]) -> list[int]:
        layout = self._layout
        return [row for row in range(layout.rows) if layout.place_of(stripe, row) in places]

    def _recover(self, stripe: int) -> None:
        layout = self._layout
        lost = self._lost_in(stripe, self._positions)
        rows = self._rows_of(stripe, self._parity)[: len(lost)]
        if not lost or len(rows) < len(lost):
            return
        packets = {row: self._parity[layout.place_of(stripe, row)] for row in rows}
        parity = {row: packet.payload[-layout.block_size :] for row, packet in packets.items()}
        recovered = recover(self._blocks[stripe :: layout.stripes], parity, layout.block_size)
        for number, padded in zip(lost, recovered, strict=True):
            block = padded[: layout.length_of(number)]
            if crc32(block) == self._group.checks[number]:
                self._blocks[number] = block

    @cached_property
    def _run(self) -> list[bytes]:
        """Its packets as they should be; none if a block stays lost."""
        return self._group.run(self._blocks) if self.is_complete else []

    def _gaps(self) -> Iterator[tuple[int, int, list[_Part]]]:
        """The stretches around the blocks that were found, and the parts that belong in each."""
        layout = self._layout
        parts = [
            _Part(layout.length_of(n), self._positions.get(n), n) for n in range(layout.blocks)
        ]
        if layout.tail_size:
            parts.insert(layout.body_blocks, _Part(layout.run_size, None, None))
        start = self._first_offset(parts)
        lost: list[_Part] = []
        for part in parts:
            if part.position is None or part.position < start:
                lost.append(part)
            else:
                yield start, part.position, lost
                start, lost = part.position + part.size, []
        stop = min(self._last_offset(start, lost), self._view.size())
        yield min(start, stop), stop, lost

    def _first_offset(self, parts: list[_Part]) -> int:
        """The stated one, unless damage past mending has moved the whole group."""
        implied = self._sighting.extent.start
        before = 0
        for part in parts:
            if part.position is not None:
                implied = part.position - before
                break
            before += part.size
        is_near = abs(implied - self._layout.start) <= self._sighting.slack
        return self._layout.start if is_near and not self._is_adrift else max(implied, 0)

    def _last_offset(self, start: int, lost: list[_Part]) -> int:
        """Where the last parts end, given their start.

        Bytes that are missing before the run are taken to be missing here. If that is wrong, the
        next group finds stray bytes at its start, and drops them.
        """
        stop = start + sum(part.size for part in lost)
        missing = stop - self._sighting.extent.stop
        if self._layout.tail_size or not 0 < missing <= self._sighting.slack:
            return stop
        found, _ = self._read(start, stop)
        intact = _shared_start(found, b"".join(map(self._content_of, lost)))
        return max(stop - missing, start + intact)

    def _content_of(self, part: _Part) -> bytes:
        return b"".join(self._run) if part.number is None else self._blocks[part.number]

    def _trimmed(self, start: int, stop: int, data: bytes) -> Iterator[Correction]:
        if start == stop and not data:
            return
        found, _ = self._read(start, stop)
        if found != data:
            before = _shared_start(found, data)
            after = _shared_start(found[before:][::-1], data[before:][::-1])
            yield Correction(start + before, stop - after, data[before : len(data) - after])


def _occurrences(wanted: bytes, data: bytes) -> Iterator[int]:
    start = -1
    while (start := data.find(wanted, start + 1)) >= 0:
        yield start


def _shared_start(one: bytes, other: bytes) -> int:
    size = min(len(one), len(other))
    differs = np.frombuffer(one, np.uint8, size) != np.frombuffer(other, np.uint8, size)
    return int(differs.argmax()) if differs.any() else size
