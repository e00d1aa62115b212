"""Grain synthesis, in whole numbers. It changes what is shown, and never a reference.

Each tile of a plane gets a random part of one pattern, scaled by the strength at each sample's
level. An interlaced frame gets it field by field.
"""

import functools
from math import isqrt

import numpy as np

from ...jit.language import I16, Ptr, clamp, inline, kernel, pointer
from ..buffers.frames import StoredFrame
from ..picture.state import Plane, sample_at
from ..syntax.grain import KNOTS, Grain
from ..syntax.headers import structures
from ..video import FieldOrder

PATTERN, TILE = 160, 32  # so a tile has 128 places on each axis
DEVIATION_BITS = 6  # the pattern's deviation is 64


@inline
def _next(state: int) -> int:
    return (state * 1664525 + 1013904223) & 0xFFFFFFFF


@kernel
def fill_white(noise: Ptr[I16], count: int) -> None:
    """Nearly normal: each is a sum of four random bytes."""
    state = 1
    for at in range(count):
        noise[at] = -510
        for _ in range(4):
            state = _next(state)
            noise[at] += state >> 24


@functools.lru_cache(maxsize=16)
def _pattern(across: int, down: int) -> np.ndarray:
    white = np.empty((PATTERN, PATTERN), np.int16)
    fill_white(pointer(white), white.size)
    noise = white.astype(np.int64)
    for axis, weight in enumerate((down, across)):
        noise = 16 * noise + weight * (np.roll(noise, 1, axis) + np.roll(noise, -1, axis))
    deviation = isqrt(int(np.square(noise).sum()) // noise.size)
    return (((noise << DEVIATION_BITS) + deviation // 2) // deviation).astype(np.int16)


@kernel
def add_pattern(
    target: Plane, plane: Plane, pattern: Ptr[I16], strengths: Ptr[I16], seed: int, depth: int
) -> None:
    """`strengths` has one for each 10-bit level."""
    state, shift = _next(seed * 0x9E3779B1 & 0xFFFFFFFF), DEVIATION_BITS + 10 - depth
    for top in range(0, plane.height, TILE):
        for left in range(0, plane.width, TILE):
            state = _next(state)
            part = pattern + ((state >> 25) * PATTERN + (state >> 18 & 127))
            sign = (state >> 16 & 2) - 1
            for y in range(min(TILE, plane.height - top)):
                clean, shown = sample_at(plane, left, top + y), sample_at(target, left, top + y)
                for x in range(min(TILE, plane.width - left)):
                    grain = sign * part[y * PATTERN + x] * strengths[clean[x] << (10 - depth)]
                    shown[x] = clamp(
                        clean[x] + (grain + (1 << shift >> 1) >> shift), 0, (1 << depth) - 1
                    )


def _strength_tables(grain: Grain) -> list[np.ndarray]:
    knot, share = np.divmod(np.arange(1024), 256)
    knots = np.array(grain.strengths[:KNOTS])
    luma = (knots[knot] * (256 - share) + knots[knot + 1] * share + 128) >> 8
    return [luma.astype(np.int16), *(np.full(1024, s, np.int16) for s in grain.strengths[KNOTS:])]


def with_grain(frame: StoredFrame, grain: Grain | None, scan: FieldOrder) -> StoredFrame:
    if grain is None:
        return frame
    shown, pattern = frame.new_blank(), pointer(_pattern(grain.across, grain.down))
    tables = _strength_tables(grain)[: len(frame.buffer.planes)]
    for structure in structures(scan, scan is not FieldOrder.PROGRESSIVE):
        for index, table in enumerate(tables):
            add_pattern(
                shown.buffer.views[structure][index],
                frame.buffer.views[structure][index],
                pattern,
                pointer(table),
                9 * grain.seed + 3 * structure.value + index,
                frame.sequence.profile.depth,
            )
    return shown
