"""What the rows of the universal table cost: each block's error under each, and a table's bits."""

import numpy as np

from ....common.dsp.blocks import BLOCK
from ....common.picture.motion.fetching import WHOLE_FRAME, Window, fetch
from ....common.picture.motion.filter_sets import FIXED_TAPS
from ....common.picture.state import (
    AXIS_TAPS,
    PHASES,
    TABLE_ROWS,
    TABLE_SIDE,
    Modes,
    Plane,
    SideInfo,
    sample_at,
)
from ....common.syntax.block.motion import code_table_row
from ....common.syntax.coder import BIT, Element, Role, start_coder
from ....common.syntax.coding import Coding
from ....common.syntax.contexts import Contexts, Start, starting_contexts
from ....common.syntax.side import code_opening
from ....jit.language import I16, I32, Ptr, clear, kernel, local, local_array, pointer, view
from ....jit.vectors import dot_pairs, load, splat, total

SIDE = 8  # of the blocks that a table is built from
REACH = TABLE_SIDE // 2  # half samples
ESCAPE = -1
_MARGIN = (REACH + 1) // 2  # whole samples
_WINDOW_ROWS = SIDE + 2 * _MARGIN
_WINDOW_AREA = BLOCK * _WINDOW_ROWS
# In half samples, for each row of the universal table. y runs fastest.
ROW_X, ROW_Y = (axis - REACH for axis in np.divmod(np.arange(TABLE_ROWS), TABLE_SIDE))


@kernel
def measure_rows(
    errors: Ptr[I32],
    corners: Ptr[I32],
    count: int,
    current: Plane,
    reference: Plane,
    interpolation: int,
    peak: int,
) -> None:
    """Squared errors as [block][row]. `corners` holds x and y for each block."""
    window = local(Window)
    around = local_array(I16, _WINDOW_AREA)
    window.width = BLOCK
    window.height = _WINDOW_ROWS
    window.peak = peak
    window.across = window.down = FIXED_TAPS + AXIS_TAPS * interpolation
    for block in range(count):
        left, top = corners[2 * block], corners[2 * block + 1]
        wanted = sample_at(current, left, top)
        out = errors + block * TABLE_ROWS
        window.x, window.y = left - _MARGIN, top - _MARGIN
        for phase in range(4):  # one fetch for each half-sample phase serves all its vectors
            half_x, half_y = phase & 1, phase >> 1
            u, v = half_x * PHASES // 2, half_y * PHASES // 2
            fetch(around, BLOCK, window, reference, WHOLE_FRAME, u, v)
            for x in range(1 - half_x, 2 * _MARGIN):
                for y in range(1 - half_y, 2 * _MARGIN):
                    sums = dot_pairs(splat(0, SIDE), splat(0, SIDE))
                    for line in range(SIDE):
                        error = load(wanted + line * current.stride, SIDE)
                        error -= load(around + ((y + line) * BLOCK + x), SIDE)
                        sums += dot_pairs(error, error)
                    out[(2 * x + half_x - 1) * TABLE_SIDE + 2 * y + half_y - 1] = total(sums)


def block_errors(
    pairs: list[tuple[Plane, Plane]], corners: list[np.ndarray], interpolation: int, peak: int
) -> np.ndarray:
    """[block, row], 16 kB a block. Each (picture, reference) has its own [block, axis] corners."""
    errors = np.empty((sum(map(len, corners)), TABLE_ROWS), np.int32)
    done = 0
    for (current, reference), places in zip(pairs, corners, strict=True):
        out = pointer(errors, done * TABLE_ROWS)
        places = np.ascontiguousarray(places, np.int32)
        measure_rows(out, pointer(places), len(places), current, reference, interpolation, peak)
        done += len(places)
    return errors


@kernel
def lower_gains(
    gains: Ptr[int], errors: Ptr[I32], before: Ptr[I32], after: Ptr[I32], count: int
) -> None:
    """Keep up to date what each row would save, when the blocks' errors fall."""
    for block in range(count):
        high = before[block]
        low = after[block]
        row_errors = errors + block * TABLE_ROWS
        if low < high:
            for row in range(TABLE_ROWS):
                gains[row] -= max(high - max(row_errors[row], low), 0)


@kernel
def write_table(coding: Coding, side: SideInfo, indexes: Ptr[I16], count: int) -> None:
    modes = local(Modes)
    clear(modes)
    start_coder(coding.coder)
    code_opening(coding, side)
    for block in range(count):
        modes.rows[0] = indexes[block]
        code_table_row(coding, modes, 0)


def set_table(side: SideInfo, rows: np.ndarray) -> None:
    flags = view(side.table.flags)
    flags[:] = 0
    flags[rows] = 1


def table_bits(rows: np.ndarray, indexes: np.ndarray, escape: bool) -> tuple[float, float]:
    """The bits of the flag column and of the blocks' indexes, by the stream's own syntax."""
    coding = Coding()
    side = SideInfo()
    set_table(side, rows)
    coding.contexts = Contexts.from_buffer_copy(starting_contexts(Start.EVEN))  # pyright: ignore[reportAttributeAccessIssue]
    coder = coding.coder
    picture = coding.picture
    # With no room, so it only counts.
    coder.role = Role.WRITE
    coder.logging = True
    picture.tools.motion_table = True
    picture.table_used = True
    picture.table_escape = escape
    picture.reference_count = 1
    picture.references[0].distance = 2
    write_table(coding, side, pointer(indexes.astype(np.int16)), len(indexes))
    return coder.log.bits[Element.MOTION_TABLE] / BIT, coder.log.bits[Element.TABLE_ROW] / BIT
