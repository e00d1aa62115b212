"""Finds what a frame repeats exactly of the one before: slices, or the field of a pulldown."""

import numpy as np

from ...common.video import FieldOrder

_GLANCE_STEP = 32  # rows

Planes = list[np.ndarray]


def _are_equal(rows: np.ndarray, others: np.ndarray) -> bool:
    """A glance tells most apart."""
    return all(np.array_equal(rows[::step], others[::step]) for step in (_GLANCE_STEP, 1))


def repeated_slices(planes: Planes, before: Planes | None, slice_rows: int) -> list[bool]:
    height = len(planes[0])

    def is_repeated(top: int, plane: np.ndarray, earlier: np.ndarray) -> bool:
        part = slice(top * len(plane) // height, (top + slice_rows) * len(plane) // height)
        return _are_equal(plane[part], earlier[part])

    return [
        before is not None
        and all(is_repeated(top, *pair) for pair in zip(planes, before, strict=True))
        for top in range(0, height, slice_rows)
    ]


class Cadence:
    """Follows telecined film by its repeated fields."""

    def __init__(self, order: FieldOrder) -> None:
        self._first_parity = int(order is FieldOrder.BOTTOM_FIRST)
        self._is_out_of_step = False

    def mixes_pictures(self, planes: Planes, before: Planes | None) -> bool:
        """Whether the next frame repeats a field, or follows one whose first field was a repeat."""
        repeats = [
            before is not None and _are_equal(planes[0][parity::2], before[0][parity::2])
            for parity in range(2)
        ]
        was_out_of_step = self._is_out_of_step
        self._is_out_of_step = repeats[self._first_parity]
        return any(repeats) or was_out_of_step
