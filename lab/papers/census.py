"""Counts what a stream carries of each paper's tool."""

from collections import Counter

from ...common.syntax.sequence_header import SINGLE_VECTOR_MODES
from ...decoder.analysis import MODE_NAMES
from ...decoder.stream import DecodedFrame

TOOLS = frozenset({"svmc", "motion-table", "maif", "gmc", "cr", "intra-skip"})


class Census:
    """Give it every frame of a stream, decoded with `inspect`."""

    def __init__(self) -> None:
        self._modes = Counter[str]()  # blocks
        self._table_sizes: dict[bytes, int] = {}  # by the table's rows
        self._table_pictures = 0
        self._table_bits = 0.0
        self._set_sizes: list[int] = []  # for each picture that has a filter set
        self._filtered_blocks = 0
        self._warps = 0

    def add(self, decoded: DecodedFrame) -> None:
        if decoded.header:
            self._warps += sum(len(picture.warps) for picture in decoded.header.pictures)
        for picture in decoded.analysis:
            self._modes.update(MODE_NAMES[mode] for mode in picture.blocks["mode"])
            self._table_bits += picture.bits["motion table"]
            if len(picture.motion_table):
                self._table_sizes[picture.motion_table.tobytes()] = len(picture.motion_table)
                self._table_pictures += 1
            if len(picture.filter_set):
                self._set_sizes.append(len(picture.filter_set))
                self._filtered_blocks += int((picture.blocks["filter"] > 0).sum())

    def lines(self, counters: Counter[str]) -> dict[str, str]:
        """By paper. The intra skip leaves no trace in a stream, so it needs the counters."""
        modes = self._modes
        names = (MODE_NAMES[mode] for mode in sorted(SINGLE_VECTOR_MODES))
        skipped = counters["intra_skipped"]
        due = skipped + counters["intra_searched"]
        return {
            "SVMC": "blocks: " + ", ".join(f"{name.upper()} {modes[name]:,}" for name in names),
            "Motion tables": (
                f"flag columns: {len(self._table_sizes)}, "
                f"of up to {max(self._table_sizes.values(), default=0)} rows, "
                f"in {self._table_bits:,.0f} bits; pictures with one: {self._table_pictures}"
            ),
            "Filter sets": (
                f"pictures with a set: {len(self._set_sizes)}, "
                f"of up to {max(self._set_sizes, default=0)} filters; "
                f"blocks that use one: {self._filtered_blocks:,}"
            ),
            "Global motion": (
                f"warps: {self._warps}; warped blocks: {modes['gmc']:,}; CR skips: {modes['cr']:,}"
            ),
            "Intra skip": f"searches skipped: {skipped / max(due, 1):.0%}, by area",
        }
