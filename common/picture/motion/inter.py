"""Motion-compensated prediction, with the modes of Nakajima, "Motion Compensation Algorithms SVMC
for Interlaced Video Coding".
"""

from enum import IntEnum

from ....jit.language import I16, U8, Ptr, Record, Table, inline, kernel, local, local_array
from ...dsp.blocks import BLOCK, BLOCK_AREA, Samples, blend, copy_block
from ...dsp.interpolation import (
    APRON_AREA,
    APRON_STRIDE,
    TAPS,
    TAPS_BEFORE,
    copy_clamped,
    interpolate,
    used_taps,
)
from ...dsp.optical_flow import blend_along_flow
from ..state import (
    AXIS_TAPS,
    FRACTION_BITS,
    PHASES,
    Hypothesis,
    Mode,
    Motion,
    Node,
    Picture,
    Plane,
    Reference,
    plane_shifts,
    works_by_fields,
)
from .filter_sets import chroma_taps
from .timing import field_time, scale, to_grid
from .warp import warp_vector

HALF_LINE = PHASES // 2
DMV_STEP = PHASES // 2  # half a sample across, half a field line down
EVEN = 8  # `blend`'s weight for a plain average
WHOLE_FRAME = -1


class Source(IntEnum):
    """Which field of the reference frame a fetch reads."""

    NONE = 0
    SAME = 1  # the one of the same parity
    OPPOSITE = 2
    NEAR = 3  # the one nearer in time


# For each field, a mode fetches one block or averages two. dmv moves the second.
RECIPES = {
    Mode.SPMC: (Source.SAME, Source.NONE),
    Mode.NFMC: (Source.NEAR, Source.NONE),
    Mode.MDMC: (Source.SAME, Source.OPPOSITE),
    Mode.DPMC: (Source.SAME, Source.OPPOSITE),
    Mode.MSMC: (Source.SAME, Source.SAME),
    Mode.MNMC: (Source.NEAR, Source.NEAR),
}
_RECIPES = Table(U8, [RECIPES.get(mode, (0, 0)) for mode in Mode])


@inline
def has_dmv(mode: int) -> bool:
    return Mode.DPMC <= mode <= Mode.MNMC


class Window(Record):
    """A rectangle to predict in one plane, and how to interpolate it."""

    x: int
    y: int
    width: int
    height: int
    plane: int
    shift_x: int
    shift_y: int
    parity: int  # the field that it lies in, or WHOLE_FRAME
    peak: int
    across: Ptr[I16]
    down: Ptr[I16]


@inline
def open_window(
    window: Window, picture: Picture, node: Node, plane: int, filter_index: int
) -> None:
    shift_x, shift_y = plane_shifts(picture, plane)
    window.x, window.y = node.x >> shift_x, node.y >> shift_y
    window.width, window.height = 1 << (node.log_width - shift_x), 1 << (node.log_height - shift_y)
    window.plane, window.shift_x, window.shift_y = plane, shift_x, shift_y
    window.parity, window.peak = WHOLE_FRAME, picture.tools.peak
    luma_taps = picture.taps + 2 * AXIS_TAPS * filter_index
    window.across = chroma_taps(picture) if plane else luma_taps
    window.down = chroma_taps(picture) if plane else luma_taps + AXIS_TAPS


@inline
def narrow_to_field(window: Window) -> None:
    """The caller then sets `parity`."""
    window.y, window.height, window.shift_y = window.y >> 1, window.height >> 1, window.shift_y + 1


@inline
def _lies_inside(start: int, last_start: int, taps: Ptr[I16]) -> bool:
    """On one axis. At a whole sample the taps reach nowhere."""
    if TAPS_BEFORE <= start <= last_start - (TAPS - 1 - TAPS_BEFORE):
        return True
    return 0 <= start <= last_start and not used_taps(taps)


@kernel
def fetch(
    target: Samples, target_stride: int, window: Window, plane: Plane, parity: int, x: int, y: int
) -> None:
    """Interpolate the window from a plane or one field of it, moved by x and y sixteenths."""
    samples, stride, height = plane.samples, plane.stride, plane.height
    if parity != WHOLE_FRAME:
        samples, stride, height = samples + parity * stride, 2 * stride, height >> 1
    left, top = window.x + (x >> FRACTION_BITS), window.y + (y >> FRACTION_BITS)
    across = window.across + TAPS * (x & (PHASES - 1))
    down = window.down + TAPS * (y & (PHASES - 1))
    if _lies_inside(left, plane.width - window.width, across) and _lies_inside(
        top, height - window.height, down
    ):
        source = samples + (top * stride + left)
    else:
        apron = local_array(I16, APRON_AREA)
        copy_clamped(apron, APRON_STRIDE, samples, stride, plane.width, height,
                     left - TAPS_BEFORE, top - TAPS_BEFORE,
                     window.width + TAPS - 1, window.height + TAPS - 1)  # fmt: skip
        source, stride = apron + TAPS_BEFORE * (APRON_STRIDE + 1), APRON_STRIDE
    interpolate(target, target_stride, source, stride, window.width, window.height, across, down,
                window.peak)  # fmt: skip


