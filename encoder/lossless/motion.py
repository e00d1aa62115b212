"""Finds a slice's vectors. The references are source frames, so no frame waits for another."""

from ...common.dsp.blocks import Samples
from ...common.lossless.motion import (
    MAX_VECTOR,
    VECTOR_BITS,
    fetch_square,
    predict_vector,
    scaled_in_time,
    spread_vector,
)
from ...common.lossless.state import (
    CELL,
    MACROBLOCK,
    Layer,
    MotionVector,
    SliceCoding,
    layer_row,
    vector_at,
)
from ...common.picture.state import sample_at
from ...jit.language import (
    I8,
    I16,
    Record,
    Table,
    assign,
    bit_length,
    clamp,
    inline,
    kernel,
    local,
    local_array,
)
from ...jit.vectors import load, mask_bits, splat, total, where
from ..search.distortion import sad, satd
from .state import SliceEffort

WHOLE = 1 << VECTOR_BITS
_DIRECTIONS = Table(I8, [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)])
_AREA = MACROBLOCK * MACROBLOCK
_FURTHEST_STRIDE = 32  # samples
_MOST_MOVES = 16
_SCROLL_REACH, _DRAG_REACH = 256, 32  # samples, along an axis and in any direction
_NOISE_FLOOR = 1  # at 10 bits: the least mean error that a vector's bits are weighed against
_BIT_WEIGHT = 2  # most of a block's error is left to the filters, so a vector's bits count more


class _Probe(Record):
    """The search for one square's vector."""

    reference: int
    x: int
    y: int
    side: int
    precise: bool  # costs come from interpolated samples and their SATD, and else from SAD
    predicted: MotionVector
    best: MotionVector
    distortion: int
    cost: int


@inline
def _vector_bits(probe: _Probe, x: int, y: int) -> int:
    length = bit_length(abs(x - probe.predicted.x)) + bit_length(abs(y - probe.predicted.y))
    return 2 * length + 2 if length else 0


@inline
def _source(coding: SliceCoding, probe: _Probe) -> Samples:
    return layer_row(coding, Layer.SAMPLES, probe.y) + probe.x


