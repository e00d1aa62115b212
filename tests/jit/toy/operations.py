from ..jit.language import I16, I32, I64, U8, Const, Ptr, bit_length, inline, kernel
from ..jit.vectors import (
    Vector,
    at_most,
    clip,
    divide,
    dot_pairs,
    head,
    interleave,
    join,
    lane_numbers,
    larger,
    load,
    load_four,
    load_pair,
    mask_bits,
    narrow,
    neighbour_pairs,
    pack,
    splat,
    store,
    stretch,
    swap,
    tail,
    total,
    where,
    widen,
    zip_high,
    zip_low,
)

ROW = 64


@inline
def _put(out: Ptr[I32], row: int, vector: Vector) -> None:
    store(out + row * ROW, widen(vector))


@inline
def _apply(
    out: Ptr[I32], left: Ptr[I16], right: Ptr[I16], wide: Ptr[I32], small: Ptr[U8], lanes: Const
) -> None:
    a, b, w = load(left, lanes), load(right, lanes), load(wide, lanes)
    _put(out, 0, a + b)
    _put(out, 1, a - b * 3)
    _put(out, 2, (a & b) | 5)
    _put(out, 3, (a << 3) >> (b & 15))
    _put(out, 4, larger(-a, at_most(at_most(abs(b), 9000), b + 5)))
    _put(out, 5, where(a < b, clip(a, -100, 2000), 7))
    _put(out, 6, load(small, lanes))
    _put(out, 7, load_pair(left + 1, lanes) + lane_numbers(lanes) + splat(-2, lanes))
    _put(out, 8, narrow(w))
    store(out + 9 * ROW, dot_pairs(a, b))
    _put(out, 10, zip_low(a, b, 1))
    _put(out, 11, zip_high(a, b, 2))
    _put(out, 12, pack(dot_pairs(a, a >> 14), dot_pairs(b, a >> 15)))
    _put(out, 13, interleave(a, b))
    _put(out, 14, swap(a, 5) + neighbour_pairs(b, 2))
    _put(out, 15, stretch(head(a, 4), 8))
    store(out + 16 * ROW, divide(w >> 9, widen(b | 1)))
    out[17 * ROW], out[17 * ROW + 1] = total(a), mask_bits(a > b)
    _put(out, 18, join(tail(a, 4), head(load_four(right + 1, lanes), 4)))
    store(small, b)


@kernel
def vectors(
    out: Ptr[I32], left: Ptr[I16], right: Ptr[I16], wide: Ptr[I32], small: Ptr[U8], lanes: int
) -> None:
    if lanes == 8:
        _apply(out, left, right, wide, small, 8)
    elif lanes == 16:
        _apply(out, left, right, wide, small, 16)
    else:
        _apply(out, left, right, wide, small, 32)


@kernel
def scalars(out: Ptr[I64], a: int, b: int) -> None:
    out[0], out[1], out[2], out[3] = a // b, a % b, a >> 2, int(a / b)
    out[4], out[5], out[6] = bit_length(abs(a)), (a, b, 7)[a % 3], (a < b) + (not a) + ~b
