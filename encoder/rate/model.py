"""Predicts a frame's bits from the lookahead's estimates, and learns from the frames coded.

A block is taken for a Gaussian source, whose rate is proportional to log(1 + (residual / step)²).
That gives a curve's shape. Its scale depends on the preset and the footage, so it is learnt.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..planning.plan import FramePlan
from ..planning.quantisers import block_offsets, quantiser_step, to_blocks
from ..presets.recipe import Recipe
from .curves import LEVELS, bits_at, coarser

BLOCK_BITS = 100.0  # that a 16×16 block gains when its squared residual doubles
DEAD_ZONE = 0.375  # in steps: residuals well below this cost next to nothing
# A frame that is finer than its references also sends this share of the detail that they lack.
REFINEMENT = 0.2
HEADER_BITS = 150.0  # the least that a packet takes
SKIP_BITS = 0.03  # and each 16×16 in it
SCALE_RANGE = (1 / 8, 8.0)

# Blocks are binned by the level at which their residual reaches the dead zone.
_KNEES = np.arange(-60.0, 100.0)
_BLOCK_CURVES = BLOCK_BITS * np.log2(1 + 2 ** ((_KNEES[:, None] - LEVELS) / 3))


class FrameKind(IntEnum):
    """Frames of one kind share a scale."""

    KEY = 0
    ANCHOR = 1
    MIDDLE = 2
    LEAF = 3
    LOW_DELAY = 4


MEMORY = (0.5, 0.6, 0.93, 0.93, 0.85)  # by kind: the evidence that outlasts one more such frame
COMMON_MEMORY = 0.97  # the same for the scale over all kinds
FLOOR_MEMORY = 8  # empty frames, over which the least size of a packet is learnt


@dataclass(eq=False)
class Forecast:
    """Curves before the learnt scale, and without the headers."""

    number: int
    timestamp: int
    kind: FrameKind
    between: tuple[int, ...]
    offset: float  # of its mean quantiser from its level
    gap: float  # its references' offset less its own
    alone: np.ndarray  # were it coded without references
    curve: np.ndarray  # with its references at the same level

    def after(self, reference_level: float) -> np.ndarray:
        """The curve once the level of its references is settled."""
        assumed = _refinement(self.alone, coarser(self.alone, self.gap))
        actual = _refinement(self.alone, bits_at(self.alone, reference_level + self.gap))
        return np.maximum(self.curve + actual - assumed, self.curve / 2)


def _refinement(alone: np.ndarray, inherited: np.ndarray | float) -> np.ndarray:
    return REFINEMENT * np.maximum(alone - inherited, 0)


def forecast(plan: FramePlan, recipe: Recipe, offsets: dict[int, float]) -> Forecast:
    """`offsets` has the `offset` of earlier frames by number, and gains this one's."""
    estimates = np.concatenate([picture.estimates for picture in plan.pictures])
    by_picture = [
        to_blocks(block_offsets(plan, order, recipe), picture, recipe)
        for order, picture in enumerate(plan.pictures)
    ]
    blocks = np.concatenate(by_picture)  # each one's offset
    # An estimate is twice the sum of a block's coefficients, at the lookahead's size.
    samples = recipe.strategy.estimated_area
    dead_cost = 2 * samples * DEAD_ZONE * quantiser_step(0, recipe.header.profile.depth)

    def curve_of(costs: np.ndarray) -> np.ndarray:
        knees = 6 * np.log2(np.maximum(costs, 1e-3) / dead_cost) - blocks
        bins = np.clip(np.rint(knees - _KNEES[0]), 0, len(_KNEES) - 1).astype(np.intp)
        counts = np.bincount(bins.ravel(), minlength=len(_KNEES))
        return np.einsum("k,kl->l", counts, _BLOCK_CURVES)  # BLAS might sum in any order

    offset = float(blocks.mean())
    offsets[plan.number] = offset
    gaps = [offsets.get(number, offset) - offset for number in plan.between]
    gap = sum(gaps) / max(len(gaps), 1)
    alone = curve_of(estimates["intra"])
    curve = curve_of(estimates["inter"]) + _refinement(alone, coarser(alone, gap))
    kind = _kind(plan, recipe)
    return Forecast(
        plan.number, plan.source.timestamp, kind, plan.between, offset, gap, alone, curve
    )


def _kind(plan: FramePlan, recipe: Recipe) -> FrameKind:
    if plan.key:
        return FrameKind.KEY
    if recipe.strategy.group_size == 1:
        return FrameKind.LOW_DELAY
    if plan.layer == 0:
        return FrameKind.ANCHOR
    return FrameKind.MIDDLE if plan.spacing > 1 else FrameKind.LEAF


class BitModel:
    """Scales are ratios of sums of bits, so frames that cost nothing teach nothing."""

    def __init__(self, recipe: Recipe, doubt: float, patience: float = 1.0) -> None:
        """`doubt` is the evidence, in bits, that moves a scale half way from its first guess.

        `patience` stretches the memory.
        """
        video = recipe.header.format
        self.floor = HEADER_BITS + SKIP_BITS * video.width * video.height / 256
        self.common = 1.0  # the scale over all kinds
        self.scales = [1.0] * len(FrameKind)
        self._doubt = doubt
        self._patience = patience
        # Forecast bits and real bits: a row for each kind, and a last one for all kinds.
        self._evidence = np.zeros((len(FrameKind) + 1, 2))

    def predict(self, kind: FrameKind, curve: np.ndarray) -> np.ndarray:
        """The bits of a whole packet."""
        return self.floor + self.scales[kind] * curve

    def measured_scale(self, forecast_bits: float, bits: int) -> float:
        """The scale that explains one frame."""
        return (max(bits - self.floor, 0) + self.floor) / (forecast_bits + self.floor)

    def learn(self, kind: FrameKind, forecast_bits: float, bits: int) -> None:
        nearly_empty = forecast_bits < self.floor / 8 and bits < 2 * self.floor
        if nearly_empty:
            self.floor += (bits - self.floor) / FLOOR_MEMORY
        for row, memory in ((kind, MEMORY[kind]), (-1, COMMON_MEMORY)):
            self._evidence[row] *= memory ** (1 / self._patience)
            self._evidence[row] += forecast_bits, max(bits - self.floor, 0)
        *by_kind, overall = self._evidence.tolist()
        self.common = self._scale(*overall, guess=1.0)
        self.scales = [self._scale(*sums, guess=self.common) for sums in by_kind]

    def _scale(self, forecast_bits: float, bits: float, guess: float) -> float:
        scale = (bits + guess * self._doubt) / (forecast_bits + self._doubt)
        return min(max(scale, SCALE_RANGE[0]), SCALE_RANGE[1])
