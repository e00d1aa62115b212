"""Runs the neural filter on each tile, and chooses how strongly to apply it."""

from ...common.dsp.blocks import Samples
from ...common.picture.neural.filtering import correct_tile, correction_run, correction_shift
from ...common.picture.neural.network import Maps, find_corrections
from ...common.picture.neural.tiles import (
    STEPS,
    STRENGTHS,
    USUAL_STRENGTH,
    Tile,
    filters_chroma,
    find_tile,
    tile_columns,
    tile_rows,
)
from ...common.picture.state import Picture, sample_at
from ...jit.language import Record, inline, kernel, local
from ...jit.vectors import load, splat, total, widen
from ..planning.plan import FramePlan
from ..presets.efforts import RARE_KEYS
from ..presets.recipe import Recipe
from .filter_goal import FilterGoal

CHANGE_BITS = 2.5  # about what a strength costs more when it differs from the one on its left


class Fit(Record):
    """At strength s, the squared error falls by 2·s·match - s²·energy."""

    match: float
    energy: float


def is_worth_neural_filter(plan: FramePlan, recipe: Recipe) -> bool:
    """It costs a decoder more than all else, so it goes where many frames inherit what it mends."""
    strategy = recipe.strategy
    if "neural-filter" not in recipe.tools:  # a cut's border may have it only in its header
        return False
    if plan.key:
        is_rare = recipe.settings.key_interval >= min(strategy.neural_spacing, RARE_KEYS)
        return is_rare or "neural-filter" in recipe.settings.enable
    if strategy.group_size == 1:
        return plan.number % strategy.neural_spacing == 0
    return plan.spacing >= strategy.neural_spacing


@inline
def _add_plane(
    fit: Fit, picture: Picture, goal: FilterGoal, tile: Tile, corrections: Samples, plane: int
) -> None:
    halving = int(plane > 0)
    left, top = tile.x >> halving, tile.y >> halving
    match = energy = widen(widen(splat(0, 4)))
    for y in range(tile.height >> halving):
        wanted = sample_at(goal.source[plane], left, top + y)
        decoded = sample_at(picture.planes[plane], left, top + y)
        for x in range(0, tile.width >> halving, 4):
            correction = correction_run(corrections, plane, x, y)
            match += widen(correction * widen(load(wanted + x, 4) - load(decoded + x, 4)))
            energy += widen(correction * correction)
    unit = STEPS[tile.qp] / (1 << correction_shift(picture))
    weight = goal.chroma_weight if plane else 1.0
    fit.match += total(match) * unit * weight
    fit.energy += total(energy) * unit * unit * weight


@inline
def _choose_strength(fit: Fit, goal: FilterGoal, previous: int) -> int:
    best = 0
    most = 0.0  # bits saved against none
    for strength in range(1, STRENGTHS):
        saving = strength * (2 * fit.match - strength * fit.energy) / goal.rd_lambda
        saving += CHANGE_BITS * ((strength == previous) - (previous == 0))
        if saving > most:
            best = strength
            most = saving
    return best


@inline
def _filter_tile(picture: Picture, goal: FilterGoal, tile: Tile, maps: Maps) -> None:
    luma = local(Fit)
    chroma = local(Fit)
    luma.match = luma.energy = chroma.match = chroma.energy = 0.0
    corrections = find_corrections(maps, picture, tile)
    strengths = tile.strengths
    _add_plane(luma, picture, goal, tile, corrections, 0)
    strengths[0] = _choose_strength(luma, goal, strengths[-2] if tile.x else USUAL_STRENGTH)
    strengths[1] = 0
    if filters_chroma(picture):
        _add_plane(chroma, picture, goal, tile, corrections, 1)
        _add_plane(chroma, picture, goal, tile, corrections, 2)
        strengths[1] = _choose_strength(chroma, goal, strengths[-1] if tile.x else USUAL_STRENGTH)
    correct_tile(picture, tile, corrections)


@kernel
def choose_neural_strengths(picture: Picture, goal: FilterGoal, first: int, end: int) -> None:
    """Filters the tiles that these bands have just deblocked."""
    tile = local(Tile)
    maps = local(Maps)
    for row in range(tile_rows(picture, first), tile_rows(picture, end)):
        for column in range(tile_columns(picture)):
            find_tile(tile, picture, column, row)
            _filter_tile(picture, goal, tile, maps)
