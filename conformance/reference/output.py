"""Clause 10: the checksum and the output."""

import numpy as np

from .basics.notation import Samples, field_of
from .grain import grainy_planes
from .headers.frame import FrameHeader
from .headers.sequence import Sequence


def frame_checksum(planes: list[Samples]) -> int:
    """10.1"""
    value = 0
    for samples in planes:
        weights = 2 * np.arange(samples.shape[1]) + 1
        for row in samples:
            value = (value * 40503 + int(weights @ row)) % (1 << 32)
    return (value >> 16) ^ (value & 0xFFFF)


def visible_planes(seq: Sequence, header: FrameHeader, planes: list[Samples]) -> list[Samples]:
    """10.2: a frame's output before any field is lent to it."""
    if header.grain is not None:
        planes = grainy_planes(seq, header.grain, header.scan, planes)
    result = []
    for plane, samples in enumerate(planes):
        sx, sy = seq.plane_shifts(plane)
        visible = samples[: (seq.height + sy) >> sy, : (seq.width + sx) >> sx]
        if seq.depth > seq.bit_depth:
            visible = np.minimum((visible + 2) >> 2, 255)
        result.append(visible.astype("u1" if seq.bit_depth == 8 else "<u2"))
    return result


def with_lent_field(planes: list[Samples], lender: list[Samples], parity: int) -> list[Samples]:
    """10.2: copies, since a frame lends the rows that it had before it borrowed any."""
    result = [samples.copy() for samples in planes]
    for samples, lent in zip(result, lender, strict=True):
        field_of(samples, parity)[:] = field_of(lent, parity)
    return result
