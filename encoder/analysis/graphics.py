"""Tells text and flat graphics from photographs, by patches with very few levels."""

from enum import IntEnum

from ...common.picture.state import Plane, sample_at
from ...jit.language import I16, inline, kernel, local_array

PATCH, PATCHES = 8, 1024
FEW = 4  # levels in a patch of text
CONTRAST = 8  # its levels span at least 1/8 of the range
SOME_TEXT, MUCH_TEXT, MUCH_DRAWN = 8, 16, 400  # patches


class Graphics(IntEnum):
    NONE = 0
    SOME = 1  # such as titles: worth palettes
    MOSTLY = 2  # such as a screen: worth copies too, and better without loop filters


@inline
def _span_of_few(luma: Plane, x: int, y: int) -> int:
    """From the lowest level to the highest, or -1 if there are more than a few."""
    levels, count, low, high = local_array(I16, FEW), 0, 1 << 15, 0
    for at in range(PATCH * PATCH):
        level, index = sample_at(luma, x + at % PATCH, y + at // PATCH)[0], 0
        while index < count and levels[index] != level:
            index += 1
        if index == FEW:
            return -1
        levels[index], count = level, max(count, index + 1)
        low, high = min(low, level), max(high, level)
    return high - low


@kernel
def find_graphics(luma: Plane, peak: int) -> int:
    text = drawn = 0
    for patch in range(PATCHES):
        x = (patch * 40503 & 0xFFFF) * (luma.width - PATCH + 1) >> 16
        span = _span_of_few(luma, x, patch * (luma.height - PATCH + 1) // PATCHES)
        text, drawn = text + (span * CONTRAST > peak), drawn + (span >= 0)
    if text >= MUCH_TEXT and drawn >= MUCH_DRAWN:
        return Graphics.MOSTLY
    return Graphics.SOME if text >= SOME_TEXT else Graphics.NONE
