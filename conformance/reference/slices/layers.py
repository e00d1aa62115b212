"""Clause 12.6: the layers that filters and patterns read."""

from functools import lru_cache

from ..basics.notation import clamp, zeros
from ..basics.tables import AROUND_TAPS
from .model import (
    BLUE_ERRORS,
    GRADIENTS,
    GROWING_LAYERS,
    LUMA_ERRORS,
    MAGNITUDES,
    PREDICTION,
    SAMPLES,
    TEXTURE,
    Tap,
)
from .motion import moved_samples
from .state import SlicePicture

CACHED_PLACES = 1 << 19  # all that the filters of a row reach, in the widest picture


class Layers:
    """12.6: those of one plane."""

    def __init__(self, pic: SlicePicture, plane: int) -> None:
        self.pic = pic
        self.samples = pic.planes[plane]
        self.plane_height, self.plane_width = self.samples.shape
        self.magnitudes = zeros(self.plane_width, self.plane_height)
        self.moved = [moved_samples(pic, plane, n) for n in range(pic.reference_count)]
        self.row_now = 0
        self.layer_at = lru_cache(CACHED_PLACES)(self.uncached_layer_at)

    def start_row(self, y: int) -> None:
        """12.6: a value that has been read never changes, but above the plane as row 1 starts."""
        self.row_now = y
        if y == 1:
            self.layer_at.cache_clear()

    def weigh(self, taps: list[Tap], weights: list[int], x: int, y: int) -> int:
        """12.6"""
        layer_at = self.layer_at
        total = 0
        for (layer, dx, dy), weight in zip(taps, weights, strict=True):
            if weight:
                total += weight * layer_at(layer, x + dx, y + dy)
        return total

    def uncached_layer_at(self, layer: int, x: int, y: int) -> int:
        """12.6: layer_at."""
        if layer in GROWING_LAYERS:
            first = 512 if layer == SAMPLES else 64
            if y < 0 and self.row_now == 0:
                return first
            y = max(y, 0)
            if x < 0:
                return self.layer_at(layer, 0, y - 1) if y else first
        x = clamp(x, 0, self.plane_width - 1)
        y = clamp(y, 0, self.plane_height - 1)
        if layer == SAMPLES:
            return self.samples.item(y, x)
        if layer < LUMA_ERRORS:
            return self.moved[layer - PREDICTION].item(y, x)
        if layer == LUMA_ERRORS:
            return self.luma_error(x, y)
        if layer == BLUE_ERRORS:
            return self.pic.errors[1].item(y, x)
        if layer == MAGNITUDES:
            return self.magnitudes.item(y, x)
        if layer == GRADIENTS:
            return self.gradient(x, y)
        if layer == TEXTURE:
            return self.texture(x, y)
        return 64  # CONSTANT

    def luma_error(self, x: int, y: int) -> int:
        """12.6: LUMA_ERRORS."""
        shift_x, shift_y = self.pic.seq.shift_x, self.pic.seq.shift_y
        columns = (x << shift_x, (x << shift_x) + shift_x)
        rows = (y << shift_y, (y << shift_y) + shift_y)
        return sum(self.pic.errors[0].item(row, column) for row in rows for column in columns) >> 2

    def gradient(self, x: int, y: int) -> int:
        """12.6: GRADIENTS."""
        here = self.samples.item(y, x)
        above = self.samples.item(max(y - 1, 0), x)
        return abs(here - self.layer_at(SAMPLES, x - 1, y)) + abs(here - above)

    def texture(self, x: int, y: int) -> int:
        """12.6: TEXTURE."""
        around = sum(self.layer_at(PREDICTION, x + dx, y + dy) for dx, dy in AROUND_TAPS[1:5])
        return abs(4 * self.layer_at(PREDICTION, x, y) - around)

    def without_spare_bits(self, sample: int) -> int:
        """12.6"""
        spare_bits = self.pic.seq.spare_bits
        return sample >> spare_bits << spare_bits
