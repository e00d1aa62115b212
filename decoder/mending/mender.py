"""Decides which groups to salvage for some damage, and which of their corrections to make.

A correction is made only where a packet has failed its own check. So parity that is stale, or that
belongs to other bytes, leaves the good packets elsewhere alone.
"""

from bisect import bisect_left, insort
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

from ...common.errors import StreamError
from ...common.parity.groups import MAX_SIZE, packet_size
from ...common.stream.container import MAX_PAYLOAD, read_packet
from ...common.stream.packets import MAX_FRAMING
from ...common.stream.varints import read_varint
from ..faults import Mend
from .salvage import Salvage, Sighting
from .search import GroupSearch, Waiting
from .sources import Window
from .view import Place, View

# How far after some damage its parity is looked for: the largest group, and a packet that delays
# its run. A pipe's bytes wait in memory meanwhile.
_FILE_REACH = 2 * MAX_SIZE + MAX_PAYLOAD
_PIPE_REACH = 2 * MAX_SIZE

# In bytes read or their like, as the search counts it.
_WORK_PER_DAMAGE = 1 << 10
_WORK_PER_LOOK = 16  # at an entry of the lists below
_WORK_PER_MOVE = 256

_START = attrgetter("start")


class _Pending(NamedTuple):
    """A correction that no damage has called for yet."""

    start: int
    stop: int
    place: Place
    size: int

    @property
    def growth(self) -> int:
        return self.size - (self.stop - self.start)

    def between(self, start: int, stop: int) -> "_Pending":
        """A part of one that moves no byte."""
        start, stop = max(start, self.start), min(stop, self.stop)
        return _Pending(start, stop, self.place.after(start - self.start), stop - start)


