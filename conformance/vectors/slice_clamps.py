"""Vectors for the clamps of lossless slices that random choices do not reach."""

from collections.abc import Iterator
from itertools import product
from random import Random

import numpy as np

from ...common.lossless.motion import MAX_VECTOR
from ...common.lossless.state import MAX_BLOCK_LOG, BlockMode
from ...common.syntax.headers import SequenceHeader
from ..generation.choices import DecisionOdds
from ..generation.slices import RandomSliceWriter
from .designs import VectorDesign, make_sequence


class _OvershootingWriter(RandomSliceWriter):
    """Sends corrections that lead past the longest vector, beside ones that stay in the picture."""

    def _choose_motion(self) -> None:
        super()._choose_motion()
        vectors = self._scratch.vectors()
        for place, axis in product(np.ndindex(vectors.shape), "xy"):
            if self._rng.random() < 0.3:
                length = MAX_VECTOR + self._rng.randint(1, 40)
                vectors[axis][place] = self._rng.choice((-length, length))


class _PatternWriter(RandomSliceWriter):
    def _fill_plane(self, samples: np.ndarray) -> None:
        """Its top left corner, with patterns. The rest is flat."""
        model = self._coding.model
        model.block_log = MAX_BLOCK_LOG
        model.predictor_count = 0
        rows, columns = samples.shape
        modes = self._scratch.modes()
        modes[:] = BlockMode.FLAT
        modes[: rows >> MAX_BLOCK_LOG, : columns >> MAX_BLOCK_LOG] = BlockMode.PATTERN
        self._scratch.samples()[:rows, :columns] = samples


class _VotingWriter(_PatternWriter):
    """Four neighbours vote on each sample's top bit, and its low bits are noise.

    The weights grow until a narrow vote is certain, and a unanimous one then passes the clamp.
    """

    def __init__(self, sequence: SequenceHeader, rng: Random, odds: DecisionOdds) -> None:
        super().__init__(sequence, rng, odds)
        # For each slice, a seed that gets there, and whether that is at the upper clamp.
        self._slices = iter(((6, True), (15, False)))

    def _choose_plane(self) -> None:
        seed, is_inverted = next(self._slices)
        arrays = np.random.default_rng(seed)
        height, width = self._scratch.samples().shape
        signs = arrays.choice((-1, 1), (height + 1, width + 2))
        for y, x in product(range(1, height + 1), range(1, width + 1)):
            vote = signs[y, x - 1] - signs[y - 1, x] - signs[y - 1, x + 1] + signs[y - 1, x - 1]
            signs[y, x] = 1 if vote > 0 else -1
        is_bright = (signs[1:, 1:-1] > 0) ^ is_inverted
        self._fill_plane(768 * is_bright + arrays.integers(0, 32, (height, width)))


class _CollidingWriter(_PatternWriter):
    """Noise, and the same again below it, by when a few of its entries have been replaced."""

    def _choose_plane(self) -> None:
        noise = self._arrays.integers(0, 16, (16, 64)) << 6
        self._fill_plane(np.vstack((noise, noise)))


def _sliced(width: int, height: int) -> SequenceHeader:
    return make_sequence({"lossless", "slices"}, (width, height), chroma="400", bit_depth=10)


def slice_clamp_designs() -> Iterator[VectorDesign]:
    yield VectorDesign(
        "v3-clamp-slice-vector",
        "Corrections that lead past the longest vector of a slice",
        _sliced(32, 32),
        ["longest slice vector", "slice references=2"],
        order=(0, 1, 2),
        as_fields=0,
        slice_writer=_OvershootingWriter,
    )
    yield VectorDesign(
        "v3-clamp-slice-odds",
        "Features whose weights add up to more than 200 steps, each way",
        _sliced(128, 64),
        ["slices=2"],
        order=(0,),
        as_fields=0,
        slice_writer=_VotingWriter,
    )
    yield VectorDesign(
        "v3-clamp-slice-matches",
        "A plane so large that its table of patterns stays at 20 bits",
        _sliced(8192, 64),
        ["slices=1"],
        order=(0,),
        as_fields=0,
        slice_writer=_CollidingWriter,
    )
