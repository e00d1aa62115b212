"""A source frame in the lookahead, with its smaller copies and the motion found from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.frames import StoredFrame, padded_plane, plane_record
from ...common.picture.light import relight
from ...common.picture.state import Plane
from ...common.syntax.headers import Structure
from ...common.syntax.light import SAME_LIGHT, UNIT_GAIN, Light
from ...common.video import FieldOrder
from ...jit.language import array_of, dtype_of, pointer
from ..search.state import MAP_LOG, Estimate, Match
from .graphics import Graphics, find_graphics
from .light import LEAST_CHANGE, Patches, fit_light, guess_light
from .matching import Grid, estimate_blocks, halve_plane, match_level
from .pulldown import FilmFields
from .scenes import Role, small_level

LEVELS = 4
COARSEST_REACH = 6  # samples of the smallest picture that are searched in full; 1 for each frame
LIGHT_ROUNDS = 3
SETTLED_LIGHT = 12  # a fit whose numbers all move by less than this is final


class Motion:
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


class Pyramid:
    """The luma of a frame or a field, at full size and halved again and again."""

    def __init__(self, frame: StoredFrame, structure: Structure, number: int) -> None:
        self.number = number
        self.frame, self.peak = frame, (1 << frame.sequence.profile.depth) - 1
        self.levels: list[Plane] = [frame.canvas.views[structure][0]]
        self.shape = self.levels[0].height, self.levels[0].width
        self._smaller = frame.canvas.smaller if structure is Structure.FRAME else []
        if not self._smaller:
            height, width = self.shape
            self._smaller += [padded_plane(width >> n, height >> n) for n in range(1, LEVELS)]
        for samples in self._smaller:
            self.levels.append(plane_record(samples))
            halve_plane(self.levels[-1], self.levels[-2])

    @property
    def small_luma(self) -> np.ndarray:
        return self._smaller[small_level(self.shape) - 1]

    def relit(self, light: Light) -> "Pyramid":
        copy = self.frame.blank_twin()
        relight(copy, self.frame, Structure.FRAME, light)
        return Pyramid(copy, Structure.FRAME, self.number)

    def motion_to(self, reference: "Pyramid", finest: int, fractions: bool = True) -> Motion:
        """For each 16×16. From a `finest` level of 2, four share each vector."""
        coarse, reach = None, min(abs(self.number - reference.number), COARSEST_REACH)
        for level in range(LEVELS - 1, finest - 1, -1):
            motion = Motion(self.shape, level)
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
        motion = Motion(self.shape, 1)
        rows, columns = motion.matches.shape
        vectors = coarse.matches.view(np.int32).repeat(2, 0).repeat(2, 1)
        motion.matches.view(np.int32)[:] = vectors[:rows, :columns]
        return motion

    def estimate(
        self, references: "Sequence[Pyramid]", motions: list[Motion], level: int
    ) -> np.ndarray:
        """An `Estimate` for each 16×16, given the motion to a past and a future reference."""
        layout = motions or [Motion(self.shape, level)]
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


class View(NamedTuple):
    """How a frame sees another."""

    motion: Motion
    gain: float  # of the luma
    flickers: bool  # the light has changed, though perhaps not evenly


class Source(Pyramid):
    def __init__(self, number: int, timestamp: int, frame: StoredFrame) -> None:
        super().__init__(frame, Structure.FRAME, number)
        self.timestamp, self.role = timestamp, Role.MOVING
        self.scan = self.shown_scan = frame.sequence.format.field_order  # the first is for coding
        self.flag: FieldOrder | None = None  # the frame's own, as it came
        self.film: FilmFields | None = None
        self.graphics = Graphics(find_graphics(self.levels[0], self.peak))

    def look_at(self, other: Pyramid, finest: int, fractions: bool = True) -> tuple[Pyramid, View]:
        """The other frame in this one's light. Motion and light are each found from the other."""
        if "light" not in self.frame.sequence.flags:
            return other, View(self.motion_to(other, finest, fractions), 1, False)
        light = guess_light(self.frame, other.frame)
        tries = 1
        while True:
            seen = other if light == SAME_LIGHT else other.relit(light)
            motion = self.motion_to(seen, finest, fractions)
            patches = Patches(self.frame, other.frame, motion.grid)
            better = fit_light(patches)
            if tries == LIGHT_ROUNDS or max(abs(np.subtract(better, light))) < SETTLED_LIGHT:
                return seen, View(motion, light.gain / UNIT_GAIN, patches.change >= LEAST_CHANGE)
            light, tries = better, tries + 1