class Mender:
    def __init__(self, view: View, mends: list[Mend]) -> None:
        self._view = view
        self._mends = mends
        self._search = GroupSearch(view)
        self._reach = _PIPE_REACH if isinstance(view.source, Window) else _FILE_REACH
        self._pending: list[_Pending] = []  # by their starts
        self._tried: list[range] = []  # stretches that no further group will mend, by their starts
        self._salvaged = set[int]()  # the groups' hashes
        self._is_adrift = False  # offsets are no longer the original's, and never will be

    def mend(self, damage: range, may_be_unprotected: bool) -> Waiting[None]:
        """Changes the view, if any parity helps. Raises UnprotectedError if a pipe has none."""
        self._search.count_work(_WORK_PER_DAMAGE + _WORK_PER_LOOK * self._entries)
        if self._search.is_spent:
            return
        # Good packets inside a damaged one, as in an attached stream, end the stretch early.
        claimed = range(damage.start, max(damage.stop, self._claimed_end(damage.start)))
        while not (self._correct(damage) or self._correct(claimed)):
            offset = self._first_untried(claimed.start)
            if offset >= min(claimed.stop, self._view.size() + 1) or self._search.is_spent:
                return
            yield from self._salvage_at(offset, may_be_unprotected)

    def restore_packets(self) -> Waiting[None]:
        """Puts back whole packets that are missing, which leave no damage to be met."""
        while not self._search.is_spent and not self._is_adrift:
            self._search.count_work(_WORK_PER_LOOK * self._entries)
            if gap := next((each for each in self._pending if each.start == each.stop), None):
                self._pending.remove(gap)
                self._make(gap)
            elif (offset := self._first_untried(0)) < self._view.size():
                yield from self._salvage_at(offset, False)
            else:
                return

    @property
    def _entries(self) -> int:
        return len(self._pending) + len(self._tried)

    def _claimed_end(self, offset: int) -> int:
        head = self._view.read(offset, MAX_FRAMING)
        with suppress(StreamError, IndexError):
            read_packet(head, 0, offset)
            return offset + packet_size(read_varint(head, 2)[0])
        return offset

    def _first_untried(self, offset: int) -> int:
        for stretch in self._tried:
            if offset in stretch:
                offset = stretch.stop
        return offset

    def _gaps_at(self, offset: int) -> int:
        self._search.count_work(_WORK_PER_LOOK * len(self._pending))
        return sum(each.start == offset and each.growth > 0 for each in self._pending)

    def _salvage_at(self, offset: int, may_be_unprotected: bool) -> Waiting[None]:
        """Afterwards the offset counts as tried, or has bytes waiting to be put in."""
        heed_sequences = may_be_unprotected and isinstance(self._view.source, Window)
        # Only the last group has bytes after its run, and is found by looking back.
        for start, stop in ((offset, offset + self._reach), (offset - 2 * MAX_SIZE, offset)):
            start = max(start, 0)
            while found := (
                yield from self._search.next_group(start, stop, heed_sequences=heed_sequences)
            ):
                sighting, start = found
                if _may_cover(sighting, offset):
                    gaps = self._gaps_at(offset)
                    yield from self._salvage(sighting)
                    # Bytes that are missing from a group's end lie at the offset just past it.
                    # The next group must wait for them, or it would put them in once more.
                    if self._first_untried(offset) > offset or self._gaps_at(offset) > gaps:
                        return
                if offset < min(sighting.extent.start, sighting.group.layout.start):
                    doubt = 0 if _may_cover(sighting, offset) else sighting.slack
                    self._note_tried(offset, sighting.extent.start - doubt)
                    return
            heed_sequences = False
        self._note_tried(offset, offset + self._reach // 2)

    def _salvage(self, sighting: Sighting) -> Waiting[None]:
        layout = sighting.group.layout
        if hash(sighting.group) in self._salvaged:
            return
        yield from self._search.wait_for(sighting.run_end + layout.tail_size + sighting.slack)
        self._salvaged.add(hash(sighting.group))
        if not self._search.can_afford(layout):
            return
        salvage = Salvage(self._view, sighting, self._is_adrift)
        self._is_adrift = self._is_adrift or (sighting.shift != 0 and not salvage.is_complete)
        for start, stop, data in salvage.corrections():
            pending = _Pending(start, stop, self._view.keep(data), len(data))
            insort(self._pending, pending, key=_START)
        if salvage.is_complete or not sighting.shift:  # or it may be an attached stream's
            extent = salvage.extent
            self._note_tried(extent.start, extent.stop)

    def _note_tried(self, start: int, stop: int) -> None:
        insort(self._tried, range(start, stop), key=_START)

    def _correct(self, damage: range) -> bool:
        """Makes the corrections that touch the damage, and of most only the part that does."""
        changes = self._view.changes
        # From the last to the first, so that the indexes hold.
        for index in reversed(range(bisect_left(self._pending, damage.stop + 1, key=_START))):
            pending = self._pending[index]
            if pending.stop < damage.start:
                continue
            if pending.growth:
                if pending.start >= damage.start:
                    self._make(self._pending.pop(index))
                    break  # it has moved what follows, the damage's end included
            elif (inside := pending.between(damage.start, damage.stop)).size > 0:
                rest = pending.between(0, inside.start), pending.between(inside.stop, pending.stop)
                self._pending[index : index + 1] = [each for each in rest if each.size]
                self._make(inside)
        return self._view.changes > changes

    def _make(self, correction: _Pending) -> None:
        start, stop, place, size = correction
        self._view.replace(start, stop, place, size)
        if growth := correction.growth:
            self._search.count_work(_WORK_PER_MOVE * (self._entries + len(self._mends)))

            def moved(offset: int) -> int:
                return offset if offset <= start else max(offset + growth, start)

            def moved_stop(offset: int) -> int:
                """Bytes that are put in at the end of a stretch are part of it."""
                return offset + growth if offset == stop else moved(offset)

            self._pending = [
                each._replace(start=each.start + growth, stop=each.stop + growth)
                if each.start >= stop
                else each
                for each in self._pending
                if each.start != start  # or an attached stream's parity would mend it again
            ]
            self._tried = [range(moved(each.start), moved_stop(each.stop)) for each in self._tried]
            self._mends[:] = [each._replace(offset=moved(each.offset)) for each in self._mends]
        self._report(Mend(start, size, stop - start))

    def _report(self, mend: Mend) -> None:
        """One that goes on from another is part of it."""
        index = bisect_left(self._mends, mend)
        before = self._mends[index - 1] if index else None
        if before and before.offset + before.size == mend.offset:
            size, found = before.size + mend.size, before.found + mend.found
            self._mends[index - 1] = Mend(before.offset, size, found)
        else:
            self._mends.insert(index, mend)


def _may_cover(sighting: Sighting, offset: int) -> bool:
    """Bytes may be missing between the offset and the checks packet, or before both."""
    extent, slack = sighting.extent, sighting.slack
    return extent.start - slack <= offset < extent.stop + slack or offset + sighting.shift in extent