@inline
def _rough_distortion(coding: SliceCoding, probe: _Probe, x: int, y: int) -> int:
    """At the nearest whole samples that lie inside the reference. Too small a one gives 0."""
    reference = coding.references[probe.reference]
    plane = reference.planes[0]
    if min(plane.width, plane.height) < probe.side:
        return 0
    left = probe.x + ((x + WHOLE // 2) >> VECTOR_BITS)
    top = reference.top + probe.y + ((y + WHOLE // 2) >> VECTOR_BITS)
    inside_left = clamp(left, 0, plane.width - probe.side)
    inside_top = clamp(top, 0, plane.height - probe.side)
    moved = sample_at(plane, inside_left, inside_top)
    return sad(_source(coding, probe), coding.stride, moved, plane.stride, probe.side, probe.side)


@kernel
def _try(coding: SliceCoding, probe: _Probe, x: int, y: int) -> bool:
    """Whether this vector is the best so far.

    A block's bits grow with the log of its error, so a bit is worth the error's mean.
    """
    if max(abs(x), abs(y)) > MAX_VECTOR:
        return False
    vector = local(MotionVector)
    vector.x, vector.y = x, y
    side = probe.side
    if probe.precise:
        moved = local_array(I16, _AREA)
        fetch_square(coding, moved, MACROBLOCK, probe.reference, probe.x, probe.y, side, vector)
        distortion = satd(_source(coding, probe), coding.stride, moved, MACROBLOCK, side, side)
    else:
        distortion = _rough_distortion(coding, probe, x, y)
    area = side * side
    cost = (distortion + _NOISE_FLOOR * area) * (area + _BIT_WEIGHT * _vector_bits(probe, x, y))
    if distortion == 0:  # the block may then be copied, for next to nothing
        cost = _vector_bits(probe, x, y)
    if cost >= probe.cost:
        return False
    assign(probe.best, vector)
    probe.distortion = distortion
    probe.cost = cost
    return True


@kernel
def _try_around(coding: SliceCoding, probe: _Probe, stride: int, directions: int) -> bool:
    x, y = probe.best.x, probe.best.y
    moved = False
    for direction in range(directions if probe.distortion else 0):
        across, down = _DIRECTIONS[2 * direction], _DIRECTIONS[2 * direction + 1]
        moved |= _try(coding, probe, x + across * stride, y + down * stride)
    return moved


@inline
def _open_probe(
    coding: SliceCoding, probe: _Probe, reference: int, column: int, row: int, side: int
) -> None:
    probe.reference = reference
    probe.x, probe.y = column * CELL, row * CELL
    probe.side = side
    predict_vector(coding, probe.predicted, reference, column, row)


@inline
def _restart(coding: SliceCoding, probe: _Probe, precise: bool, x: int, y: int) -> None:
    probe.precise = precise
    probe.cost = 1 << 62
    _try(coding, probe, x, y)


@inline
def _search_whole_samples(coding: SliceCoding, probe: _Probe) -> None:
    """From the neighbours' vectors, and then in strides from far to near."""
    reference = probe.reference
    column, row = probe.x // CELL, probe.y // CELL
    _restart(coding, probe, False, probe.predicted.x, probe.predicted.y)
    _try(coding, probe, 0, 0)
    for step in range(-2, 3 if row else -2, 2):
        if 0 <= column + step < coding.cell_columns:
            above = vector_at(coding, reference, column + step, row - 1)
            _try(coding, probe, above.x, above.y)
    if reference:
        nearer = vector_at(coding, reference - 1, column, row)
        x = scaled_in_time(coding, reference, nearer.x)
        _try(coding, probe, x, scaled_in_time(coding, reference, nearer.y))
    stride = _FURTHEST_STRIDE if reference == 0 else 2
    while stride > 1:
        _try_around(coding, probe, stride * WHOLE, 8)
        stride >>= 1
    for _ in range(_MOST_MOVES):
        if not _try_around(coding, probe, WHOLE, 4):
            break


@inline
def _busiest_row_of_graphics(coding: SliceCoding, probe: _Probe) -> int:
    """The row with the most changes. -1: fewer than half of the samples repeat a neighbour."""
    changes = most = busiest = 0
    for y in range(MACROBLOCK):
        row = _source(coding, probe) + y * coding.stride
        differs = abs(load(row, MACROBLOCK) - load(row - 1, MACROBLOCK)) > 0
        count = total(where(differs, splat(1, MACROBLOCK), 0))
        changes += count
        if count > most:
            most = count
            busiest = y
    return busiest if most > 1 and 2 * changes < _AREA else -1


@inline
def _search_exact_match(coding: SliceCoding, probe: _Probe, row: int) -> None:
    """Text that has scrolled, or a window that was dragged, has no slope that leads to it."""
    reference = coding.references[probe.reference]
    plane = reference.planes[0]
    wanted = load(_source(coding, probe) + row * coding.stride, MACROBLOCK)
    top = reference.top + probe.y
    for y in range(
        max(-_SCROLL_REACH, -top), min(_SCROLL_REACH, plane.height - MACROBLOCK - top) + 1
    ):
        reach = _SCROLL_REACH if y == 0 else _DRAG_REACH * (abs(y) <= _DRAG_REACH)
        samples = sample_at(plane, probe.x, top + y + row)
        for x in range(max(-reach, -probe.x), min(reach, plane.width - MACROBLOCK - probe.x) + 1):
            if not mask_bits(abs(load(samples + x, MACROBLOCK) - wanted) > 0):
                _try(coding, probe, x * WHOLE, y * WHOLE)
                if probe.distortion == 0:
                    return


@kernel
def _refine(coding: SliceCoding, probe: _Probe, steps: int) -> None:
    """Starts again from the best vector so far, with true costs."""
    x, y = probe.best.x, probe.best.y
    _restart(coding, probe, True, probe.predicted.x, probe.predicted.y)
    if x != probe.predicted.x or y != probe.predicted.y:
        _try(coding, probe, x, y)
    for step in range(steps):
        _try_around(coding, probe, WHOLE >> (step + 1), 4)


@inline
def _search_macroblock(coding: SliceCoding, effort: SliceEffort, probe: _Probe) -> None:
    _search_whole_samples(coding, probe)
    has_whole_rows = coding.references[probe.reference].parity_offset == 0
    if probe.distortion and probe.reference == 0 and has_whole_rows:
        row = _busiest_row_of_graphics(coding, probe)
        if row >= 0:
            _search_exact_match(coding, probe, row)
    if probe.distortion == 0:  # found at the nearest whole samples
        probe.best.x = clamp((probe.best.x + WHOLE // 2) & -WHOLE, -MAX_VECTOR, MAX_VECTOR)
        probe.best.y = clamp((probe.best.y + WHOLE // 2) & -WHOLE, -MAX_VECTOR, MAX_VECTOR)
    _refine(coding, probe, effort.vector_steps)
    if probe.distortion and (probe.best.x or probe.best.y):  # a repeated field must be found
        _try(coding, probe, 0, 0)


@inline
def _try_split(coding: SliceCoding, effort: SliceEffort, whole: _Probe) -> bool:
    """Leaves the cells with vectors of their own. Returns whether those are worth their bits."""
    probe = local(_Probe)
    distortion = 0
    bits = 0
    for cell in range(4):
        column, row = whole.x // CELL + (cell & 1), whole.y // CELL + (cell >> 1)
        _open_probe(coding, probe, whole.reference, column, row, CELL)
        _restart(coding, probe, False, whole.best.x, whole.best.y)
        for _ in range(_MOST_MOVES):
            if not _try_around(coding, probe, WHOLE, 4):
                break
        _refine(coding, probe, effort.vector_steps)
        assign(vector_at(coding, whole.reference, column, row), probe.best)
        distortion += probe.distortion
        bits += 1 + _vector_bits(probe, probe.best.x, probe.best.y)
    area = _AREA
    return (distortion + _NOISE_FLOOR * area) * (area + _BIT_WEIGHT * bits) < whole.cost


@kernel
def search_motion(coding: SliceCoding, effort: SliceEffort) -> None:
    """The layer of samples holds the luma, with its edges repeated to whole macroblocks."""
    probe = local(_Probe)
    for reference in range(coding.reference_count):
        for row in range(0, coding.cell_rows, 2):
            for column in range(0, coding.cell_columns, 2):
                _open_probe(coding, probe, reference, column, row, MACROBLOCK)
                _search_macroblock(coding, effort, probe)
                may_split = reference < effort.split_references and probe.distortion > 0
                if not (may_split and _try_split(coding, effort, probe)):
                    assign(vector_at(coding, reference, column, row), probe.best)
                    spread_vector(coding, reference, column, row)
