"""The intra search of a block: directions by SATD, the best few by real rate and distortion."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA
from ....common.dsp.intra import DC, DIRECTIONS, FIRST_ANGLE, PLANAR
from ....common.picture.intra import ChromaMode, Edges, gather_edges, predict_direction
from ....common.picture.reconstruction import finish_unit, predict_in_place
from ....common.picture.state import Modes
from ....common.picture.tree import UnitLayout, lay_out
from ....common.syntax.block.blocks import (
    LIKELY_DIRECTIONS,
    can_split_transform,
    code_direction,
    list_likely_directions,
)
from ....jit.language import (
    I16,
    U8,
    Ptr,
    Record,
    Table,
    assign,
    clear,
    inline,
    kernel,
    local,
    local_array,
)
from ..distortion import combing, satd, sse
from ..modes import keep_if_better, mode_bits
from ..residual.target import TargetUnit, move_to_unit, samples_of, start_plane
from ..residual.units import try_unit
from ..screen.copies import find_copy
from ..snapshots import Snapshot, restore_samples, save_samples
from ..state import NO_COST, Search, Site, plane_weight

FINALIST_MARGIN = 1.15  # of SATD and bits, over the best direction's


class Sweep(Record):
    """Estimates for the directions tried so far."""

    edges: Annotated[Ptr[Edges], 2]  # for each field
    layout: UnitLayout
    likely: Annotated[Ptr[U8], 8]
    costs: Annotated[Ptr[float], DIRECTIONS]


@inline
def _open_sweep(sweep: Sweep, search: Search, site: Site, modes: Modes) -> None:
    lay_out(sweep.layout, search.coding.picture, site.node, modes.cell, 0)
    for parity in range(1 + sweep.layout.field):
        gather_edges(
            sweep.edges[parity], search.coding.picture, sweep.layout, sweep.layout.area, parity
        )
    list_likely_directions(sweep.likely, site.around)
    for direction in range(DIRECTIONS):
        sweep.costs[direction] = NO_COST


@kernel
def estimate_direction(sweep: Sweep, search: Search, site: Site, direction: int) -> None:
    if sweep.costs[direction] < NO_COST:
        return
    field = sweep.layout.field
    prediction = local_array(I16, BLOCK_AREA)
    search.coding.coder.bits = 0
    code_direction(search.coding, site.around, sweep.likely, direction)
    cost = search.coding.coder.bits * search.lambdas.estimate
    for parity in range(1 + field):
        predict_direction(
            prediction, search.coding.picture, sweep.edges[parity], sweep.layout.area, direction
        )
        source = site.source + parity * site.stride
        cost += satd(
            source, site.stride << field, prediction, BLOCK, site.width, site.height >> field
        )
    sweep.costs[direction] = cost


@inline
def _cheapest(sweep: Sweep, first: int) -> int:
    best = first
    for direction in range(first + 1, DIRECTIONS):
        if sweep.costs[direction] < sweep.costs[best]:
            best = direction
    return best


GATE_AFTER_SWEEP = 0.3  # the share of `intra_gate`'s allowance that is left for the best direction
COARSE_STEP = 16  # a sweep as coarse as this tries only two of the likely directions

# DC, and H.264's eight angles: the axes, the diagonals, and slopes of a half between them.
NINE_DIRECTIONS = Table(U8, [DC, 8, 18, 28, 34, 40, 50, 60, 66])


@inline
def _sweep_angles(sweep: Sweep, search: Search, site: Site) -> None:
    """A coarse sweep and the likely directions, then ever smaller steps around the best."""
    step = search.effort.intra_step
    for direction in range(FIRST_ANGLE, DIRECTIONS, step):
        estimate_direction(sweep, search, site, direction)
    for index in range(LIKELY_DIRECTIONS if step < COARSE_STEP else 2):
        estimate_direction(sweep, search, site, sweep.likely[index])
    while step > 1:
        step >>= 1
        best = _cheapest(sweep, FIRST_ANGLE)
        estimate_direction(sweep, search, site, max(best - step, FIRST_ANGLE))
        estimate_direction(sweep, search, site, min(best + step, DIRECTIONS - 1))


@kernel
def try_intra_plane(search: Search, site: Site, modes: Modes, plane: int) -> float:
    """Reconstruct one plane in the picture with rough levels, and return its cost."""
    picture = search.coding.picture
    block = search.scratch[0].block
    target = local(TargetUnit)
    layout = target.layout
    place = target.place
    cell = block.modes.cell
    assign(block.node, site.node)
    assign(block.modes, modes)
    cell.qp = search.qp
    start_plane(target, picture, site.node, cell, plane)
    modes.cell.coded &= ~(1 << plane)
    cost = 0.0
    for index in range(layout.count):
        move_to_unit(target, index)
        predict_in_place(picture, block, layout, place, target.parity)
        target.prediction, target.stride = samples_of(target, picture.planes[plane])
        source, stride = samples_of(target, search.inputs.source[plane])
        width, height = 1 << place.log_width, 1 << place.log_height
        error = sse(source, stride, target.prediction, target.stride, width, height)
        cost += error * plane_weight(search, plane) + try_unit(search, cell, target)
        modes.cell.coded |= target.previous << plane
        finish_unit(picture, block, layout, place, target.parity, index)
    return cost


class BestLuma(Record):
    """The best luma so far, and whether the picture still holds its reconstruction."""

    modes: Modes
    cost: float
    in_picture: bool


@kernel
def _try_luma(best: BestLuma, search: Search, site: Site, modes: Modes) -> None:
    cost = search.lambdas.rd * mode_bits(search, site, modes)
    cost += try_intra_plane(search, site, modes, 0)
    best.in_picture = cost < best.cost
    if best.in_picture:
        assign(best.modes, modes)
        best.cost = cost


@inline
def _choose_luma(best: BestLuma, sweep: Sweep, search: Search, site: Site, modes: Modes) -> None:
    picture = search.coding.picture
    effort = search.effort
    best.cost = NO_COST
    limit = sweep.costs[_cheapest(sweep, 0)] * FINALIST_MARGIN
    for _ in range(effort.intra_finalists):
        modes.cell.direction = _cheapest(sweep, 0)
        if sweep.costs[modes.cell.direction] <= limit:
            sweep.costs[modes.cell.direction] = NO_COST  # so that the next round takes another
            _try_luma(best, search, site, modes)
    if picture.palette and sweep.costs[PLANAR] < NO_COST:  # the cheapest way to a palette unit
        modes.cell.direction = PLANAR
        _try_luma(best, search, site, modes)
    smallest = site.width * site.height == 64  # its split is the only way to 4×4
    wants_split = best.modes.cell.coded != 0 and (smallest or effort.split_transforms)
    if wants_split and can_split_transform(picture, site.node):
        assign(modes, best.modes)
        modes.cell.split = True
        _try_luma(best, search, site, modes)
    if effort.kinds_on_trial and best.modes.cell.coded:
        assign(modes, best.modes)
        best.cost = NO_COST
        search.all_kinds = True
        _try_luma(best, search, site, modes)
        search.all_kinds = False


@inline
def _choose_chroma(search: Search, site: Site, modes: Modes) -> float:
    """Returns its cost with all the block's mode bits. The best is left in the picture."""
    tools = search.coding.picture.tools
    tried = local(Modes)
    try_cfl = tools.cfl and tools.angular
    try_planar = search.effort.chroma_modes and modes.cell.direction > DC
    least = NO_COST
    best = ChromaMode.AS_LUMA
    in_picture = ChromaMode.AS_LUMA
    for mode in range(3):
        if mode == ChromaMode.FROM_LUMA and not try_cfl:
            continue
        if mode == ChromaMode.PLANAR and not try_planar:
            continue
        assign(tried, modes)
        tried.chroma_mode = in_picture = mode
        cost = search.lambdas.rd * mode_bits(search, site, tried)
        cost += try_intra_plane(search, site, tried, 1) + try_intra_plane(search, site, tried, 2)
        if cost < least:
            least = cost
            best = mode
    modes.chroma_mode = best
    if best != in_picture:
        try_intra_plane(search, site, modes, 1)
        try_intra_plane(search, site, modes, 2)
    return least


