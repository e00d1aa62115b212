"""What was wrong with a stream, which frames it cost, and what its parity mended."""

from dataclasses import dataclass, field
from typing import NamedTuple

MAX_RANGES_NAMED = 6


@dataclass(eq=False)
class Fault:
    """One piece of damage. `str()` gives a line for the user."""

    offset: int  # bytes from the start of the stream
    reason: str
    frames: list[range] = field(default_factory=list)  # replaced by the last good picture
    # Lossless frames among those, by number, and the rows of each that are exact all the same.
    remnants: dict[int, list[range]] = field(default_factory=dict)

    def add_frames(self, numbers: range) -> None:
        merged: list[range] = []
        for run in sorted([*self.frames, numbers], key=lambda run: run.start):
            if merged and run.start <= merged[-1].stop:
                merged[-1] = range(merged[-1].start, max(merged[-1].stop, run.stop))
            else:
                merged.append(run)
        self.frames = merged

    def __str__(self) -> str:
        line = f"byte {self.offset}: {self.reason}"
        if not self.frames:
            return line
        if sum(map(len, self.frames)) == 1:
            line += f"; frame {_named(self.frames)} is lost"
            return line + "".join(
                f", but for rows {_named(rows)}" for rows in self.remnants.values()
            )
        line += f"; frames {_named(self.frames)} are lost"
        if len(self.remnants) > 1:
            return f"{line}, but for some rows of {len(self.remnants)}"
        for number, rows in self.remnants.items():
            line += f", but for rows {_named(rows)} of frame {number}"
        return line


def _named(runs: list[range]) -> str:
    names = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    if len(names) > MAX_RANGES_NAMED:
        names[MAX_RANGES_NAMED - 1 : -1] = ["..."]
    return ", ".join(names)


class Mend(NamedTuple):
    """Damage that cost nothing. `str()` gives a line for the user."""

    offset: int  # bytes from the start of the mended stream
    size: int  # of the right bytes
    found: int  # bytes that stood in their place

    def describe(self) -> str:
        """The damage alone."""
        missing = self.size - self.found
        count = abs(missing) or self.size
        kind = "damaged" if not missing else "missing" if missing > 0 else "stray"
        return f"byte {self.offset}: " + (
            f"{count:,} {kind} bytes" if count > 1 else f"a {kind} byte"
        )

    def __str__(self) -> str:
        return f"{self.describe()}, mended from the parity"
