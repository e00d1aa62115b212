"""Builds a table for each 8 frames, and hands it to the pictures that can use it."""

from collections.abc import Sequence

import numpy as np

from ....common.picture.state import Picture, SideInfo
from ...analysis.source import SourceFrame
from ...planning.plan import FramePlan
from ...planning.quantisers import lambda_at
from ...presets.recipe import TABLE_FRAMES, Recipe
from .builders import BlockGroup, build_table
from .costs import SIDE, block_errors, set_table

RUN = 16  # blocks side by side, since an index is sent as a difference from its neighbour's
RUNS_PER_FRAME = 8  # which bounds a group's errors at 16 MB, whatever the picture's size
MERGING_SENDS = 1 / 16  # vectors for each 8×8, roughly, when blocks can be large or merge
FARTHEST = 2  # frames to the nearest reference; rows scale with it, and soon become too coarse


def _sample(source: SourceFrame) -> np.ndarray:
    """The corners of some runs of blocks, in coding order."""
    luma = source.levels[0]
    columns = luma.width // SIDE
    blocks = luma.width * luma.height // SIDE**2
    runs = np.random.default_rng(source.number).permutation(-(-blocks // RUN))[:RUNS_PER_FRAME]
    chosen = (np.sort(runs)[:, None] * RUN + np.arange(RUN)).ravel()
    y, x = np.divmod(chosen[chosen < blocks], columns)
    return SIDE * np.stack([x, y], axis=1)


class TablePlanner:
    """Groups count from the last key frame."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._tables: dict[int, np.ndarray] = {}  # by the group's first frame
        self._key = 0
        self._latest: list[SourceFrame] = []  # the last frame of the batch before

    def assign(
        self, plans: Sequence[FramePlan], following: Sequence[FramePlan], level: float
    ) -> None:
        """Call for each batch in turn. Sets the `table` of its plans."""
        if "motion-table" not in self._recipe.tools:
            return
        sources = {s.number: s for s in (*self._latest, *(p.source for p in (*plans, *following)))}
        for plan in sorted(plans, key=lambda plan: plan.number):
            self._latest = [plan.source]
            if plan.key:
                self._key = plan.number
                continue
            first = plan.number - (plan.number - self._key - 1) % TABLE_FRAMES
            if first not in self._tables:
                numbers = range(first - 1, first + TABLE_FRAMES)  # with the first one's reference
                frames = [sources[number] for number in numbers if number in sources]
                self._tables = {first: self._build(frames, level)}
            if plan.spacing <= FARTHEST or not self._recipe.strategy.table_escape:
                plan.table = self._tables[first]

    def _build(self, frames: list[SourceFrame], level: float) -> np.ndarray:
        strategy = self._recipe.strategy
        profile = self._recipe.header.profile
        lumas = [frame.levels[0] for frame in frames]
        errors = block_errors(
            list(zip(lumas[1:], lumas, strict=False)),
            [_sample(frame) for frame in frames[1:]],
            profile.interpolation,
            frames[0].peak,
        )
        sends = MERGING_SENDS
        if not profile.merge_candidates:
            sends = (SIDE / (1 << profile.min_block_log)) ** 2
        vectors = sends * len(frames[1:]) * lumas[0].width * lumas[0].height / SIDE**2
        rd_lambda = lambda_at(level, self._recipe)
        group = BlockGroup(errors, rd_lambda, strategy.table_escape, len(errors) / vectors)
        return build_table(group, strategy.table_builder, strategy.table_size).rows


def use_table(picture: Picture, side: SideInfo, recipe: Recipe, plan: FramePlan) -> None:
    if plan.table.size:
        set_table(side, plan.table)
        picture.table_used = True
        picture.table_escape = recipe.strategy.table_escape
