"""Clause 10.2: grain, which is added to the output only."""

from functools import cache
from math import isqrt

import numpy as np

from .basics.notation import Samples, field_of, zeros
from .headers.frame import Grain
from .headers.sequence import Sequence


def grainy_planes(seq: Sequence, grain: Grain, scan: int, planes: list[Samples]) -> list[Samples]:
    """10.2: copies, since the stored frame stays clean."""
    result = [samples.copy() for samples in planes]
    for plane, samples in enumerate(result):
        for parity in (0, 1) if scan else (None,):
            target = field_of(samples, parity)
            target[:] = with_grain(seq, grain, target, plane, 2 if parity is None else parity)
    return result


def next_random(state: int) -> int:
    """10.2"""
    return (state * 1664525 + 1013904223) % (1 << 32)


@cache
def white_noise() -> Samples:
    """10.2: `white`, which is the same for every grain."""
    white = zeros(160, 160) - 510
    state = 1
    for y in range(160):
        for x in range(160):
            for _ in range(4):
                state = next_random(state)
                white[y, x] += state >> 24
    return white


def grain_pattern(grain: Grain) -> Samples:
    """10.2"""
    white = white_noise()
    tall = 16 * white + grain.down * (np.roll(white, 1, axis=0) + np.roll(white, -1, axis=0))
    noise = 16 * tall + grain.across * (np.roll(tall, 1, axis=1) + np.roll(tall, -1, axis=1))
    deviation = isqrt(int((noise * noise).sum()) // 25600)
    return (64 * noise + deviation // 2) // deviation


def strength_at(grain: Grain, plane: int, level: Samples) -> Samples | int:
    """10.2: a level has 10 bits."""
    if plane:
        return grain.strengths[4 + plane]
    strengths = np.array(grain.strengths, np.int64)
    knot = level >> 8
    share = level & 255
    return (strengths[knot] * (256 - share) + strengths[knot + 1] * share + 128) >> 8


def with_grain(seq: Sequence, grain: Grain, samples: Samples, plane: int, part: int) -> Samples:
    """10.2"""
    pattern = grain_pattern(grain)
    shift = 16 - seq.depth
    state = next_random((9 * grain.seed + 3 * part + plane) * 0x9E3779B1 % (1 << 32))
    result = np.empty_like(samples)
    for top in range(0, samples.shape[0], 32):
        for left in range(0, samples.shape[1], 32):
            state = next_random(state)
            row = state >> 25
            column = (state >> 18) & 127
            sign = ((state >> 16) & 2) - 1
            square = slice(top, top + 32), slice(left, left + 32)
            clean = samples[square]
            height, width = clean.shape
            strength = strength_at(grain, plane, clean << (10 - seq.depth))
            change = sign * pattern[row : row + height, column : column + width] * strength
            result[square] = seq.clip_sample(clean + ((change + (1 << (shift - 1))) >> shift))
    return result
