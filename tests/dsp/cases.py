"""The input that each kernel accepts, and how far past its output it may write."""

import numpy as np
from svmc.common.dsp import (
    alf,
    blocks,
    convolution,
    deblock,
    interpolation,
    intra,
    masks,
    planes,
    transform,
)
from svmc.common.dsp.bdof import blend_with_bdof
from svmc.common.dsp.blocks import BLOCK
from svmc.common.dsp.shuffles import transpose_block
from svmc.common.picture.deblocking import FLATNESS, LIMITS
from svmc.common.picture.intra import MAX_SLOPE
from svmc.common.picture.motion.filter_sets import FIXED_TAPS, Interpolation
from svmc.common.picture.neural.network import in_order_of_use
from svmc.common.picture.state import MAX_QP, Plane, Unit
from svmc.common.syntax.block.levels import Shape
from svmc.encoder.coding.quality import plane_error
from svmc.encoder.search import distortion
from svmc.encoder.search.matching.gradients import ErrorSurface, measure_error_surface
from svmc.encoder.search.residual.quantiser import Quantised, quantise
from svmc.jit.target import host

from . import twins
from .harness import CASES, Call, case

__all__ = ["CASES"]

LANES = host().lanes
SIDES = [2, 4, 8, 16, 32, 64]


def up(value, multiple):
    return -(-value // multiple) * multiple


def sides(draw, narrowest=4, lowest=2):
    """Height and width."""
    return tuple(draw.pick([s for s in SIDES if s >= least], 32) for least in (lowest, narrowest))


def logs(*sizes):
    return [size.bit_length() - 1 for size in sizes]


def plane_size(draw):
    return draw.pick([(1, 1), (3, 31), (5, 32), (2, 33), (9, 100), (2, 8192)], (32, 32))


@case(blocks.copy_block)
def _(draw, kernel):
    height, width = draw.pick(range(1, 65), 32), draw.pick(range(4, 100, 4), 32)
    source, target = draw.area(draw.samples(height, width)), draw.blank((height, width))
    arguments = (target, target.stride, source, source.stride, width, height)
    return Call(arguments, source.given.copy, target)


@case(blocks.blend)
def _(draw, kernel):
    (height, width), weight = sides(draw), draw.pick([*range(17), 8, 8, 8], 8)
    first = draw.area(draw.samples(height, width))
    second = draw.area(draw.samples(height, width), BLOCK)
    target = draw.pick([first, None], None) or draw.blank((height, width))
    arguments = (target, target.stride, first, first.stride, second, width, height, weight)
    return Call(arguments, lambda: twins.blend(first.given, second.given, weight), target)


@case(blocks.subtract)
def _(draw, kernel):
    height, width = sides(draw)
    one, other = (draw.area(draw.samples(height, width)) for _ in range(2))
    target = draw.blank((height, width), width)
    arguments = (target, one, one.stride, other, other.stride, width, height)
    return Call(arguments, lambda: one.given - other.given, target)


@case(blocks.add_residual)
def _(draw, kernel):
    (height, width), reach = sides(draw), draw.pick([30, 1023, 32767], 30)
    target = draw.area(draw.samples(height, width))
    residual = draw.area(draw.numbers((height, width), -reach - 1, reach), width)
    arguments = (target, target.stride, residual, width, height, draw.peak)
    return Call(arguments, lambda: (target.given + residual.given).clip(0, draw.peak), target)


@case(transpose_block)
def _(draw, kernel):
    height, width = sides(draw, 2)
    source = draw.area(draw.samples(height, width), BLOCK)
    target = draw.blank((width, height), BLOCK, spill=(up(width, 8), up(height, 8)))
    return Call((target, source, width, height), lambda: source.given.T.copy(), target)


def _taps(draw):
    fixed = FIXED_TAPS.array[draw.pick(list(Interpolation), Interpolation.EIGHT_TAP)]
    taps = fixed[draw.pick([0, 0, 0, *range(16)], 4)].astype(np.int64)
    reach = draw.pick([0, 0, 20, 4096], 0)
    return (taps + draw.numbers(8, -reach, reach)).clip(-4096, 4096)


@case(interpolation.interpolate)
def _(draw, kernel):
    height, width = (draw.pick([1, *SIDES], 32) for _ in range(2))
    source = draw.area(draw.samples(height + 7, width + 7))
    target = draw.blank((height, width), spill=(height, 4))
    across, down = draw.area(_taps(draw)), draw.area(_taps(draw))
    return Call(
        (
            target,
            target.stride,
            source.at(3, 3),
            source.stride,
            width,
            height,
            across,
            down,
            draw.peak,
        ),
        lambda: twins.interpolate(source.given, across.given, down.given, draw.peak),
        target,
    )


@case(interpolation.copy_clamped)
def _(draw, kernel):
    plane = draw.area(draw.samples(*plane_size(draw)))
    height, width = draw.pick(range(1, 72), 32), draw.pick(range(1, 72), 32)
    top, left = (
        draw.pick([-40_000, 40_000, *range(-80, 10, 3), *range(side - 80, side + 9, 3)], -4)
        for side in plane.given.shape
    )
    target = draw.blank((height, width), spill=(height, up(width, 16)))
    return Call(
        (
            target,
            target.stride,
            plane,
            plane.stride,
            plane.width,
            plane.height,
            left,
            top,
            width,
            height,
        ),
        lambda: twins.copy_clamped(plane.given, left, top, width, height),
        target,
    )


@case(deblock.deblock_horizontal_edge, deblock.deblock_vertical_edges)
def _(draw, kernel):
    width = draw.pick(range(4, 130, 4), 32)
    edges = range(up(width, LANES) // 8)
    qps = [draw.pick([0, MAX_QP, *range(14, MAX_QP, 3)], 40) for _ in edges]
    limits, flatness = draw.area(LIMITS.array[qps]), draw.area(FLATNESS.array[qps])
    target = draw.area(draw.samples(8, up(width, LANES)))
    rest = (target.stride, width, limits, flatness, draw.peak)
    if kernel is deblock.deblock_vertical_edges:
        given = (target.given, limits.given, flatness.given, draw.peak)
        return Call((target.at(0, 4), *rest), lambda: twins.deblock_columns(*given), target)
    given = (target.given, limits.given.repeat(8), flatness.given.repeat(8), draw.peak)
    return Call((target.at(4, 0), *rest), lambda: twins.deblock(*given), target)


@case(intra.predict_intra)
def _(draw, kernel):
    height, width = sides(draw)
    plain = [intra.PLANAR, intra.DC, intra.HORIZONTAL, intra.VERTICAL]
    direction = draw.pick([*range(intra.DIRECTIONS), *plain * 5], 45)
    edges = draw.samples(2, width + height + 3)
    edges[1, 0] = corner = edges[0, 0]
    above, left = map(draw.area, edges)
    target = draw.blank((height, width), BLOCK, spill=(up(height, 8), up(width, 16)))
    return Call(
        (target, above.at(0, 1), left.at(0, 1), *logs(width, height), direction, draw.peak),
        lambda: twins.predict_intra(corner, *edges[:, 1:], width, height, direction, draw.peak),
        target,
    )


@case(intra.predict_from_luma)
def _(draw, kernel):
    (height, width), shifts = sides(draw), draw.pick([(0, 0), (1, 0), (1, 1)], (1, 1))
    luma = draw.area(draw.samples(height << shifts[1], width << shifts[0]))
    slope = int(draw.numbers(1, -MAX_SLOPE, MAX_SLOPE)[0])
    chroma, mean = draw.numbers(2, 0, draw.peak)
    line = (slope, int((chroma << 10) - 4 * slope * mean), draw.peak)
    target = draw.blank((height, width), BLOCK, spill=(height, 16))
    arguments = (target, luma, luma.stride, width, height, *shifts, *line)
    return Call(arguments, lambda: twins.predict_from_luma(luma.given, *shifts, *line), target)


@case(blend_with_bdof)
def _(draw, kernel):
    (height, width), stride = sides(draw, 8, 4), draw.pick([BLOCK, 2 * BLOCK], BLOCK)
    scene = draw.samples(height + 1, width + 1)
    other = draw.pick([scene[1:, 1:], scene[:-1, 1:], draw.samples(height, width)], scene[1:, 1:])
    first, second = draw.area(scene[:-1, :-1], stride), draw.area(other, stride)
    target = draw.blank((height, width))
    return Call(
        (target, target.stride, first, second, stride, width, height, draw.depth),
        lambda: twins.blend_with_bdof(first.given, second.given, draw.depth),
        target,
    )


@case(planes.row_checksum)
def _(draw, kernel):
    row = draw.area(draw.samples(draw.pick([1, 31, 32, 33, 100, 8192], 1024)))
    return Call((row, row.width), lambda: twins.row_checksum(row.given))


@case(planes.round_to_bytes)
def _(draw, kernel):
    plane, shift = draw.area(draw.samples(*plane_size(draw))), draw.depth - 8
    target = draw.blank(plane.given.shape, dtype=np.uint8)
    arguments = (target, target.stride, plane, plane.stride, plane.width, plane.height, shift)
    return Call(arguments, lambda: twins.rounded(plane.given, shift).clip(0, 255), target)


@case(planes.widen_bytes)
def _(draw, kernel):
    (height, width), shift = plane_size(draw), draw.depth - 8
    source = draw.area(draw.numbers((height, width), 0, 255), width, np.uint8)
    target = draw.blank((height, width))
    arguments = (target, target.stride, source, width, height, shift)
    return Call(arguments, lambda: source.given << shift, target)


def _transform(draw):
    """The kernels' four arguments, and the two matrices."""
    sizes = logs(*sides(draw)[::-1])
    bases = [draw.pick(range(len(transform.Basis) if log < 6 else 1), 0) for log in sizes]
    return (*sizes, *bases), list(map(twins.basis_matrix, bases, sizes))


def _residual(draw, across, down):
    """The worst has the signs of one basis function, which gives it the largest coefficient."""
    if draw.worst:
        waves = (matrix[draw.pick([0, *range(len(matrix))[:32]], 0)] for matrix in (down, across))
        return np.sign(np.outer(*waves)) * draw.pick([-1023, 1023], 0)
    return draw.samples(len(down), len(across)) - draw.samples(len(down), len(across))


@case(transform.forward_transform)
def _(draw, kernel):
    numbers, (across, down) = _transform(draw)
    residual = draw.area(_residual(draw, across, down), len(across))
    rows, columns = min(len(down), 32), min(len(across), 32)
    target = draw.blank((rows, columns), columns, spill=(4, columns))
    arguments = (target, residual, *numbers)
    return Call(arguments, lambda: twins.forward_transform(residual.given, across, down), target)


@case(transform.inverse_transform)
def _(draw, kernel):
    numbers, (across, down) = _transform(draw)
    rows, columns = (draw.pick(range(1, min(len(m), 32) + 1), 32) for m in (down, across))
    reach = draw.pick([100, 32767], 100)
    values = draw.numbers((up(rows, 2), up(columns, 2)), -reach - 1, reach)
    coefficients = draw.area(values, min(len(across), 32))
    target = draw.blank((len(down), len(across)), len(across), spill=(4, len(across)))
    arguments = (target, coefficients, *numbers, columns, rows)
    return Call(arguments, lambda: twins.inverse_transform(values, across, down), target)


def _half_step(draw):
    return draw.pick([81, 91, 102, 114, 128, 144], 128) << draw.pick(range(17), 6)


@case(transform.dequantise)
def _(draw, kernel):
    count, scale = draw.pick(range(8, 1025, 8), 1024), _half_step(draw)
    reach = draw.pick([5, 500, 32767], 5)
    levels = draw.area(draw.numbers(count, -reach, reach))
    target = draw.blank(count, spill=(1, up(count, 16)))
    return Call(
        (target, levels, count, scale),
        lambda: twins.saturate(twins.rounded(levels.given * scale, 9)),
        target,
    )


@case(quantise)
def _(draw, kernel):
    _, matrices = _transform(draw)
    values = twins.forward_transform(_residual(draw, *matrices), *matrices)
    log_height, log_width = logs(*values.shape)
    coefficients = draw.area(values.ravel())
    indices = draw.area(twins.scan_indices(log_width, log_height))
    shape = Shape(log_width=log_width, log_height=log_height, indices=indices.at())
    result = Quantised()
    unit = Unit()
    levels = draw.blank(values.size, spill=(1, 16))
    step = (_half_step(draw), draw.pick([0.1, 0.3, 0.45], 0.3))
    return Call(
        (result, unit, levels, coefficients, shape, *step),
        lambda: twins.quantise(values, indices.given, *step),
        levels,
        lambda: [*levels.read(), result.levels, result.benefit, unit.count],
    )


@case(planes.scale_rows)
def _(draw, kernel):
    height, width = draw.pick(range(1, 9), 32), draw.pick(range(4, 100, 4), 32)
    source = draw.area(draw.samples(height, width))
    target = draw.blank((height, width), source.stride)
    numbers = draw.pick([0, 200, 256, 4096], 200), draw.pick([-(1 << 21), 128, 1 << 18], 128)
    return Call(
        (target, source, source.stride, width, height, *numbers, draw.peak),
        lambda: twins.scale_rows(source.given, *numbers, draw.peak),
        target,
    )


@case(masks.mix_by_mask)
def _(draw, kernel):
    height, width = draw.pick(SIDES[1:], 32), draw.pick(SIDES[1:], 32)
    target, other = (draw.area(draw.samples(height, width), stride) for stride in (None, BLOCK))
    reach = draw.pick([300, 4095], 300)
    across, down = (draw.area(draw.numbers(size, -reach, reach)) for size in (width, height))
    return Call(
        (target, target.stride, other, width, height, across, down),
        lambda: twins.mix_by_mask(target.given, other.given, across.given, down.given),
        target,
    )


@case(alf.classify_squares)
def _(draw, kernel):
    width = draw.pick(range(8, 72, 8), 32)
    source = draw.area(draw.samples(10, width + 2))
    target = draw.blank(width // 8, dtype=np.uint8, spill=(1, up(width, 32) // 8))
    arguments = (target, source.at(1, 1), source.stride, width, draw.depth)
    return Call(arguments, lambda: twins.classify_squares(source.given, draw.depth), target)


@case(alf.alf_filter)
def _(draw, kernel):
    height, width = draw.pick(range(1, 9), 8), draw.pick(range(4, 68, 4), 32)
    source, reach = draw.area(draw.samples(height + 6, width + 6)), draw.pick([15, 127], 15)
    classes = draw.area(draw.rng.integers(0, alf.CLASSES, 8), dtype=np.uint8)
    weights = draw.numbers((alf.CLASSES, alf.MOST_TAPS), -reach, reach)
    weights[:, alf.ALF_TAPS :] *= 2
    taps = draw.area(weights, alf.MOST_TAPS)
    limits = (draw.pick([4, 32, 128, 1024], 32), draw.peak, draw.pick([False, True], True))
    target = draw.blank((height, width), spill=(height, up(width, 32)))
    return Call(
        (
            target,
            target.stride,
            source.at(3, 3),
            source.stride,
            width,
            height,
            classes,
            taps,
            *limits,
        ),
        lambda: twins.alf_filter(source.given, classes.given, weights, *limits),
        target,
    )


_MEASURES = {
    distortion.sad: lambda difference: abs(difference).sum(),
    distortion.sse: lambda difference: (difference**2).sum(),
    distortion.satd: twins.satd,
    distortion.combing: twins.combing,
}


@case(*_MEASURES)
def _(draw, kernel):
    height, width = sides(draw, 8, 4)
    if kernel in (distortion.sad, distortion.sse) and draw.pick([True, False], False):
        height, width = draw.pick(range(2, 66, 2), 0), draw.pick(range(4, 68, 4), 0)
    one = draw.area(draw.samples(height, width))
    other = draw.area(draw.peak - one.given if draw.worst else draw.samples(height, width))
    arguments = (one, one.stride, other, other.stride, width, height)
    return Call(arguments, lambda: _MEASURES[kernel](one.given - other.given))


@case(distortion.sad_around)
def _(draw, kernel):
    height, width = draw.pick([2, 4, 8, 16, 32], 32), draw.pick(SIDES[2:], 32)
    one, other = (
        draw.area(draw.samples(height, width)),
        draw.area(draw.samples(height + 2, width + 2)),
    )
    target, corners = draw.blank(4, dtype=np.int32), ((1, 2), (1, 0), (2, 1), (0, 1))
    return Call(
        (target, one, one.stride, other.at(1, 1), other.stride, other.stride, width, height),
        lambda: [abs(one.given - other.given[y:, x:][:height, :width]).sum() for y, x in corners],
        target,
    )


@case(measure_error_surface)
def _(draw, kernel):
    (height, width), surface = sides(draw, 8, 4), ErrorSurface()
    wanted, predicted = (draw.area(draw.samples(height, width), stride) for stride in (None, BLOCK))
    return Call(
        (surface, wanted, wanted.stride, predicted, width, height),
        lambda: twins.surface(wanted.given, predicted.given),
        wanted,
        lambda: [surface.xx, surface.xy, surface.yy, surface.xe, surface.ye, surface.ee],
    )


@case(plane_error)
def _(draw, kernel):
    (height, width), shift = plane_size(draw), draw.pick([0, draw.depth - 8], 2)
    source, coded = (draw.area(draw.samples(height, width)) for _ in range(2))
    records = [Plane(samples=area.at(), stride=area.stride) for area in (source, coded)]
    limits = (shift, draw.peak >> shift)
    return Call(
        (*records, width, height, *limits),
        lambda: twins.plane_error(source.given, coded.given, *limits),
    )


def paired_rows(channels):
    """A map of [channel, row, column], as the rows of an area."""
    count, rows, columns = channels.shape
    return (
        channels.reshape(count // 2, 2, rows, columns)
        .transpose(0, 2, 3, 1)
        .reshape(-1, 2 * columns)
    )


@case(convolution.convolve_3x3, convolution.add_convolved_1x1)
def convolve(draw, kernel):
    adds = kernel is convolution.add_convolved_1x1
    side, most, stride = 1 if adds else 3, convolution.MAX_VALUE, convolution.MAP_STRIDE
    inputs, outputs = draw.pick([2, 16], 16), draw.pick([4, 16], 16)
    width = draw.pick([4, 12, 32], 32)
    largest = convolution.MOST_WEIGHT // (inputs * side * side + 4)
    weights = draw.numbers((outputs, inputs, side, side), -largest, largest)
    biases = draw.numbers(outputs, -(1 << 22), 1 << 22)
    given = draw.numbers((inputs, 1 + side, width + side - 1), -most, most) >> draw.pick([0, 6], 6)
    before = draw.numbers((outputs, 2, width), -most, most)
    source = draw.area(paired_rows(given), stride)
    target = draw.area(paired_rows(before), stride, spill=(outputs, up(2 * width, LANES)))
    rectifies = not adds and draw.pick([False, True], True)

    def twin():
        result = twins.convolve(given, weights, biases, 0 if rectifies else -most)
        return paired_rows((before + result).clip(-most, most) if adds else result)

    arguments = (
        convolution.Map(values=target.at(), pitch=2 * stride, channels=outputs),
        convolution.Map(
            values=source.at(side // 2, side - 1), pitch=(1 + side) * stride, channels=inputs
        ),
        width,
        draw.area(in_order_of_use(weights)),
        draw.area(biases, dtype=np.int32),
    )
    return Call(arguments if adds else (*arguments, rectifies), twin, target)