@inline
def fetch_moved(
    target: Samples,
    stride: int,
    window: Window,
    reference: Reference,
    opposite: int,
    x: int,
    y: int,
) -> None:
    """Fetch at a luma vector. A top field's lines lie half a line above a bottom field's.

    That half line is the plane's own, so chroma gets it after its vector is scaled.
    """
    parity, offset = window.parity, reference.parity_offset
    if opposite:
        parity, offset = 1 - parity, HALF_LINE if parity else -HALF_LINE
    x, y = x >> window.shift_x, (y >> window.shift_y) + offset
    fetch(target, stride, window, reference.planes[window.plane], parity, x, y)


@inline
def _across_parities(
    picture: Picture, reference: Reference, hypothesis: Hypothesis, order: int
) -> tuple[int, int]:
    """The paper's k·mv or l·mv."""
    time = field_time(reference.distance, order, 1)
    x, y = (
        scale(hypothesis.x, time, reference.distance),
        scale(hypothesis.y, time, reference.distance),
    )
    if picture.tools.fine_vectors:
        return x, y
    return to_grid(x, picture.tools.vector_shift), to_grid(y, picture.tools.vector_shift + 1)


@inline
def _follow_recipe(
    target: Samples, stride: int, window: Window, picture: Picture, hypothesis: Hypothesis,
    mode: int, order: int,
) -> None:  # fmt: skip
    reference, second = picture.references[hypothesis.reference], local_array(I16, BLOCK_AREA)
    near_is_opposite = (order == 0) == (reference.distance > 0)
    for step in range(2):
        source = _RECIPES[2 * mode + step]
        if source == Source.NONE:
            return
        opposite = source == Source.OPPOSITE or (source == Source.NEAR and near_is_opposite)
        x, y = hypothesis.x, hypothesis.y
        if opposite:
            x, y = _across_parities(picture, reference, hypothesis, order)
        x, y = x + step * DMV_STEP * hypothesis.x2, y + step * 2 * DMV_STEP * hypothesis.y2
        out, out_stride = (second, BLOCK) if step else (target, stride)
        fetch_moved(out, out_stride, window, reference, opposite, x, y)
    blend(target, stride, target, stride, second, window.width, window.height, EVEN)


@inline
def _famc(
    target: Samples, stride: int, window: Window, picture: Picture, hypothesis: Hypothesis,
    order: int,
) -> None:  # fmt: skip
    """The nearest line of each reference field, weighted inversely to how far it misses."""
    reference, parity = picture.references[hypothesis.reference], window.parity
    plane, time = reference.planes[window.plane], field_time(reference.distance, order, 1)
    same_y = hypothesis.y >> window.shift_y
    other_y = scale(hypothesis.y, time, reference.distance) >> window.shift_y
    other_y += HALF_LINE if parity else -HALF_LINE
    same_line, other_line = to_grid(same_y, FRACTION_BITS), to_grid(other_y, FRACTION_BITS)
    same_miss, other_miss = abs(same_y - same_line), abs(other_y - other_line)
    fetch(target, stride, window, plane, parity, hypothesis.x >> window.shift_x, same_line)
    if same_miss:
        second = local_array(I16, BLOCK_AREA)
        x, _ = _across_parities(picture, reference, hypothesis, order)
        fetch(second, BLOCK, window, plane, 1 - parity, x >> window.shift_x, other_line)
        weight = scale(16, same_miss, same_miss + other_miss)
        blend(target, stride, target, stride, second, window.width, window.height, weight)


@inline
def _tile_vector(
    window: Window, picture: Picture, reference: Reference, x: int, width: int
) -> tuple[int, int]:
    """For the tile at column `x` of the window's rows."""
    centre_y = (2 * window.y + window.height) << window.shift_y
    return warp_vector(picture, reference.warp, (2 * x + width) << window.shift_x, centre_y)


