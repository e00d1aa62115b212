"""Separable transforms from 2 to 64 points, as products with matrices that are data."""

from enum import IntEnum

import numpy as np

from ...jit.language import I16, Const, Ptr, Table, bit_length, clamp, inline, kernel, local_array
from ...jit.vectors import (
    Vector,
    clip,
    dot_pairs,
    interleave,
    load,
    load_four,
    load_pair,
    narrow,
    splat,
    store,
    swap,
    widen,
    zip_high,
    zip_low,
)
from .blocks import BLOCK_AREA, Samples

MATRIX_BITS = 12
MAX_CODED_LOG = 5  # a 64-point transform keeps only its 32 lowest frequencies
MAX_CODED = 1 << MAX_CODED_LOG
_BETWEEN_BITS = 2  # fraction bits between the passes: 1023 × √64 × 4 just fits in 16 bits
STEP_BITS = 9  # fraction bits of `half_step`


class _Fold(IntEnum):
    """A DCT's even functions are symmetric and its odd ones opposite, so a product needs only the
    first half of each: the even ones take sums of mirrored samples, and the odd ones differences.
    """

    NONE = 0
    LEFT = 1  # a row holds two sums, two differences, two sums, ...
    RIGHT = 2  # the rows of sums come first, then those of differences


class Basis(IntEnum):
    DCT = 0
    DST = 1  # DST-VII: suits a residual that grows away from the top or left edge
    FLIPPED_DST = 2
    IDENTITY = 3


def matrix(basis: int, size: int) -> np.ndarray:
    """Clause 8.3. The orthonormal basis functions, one per row, times 4096."""
    frequency, position = np.mgrid[:size, :size]
    if basis == Basis.DCT:
        waves = np.cos(np.pi * frequency * (2 * position + 1) / (2 * size)) * np.sqrt(2 / size)
        waves[0] /= np.sqrt(2)
    elif basis == Basis.IDENTITY:
        waves = np.eye(size)
    else:
        waves = np.sin(np.pi * (2 * frequency + 1) * (position + 1) / (2 * size + 1))
        waves *= np.sqrt(4 / (2 * size + 1))
        if basis == Basis.FLIPPED_DST:
            waves = waves[:, ::-1]
    return np.rint(waves * (1 << MATRIX_BITS)).astype(np.int16)


