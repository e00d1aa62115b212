"""Film on interlaced video: a frame may lend one field to the next, which shows it as its own.

So the stream stores whole film frames, and the decoder gives the combed ones back.
"""

import numpy as np

Planes = tuple[np.ndarray, ...]


def woven(planes: Planes, parity: int, other: Planes) -> Planes:
    """New planes, with the other's lines of one parity."""
    result = tuple(plane.copy() for plane in planes)
    for plane, lines in zip(result, other, strict=True):
        plane[parity::2] = lines[parity::2]
    return result


class Weaver:
    """Takes each frame's stored samples in display order."""

    def __init__(self) -> None:
        self._loan: tuple[int, Planes] | None = None

    def show(self, planes: Planes, key: bool, lends: int | None) -> Planes:
        """A key frame borrows nothing. A lost frame has no planes, and lends nothing."""
        loan, self._loan = self._loan, None
        if planes and lends is not None:
            self._loan = lends, tuple(plane.copy() for plane in planes)  # the caller may write
        return woven(planes, *loan) if planes and loan and not key else planes
