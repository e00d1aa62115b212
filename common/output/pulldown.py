"""Pulldown on numpy planes."""

import numpy as np

from .arrays import Planes, output_record
from .lending import NO_FIELD, Loan, pass_fields


def woven(planes: Planes, parity: int, other: Planes) -> Planes:
    """New planes, with the other's lines of one parity."""
    result = tuple(plane.copy() for plane in planes)
    for plane, lines in zip(result, other, strict=True):
        plane[parity::2] = lines[parity::2]
    return result


class Weaver:
    """Takes each frame's output in display order, and puts borrowed fields into it."""

    def __init__(self) -> None:
        self._loan = Loan(parity=NO_FIELD)
        self._rows: Planes = ()

    def show(self, planes: Planes, key: bool, lends: int | None) -> Planes:
        """Changes the planes, and gives them back. A lost frame has none."""
        if not planes:
            self._loan.parity = NO_FIELD
        elif lends is not None or self._loan.parity != NO_FIELD:
            if not self._rows:
                self._rows = tuple(map(np.empty_like, planes))
                self._loan.rows = output_record(self._rows)
            lent = NO_FIELD if lends is None else lends
            pass_fields(self._loan, output_record(planes), key, lent)
        return planes
