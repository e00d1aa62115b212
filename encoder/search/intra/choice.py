"""The intra search of a block: directions by SATD, the best few by real rate and distortion."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK, BLOCK_AREA
from ....common.dsp.intra import DC, DIRECTIONS, FIRST_ANGLE, PLANAR
from ....common.picture.intra import (
    ChromaMode,
    Edges,
    gather_edges,
    predict_direction,
    unit_samples,
)
from ....common.picture.reconstruction import finish_unit, predict_in_place
from ....common.picture.state import Modes
from ....common.picture.tree import UnitLayout, lay_out, place_unit
from ....common.syntax.block.blocks import (
    LIKELY_DIRECTIONS,
    can_split_transform,
    code_direction,
    list_likely_directions,
)
from ....jit.language import I16, U8, Ptr, Record, assign, clear, inline, kernel, local, local_array
from ..distortion import combing, satd, sse
from ..modes import keep_if_better, mode_bits
from ..residual.target import TargetUnit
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
    field, prediction = sweep.layout.field, local_array(I16, BLOCK_AREA)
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
        best = direction if sweep.costs[direction] < sweep.costs[best] else best
    return best


@inline
def _sweep_angles(sweep: Sweep, search: Search, site: Site) -> None:
    step = search.effort.intra_step
    for direction in range(FIRST_ANGLE, DIRECTIONS, step):
        estimate_direction(sweep, search, site, direction)
    for index in range(LIKELY_DIRECTIONS if step < 16 else 2):
        estimate_direction(sweep, search, site, sweep.likely[index])
    while step > 1:
        step, best = step >> 1, _cheapest(sweep, FIRST_ANGLE)
        estimate_direction(sweep, search, site, max(best - step, FIRST_ANGLE))
        estimate_direction(sweep, search, site, min(best + step, DIRECTIONS - 1))


@kernel
def try_intra_plane(search: Search, site: Site, modes: Modes, plane: int) -> float:
    """Reconstruct one plane in the picture with rough levels, and return its cost."""
    picture, block, target, cost = (
        search.coding.picture,
        search.scratch[0].block,
        local(TargetUnit),
        0.0,
    )
    layout, place, cell = target.layout, target.place, block.modes.cell
    assign(block.node, site.node)
    assign(block.modes, modes)
    cell.qp = search.qp
    lay_out(layout, picture, site.node, cell, plane)
    target.previous = plane > 0 and (cell.coded >> (plane - 1)) & 1 != 0
    modes.cell.coded &= ~(1 << plane)
    for index in range(layout.count):
        parity = target.parity = place_unit(place, layout, index)
        predict_in_place(picture, block, layout, place, parity)
        at, stride = unit_samples(picture.planes[plane], place.x, place.y, layout.field, parity)
        source, source_stride = unit_samples(
            search.inputs.source[plane], place.x, place.y, layout.field, parity
        )
        error = sse(source, source_stride, at, stride, 1 << place.log_width, 1 << place.log_height)
        target.prediction, target.stride, target.index = at, stride, index
        cost += error * plane_weight(search, plane) + try_unit(search, cell, target)
        modes.cell.coded |= target.previous << plane
        finish_unit(picture, block, layout, place, parity, index)
    return cost


class BestLuma(Record):
    """The best luma so far, and whether the picture still holds its reconstruction."""

    modes: Modes
    cost: float
    in_picture: bool


@inline
def _enter(contest: BestLuma, search: Search, site: Site, modes: Modes) -> None:
    cost = search.lambdas.rd * mode_bits(search, site, modes) + try_intra_plane(
        search, site, modes, 0
    )
    contest.in_picture = cost < contest.cost
    if contest.in_picture:
        assign(contest.modes, modes)
        contest.cost = cost


@inline
def _choose_luma(contest: BestLuma, sweep: Sweep, search: Search, site: Site, modes: Modes) -> None:
    picture, effort = search.coding.picture, search.effort
    contest.cost, limit = NO_COST, sweep.costs[_cheapest(sweep, 0)] * FINALIST_MARGIN
    for _ in range(effort.intra_finalists):
        modes.cell.direction = _cheapest(sweep, 0)
        if sweep.costs[modes.cell.direction] <= limit:
            sweep.costs[modes.cell.direction] = NO_COST
            _enter(contest, search, site, modes)
    if picture.palette and sweep.costs[PLANAR] < NO_COST:  # the cheapest way to a palette unit
        modes.cell.direction = PLANAR
        _enter(contest, search, site, modes)
    small = site.width * site.height == 64  # the only way to 4×4
    if (
        contest.modes.cell.coded
        and (small or effort.split_transforms)
        and can_split_transform(picture, site.node)
    ):
        assign(modes, contest.modes)
        modes.cell.split = True
        _enter(contest, search, site, modes)


@inline
def _choose_chroma(search: Search, site: Site, modes: Modes) -> float:
    """Returns its cost with all the block's mode bits. The best is left in the picture."""
    tools, tried = search.coding.picture.tools, local(Modes)
    least, best, last = NO_COST, ChromaMode.AS_LUMA, ChromaMode.AS_LUMA
    for mode in range(3):
        if mode == ChromaMode.FROM_LUMA and not (tools.cfl and tools.angular):
            continue
        if mode == ChromaMode.PLANAR and not (
            search.effort.chroma_modes and modes.cell.direction > DC
        ):
            continue
        assign(tried, modes)
        tried.chroma_mode = last = mode
        cost = search.lambdas.rd * mode_bits(search, site, tried)
        cost += try_intra_plane(search, site, tried, 1) + try_intra_plane(search, site, tried, 2)
        if cost < least:
            least, best = cost, mode
    modes.chroma_mode = best
    for plane in range(1, 1 if best == last else 3):
        try_intra_plane(search, site, modes, plane)
    return least


