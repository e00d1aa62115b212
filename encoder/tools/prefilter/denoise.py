"""Runs the temporal pre-filter on a frame."""

from functools import partial

from ....common.buffers.frames import StoredFrame
from ....common.buffers.workspace import kernel_tools
from ....common.picture.bands import cut_bands
from ....common.runtime.scheduler import Steps, ThreadTask
from ....common.syntax.headers import Structure
from ...analysis.source import Pyramid
from ...planning.plan import FramePlan
from ...presets.recipe import Recipe
from ...search.picture_inputs import MAP_LOG
from ..grain import noise_level
from .averaging import Neighbour, Prefilter, prefilter_rows

FADING = 0.25  # how fast a neighbour's weight falls with its distance in pictures
OPPOSITE_STRENGTH = 0.5  # a field of the other parity lacks the finest vertical detail
REPEAT_STRENGTH = 1.3  # so that the tolerance leaves about the mean of a frame and its repeats
GRAIN_STEP = 4.0  # deviations of the grain: the step under which all of it goes
GRAIN_STRENGTH = 1.5


def _neighbours(
    plan: FramePlan, picture: Pyramid, structures: tuple[Structure, ...], nearest: float
) -> list[tuple[Pyramid, float]]:
    """With their strengths. A field takes as many as its frame has, of either parity."""
    order = structures.index(picture.structure)
    earlier = [frame for frame in reversed(plan.neighbours) if frame.number < plan.number]
    later = [frame for frame in plan.neighbours if frame.number > plan.number]
    own = plan.source.pictures(structures)
    past = own[:order] + [p for frame in earlier for p in reversed(frame.pictures(structures))]
    future = own[order + 1 :] + [p for frame in later for p in frame.pictures(structures)]
    found = [(frame.pictures(structures)[order], REPEAT_STRENGTH) for frame in plan.repeats]
    for side in past[: len(earlier) or 1], future[: len(later) or 1]:
        for between, other in enumerate(side):
            likeness = 1 if other.structure is picture.structure else OPPOSITE_STRENGTH
            found.append((other, likeness * nearest / (1 + FADING * between)))
    return found


def denoise(
    target: StoredFrame,
    plan: FramePlan,
    structures: tuple[Structure, ...],
    step: float,
    recipe: Recipe,
) -> Steps[StoredFrame]:
    """`step` is the quantiser's: what is well below it would not survive coding anyway."""
    source = plan.source
    strategy = recipe.strategy
    tools = kernel_tools(recipe.header)
    pictures = source.pictures(structures)
    if min(pictures[0].shape) < 1 << MAP_LOG:
        return source.frame
    strength = strategy.prefilter_strength * strategy.prefilter_fade**plan.layer
    if recipe.settings.grain:
        noise = noise_level(source, (plan.neighbours + plan.repeats)[0]) / (1 << (10 - tools.depth))
        step = max(step, GRAIN_STEP * noise)
        strength = GRAIN_STRENGTH

    level = strategy.prefilter_level
    # A frame that is lit like its references is seldom lit otherwise than its neighbours.
    weighs = plan.key or any(view.is_weighted for own in plan.pictures for view in own.views)
    for picture in pictures:
        neighbours = _neighbours(plan, picture, structures, strength)
        searches = [
            ThreadTask(partial(picture.look_at, other, level, level > 1, weighs))
            for other, _ in neighbours
        ]
        yield searches
        job = Prefilter(
            source=source.frame.buffer.views[picture.structure],
            target=target.buffer.views[picture.structure],
            count=len(neighbours),
            tolerance=(strategy.prefilter_tolerance * step) ** 2,
            limit=min(max(round(strategy.prefilter_limit * step), 2), 1023),
        )
        for index, search in enumerate(searches):
            seen, view = search.result
            job.neighbours[index] = Neighbour(
                planes=seen.frame.buffer.views[seen.structure],
                grid=view.motion.grid,
                strength=neighbours[index][1],
            )
        # The last row of blocks may overlap the one before, so it stays in the same run.
        runs = cut_bands(picture.shape[0] >> MAP_LOG, 2 * recipe.parallel_parts(plan.layer) - 1)
        yield [ThreadTask(partial(prefilter_rows, job, tools, *run)) for run in runs]
    return target
