"""The modes of Nakajima, "Motion Compensation Algorithms SVMC for Interlaced Video Coding"."""

from enum import IntEnum

from ....jit.language import I16, U8, Table, inline, local_array
from ...dsp.blocks import BLOCK, BLOCK_AREA, EVEN, Samples, blend
from ..state import (
    FRACTION_BITS,
    PHASES,
    Hypothesis,
    Mode,
    Picture,
    Reference,
)
from .fetching import HALF_LINE, Window, fetch, fetch_moved
from .timing import field_time, scale, to_grid

DMV_STEP = PHASES // 2  # half a sample across, half a field line down


class SourceField(IntEnum):
    """Which field of the reference frame a fetch reads."""

    NONE = 0
    SAME = 1  # the one of the same parity
    OPPOSITE = 2
    NEAR = 3  # the one nearer in time


# For each field, a mode fetches one block or averages two. dmv moves the second.
RECIPES = {
    Mode.SPMC: (SourceField.SAME, SourceField.NONE),
    Mode.NFMC: (SourceField.NEAR, SourceField.NONE),
    Mode.MDMC: (SourceField.SAME, SourceField.OPPOSITE),
    Mode.DPMC: (SourceField.SAME, SourceField.OPPOSITE),  # dual prime
    Mode.MSMC: (SourceField.SAME, SourceField.SAME),
    Mode.MNMC: (SourceField.NEAR, SourceField.NEAR),
}
_RECIPES = Table(U8, [RECIPES.get(mode, (0, 0)) for mode in Mode])


@inline
def has_dmv(mode: int) -> bool:
    """Clause 1.3. Whether a mode sends a differential vector, as dual prime does."""
    return Mode.DPMC <= mode <= Mode.MNMC


@inline
def _across_parities(
    picture: Picture, reference: Reference, hypothesis: Hypothesis, order: int
) -> tuple[int, int]:
    """Clause 6.4. The vector between fields of opposite parity: the paper's k·mv or l·mv."""
    time = field_time(reference.distance, order, 1)
    x = scale(hypothesis.x, time, reference.distance)
    y = scale(hypothesis.y, time, reference.distance)
    if picture.tools.fine_vectors:
        return x, y
    return to_grid(x, picture.tools.vector_shift), to_grid(y, picture.tools.vector_shift + 1)


@inline
def follow_recipe(
    target: Samples,
    stride: int,
    window: Window,
    picture: Picture,
    hypothesis: Hypothesis,
    mode: int,
    order: int,
) -> None:
    """Clause 6.4. One field of a block in dual prime (DPMC), or in another mode of `RECIPES`."""
    reference = picture.references[hypothesis.reference]
    second = local_array(I16, BLOCK_AREA)
    near_is_opposite = (order == 0) == (reference.distance > 0)
    for step in range(2):
        source = _RECIPES[2 * mode + step]
        if source == SourceField.NONE:
            return
        opposite = source == SourceField.OPPOSITE
        if source == SourceField.NEAR:
            opposite = near_is_opposite
        x, y = hypothesis.x, hypothesis.y
        if opposite:
            x, y = _across_parities(picture, reference, hypothesis, order)
        if step == 0:
            fetch_moved(target, stride, window, reference, opposite, x, y)
        else:
            # Here (x2, y2) is dual prime's differential, -1 to 1 each way; y counts frame lines.
            x += DMV_STEP * hypothesis.x2
            y += 2 * DMV_STEP * hypothesis.y2
            fetch_moved(second, BLOCK, window, reference, opposite, x, y)
    blend(target, stride, target, stride, second, window.width, window.height, EVEN)


@inline
def famc(
    target: Samples,
    stride: int,
    window: Window,
    picture: Picture,
    hypothesis: Hypothesis,
    order: int,
) -> None:
    """Clause 6.4. Each reference field's nearest line, weighted by how far the other misses."""
    reference = picture.references[hypothesis.reference]
    parity = window.parity
    plane = reference.planes[window.plane]
    time = field_time(reference.distance, order, 1)
    same_y = hypothesis.y >> window.shift_y
    other_y = scale(hypothesis.y, time, reference.distance) >> window.shift_y
    other_y += HALF_LINE if parity else -HALF_LINE
    same_line = to_grid(same_y, FRACTION_BITS)
    other_line = to_grid(other_y, FRACTION_BITS)
    same_miss, other_miss = abs(same_y - same_line), abs(other_y - other_line)
    fetch(target, stride, window, plane, parity, hypothesis.x >> window.shift_x, same_line)
    if same_miss:
        second = local_array(I16, BLOCK_AREA)
        x, _ = _across_parities(picture, reference, hypothesis, order)
        fetch(second, BLOCK, window, plane, 1 - parity, x >> window.shift_x, other_line)
        weight = scale(16, same_miss, same_miss + other_miss)
        blend(target, stride, target, stride, second, window.width, window.height, weight)
