"""A source frame in the lookahead, with its smaller copies and the motion found from it."""

from dataclasses import dataclass

import numpy as np

from ...common.frames import StoredFrame, padded_plane, plane_record
from ...common.jit.language import array_of, dtype_of, pointer
from ...common.picture.state import Plane
from ..search.state import MAP_LOG, Match
from .matching import Estimate, Grid, estimate_blocks, halve_plane, match_level

LEVELS = 4


class Motion:
    """Vectors from one frame to another: one for each 16×16, or fewer at the coarse levels."""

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


@dataclass(eq=False)
class Source:
    number: int
    timestamp: int
    frame: StoredFrame

    def __post_init__(self) -> None:
        self.pyramid = [self.frame.canvas.planes[0]]
        self.levels = [plane_record(self.pyramid[0])]
        for _ in range(1, LEVELS):
            rows, columns = self.pyramid[-1].shape
            self.pyramid.append(padded_plane(columns >> 1, rows >> 1))
            self.levels.append(plane_record(self.pyramid[-1]))
            halve_plane(self.levels[-1], self.levels[-2])

    @property
    def peak(self) -> int:
        return (1 << self.frame.sequence.profile.depth) - 1

    def motion_to(self, reference: "Source", finest: int, fractions: bool = True) -> Motion:
        """`finest` is level 0 or 1."""
        coarse = None
        for level in range(LEVELS - 1, finest - 1, -1):
            motion = Motion(self.pyramid[0].shape, level)
            match_level(motion.grid, coarse.grid if coarse else Grid(), self.levels[level],
                        reference.levels[level], self.peak, fractions and level == finest)  # fmt: skip
            coarse = motion
        assert coarse
        return coarse

    def estimate(self, references: "list[Source]", motions: list[Motion], level: int) -> np.ndarray:
        """An `Estimate` for each 16×16, given motion at `level` to the past and future references."""
        layout = motions or [Motion(self.pyramid[0].shape, level)]
        estimates = np.zeros(layout[0].matches.shape, dtype_of(Estimate))
        planes = array_of(Plane, [reference.levels[level] for reference in references])
        grids = array_of(Grid, [motion.grid for motion in layout])
        estimate_blocks(pointer(estimates), self.levels[level], pointer(planes), pointer(grids),
                        len(references), self.peak)  # fmt: skip
        return estimates
