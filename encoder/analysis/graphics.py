"""Tells text and flat graphics from photographs, by patches with very few levels."""

from enum import IntEnum

from ...common.picture.state import Plane, sample_at
from ...jit.language import I16, inline, kernel, local_array
from .sampling import GOLDEN_STEP

PATCH = 8  # samples along its side
FEW = 4  # levels in a patch of text
CONTRAST = 8  # its levels span at least 1/8 of the range
PATCHES = 1024  # that are looked at
SOME_TEXT = 8  # patches of text that make it worth trying palettes


class Graphics(IntEnum):
    NONE = 0
    SOME = 1  # such as titles: worth palettes
    MOSTLY = 2  # such as a screen: worth copies too, and better without loop filters


MUCH_TEXT = 16  # and that make a screen
MUCH_DRAWN = 400  # a screen also has this many with few levels, of any contrast


@inline
def _span_of_few(luma: Plane, x: int, y: int) -> int:
    """From the lowest level to the highest, or -1 if there are more than a few."""
    levels = local_array(I16, FEW)
    count = 0
    low, high = 1 << 15, 0
    for at in range(PATCH * PATCH):
        level = sample_at(luma, x + at % PATCH, y + at // PATCH)[0]
        index = 0
        while index < count and levels[index] != level:
            index += 1
        if index == FEW:
            return -1
        levels[index] = level
        count = max(count, index + 1)
        low, high = min(low, level), max(high, level)
    return high - low


@kernel
def find_graphics(luma: Plane, peak: int) -> int:
    text = drawn = 0
    for patch in range(PATCHES):
        x = ((patch * GOLDEN_STEP) & 0xFFFF) * (luma.width - PATCH + 1) >> 16
        y = patch * (luma.height - PATCH + 1) // PATCHES
        span = _span_of_few(luma, x, y)
        if span >= 0:
            drawn += 1
        if span * CONTRAST > peak:
            text += 1
    if text >= MUCH_TEXT and drawn >= MUCH_DRAWN:
        return Graphics.MOSTLY
    return Graphics.SOME if text >= SOME_TEXT else Graphics.NONE