def _layouts(basis: int, size: int) -> np.ndarray:
    """The matrix and its transpose, then both with their rows interleaved two by two."""
    plain = np.stack([matrix(basis, size), matrix(basis, size).T])
    paired = plain.reshape(2, size // 2, 2, size).swapaxes(2, 3)
    return np.concatenate([plain.ravel(), paired.ravel()])


# The bits of a layout.
_TRANSPOSED = 1
_PAIRED = 2
_SLOTS = [(basis, log) for log in range(1, 7) for basis in Basis if log < 6 or basis == Basis.DCT]
_MATRICES = Table(I16, lambda: np.concatenate([_layouts(b, 1 << log) for b, log in _SLOTS]))
_HALF_STEPS = Table(I16, [81, 91, 102, 114, 128, 144])  # 128 × 2^((qp - 4) / 6)


@inline
def _matrix(basis: int, log: int, layout: int) -> Ptr[I16]:
    smaller = 16 * ((1 << 2 * log) - 4) // 3  # 4 bases in 4 layouts of each smaller size
    return _MATRICES + (smaller + ((4 * basis + layout) << 2 * log))


@inline
def _put(target: Samples, columns: int, one: Vector, other: Vector, paired: bool, x: int) -> None:
    if paired:
        store(target + 2 * x, interleave(narrow(one), narrow(other)))
    else:
        store(target + x, narrow(one))
        store(target + (columns + x), narrow(other))


@inline
def _factors(left: Samples, k: int, fold: int, lanes: Const) -> Vector:
    return load_four(left + 2 * k, lanes) if fold == _Fold.LEFT else load_pair(left + k, lanes)


@inline
def _product(
    target: Samples,
    left: Samples,
    left_stride: int,
    right: Samples,
    right_stride: int,
    rows: int,
    depth: int,
    columns: int,
    shift: int,
    paired: bool,
    fold: int,
    lanes: Const,
) -> None:
    odd_rows = depth * right_stride if fold == _Fold.RIGHT else 0
    for x in range(0, columns, lanes >> 1):
        for y in range(0, rows, 4):
            rounding = dot_pairs(splat(0, lanes), splat(0, lanes)) + (1 << (shift - 1))
            first = second = third = fourth = rounding  # the sums of four rows
            at = left + y * left_stride
            for k in range(0, depth, 2):
                even = load(right + (k * right_stride + 2 * x), lanes)
                odd = load(right + (k * right_stride + 2 * x + odd_rows), lanes)
                first += dot_pairs(_factors(at, k, fold, lanes), even)
                second += dot_pairs(_factors(at + left_stride, k, fold, lanes), odd)
                third += dot_pairs(_factors(at + 2 * left_stride, k, fold, lanes), even)
                fourth += dot_pairs(_factors(at + 3 * left_stride, k, fold, lanes), odd)
            _put(target + y * columns, columns, first >> shift, second >> shift, paired, x)
            _put(target + (y + 2) * columns, columns, third >> shift, fourth >> shift, paired, x)


@inline
def _multiply(
    target: Samples,
    left: Samples,
    left_stride: int,
    right: Samples,
    right_stride: int,
    rows: int,
    depth: int,
    columns: int,
    shift: int,
    paired: bool,
) -> None:
    """target = left × right, where `right` has its rows paired. Rounds `rows` up to 4.

    One side is a basis function and the other 16-bit, so a sum is at most 2^15 × 4096 × √64.
    """
    if columns >= 16:
        _product(
            target,
            left,
            left_stride,
            right,
            right_stride,
            rows,
            depth,
            columns,
            shift,
            paired,
            _Fold.NONE,
            32,
        )
    elif columns == 8:
        _product(
            target,
            left,
            left_stride,
            right,
            right_stride,
            rows,
            depth,
            columns,
            shift,
            paired,
            _Fold.NONE,
            16,
        )
    else:
        _product(
            target,
            left,
            left_stride,
            right,
            right_stride,
            rows,
            depth,
            columns,
            shift,
            paired,
            _Fold.NONE,
            8,
        )


@inline
def gain_bits(log_width: int, log_height: int) -> int:
    """Clause 8.2. Coefficients are orthonormal ones times 2 to this power, which fills 16 bits."""
    return 5 - ((log_width + log_height + 1) >> 1)


@inline
def _fold_row(target: Samples, run: Vector, mirrored: Vector) -> None:
    sums = run + mirrored
    differences = run - mirrored
    store(target, zip_low(sums, differences, 2))
    store(target + 8, zip_high(sums, differences, 2))


@inline
def _fold(folded: Samples, residual: Samples, width: int, height: int) -> None:
    """Both ways at once: the first pass then leaves what the second needs."""
    for y in range(height >> 1):
        upper, lower = residual + y * width, residual + (height - 1 - y) * width
        for x in range(0, width >> 1, 8):
            upper_left = load(upper + x, 8)
            lower_left = load(lower + x, 8)
            upper_right = swap(load(upper + (width - 8 - x), 8), 7)  # mirrored
            lower_right = swap(load(lower + (width - 8 - x), 8), 7)
            sums = folded + (y * width + 2 * x)
            differences = sums + (height >> 1) * width
            _fold_row(sums, upper_left + lower_left, upper_right + lower_right)
            _fold_row(differences, upper_left - lower_left, upper_right - lower_right)


@inline
def _large_dct(coefficients: Samples, residual: Samples, log_width: int, log_height: int) -> None:
    """Sums of two rows need one bit more between the passes, so they keep one fraction bit less."""
    width, height = 1 << log_width, 1 << log_height
    columns, rows = min(width, MAX_CODED), min(height, MAX_CODED)
    folded = local_array(I16, BLOCK_AREA)
    between = local_array(I16, BLOCK_AREA)
    _fold(folded, residual, width, height)
    basis = _matrix(Basis.DCT, log_width, _TRANSPOSED | _PAIRED)
    shift = MATRIX_BITS - _BETWEEN_BITS + 1
    _product(
        between,
        folded,
        width,
        basis,
        width,
        height,
        width >> 1,
        columns,
        shift,
        True,
        _Fold.LEFT,
        32,
    )
    basis = _matrix(Basis.DCT, log_height, 0)
    shift = MATRIX_BITS + _BETWEEN_BITS - 1 - gain_bits(log_width, log_height)
    _product(
        coefficients,
        basis,
        height,
        between,
        columns,
        rows,
        height >> 1,
        columns,
        shift,
        False,
        _Fold.RIGHT,
        32,
    )


@kernel
def forward_transform(
    coefficients: Samples,
    residual: Samples,
    log_width: int,
    log_height: int,
    across: int,
    down: int,
) -> None:
    """Both arrays have packed rows, and room for at least 4 of them."""
    if across == Basis.DCT and down == Basis.DCT and log_width >= 4 and log_height >= 3:
        _large_dct(coefficients, residual, log_width, log_height)
        return
    width, height = 1 << log_width, 1 << log_height
    columns, rows = min(width, MAX_CODED), min(height, MAX_CODED)
    between = local_array(I16, BLOCK_AREA)
    basis = _matrix(across, log_width, _TRANSPOSED | _PAIRED)
    shift = MATRIX_BITS - _BETWEEN_BITS
    _multiply(between, residual, width, basis, width, height, width, columns, shift, True)
    basis = _matrix(down, log_height, 0)
    shift = MATRIX_BITS + _BETWEEN_BITS - gain_bits(log_width, log_height)
    _multiply(coefficients, basis, height, between, columns, rows, height, columns, shift, False)


@kernel
def inverse_transform(
    residual: Samples,
    coefficients: Samples,
    log_width: int,
    log_height: int,
    across: int,
    down: int,
    columns: int,
    rows: int,
) -> None:
    """Clause 8.3. Uses only the first `columns` and `rows` of coefficients, rounded up to even."""
    width, height = 1 << log_width, 1 << log_height
    stride = min(width, MAX_CODED)
    between = local_array(I16, BLOCK_AREA)
    basis = _matrix(across, log_width, _PAIRED)
    shift = MATRIX_BITS - _BETWEEN_BITS + gain_bits(log_width, log_height)
    _multiply(between, coefficients, stride, basis, width, rows, columns, width, shift, True)
    basis = _matrix(down, log_height, _TRANSPOSED)
    shift = MATRIX_BITS + _BETWEEN_BITS
    _multiply(residual, basis, height, between, width, height, rows, width, shift, False)


@inline
def flat_residual(coefficient: int, log_width: int, log_height: int) -> int:
    """Clause 8.3. What `inverse_transform` gives everywhere, for a DCT with only its DC."""
    shift = MATRIX_BITS - _BETWEEN_BITS + gain_bits(log_width, log_height)
    between = coefficient * _matrix(Basis.DCT, log_width, 0)[0] + (1 << (shift - 1))
    between = clamp(between >> shift, -32768, 32767)
    shift = MATRIX_BITS + _BETWEEN_BITS
    return (between * _matrix(Basis.DCT, log_height, 0)[0] + (1 << (shift - 1))) >> shift


@inline
def half_step(qp: int, depth: int, log_width: int, log_height: int) -> int:
    """Clause 8.2. Half the quantiser's step, in coefficients, with `STEP_BITS` fraction bits."""
    return _HALF_STEPS[qp % 6] << (qp // 6 + depth - 7 + gain_bits(log_width, log_height))


@kernel
def dequantise(coefficients: Samples, levels: Samples, count: int, scale: int) -> None:
    """Clause 8.2. Levels count half steps of `scale`. Rounds `count` up to 16."""
    limit = min(32767, (1 << 30) >> (bit_length(scale) - 1) >> 1)  # far past saturation
    for at in range(0, count, 16):
        level = widen(clip(load(levels + at, 16), -limit, limit))
        store(coefficients + at, narrow((level * scale + (1 << (STEP_BITS - 1))) >> STEP_BITS))
