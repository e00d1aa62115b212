"""Chooses the rotation of a pair of chroma units, when they are finally coded."""

from typing import Annotated

from ....common.dsp.blocks import BLOCK_AREA, copy_block
from ....common.dsp.transform import STEP_BITS, Basis, forward_transform
from ....common.picture.joint_chroma import COSINES, PAIR_AREA, ROTATIONS, SINES, rotate
from ....common.picture.residual import CODED_AREA, TransformKind, unit_step
from ....common.picture.state import Cell, Unit
from ....common.picture.tree import coded_logs, levels_of, unit_of
from ....jit.language import I16, Ptr, Record, assign, inline, kernel, local, local_array
from ....jit.vectors import dot_pairs, lane_numbers, load, splat, total, where, widen
from ..state import Search
from .target import TargetUnit, load_residual
from .units import careful_cost

NOISE_STEPS = 0.9  # a pair of coefficients whose sizes add up to fewer steps counts as noise
_PAIR_CODED_AREA = 2 * CODED_AREA


class PairTrial(Record):
    """The levels of a Cb and a Cr unit under one rotation."""

    units: Annotated[Ptr[Unit], 2]
    levels: Annotated[Ptr[I16], _PAIR_CODED_AREA]


@inline
def _moments(search: Search, target: TargetUnit, residuals: Ptr[I16]) -> tuple[int, int, int]:
    """Of the coefficients that stand out of the noise: Cb², Cr², and Cb times Cr."""
    place = target.place
    coefficients = local_array(I16, _PAIR_CODED_AREA)
    for index in range(2):
        forward_transform(
            coefficients + index * CODED_AREA,
            residuals + index * BLOCK_AREA,
            place.log_width,
            place.log_height,
            Basis.DCT,
            Basis.DCT,
        )
    half_step = unit_step(search.coding.picture, search.qp, 1, place) >> STEP_BITS
    floor = min(int(NOISE_STEPS * half_step), 1 << 14)  # for halved coefficients
    log_width, log_height = coded_logs(place)
    count = 1 << (log_width + log_height)
    blues = reds = products = dot_pairs(splat(0, 16), splat(0, 16))  # each is under 2^30 in all
    for at in range(0, count, 16):
        blue = load(coefficients + at, 16) >> 1
        red = load(coefficients + (CODED_AREA + at), 16) >> 1
        stands_out = (abs(blue) + abs(red) > floor) & (lane_numbers(16) < count)
        blue, red = where(stands_out, blue, 0), where(stands_out, red, 0)
        blues += dot_pairs(blue, blue)
        reds += dot_pairs(red, red)
        products += dot_pairs(blue, red)
    return total(widen(blues)), total(widen(reds)), total(widen(products))


@inline
def _likeliest_rotation(search: Search, target: TargetUnit, residuals: Ptr[I16]) -> int:
    """The one that gathers most energy on its first axis, if that is more than either plane has."""
    blues, reds, products = _moments(search, target, residuals)
    best = 0
    most = max(blues, reds) * COSINES[0] * COSINES[0]
    for rotation in range(1, ROTATIONS):
        cosine, sine = COSINES[rotation], SINES[rotation]
        energy = cosine * cosine * blues + sine * sine * reds + 2 * cosine * sine * products
        if energy > most:
            best = rotation
            most = energy
    return best


@inline
def _try_pair(
    trial: PairTrial,
    search: Search,
    cell: Cell,
    targets: Ptr[TargetUnit],
    residuals: Ptr[I16],
    rotation: int,
) -> int:
    """Returns the cost against sending nothing, in units of `BIT`."""
    cost = 0
    for index in range(2):
        target = targets[index]
        unit = trial.units[index]
        target.rotation = 0 if index else rotation
        if index and not target.index:  # the first Cr unit follows the Cb plane
            target.previous = trial.units[0].count > 0
        levels = trial.levels + index * CODED_AREA
        residual = residuals + index * BLOCK_AREA
        cost += careful_cost(search, cell, target, residual, unit, levels, TransformKind.USUAL)
        unit.rotation = target.rotation
    return cost


@inline
def _keep(trial: PairTrial, search: Search, targets: Ptr[TargetUnit]) -> None:
    block = search.scratch[0].block
    for index in range(2):
        target = targets[index]
        unit = trial.units[index]
        assign(unit_of(block, 1 + index, target.index), unit)
        if unit.count:
            log_width, log_height = coded_logs(target.place)
            levels = levels_of(block, target.layout, target.index)
            count = 1 << (log_width + log_height)
            copy_block(levels, 0, trial.levels + index * CODED_AREA, 0, count, 1)


@kernel
def finalise_pair(search: Search, cell: Cell, targets: Ptr[TargetUnit]) -> None:
    """Give the Cb and the Cr unit their final levels, plain or under the likeliest rotation."""
    residuals = local_array(I16, PAIR_AREA)
    trial = local(PairTrial)
    for index in range(2):
        load_residual(residuals + index * BLOCK_AREA, search, targets[index])
    rotation = _likeliest_rotation(search, targets[0], residuals)
    plain_cost = _try_pair(trial, search, cell, targets, residuals, 0)
    _keep(trial, search, targets)
    if not rotation:
        return
    place = targets[0].place
    area = 1 << (place.log_width + place.log_height)
    rotate(residuals, residuals + BLOCK_AREA, area, COSINES[rotation], -SINES[rotation])
    cost = _try_pair(trial, search, cell, targets, residuals, rotation)
    if trial.units[0].count and cost < plain_cost:
        _keep(trial, search, targets)
