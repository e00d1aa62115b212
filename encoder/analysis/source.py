"""A source frame in the lookahead, with its smaller copies and the motion found from it."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...common.buffers.frames import Memory, StoredFrame
from ...common.buffers.weighted_prediction import apply_pred_weight
from ...common.picture.motion.fetching import HALF_LINE
from ...common.picture.state import Plane
from ...common.syntax.headers import Structure
from ...common.syntax.weighted_prediction import UNIT_GAIN, UNWEIGHTED, PredWeight
from ...common.video import FieldOrder
from ...jit.language import array_of, dtype_of, pointer
from ..search.picture_inputs import MAP_LOG, Estimate, Match
from .graphics import Graphics, find_graphics
from .matching import (
    LEVELS,
    Grid,
    allocate_levels,
    estimate_blocks,
    fill_levels,
    match_level,
    sum_of_powers,
)
from .pulldown import FilmFields
from .scenes import SceneRole, small_level
from .weighted_prediction import LEAST_CHANGE, Patches, fit_pred_weight, guess_pred_weight

COARSEST_REACH = 6  # samples of the smallest picture that are searched in full; 1 for each frame
STEADY_LIGHT = 2 * LEAST_CHANGE / 3  # the most that the mean and the deviation move, together
PRED_WEIGHT_ROUNDS = 3
SETTLED_PRED_WEIGHT = 12  # a fit whose numbers all move by less than this is final


class MotionField:
    """Vectors from one picture to another: one for each 16×16, or fewer at the coarse levels."""

    def __init__(self, shape: tuple[int, ...], level: int) -> None:
        block_log = max(MAP_LOG - level, 3)
        rows, columns = (-(-side >> (level + block_log)) for side in shape)
        self.matches = np.zeros((rows, columns), dtype_of(Match))
        self.grid = Grid(
            matches=pointer(self.matches),
            columns=columns,
            rows=rows,
            level=level,
            block_log=block_log,
        )


class ReferenceView(NamedTuple):
    """How a picture sees another."""

    distance: int  # in fields; positive for the past
    motion: MotionField
    gain: float  # of the luma
    is_weighted: bool  # the light has changed


class Pyramid:
    """The luma of a frame or of one field, at full size and halved again and again."""

    def __init__(self, frame: StoredFrame, structure: Structure, time: int) -> None:
        self.frame = frame
        self.structure = structure
        self.time = time  # in fields
        self.peak = (1 << frame.sequence.profile.depth) - 1
        luma = frame.buffer.views[structure][0]
        self.shape = luma.height, luma.width
        self.levels = array_of(Plane, [luma], LEVELS)
        self._memory = Memory(partial(allocate_levels, self.levels))
        fill_levels(self.levels)

    @cached_property
    def _lighting(self) -> tuple[float, float]:
        """The mean and the deviation of the luma, in 10-bit levels."""
        smallest = self.levels[LEVELS - 1]
        count = max(smallest.width * smallest.height, 1)
        mean = sum_of_powers(smallest, False) / count
        variance = max(sum_of_powers(smallest, True) / count - mean * mean, 0)
        unit = 1024 / (self.peak + 1)
        return unit * mean, unit * math.sqrt(variance)

    def _is_lit_like(self, other: "Pyramid") -> bool:
        """True of most near pictures, which spares them the fitting of weights."""
        pairs = zip(self._lighting, other._lighting, strict=True)
        return sum(abs(own - others) for own, others in pairs) < STEADY_LIGHT

    def weighted(self, pred_weight: PredWeight) -> "Pyramid":
        copy = self.frame.new_blank()
        apply_pred_weight(copy, self.frame, self.structure, pred_weight)
        return Pyramid(copy, self.structure, self.time)

    def motion_to(self, reference: "Pyramid", finest: int, fractions: bool = True) -> MotionField:
        """True motion for each 16×16, which leaves out the half line between opposite parities."""
        motion = self._match(reference, finest, fractions)
        if self.structure is not reference.structure:
            motion.grid.parity_offset = HALF_LINE * (self.structure - reference.structure)
            motion.matches["y"] -= motion.grid.parity_offset
        return motion

    def _match(self, reference: "Pyramid", finest: int, fractions: bool) -> MotionField:
        """From a `finest` level of 2, four blocks share each vector."""
        coarse = None
        frames_apart = (abs(self.time - reference.time) + 1) // 2
        reach = min(frames_apart, COARSEST_REACH)
        for level in range(LEVELS - 1, finest - 1, -1):
            motion = MotionField(self.shape, level)
            match_level(
                motion.grid,
                coarse.grid if coarse else Grid(),
                self.levels[level],
                reference.levels[level],
                self.peak,
                reach,
                fractions and level == finest,
            )
            coarse = motion
        assert coarse
        if finest < 2:
            return coarse
        motion = MotionField(self.shape, 1)
        rows, columns = motion.matches.shape
        # A `Match` is 32 bits, and numpy repeats plain numbers much faster than records.
        vectors = coarse.matches.view(np.int32).repeat(2, 0).repeat(2, 1)
        motion.matches.view(np.int32)[:] = vectors[:rows, :columns]
        return motion

    def estimate(
        self, references: "Sequence[Pyramid]", motions: list[MotionField], level: int
    ) -> np.ndarray:
        """An `Estimate` for each 16×16, given the motion to a past and a future reference."""
        layout = motions or [MotionField(self.shape, level)]
        estimates = np.zeros(layout[0].matches.shape, dtype_of(Estimate))
        planes = array_of(Plane, [reference.levels[level] for reference in references])
        grids = array_of(Grid, [motion.grid for motion in layout])
        estimate_blocks(
            pointer(estimates),
            self.levels[level],
            pointer(planes),
            pointer(grids),
            len(references),
            self.peak,
        )
        return estimates

    def look_at(
        self, other: "Pyramid", finest: int, fractions: bool = True, weighs: bool = True
    ) -> "tuple[Pyramid, ReferenceView]":
        """The other picture, weighted to be as bright as this one, and the motion to it.

        Good motion needs the right weights and the other way round, so they are found in turn.
        Unless it `weighs`, it takes the light to be steady.
        """
        distance = self.time - other.time
        if not weighs or "light" not in self.frame.sequence.flags or self._is_lit_like(other):
            motion = self.motion_to(other, finest, fractions)
            return other, ReferenceView(distance, motion, 1, False)
        structures = self.structure, other.structure
        pred_weight = guess_pred_weight(self.frame, other.frame, structures)
        rounds = 0
        while True:
            seen = other if pred_weight == UNWEIGHTED else other.weighted(pred_weight)
            motion = self.motion_to(seen, finest, fractions)
            patches = Patches(self.frame, other.frame, motion.grid, structures)
            better = fit_pred_weight(patches)
            rounds += 1
            settled = max(abs(np.subtract(better, pred_weight))) < SETTLED_PRED_WEIGHT
            if settled or rounds == PRED_WEIGHT_ROUNDS:
                gain = pred_weight.gain / UNIT_GAIN
                return seen, ReferenceView(distance, motion, gain, better != UNWEIGHTED)
            pred_weight = better


class SourceFrame(Pyramid):
    def __init__(self, number: int, timestamp: int, frame: StoredFrame) -> None:
        super().__init__(frame, Structure.FRAME, 2 * number)
        self.number = number
        self.timestamp = timestamp
        self.role = SceneRole.MOVING
        self.scan = frame.sequence.format.field_order  # as it is coded
        self.shown_scan = self.scan  # as it is flagged for display
        self.flag: FieldOrder | None = None  # the frame's own, as it came
        self.film: FilmFields | None = None
        self.graphics = Graphics(find_graphics(self.levels[0], self.peak))
        self._fields: dict[tuple[Structure, ...], list[Pyramid]] = {}

    @property
    def small_luma(self) -> np.ndarray:
        return self._memory.samples(self.levels[small_level(self.shape)])

    def pictures(self, structures: tuple[Structure, ...]) -> list[Pyramid]:
        """The frame itself, or its fields in this order."""
        if structures == (Structure.FRAME,):
            return [self]
        if structures not in self._fields:
            self._fields[structures] = [
                Pyramid(self.frame, structure, self.time + order)
                for order, structure in enumerate(structures)
            ]
        return self._fields[structures]
