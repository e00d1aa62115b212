"""What each kernel computes, on whole arrays of 64-bit numbers, so that nothing can overflow."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from svmc.common.dsp import alf, bdof, intra
from svmc.common.dsp.transform import matrix
from svmc.common.syntax.block.levels import MAX_SIZE, scan_order


def saturate(values):
    return values.clip(-32768, 32767)


def rounded(values, shift):
    return (values + (1 << shift >> 1)) >> shift


def blend(first, second, weight):
    return np.rint((first * (16 - weight) + second * weight) / 16)


def scale_rows(source, gain, bias, peak):
    return ((source * gain + bias) // 256).clip(0, peak)


def mix_by_mask(own, other, across, down):
    weights = ((across + down[:, None]) // 16).clip(0, 32)
    return rounded(own * (32 - weights) + other * weights, 5)


def interpolate(source, across, down, peak):
    """`source` has 3 more samples before the block and 4 after it, on both axes."""
    rows = saturate(sliding_window_view(source, 8, axis=1) @ across >> 4)
    return rounded(sliding_window_view(rows, 8, axis=0) @ down, 10).clip(0, peak)


def copy_clamped(plane, left, top, width, height):
    rows = (top + np.arange(height)).clip(0, plane.shape[0] - 1)
    return plane[np.ix_(rows, (left + np.arange(width)).clip(0, plane.shape[1] - 1))]


def deblock(lines, limit, flatness, peak):
    """`lines` is [8 samples across the edge, line]. `limit` and `flatness` are for each line."""
    p, q = lines[3::-1], lines[4:]

    def with_partner(values):
        return values + values[np.arange(len(values)) ^ 2]

    bends = [with_partner(abs(side[2] - 2 * side[1] + side[0])) for side in (p, q)]
    spread = with_partner(abs(p[3] - p[0]) + abs(q[3] - q[0]))
    strong = (np.maximum(sum(bends), spread) < flatness // 4) & (
        abs(p[0] - q[0]) < rounded(5 * limit, 1)
    )
    step = rounded(9 * (q[0] - p[0]) - 3 * (q[1] - p[1]), 4)
    gentle = (sum(bends) < flatness) & (abs(step) < 10 * limit)

    def filtered(s, other, bend, delta):
        smooth = np.array(
            [
                rounded(s[2] + 2 * s[1] + 2 * s[0] + 2 * other[0] + other[1], 3),
                rounded(s[2] + s[1] + s[0] + other[0], 2),
                rounded(2 * s[3] + 3 * s[2] + s[1] + s[0] + other[0], 3),
                s[3],
            ]
        )
        reach = np.outer([3, 2, 1, 0], limit)
        second = ((rounded(s[2] + s[0], 1) - s[1] + delta) >> 1).clip(-(limit // 2), limit // 2)
        gentle_samples = s + np.array(
            [delta, second * (bend < 3 * flatness // 16), 0 * delta, 0 * delta]
        )
        return np.select([strong, gentle], [smooth.clip(s - reach, s + reach), gentle_samples], s)

    delta = step.clip(-limit, limit)
    sides = [filtered(p, q, bends[0], delta)[::-1], filtered(q, p, bends[1], -delta)]
    return np.vstack(sides).clip(0, peak)


def deblock_columns(rows, limits, flatness, peak):
    """8 rows that start 4 columns before the first edge."""
    lines = rows.reshape(8, -1, 8).transpose(2, 1, 0).reshape(8, -1)
    result = deblock(lines, limits.repeat(8), flatness.repeat(8), peak)
    return result.reshape(8, -1, 8).transpose(2, 1, 0).reshape(8, -1)


def _fade(distance, area):
    return 32 >> np.minimum(2 * distance >> ((area.bit_length() - 3) >> 2), 6)


def _flat_intra(above, left, width, height, planar):
    y, x = np.mgrid[:height, :width]
    if planar:
        down = (height - 1 - y) * above[x] + (y + 1) * left[height]
        across = (width - 1 - x) * left[y] + (x + 1) * above[width]
    else:
        down, across = above[:width].sum() * height, left[:height].sum() * width
    area = width * height
    value = ((down * width + across * height if planar else down + across) + area) // (2 * area)
    pull = (above[x] - value) * _fade(y, area) + (left[y] - value) * _fade(x, area)
    return value + rounded(pull, 6)


def _vertical_intra(corner, main, side, width, height, turn, peak):
    y, x = np.mgrid[:height, :width]
    if turn == 0:
        return (main[x] + ((_fade(x, width * height) * (side[y] - corner) + 31) >> 6)).clip(0, peak)
    slope = int(intra.SLOPES.array[abs(turn)] * np.sign(turn))
    inverse = int(512 * 32 / abs(slope) + 0.5)
    back = np.arange(height + 1, 0, -1)
    carried = side[np.minimum(rounded(back * inverse, 9), height) - 1]
    line = np.concatenate([carried, [corner], main])
    whole, phase = np.divmod((y + 1) * slope, 32)
    smooth = abs(turn) > intra.SMOOTHING_FROM.array[((width * height).bit_length() - 1) // 2]
    nearby = sliding_window_view(line, 4)[len(carried) + x + whole]
    block = rounded((nearby * intra.ANGLE_TAPS.array[int(smooth), phase]).sum(-1), 7).clip(0, peak)
    scale = min(2, height.bit_length() - (3 * inverse - 2).bit_length() + 8)
    if slope < 12 or scale < 0:
        return block
    far = side[np.minimum(y + rounded((x + 1) * inverse, 9), width + height - 1)]
    return block + rounded((far - block) * (32 >> np.minimum(2 * x >> scale, 6)), 6)


def predict_intra(corner, above, left, width, height, direction, peak):
    if direction < intra.FIRST_ANGLE:
        return _flat_intra(above, left, width, height, direction == intra.PLANAR)
    if direction >= intra.DIAGONAL:
        return _vertical_intra(corner, above, left, width, height, direction - intra.VERTICAL, peak)
    return _vertical_intra(corner, left, above, height, width, intra.HORIZONTAL - direction, peak).T


def predict_from_luma(luma, shift_x, shift_y, slope, offset, peak):
    groups = luma.reshape(len(luma) >> shift_y, 1 << shift_y, -1, 1 << shift_x)
    fours = groups.sum(axis=(1, 3)) << (2 - shift_x - shift_y)
    return ((fours * slope + offset) >> 10).clip(0, peak)


def blend_with_bdof(first, second, depth):
    def gradients(block):
        wide = np.pad(block, 1, "edge")
        return np.array([wide[1:-1, 2:] - wide[1:-1, :-2], wide[2:, 1:-1] - wide[:-2, 1:-1]])

    def windows(values):
        return sliding_window_view(np.pad(values, 2), (8, 6))[::4, ::2].sum(axis=(2, 3))

    def solve(dividend, energy):
        dividend = dividend.clip(-bdof.MAX_DIVIDEND, bdof.MAX_DIVIDEND)
        quotient = np.sign(dividend) * (abs(dividend) // (energy + bdof.DAMPING))
        return quotient.clip(-bdof.MAX_REFINEMENT, bdof.MAX_REFINEMENT)

    gx, gy = ((gradients(first) + gradients(second)) >> (depth - 7)).clip(-127, 127)
    gap = ((second - first) << (10 - depth)).clip(-255, 255)
    across = solve(8 * windows(gx * gap), windows(gx * gx))
    down = solve(8 * windows(gy * gap) - across * windows(gx * gy), windows(gy * gy))
    refinement = np.array([across, down]).repeat(4, axis=1).repeat(2, axis=2)
    change = (refinement * (gradients(first) - gradients(second)).clip(-511, 511)).sum(axis=0)
    return np.rint((4 * (first + second) + rounded(change, 4)) / 8).clip(0, (1 << depth) - 1)


def row_checksum(row):
    return np.int64(row @ (2 * np.arange(len(row)) + 1)).astype(np.int32)


def surface(wanted, predicted):
    x = np.pad(predicted[1:-1, 2:] - predicted[1:-1, :-2], ((0, 0), (1, 1)))
    y, e = predicted[2:] - predicted[:-2], (wanted - predicted)[1:-1]
    return [(one * other).sum() for one, other in ((x, x), (x, y), (y, y), (x, e), (y, e), (e, e))]


def _gain(width, height):
    return 5 - (width * height).bit_length() // 2


def forward_transform(residual, across, down):
    """`across` and `down` are the matrices."""
    gain, half = _gain(len(across), len(down)), len(down) // 2
    if len(across) < 16 or half < 4 or np.ptp(across[0]) or np.ptp(down[0]):
        return rounded(down[:32] @ rounded(residual @ across[:32].T, 10), 14 - gain)
    upper, lower = residual[:half], residual[::-1][:half]  # a large DCT rounds their sums
    folded = [rounded(rows @ across[:32].T, 11) for rows in (upper + lower, upper - lower)]
    return rounded(np.array([w[:half] @ folded[n % 2] for n, w in enumerate(down[:32])]), 13 - gain)


def inverse_transform(coefficients, across, down):
    rows, columns = coefficients.shape
    between = saturate(rounded(coefficients @ across[:columns], 10 + _gain(len(across), len(down))))
    return saturate(rounded(down[:rows].T @ between, 14))


def basis_matrix(basis, log_size):
    return matrix(basis, 1 << log_size).astype(np.int64)


def classify_squares(source, depth):
    """`source` is 8 rows, with a border of one sample."""
    rows, columns = np.array([[1], [4], [5], [8]]), np.arange(1, source.shape[1] - 1)

    def bends(dy, dx):
        around = source[rows - dy, columns - dx] + source[rows + dy, columns + dx]
        return (abs(2 * source[rows, columns] - around) // 2).reshape(4, -1, 8).sum(axis=(0, 2))

    across, down, falling, rising = bends(0, 1), bends(1, 0), bends(1, 1), bends(1, -1)
    weak, strong = np.sort([[across, falling], [down, rising]], axis=0)
    straight = strong[0] * weak[1] >= strong[1] * weak[0]
    clear = strong > 2 * weak
    direction = np.where(
        straight, clear[0] * (1 + (down > across)), clear[1] * (3 + (rising > falling))
    )
    activity = 2 * (across + down) >> (depth - 8)
    return 5 * np.searchsorted(alf.ACTIVITY_LEVELS, activity, "right") + direction


def alf_filter(source, classes, taps, limit, peak, alf_clipping):
    """`source` has a border of three samples."""
    centre = source[3:-3, 3:-3]
    views = sliding_window_view(source, centre.shape)
    weights = taps[classes.repeat(8)[: centre.shape[1]]].T
    offsets = list(zip(alf.TAP_X.array, alf.TAP_Y.array, strict=True))
    inputs = [(*offset, peak if alf_clipping else limit) for offset in offsets]
    inputs += [(*offset, limit) for offset in offsets[: alf.CLIPPING_TAPS * alf_clipping]]
    change = sum(
        weight * (views[3 + side * dy, 3 + side * dx] - centre).clip(-most, most)
        for weight, (dx, dy, most) in zip(weights, inputs, strict=False)
        for side in (1, -1)
    )
    return (centre + rounded(change, 7)).clip(0, peak)


_HADAMARD = np.kron(np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]), [[1, 1], [1, -1]])


def satd(difference):
    rows, columns = difference.shape
    squares = np.pad(difference, ((0, -rows % 8), (0, 0))).reshape(-1, 8, columns // 8, 8)
    size = abs(_HADAMARD @ squares.swapaxes(1, 2) @ _HADAMARD).sum()
    return size // 4 if rows > 4 else size * 3 // 16


def combing(difference):
    frame, fields = difference[2:] - difference[1:-1], difference[2:] - difference[:-2]
    return abs(fields).sum() < abs(frame).sum()


def scan_indices(log_width, log_height):
    return scan_order(log_width, log_height).argsort()


def quantise(coefficients, indices, scale, rounding):
    """The levels; then how many, the error that they remove, and their count in scan order."""
    shift, size = int(scale).bit_length() + 6, abs(coefficients)
    inverse = (256 << shift) // scale
    steps = np.minimum((size * inverse + int(rounding * 2**shift)) >> shift, MAX_SIZE)
    error = size - saturate(steps * scale >> 8)
    count = ((indices + 1) * (steps.ravel() > 0)).max()
    totals = [np.count_nonzero(steps), (size**2 - error**2).sum(), count]
    return [*(2 * steps * np.sign(coefficients)).ravel(), *totals]


def plane_error(source, coded, shift, peak):
    return ((np.minimum(rounded(coded, shift), peak) - (source >> shift)) ** 2).sum()


def convolve(source, weights, biases, least):
    """`source` is [channel, row, column], with a border if the layer is 3×3."""
    windows = sliding_window_view(source, weights.shape[2:], axis=(1, 2))
    sums = np.einsum("irxuv,oiuv->orx", windows, weights) + biases[:, None, None]
    return (sums >> 12).clip(least, 16383)
