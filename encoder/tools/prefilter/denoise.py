"""Runs the temporal pre-filter on a frame."""

from functools import partial

from ....common.buffers.frames import StoredFrame
from ....common.buffers.workspace import kernel_tools
from ....common.picture.bands import cut_bands
from ....common.runtime.scheduler import Steps, ThreadTask
from ....common.syntax.headers import Structure
from ...planning.plan import FramePlan
from ...presets.recipe import Recipe
from ...search.picture_inputs import MAP_LOG
from ..grain import noise_level
from .averaging import Neighbour, Prefilter, prefilter_rows

FADING = 0.25  # how fast a neighbour's weight falls with its distance in frames
REPEAT_STRENGTH = 1.3  # so that the tolerance leaves about the mean of a frame and its repeats
GRAIN_STEP = 4.0  # deviations of the grain: the step under which all of it goes
GRAIN_STRENGTH = 1.5


def _strengths(plan: FramePlan, nearest: float) -> list[float]:
    """Of the frame's neighbours, and then of its repeats."""
    past = sum(other.number < plan.number for other in plan.neighbours)
    future = len(plan.neighbours) - past
    frames_between = [*reversed(range(past)), *range(future)]
    strengths = [nearest / (1 + FADING * count) for count in frames_between]
    return strengths + [REPEAT_STRENGTH] * len(plan.repeats)


def denoise(
    target: StoredFrame,
    plan: FramePlan,
    pictures: tuple[Structure, ...],
    step: float,
    recipe: Recipe,
) -> Steps[StoredFrame]:
    """`step` is the quantiser's: what is well below it would not survive coding anyway."""
    source = plan.source
    neighbours = plan.neighbours + plan.repeats
    views = source.frame.buffer.views
    strategy = recipe.strategy
    tools = kernel_tools(recipe.header)
    luma = views[pictures[0]][0]
    if min(luma.width, luma.height) < 1 << MAP_LOG:
        return source.frame
    level = strategy.prefilter_level
    searches = [
        ThreadTask(partial(source.look_at, other, level, level > 1)) for other in neighbours
    ]
    yield searches

    strength = strategy.prefilter_strength * strategy.prefilter_fade**plan.layer
    if recipe.settings.grain:
        noise = noise_level(source, neighbours[0]) / (1 << (10 - tools.depth))
        step = max(step, GRAIN_STEP * noise)
        strength = GRAIN_STRENGTH
    strengths = _strengths(plan, strength)
    parts = []
    for structure in pictures:
        job = Prefilter(
            source=views[structure],
            target=target.buffer.views[structure],
            count=len(neighbours),
            field=int(structure is not Structure.FRAME),
            tolerance=(strategy.prefilter_tolerance * step) ** 2,
            limit=min(max(round(strategy.prefilter_limit * step), 2), 1023),
        )
        for index, search in enumerate(searches):
            neighbour, view = search.result
            job.neighbours[index] = Neighbour(
                planes=neighbour.frame.buffer.views[structure],
                grid=view.motion.grid,
                strength=strengths[index],
            )
        # The last row of blocks may overlap the one before, so it stays in the same run.
        runs = cut_bands(luma.height >> MAP_LOG, 2 * recipe.parallel_parts - 1)
        parts += [ThreadTask(partial(prefilter_rows, job, tools, *run)) for run in runs]
    yield parts
    return target
