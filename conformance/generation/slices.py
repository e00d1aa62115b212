"""Writes lossless slices from random decisions and samples, through the codec's own writer."""

from random import Random

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.buffers.picture_setup import FrameSet
from ...common.headers.records import SLICE_DEPTH, Structure
from ...common.lossless.distribution import SHAPE_COUNT
from ...common.lossless.filters import most_taps
from ...common.lossless.model import MIN_PRECISION
from ...common.lossless.motion import MAX_VECTOR, code_motion
from ...common.lossless.scratch import SliceScratch
from ...common.lossless.slices import code_check, code_plane, open_picture, open_plane, start_slice
from ...common.lossless.state import (
    MAX_BLOCK_LOG,
    MAX_PREDICTORS,
    MAX_TAPS,
    MAX_WEIGHT,
    MIN_BLOCK_LOG,
    PEAK,
    RUN,
    VALUES,
    WEIGHT_BITS,
    BlockMode,
    Layer,
    LinearFilter,
)
from ...common.syntax.coder import Role, finish_coder
from ...common.syntax.headers import FrameHeader, SequenceHeader
from ...jit.language import pointer
from .choices import DecisionOdds, draw

_MOST_SAMPLE_BYTES = 64  # in all three planes together, with their share of the vectors
_MOST_MODEL_BYTES = 1 << 16


