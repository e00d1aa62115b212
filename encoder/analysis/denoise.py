"""Runs the temporal pre-filter on a frame."""

from ...common.frames import Canvas, StoredFrame
from ...common.syntax.headers import Structure
from ...common.workspace import kernel_tools
from ..presets import Strategy
from .prefilter import Prefilter, prefilter_picture
from .source import Source

FADING = 0.25  # how fast a neighbour's weight falls with its distance in frames


def denoise(
    source: Source, neighbours: list[Source], pictures: tuple[Structure, ...], step: float,
    strategy: Strategy, pool: list[Canvas],
) -> StoredFrame:  # fmt: skip
    """`step` is the quantiser's: what is well below it would not survive coding anyway."""
    views, sequence = source.frame.canvas.views, source.frame.sequence
    if min(views[pictures[0]][0].width, views[pictures[0]][0].height) < 16:
        return source.frame
    target = StoredFrame(sequence, pool)
    motions = [source.motion_to(neighbour, 1, fractions=False) for neighbour in neighbours]
    for structure in pictures:
        job = Prefilter(
            source=views[structure],
            target=target.canvas.views[structure],
            count=len(neighbours),
            field=int(structure is not Structure.FRAME),
            tolerance=(strategy.prefilter_tolerance * step) ** 2,
            limit=min(max(round(strategy.prefilter_limit * step), 2), 1023),
        )
        for index, (neighbour, motion) in enumerate(zip(neighbours, motions, strict=True)):
            slot = job.neighbours[index]
            slot.planes, slot.grid = neighbour.frame.canvas.views[structure], motion.grid
            slot.strength = strategy.prefilter_strength / (
                1 + FADING * (abs(neighbour.number - source.number) - 1)
            )
        prefilter_picture(job, kernel_tools(sequence))
    return target
