"""Costs one of the best inter candidates by rate and distortion, with a trial of its residual."""

from ....common.dsp.blocks import BLOCK, BLOCK_AREA, Samples, copy_block
from ....common.picture.motion.inter import predict_inter
from ....common.picture.motion.wedge import add_wedge
from ....common.picture.state import Modes, Node, Plane, plane_shifts, sample_at
from ....common.syntax.block.blocks import can_split_transform
from ....common.syntax.coder import BIT
from ....jit.language import I16, Ptr, assign, inline, kernel, local, local_array
from ....jit.vectors import load, store
from ..distortion import combing, sse
from ..modes import keep_if_better, mode_bits
from ..residual.target import TargetUnit, move_to_unit, start_plane
from ..residual.units import try_unit
from ..state import Search, Site, Trial, plane_size, plane_weight, source_of
from .memo import block_luma
from .texture import smoothing_cost

_PLANES_AREA = 3 * BLOCK_AREA
LEAST_GAIN = 24  # in bits; a residual never removes enough of a smaller error to pay


SMOOTHING_LEFT = 0.5  # of the cost of lost texture, once a luma residual has put some back


@kernel
def try_plane(search: Search, site: Site, modes: Modes, plane: int, prediction: Samples) -> float:
    """How rough levels change the cost of a predicted plane. Updates the cell's `coded`."""
    target = local(TargetUnit)
    cell = modes.cell
    layout = target.layout
    place = target.place
    start_plane(target, search.coding.picture, site.node, cell, plane)
    target.stride = BLOCK << layout.field
    change = 0.0
    for index in range(layout.count):
        move_to_unit(target, index)
        row = ((place.y - layout.area.y) << layout.field) + target.parity
        target.prediction = prediction + (row * BLOCK + place.x - layout.area.x)
        change += try_unit(search, cell, target)
        cell.coded |= target.previous << plane
    return change


@inline
def _luma_cost(search: Search, site: Site, modes: Modes, prediction: Samples) -> float:
    """With all the block's mode bits."""
    modes.cell.coded = 0
    change = try_plane(search, site, modes, 0, prediction)
    return change + search.lambdas.rd * mode_bits(search, site, modes)


@inline
def _try_luma(search: Search, site: Site, modes: Modes, prediction: Samples) -> float:
    """Frame or field transforms by the residual's combing; whole or split by their cost."""
    picture = search.coding.picture
    tried = local(Modes)
    cell = modes.cell
    cell.field = False
    if picture.by_fields:
        cell.field = combing(site.source, site.stride, prediction, BLOCK, site.width, site.height)
    least = _luma_cost(search, site, modes, prediction)
    if cell.coded and search.effort.split_transforms and can_split_transform(picture, site.node):
        assign(tried, modes)
        tried.cell.split = True
        cost = _luma_cost(search, site, tried, prediction)
        if cost < least:
            assign(modes, tried)
            least = cost
    if cell.coded and search.effort.inter_kinds_on_trial:
        search.all_kinds = True
        least = _luma_cost(search, site, modes, prediction)
        search.all_kinds = False
    return least


@inline
def _store_rough_samples(search: Search, site: Site, plane: int, prediction: Samples) -> None:
    """Neighbours' intra trials need this block's samples long before it is reconstructed.

    The source stands in for them if there is a residual, and otherwise the prediction.
    """
    target = search.coding.picture.planes[plane]
    shift_x, shift_y = plane_shifts(search.coding.picture, plane)
    at = sample_at(target, site.node.x >> shift_x, site.node.y >> shift_y)
    samples = prediction
    stride = BLOCK
    if (site.best.cell.coded >> plane) & 1:
        samples = source_of(search, site.node, plane)
        stride = search.inputs.source[plane].stride
    copy_block(at, target.stride, samples, stride, site.width >> shift_x, site.height >> shift_y)


@inline
def _measure_quarters(errors: Ptr[int], site: Site, luma: Samples) -> int:
    """The squared error of each, and of all. The smallest blocks are not worth four calls."""
    if site.width * site.height == 64:
        errors[0] = sse(site.source, site.stride, luma, BLOCK, 8, 8)
        errors[1] = errors[2] = errors[3] = 0
        return errors[0]
    width, height = site.width >> 1, site.height >> 1
    for index in range(4):
        x, y = width * (index & 1), height * (index >> 1)
        source = site.source + (y * site.stride + x)
        errors[index] = sse(source, site.stride, luma + (y * BLOCK + x), BLOCK, width, height)
    return errors[0] + errors[1] + errors[2] + errors[3]


@inline
def _predict_finalist(targets: Ptr[Plane], search: Search, node: Node, modes: Modes) -> None:
    """As the decoder will, but for what the effort leaves out. Luma may then lie in a memo."""
    picture = search.coding.picture
    motion = modes.cell.motion
    scratch = targets[0].samples
    targets[0].samples = block_luma(search, node, motion, scratch, search.effort.bdof_trials > 0)
    for plane in range(1, picture.tools.plane_count):
        predict_inter(targets[plane].samples, BLOCK, picture, node, motion, plane)
    if modes.wedge:
        copy_block(
            scratch, BLOCK, targets[0].samples, BLOCK, 1 << node.log_width, 1 << node.log_height
        )
        targets[0].samples = scratch
        add_wedge(targets, picture, node, modes)


@kernel
def try_finalist(search: Search, site: Site, trial: Trial) -> None:
    """Cost a candidate without a residual and with one. Its trial is then spent."""
    tools = search.coding.picture.tools
    before = site.cost
    modes = local(Modes)
    assign(modes, trial.modes)
    scratch = local_array(I16, _PLANES_AREA)
    targets = local_array(Plane, 3)
    for plane in range(3):
        targets[plane].samples = scratch + plane * BLOCK_AREA
        targets[plane].stride = BLOCK
    _predict_finalist(targets, search, site.node, modes)

    luma = targets[0].samples
    quarters = local_array(int, 4)
    error = float(_measure_quarters(quarters, site, luma))
    for plane in range(1, tools.plane_count):
        predicted = targets[plane].samples
        width, height = plane_size(search, site.node, plane)
        source = source_of(search, site.node, plane)
        stride = search.inputs.source[plane].stride
        error += plane_weight(search, plane) * sse(source, stride, predicted, BLOCK, width, height)
    smoothing = smoothing_cost(search, site, luma)

    modes.cell.skip = modes.merge
    modes.residual = False
    if error == 0 or not tools.lossless:
        cost = error + smoothing + search.lambdas.rd * mode_bits(search, site, modes)
        keep_if_better(site, modes, cost)

    residual_may_pay = error > LEAST_GAIN * BIT * search.lambdas.rd or tools.lossless
    if residual_may_pay and (tools.merge_candidates > 1 or not modes.merge):
        modes.cell.skip = False
        modes.residual = True
        cost = error + _try_luma(search, site, modes, luma)
        for plane in range(1, tools.plane_count):
            cost += try_plane(search, site, modes, plane, targets[plane].samples)
        if modes.cell.coded & 1:
            smoothing *= SMOOTHING_LEFT
        if modes.cell.coded or tools.lossless:
            keep_if_better(site, modes, cost + smoothing)

    if site.cost < before:
        store(site.errors, load(quarters, 4))
        for plane in range(tools.plane_count):
            _store_rough_samples(search, site, plane, targets[plane].samples)
    trial.spent = True