class RandomSliceWriter:
    """It leaves what it has written in the frame, as a decoder would."""

    def __init__(self, sequence: SequenceHeader, rng: Random, odds: DecisionOdds) -> None:
        self._sequence = sequence
        self._rng = rng
        self._odds = odds
        self._arrays = np.random.default_rng(rng.getrandbits(64))
        self._scratch = SliceScratch(sequence)
        self._coding = self._scratch.coding

    def payload(
        self, header: FrameHeader, frame: StoredFrame, frames: FrameSet, index: int
    ) -> bytes:
        coding = self._coding
        width, height = self._sequence.coded_size
        data = np.zeros(
            _MOST_SAMPLE_BYTES * width * header.slice_rows + _MOST_MODEL_BYTES, np.uint8
        )
        coding.coder.role = Role.WRITE
        coding.coder.data = pointer(data)
        coding.coder.size = len(data)
        start_slice(coding, self._sequence.record)
        for order, picture in enumerate(header.pictures):
            open_picture(coding, header.record, order, frames, index)
            self._choose_motion()
            code_motion(coding)
            for plane, whole in enumerate(frame.buffer.planes):
                open_plane(coding, plane)
                self._choose_plane()
                code_plane(coding)
                rows = header.slice_rows * len(whole) // height
                own = whole[index * rows : (index + 1) * rows]
                if picture.structure != Structure.FRAME:
                    own = own[int(picture.structure == Structure.BOTTOM) :: 2]
                own[:] = self._scratch.samples()
        code_check(coding)
        return data[: finish_coder(coding.coder)].tobytes() or b"\0"

    def _choose_motion(self) -> None:
        rng = self._rng
        coding = self._coding
        coding.reference_count = rng.choice((coding.link_count, rng.randint(0, coding.link_count)))
        for vectors in self._scratch.vectors():
            vector = (0, 0)
            for row, column in np.ndindex(vectors.shape):
                if rng.random() >= self._odds.merge:
                    vector = tuple(draw(rng, self._odds, 12, MAX_VECTOR) for _ in "xy")
                vectors[row, column] = vector
                if row & column & 1 and rng.random() >= self._odds.split:
                    vectors[row - 1 : row + 1, column - 1 : column + 1] = vector

    def _choose_plane(self) -> None:
        rng = self._rng
        model = self._coding.model
        model.block_log = rng.randint(MIN_BLOCK_LOG, MAX_BLOCK_LOG)
        model.predictor_count = rng.choice((0, 1, 1, 2, 2, 3, 3, MAX_PREDICTORS))
        modes = self._choose_modes()
        values = self._choose_alphabet()
        self._choose_filters()
        samples = self._scratch.samples()
        height, width = samples.shape
        wished = self._picture(height, width)
        allowed = values[np.searchsorted(values, wished).clip(max=len(values) - 1)]
        blocks = modes.repeat(1 << model.block_log, 0).repeat(RUN, 1)[:height, :width]
        spare_bits = self._coding.spare_bits
        samples[:] = np.where(
            blocks >= BlockMode.LINEAR, allowed, wished >> spare_bits << spare_bits
        )

    def _choose_modes(self) -> np.ndarray:
        coding = self._coding
        copies = range(BlockMode.COPY, BlockMode.COPY + coding.reference_count)
        linear = range(BlockMode.LINEAR, BlockMode.LINEAR + coding.model.predictor_count)
        kinds = [[BlockMode.FLAT], copies, *[linear] * 4]
        kinds += [[BlockMode.PATTERN]] * self._rng.choice((0, 1, 20))
        kinds = [kind for kind in kinds if kind]
        modes = self._scratch.modes()
        for place in np.ndindex(modes.shape):
            modes[place] = self._rng.choice(self._rng.choice(kinds))
        return modes

    def _choose_alphabet(self) -> np.ndarray:
        """Returns its values."""
        rng = self._rng
        alphabet = self._coding.model.alphabet
        is_wild = rng.random() < self._odds.wild
        alphabet.step_log = self._coding.spare_bits + rng.choice((0, 0, 0, 1, 2))
        if is_wild:
            alphabet.step_log = rng.randrange(self._coding.spare_bits, SLICE_DEPTH)
        end = VALUES >> alphabet.step_log
        margins = sorted(rng.randrange(end) for _ in range(2)) if is_wild else (0, end - 1)
        alphabet.lowest, alphabet.highest = margins
        alphabet.has_gaps = rng.random() < 0.3
        used = []
        for steps in range(alphabet.lowest, alphabet.highest + 1):
            alphabet.used[steps] = not alphabet.has_gaps or steps in margins or rng.random() < 0.8
            if alphabet.used[steps]:
                used.append(steps << alphabet.step_log)
        return np.array(used)

    def _choose_filters(self) -> None:
        rng = self._rng
        model = self._coding.model
        for layer in range(Layer.ERRORS):
            least, most = int(layer == Layer.SAMPLES), most_taps(self._coding, layer)
            model.tap_counts[layer] = rng.choice((most, rng.randint(least, most)))
        for index in range(model.predictor_count):
            self._choose_weights(model.predictors[index], 0)
        self._choose_weights(model.scale_filter, 30)
        model.shape = rng.randrange(SHAPE_COUNT)

    def _choose_weights(self, filter: LinearFilter, centre: int) -> None:
        """Wild weights among calm ones would drown them, so a filter is all one or the other."""
        rng = self._rng
        odds = self._odds if rng.random() < self._odds.wild else DecisionOdds(wild=0)
        filter.precision = rng.randint(MIN_PRECISION, WEIGHT_BITS)
        half = 1 << (WEIGHT_BITS - filter.precision) >> 1  # the writer rounds down
        for tap in range(MAX_TAPS):
            filter.weights[tap] = centre + half + draw(rng, odds, 70, MAX_WEIGHT)

    def _picture(self, height: int, width: int) -> np.ndarray:
        """A noisy slope, tiles that repeat as text does, or black beside white."""
        arrays = self._arrays
        if self._rng.random() < self._odds.wild / 2:
            return arrays.integers(0, 2, (height, width)) * PEAK
        y, x = np.mgrid[:height, :width]
        if self._rng.random() < 0.4:
            colours = arrays.integers(0, VALUES, 4)
            tile = arrays.integers(0, 3, (5, 7))
            return colours[np.where(arrays.random(x.shape) < 0.03, 3, tile[y % 5, x % 7])]
        spread = self._rng.choice((1, 4, 30))
        noise = arrays.integers(-spread, spread + 1, x.shape)
        return (self._rng.randrange(VALUES) + 3 * x - 2 * y + noise).clip(0, PEAK)
