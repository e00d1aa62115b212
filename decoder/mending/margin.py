"""How much more damage a file could take."""

from collections.abc import Iterator
from dataclasses import dataclass

from .salvage import Salvage, Sighting
from .search import GroupSearch, finished
from .view import View


@dataclass(frozen=True)
class Margin:
    burst: int  # the longest further loss, in bytes, that is sure to be mended wherever it falls
    full_burst: int  # the same, if the file were undamaged
    is_whole: bool  # parity covers every byte, and agrees with it

    def __str__(self) -> str:
        if not self.burst:
            return "no further loss is sure to be mended"
        amount = f"{self.burst:,} bytes in a row" if self.burst > 1 else "one byte"
        if self.is_whole:
            return f"any loss of {amount} can be mended"
        return f"a further loss of {amount} can be mended, of {self.full_burst:,} when it was whole"


def measure_margin(view: View) -> Margin:
    """Checks every block of a file, and works out all of its parity again."""
    bursts, full_bursts = [], []
    is_covered = False
    is_whole = True
    for sighting in _groups(view):
        layout = sighting.group.layout
        spare_rows = Salvage(view, sighting).spare_rows()
        bursts.append(layout.burst(spare_rows))
        full_bursts.append(layout.burst(layout.rows))
        is_whole = is_whole and spare_rows == layout.rows and not sighting.shift
        is_covered = layout.tail_size > 0
        if is_covered and not _has_both_checks(view, sighting):
            bursts.append(1)  # two bytes may be one of the other copy's, and one of a block's
            is_whole = False
    burst = min(bursts) if is_covered else 0
    return Margin(burst, min(full_bursts, default=0), is_whole and is_covered)


def _has_both_checks(view: View, sighting: Sighting) -> bool:
    layout = sighting.group.layout
    size = layout.checks_packet_size
    starts = (sighting.run_end - layout.run_size, sighting.run_end - size)
    return all(
        start >= 0 and view.read(start, size) == sighting.group.checks_packet(copy)
        for copy, start in enumerate(starts)
    )


def _groups(view: View) -> Iterator[Sighting]:
    """In their order, up to the last or to one that is lost."""
    search = GroupSearch(view)
    start = shift = offset = 0
    while found := _group_from(search, start, shift, range(offset, view.size())):
        sighting, offset = found
        layout = sighting.group.layout
        if not search.can_afford(layout):
            return
        yield sighting
        if layout.tail_size:
            return
        start, shift = layout.start + layout.size, sighting.shift


def _group_from(
    search: GroupSearch, start: int, shift: int, stretch: range
) -> tuple[Sighting, int] | None:
    """An attached stream has groups too, so it is the one that lies nearest to where it should."""
    best = None
    offset = stretch.start
    while found := finished(search.next_group(offset, stretch.stop)):
        sighting, offset = found
        if best and sighting.group.layout.start > start:
            break
        if sighting.group.layout.start == start:
            if not best or abs(sighting.shift - shift) < abs(best[0].shift - shift):
                best = found
            if sighting.shift == shift:
                break
    return best