@kernel
def choose_copy(search: Search, site: Site) -> None:
    picture = search.coding.picture
    modes = local(Modes)
    rival = local(Snapshot)
    clear(modes)
    if not find_copy(modes, search, site):
        return
    if site.cost < NO_COST:
        save_samples(rival, picture, site.node)
    cost = 0.0
    modes.residual = True
    for plane in range(picture.tools.plane_count):
        cost += try_intra_plane(search, site, modes, plane)
    modes.residual = modes.cell.coded != 0
    cost += search.lambdas.rd * mode_bits(search, site, modes)
    if cost >= site.cost:
        restore_samples(rival, picture, site.node)
    keep_if_better(site, modes, cost)


@inline
def _sweep_is_promising(sweep: Sweep, search: Search, site: Site) -> bool:
    """Estimate the directions, but give up early if they are far behind the best inter estimate."""
    angular = search.coding.picture.tools.angular
    gate = search.effort.intra_gate
    first = PLANAR if angular else DC
    estimate_direction(sweep, search, site, first)
    if sweep.costs[first] > site.estimate * gate:
        return False
    if angular and search.effort.nine_directions:
        for index in range(9):
            estimate_direction(sweep, search, site, NINE_DIRECTIONS[index])
    elif angular:
        _sweep_angles(sweep, search, site)
    narrower_gate = 1 - GATE_AFTER_SWEEP + GATE_AFTER_SWEEP * gate
    return sweep.costs[_cheapest(sweep, 0)] <= site.estimate * narrower_gate


@kernel
def choose_intra(search: Search, site: Site) -> None:
    picture = search.coding.picture
    modes = local(Modes)
    sweep = local(Sweep)
    clear(modes)
    if picture.by_fields:  # against a stride of 0, which is flat downwards
        modes.cell.field = combing(
            site.source, site.stride, site.source, 0, site.width, site.height
        )
    _open_sweep(sweep, search, site, modes)
    if not _sweep_is_promising(sweep, search, site):
        return
    site.estimate = min(site.estimate, sweep.costs[_cheapest(sweep, 0)])

    rival = local(Snapshot)  # the inter block's samples, which the trials overwrite
    if site.cost < NO_COST:
        save_samples(rival, picture, site.node)
    luma = local(BestLuma)
    _choose_luma(luma, sweep, search, site, modes)
    assign(modes, luma.modes)
    cost = luma.cost
    if cost < site.cost and not luma.in_picture:
        try_intra_plane(search, site, modes, 0)
    if cost < site.cost and picture.tools.plane_count > 1:
        chroma_cost = _choose_chroma(search, site, modes)
        counted_twice = search.lambdas.rd * mode_bits(search, site, luma.modes)
        cost += chroma_cost - counted_twice
    if cost >= site.cost:
        restore_samples(rival, picture, site.node)
    mode_bits(search, site, modes)  # for what the modes imply
    keep_if_better(site, modes, cost)