@inline
def _warp(
    target: Samples, stride: int, window: Window, picture: Picture, reference: Reference
) -> None:
    """Each tile of 1 to 8 samples a side moves by the model's vector at its own centre.

    Vectors change monotonically along a row, so a run whose ends agree is fetched in one piece.
    """
    left, top, width, height = window.x, window.y, window.width, window.height
    tile = min(1 << picture.tools.warp_tile_log, width)
    window.height = min(1 << picture.tools.warp_tile_log, height)
    tiles = local_array(I16, APRON_AREA)  # narrow tiles write past their right side
    for y in range(0, height, window.height):
        x = 0
        while x < width:
            window.x, window.y, window.width = left + x, top + y, tile
            u, v = _tile_vector(window, picture, reference, window.x, tile)
            while x + 2 * window.width <= width:
                last = window.x + 2 * window.width - tile
                if _tile_vector(window, picture, reference, last, tile) != (u, v):
                    break
                window.width *= 2
            fetch_moved(tiles + (y * APRON_STRIDE + x), APRON_STRIDE, window, reference, 0, u, v)
            x += window.width
    window.x, window.y, window.width, window.height = left, top, width, height
    copy_block(target, stride, tiles, APRON_STRIDE, width, height)


@kernel
def predict_hypothesis(
    target: Samples, stride: int, picture: Picture, node: Node, motion: Motion, slot: int,
    plane: int,
) -> None:  # fmt: skip
    window, hypothesis, mode = local(Window), motion.hypotheses[slot], motion.mode
    reference = picture.references[hypothesis.reference]
    open_window(window, picture, node, plane, motion.filter)
    if mode == Mode.FRAME:
        fetch_moved(target, stride, window, reference, 0, hypothesis.x, hypothesis.y)
        return
    fields = 2 if picture.by_fields else 1  # only GMC gets here without fields
    if picture.by_fields:
        narrow_to_field(window)
    for order in range(fields):
        lines = target
        if picture.by_fields:
            window.parity = order ^ picture.first_parity
            lines += window.parity * stride
        if mode == Mode.GMC:
            _warp(lines, fields * stride, window, picture, reference)
        elif mode == Mode.FIELD:
            x, y = (hypothesis.x2, hypothesis.y2) if order else (hypothesis.x, hypothesis.y)
            fetch_moved(
                lines, 2 * stride, window, reference, (hypothesis.opposite >> order) & 1, x, y
            )
        elif mode == Mode.FAMC:
            _famc(lines, 2 * stride, window, picture, hypothesis, order)
        else:
            _follow_recipe(lines, 2 * stride, window, picture, hypothesis, mode, order)


@inline
def follows_flow(picture: Picture, motion: Motion) -> bool:
    """Optical flow can correct two predictions that lie on either side in time."""
    first, second = motion.hypotheses[0].reference, motion.hypotheses[1].reference
    sides = picture.references[first].distance * picture.references[second].distance
    return picture.tools.optical_flow and sides < 0


@kernel
def combine_hypotheses(
    target: Samples, stride: int, first: Samples, second: Samples, picture: Picture, node: Node,
    motion: Motion,
) -> None:  # fmt: skip
    """The luma of a block with two hypotheses, from their scratch blocks."""
    width, height, depth = 1 << node.log_width, 1 << node.log_height, picture.tools.depth
    if not follows_flow(picture, motion):
        blend(target, stride, first, BLOCK, second, width, height, EVEN)
    elif works_by_fields(motion.mode):
        for parity in range(2):
            one, other = first + parity * BLOCK, second + parity * BLOCK
            lines = target + parity * stride
            blend_along_flow(lines, 2 * stride, one, other, 2 * BLOCK, width, height >> 1, depth)
    else:
        blend_along_flow(target, stride, first, second, BLOCK, width, height, depth)


_GUARDED_AREA = BLOCK_AREA + 64  # optical flow reads, and then ignores, a sample on either side


@kernel
def predict_inter(
    target: Samples, stride: int, picture: Picture, node: Node, motion: Motion, plane: int
) -> None:
    if motion.hypotheses[1].reference < 0:
        predict_hypothesis(target, stride, picture, node, motion, 0, plane)
        return
    first, second = local_array(I16, _GUARDED_AREA) + 32, local_array(I16, _GUARDED_AREA) + 32
    predict_hypothesis(first, BLOCK, picture, node, motion, 0, plane)
    predict_hypothesis(second, BLOCK, picture, node, motion, 1, plane)
    if plane == 0:
        combine_hypotheses(target, stride, first, second, picture, node, motion)
    else:
        width, height = 1 << node.log_width, 1 << node.log_height
        blend(target, stride, first, BLOCK, second, width >> picture.tools.shift_x,
              height >> picture.tools.shift_y, EVEN)  # fmt: skip
