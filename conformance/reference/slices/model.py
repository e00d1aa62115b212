"""Clause 12.5: a plane's modes, alphabet and filters."""

from ..basics.notation import clamp
from ..basics.tables import ABOVE_TAPS, AROUND_TAPS
from .state import SlicePicture

FLAT, PATTERN, COPY, LINEAR = 0, 1, 2, 6

SAMPLES, PREDICTION = 0, 1
LUMA_ERRORS, BLUE_ERRORS, MAGNITUDES, GRADIENTS, TEXTURE, CONSTANT = range(5, 11)
GROWING_LAYERS = (SAMPLES, MAGNITUDES, GRADIENTS)

Tap = tuple[int, int, int]  # layer, x, y


class PlaneModel:
    """12.5: plane_model, and all that it reads."""

    def __init__(self, pic: SlicePicture, plane: int) -> None:
        self.read = pic.read
        self.reference_count = pic.reference_count
        self.plane = plane
        self.block_log = 2 + self.read.uniform(3)
        self.predictor_count = self.read.uniform(17)
        self.modes = self.block_modes(*pic.planes[plane].shape)
        if self.predictor_count:
            self.values = self.alphabet(pic.seq.spare_bits)
            self.filters()

    def block_modes(self, plane_height: int, plane_width: int) -> list[list[int]]:
        """12.5: the loop of plane_model."""
        modes: list[list[int]] = []
        for row in range(((plane_height - 1) >> self.block_log) + 1):
            modes.append([])
            left = modes[row - 1][0] if row else FLAT
            for column in range((plane_width + 15) // 16):
                above = modes[row - 1][column] if row else left
                left = self.block_mode(left, above)
                modes[row].append(left)
        return modes

    def block_mode(self, left: int, above: int) -> int:
        """12.5"""
        if self.read.bit("as_left", 2 * (left >= LINEAR) + (left == above)):
            return left
        if above != left and self.read.bit("as_above", 0):
            return above
        possible = [FLAT, PATTERN] + [COPY + n for n in range(self.reference_count)]
        possible += [LINEAR + n for n in range(self.predictor_count)]
        return possible[self.read.unary("mode", 0, len(possible))]

    def alphabet(self, spare_bits: int) -> list[int]:
        """12.5"""
        read = self.read
        step_log = spare_bits + read.uniform(10 - spare_bits)
        end = 1024 >> step_log
        lowest = read.uniform(end)
        highest = lowest + read.uniform(end - lowest)
        has_gaps = read.raw(1)
        values = []
        recent = 3
        for steps in range(lowest, highest + 1):
            is_used = 1
            if has_gaps and lowest < steps < highest:
                is_used = read.bit("value_used", recent)
                recent = (2 * recent + is_used) & 3
            if is_used:
                values.append(steps << step_log)
        return values

    def most_taps(self) -> list[int]:
        """12.5: the last column of the table of layers."""
        return [
            26,
            *(21 if n < self.reference_count else 0 for n in range(4)),
            5 if self.plane > 0 else 0,
            5 if self.plane == 2 else 0,
            26,
            6,
            9 if self.reference_count > 0 else 0,
            1,
        ]

    def filters(self) -> None:
        """12.5"""
        self.tap_counts: list[int] = []
        for layer, most in enumerate(self.most_taps()):
            least = int(layer == SAMPLES)
            self.tap_counts.append(least + self.read.uniform(most - least + 1))
        self.predictor_taps = self.taps_of(8, range(SAMPLES, MAGNITUDES))
        self.scale_taps = self.taps_of(4, range(MAGNITUDES, 11))
        self.predictors = [self.predictor() for _ in range(self.predictor_count)]
        self.scale_filter = self.filter_weights(len(self.scale_taps))
        self.shape = self.read.uniform(8)

    def predictor(self) -> list[int]:
        """12.5: the weights of one predictor, with that of tap 8, which is not sent."""
        weights = self.filter_weights(len(self.predictor_taps) - 1)
        error_taps = self.tap_counts[LUMA_ERRORS] + self.tap_counts[BLUE_ERRORS]
        sample_taps = len(self.predictor_taps) - error_taps
        weights.insert(8, clamp(1024 - sum(weights[: sample_taps - 1]), -32768, 32767))
        return weights

    def taps_of(self, left: int, layers: range) -> list[Tap]:
        """12.5"""
        taps = [(layers[0], -1 - k, 0) for k in range(left)]
        for layer in layers:
            offsets = ABOVE_TAPS if layer in GROWING_LAYERS else AROUND_TAPS
            taps += [(layer, x, y) for x, y in offsets[: self.tap_counts[layer]]]
        return taps

    def filter_weights(self, count: int) -> list[int]:
        """12.5"""
        shift = 7 - self.read.raw(3)
        limit = 8191 >> shift
        weights = []
        last = 0
        second_last = 0
        for _ in range(count):
            size = min(((abs(last) + abs(second_last) + 1) >> 1).bit_length(), 3)
            second_last = last
            last = clamp(self.read.signed("weight", 8 * size), -limit, limit)
            weights.append(last << shift)
        return weights
