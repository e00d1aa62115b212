"""How a prediction's error would change if its vector moved by a fraction of a sample.

Moved by d, a sample changes by about d times its gradient. So the squared error is quadratic in d,
and six sums give its shape: one look at a prediction replaces a fetch for each neighbouring vector.
"""

from ....common.dsp.blocks import BLOCK, Samples
from ....jit.language import Const, Record, inline, kernel
from ....jit.vectors import LANES, dot_pairs, lane_numbers, load, splat, total, where, widen


class ErrorSurface(Record):
    """Sums of products of the error (e), and twice the gradients across (x) and down (y)."""

    xx: int
    xy: int
    yy: int
    xe: int
    ye: int
    ee: int


@inline
def _measure(
    surface: ErrorSurface,
    wanted: Samples,
    stride: int,
    predicted: Samples,
    width: int,
    height: int,
    lanes: Const,
) -> None:
    xx = xy = yy = xe = ye = ee = dot_pairs(splat(0, lanes), splat(0, lanes))
    for x in range(0, width, lanes):
        inner = (lane_numbers(lanes) + x > 0) & (lane_numbers(lanes) + x < width - 1)
        for y in range(1, height - 1):  # a lane gets 512 products of 1023 at most
            at = predicted + (y * BLOCK + x)
            across = where(inner, load(at + 1, lanes) - load(at - 1, lanes), 0)
            down = load(at + BLOCK, lanes) - load(at - BLOCK, lanes)
            error = load(wanted + (y * stride + x), lanes) - load(at, lanes)
            xx += dot_pairs(across, across)
            xy += dot_pairs(across, down)
            yy += dot_pairs(down, down)
            xe += dot_pairs(across, error)
            ye += dot_pairs(down, error)
            ee += dot_pairs(error, error)
    surface.xx = total(widen(xx))
    surface.xy = total(widen(xy))
    surface.yy = total(widen(yy))
    surface.xe = total(widen(xe))
    surface.ye = total(widen(ye))
    surface.ee = total(widen(ee))


@kernel
def measure_error_surface(
    surface: ErrorSurface, wanted: Samples, stride: int, predicted: Samples, width: int, height: int
) -> None:
    """Of a scratch block, less its first and last rows. Widths from 8; heights from 4."""
    if width >= LANES:
        _measure(surface, wanted, stride, predicted, width, height, LANES)
    elif width == 16:
        _measure(surface, wanted, stride, predicted, width, height, 16)
    else:
        _measure(surface, wanted, stride, predicted, width, height, 8)
