"""Clause 10: the checksum and the output."""

import numpy as np

from .headers import Sequence
from .notation import Samples


def frame_checksum(planes: list[Samples]) -> int:
    """10.1"""
    value = 0
    for samples in planes:
        weights = 2 * np.arange(samples.shape[1]) + 1
        for row in samples:
            value = (value * 40503 + int(weights @ row)) % (1 << 32)
    return (value >> 16) ^ (value & 0xFFFF)


def visible_planes(seq: Sequence, planes: list[Samples]) -> list[Samples]:
    """10.2"""
    result = []
    for plane, samples in enumerate(planes):
        sx, sy = seq.plane_shifts(plane)
        visible = samples[: (seq.height + sy) >> sy, : (seq.width + sx) >> sx]
        if seq.depth > seq.bit_depth:
            visible = np.minimum((visible + 2) >> 2, 255)
        result.append(visible.astype("u1" if seq.bit_depth == 8 else "<u2"))
    return result
