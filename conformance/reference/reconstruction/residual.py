"""Clause 8: reconstruction, dequantisation, transforms, lossless units and joint chroma."""

import numpy as np

from ..basics.notation import Samples, clamp, field_of, saturate, zeros
from ..basics.tables import HALF_STEPS, MATRICES, ROTATION_COSINES, ROTATION_SINES
from ..picture.partition import has_choice, units_of
from ..picture.state import PALETTE_KIND, Block, Node, zero_lists
from .inter import predict_block
from .intra import predict_copy, predict_intra

# 8.3: for each kind, the basis across and the basis down.
BASES = [
    ("dct", "dct"),
    ("identity", "identity"),
    ("dst", "dst"),
    ("flipped_dst", "dst"),
    ("dst", "flipped_dst"),
    ("flipped_dst", "flipped_dst"),
]


def reconstruct_block(b: Block) -> None:
    """8.1"""
    pic = b.pic
    node = b.node
    for plane, samples in enumerate(pic.planes):
        sx, sy = pic.seq.plane_shifts(plane)
        rows = slice(node.y >> sy, (node.y + node.height) >> sy)
        columns = slice(node.x >> sx, (node.x + node.width) >> sx)
        if not b.intra:
            samples[rows, columns] = predict_block(b, plane)
        elif b.copy_vector is not None:
            samples[rows, columns] = predict_copy(b, b.copy_vector, plane)
        for index, (parity, unit) in enumerate(units_of(b, plane)):
            rows = slice(unit.y, unit.y + unit.height)
            columns = slice(unit.x, unit.x + unit.width)
            target = field_of(samples, parity)[rows, columns]
            if b.intra and b.copy_vector is None:
                target[:] = predict_intra(b, plane, parity, unit)
            if plane == 0:
                field_of(pic.predicted, parity)[rows, columns] = target
            if plane > 0 and b.rotations[index]:
                target[:] = pic.seq.clip_sample(target + rotated_residual(b, plane, index, unit))
            elif (plane, index) in b.unit_data:
                kind, levels = b.unit_data[plane, index]
                if kind == PALETTE_KIND:
                    target[:] = np.where(levels == -1, target, levels)
                    continue
                if pic.tools.lossless:
                    change = lossless_residual(unit, kind, levels, pic.seq.peak)
                else:
                    coefficients = dequantise(b, plane, unit, levels)
                    change = inverse_transform(b, plane, unit, kind, coefficients)
                target[:] = pic.seq.clip_sample(target + change)


def gain_bits(unit: Node) -> int:
    """8.2"""
    return 5 - ((unit.log_width + unit.log_height + 1) >> 1)


def dequantise(b: Block, plane: int, unit: Node, levels: Samples) -> Samples:
    """8.2"""
    seq = b.pic.seq
    q = clamp(b.cell.qp + seq.chroma_qp_offset, 0, 63) if plane else b.cell.qp
    step = HALF_STEPS[q % 6] << (q // 6 + seq.depth - 7 + gain_bits(unit))
    return saturate((levels * step + 256) >> 9)


def bases(b: Block, plane: int, unit: Node, kind: int) -> tuple[str, str]:
    """8.3"""
    if b.intra and has_choice(b.pic, plane, unit):
        if kind == 0:
            across = "dst" if unit.width <= 16 else "dct"
            down = "dst" if unit.height <= 16 else "dct"
            return across, down
        if kind == 2:
            return ("dst", "dst") if unit.width == unit.height == 32 else ("dct", "dct")
    return BASES[kind]


def inverse_transform(
    b: Block, plane: int, unit: Node, kind: int, coefficients: Samples
) -> Samples:
    """8.3: coefficients has at most 32 rows and columns."""
    basis_across, basis_down = bases(b, plane, unit, kind)
    across = np.array(MATRICES[basis_across][str(unit.width)][:32])
    down = np.array(MATRICES[basis_down][str(unit.height)][:32])
    shift = 10 + gain_bits(unit)
    between = saturate((coefficients @ across + (1 << (shift - 1))) >> shift)
    return (down.T @ between + 8192) >> 14


def lossless_residual(unit: Node, kind: int, levels: Samples, peak: int) -> Samples:
    """8.4"""
    result = zero_lists(unit.height, unit.width)
    for y in range(unit.height):
        for x in range(unit.width):
            change = int(levels[y, x]) >> 1
            result[y][x] = clamp(change + dpcm_prediction(result, x, y, kind), -peak, peak)
    return np.array(result)


def dpcm_prediction(result: list[list[int]], x: int, y: int, kind: int) -> int:
    """8.4"""
    if kind == 0 or x + y == 0:
        return 0
    before = result[y][x - 1] if x else result[y - 1][x]
    over = result[y - 1][x] if y else result[y][x - 1]
    if kind == 2 and x and y:
        return clamp(before + over - result[y - 1][x - 1], min(before, over), max(before, over))
    if kind == 3:
        return (before + over + 2) >> 2
    return (before + over) >> 1


def rotated_residual(b: Block, plane: int, index: int, unit: Node) -> Samples:
    """8.5"""
    first = residual_of(b, 1, index, unit)
    second = residual_of(b, 2, index, unit)
    cosine = ROTATION_COSINES[b.rotations[index]]
    sine = ROTATION_SINES[b.rotations[index]]
    if plane == 1:
        return (cosine * first - sine * second + 128) >> 8
    return (sine * first + cosine * second + 128) >> 8


def residual_of(b: Block, plane: int, index: int, unit: Node) -> Samples:
    """8.5"""
    if (plane, index) not in b.unit_data:
        return zeros(unit.width, unit.height)
    kind, levels = b.unit_data[plane, index]
    return inverse_transform(b, plane, unit, kind, dequantise(b, plane, unit, levels))