@kernel
def choose_copy(search: Search, site: Site) -> None:
    picture, modes, rival = search.coding.picture, local(Modes), local(Snapshot)
    clear(modes)
    if not find_copy(modes, search, site):
        return
    if site.cost < NO_COST:
        save_samples(rival, picture, site.node)
    cost, modes.residual = 0.0, True
    for plane in range(picture.tools.plane_count):
        cost += try_intra_plane(search, site, modes, plane)
    modes.residual = modes.cell.coded != 0
    cost += search.lambdas.rd * mode_bits(search, site, modes)
    if cost >= site.cost:
        restore_samples(rival, picture, site.node)
    keep_if_better(site, modes, cost)


@kernel
def choose_intra(search: Search, site: Site) -> None:
    picture = search.coding.picture
    modes = local(Modes)
    sweep = local(Sweep)
    contest = local(BestLuma)
    clear(modes)
    if picture.by_fields:  # against a stride of 0, which is flat downwards
        modes.cell.field = combing(
            site.source, site.stride, site.source, 0, site.width, site.height
        )
    _open_sweep(sweep, search, site, modes)
    first = PLANAR if picture.tools.angular else DC
    estimate_direction(sweep, search, site, first)
    if sweep.costs[first] > site.estimate * search.effort.intra_gate:
        return
    if picture.tools.angular:
        _sweep_angles(sweep, search, site)
    if sweep.costs[_cheapest(sweep, 0)] > site.estimate * (0.7 + 0.3 * search.effort.intra_gate):
        return
    site.estimate = min(site.estimate, sweep.costs[_cheapest(sweep, 0)])
    rival = local(Snapshot)
    if site.cost < NO_COST:
        save_samples(rival, picture, site.node)
    _choose_luma(contest, sweep, search, site, modes)
    assign(modes, contest.modes)
    cost = contest.cost
    if cost < site.cost and not contest.in_picture:
        try_intra_plane(search, site, modes, 0)
    if cost < site.cost and picture.tools.plane_count > 1:
        cost += _choose_chroma(search, site, modes) - search.lambdas.rd * mode_bits(
            search, site, contest.modes
        )
    if cost >= site.cost:
        restore_samples(rival, picture, site.node)
    mode_bits(search, site, modes)
    keep_if_better(site, modes, cost)
