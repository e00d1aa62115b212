"""Clause 12.4: a slice's vectors, and the samples that they point at."""

from ..basics.notation import Samples, clamp, zeros
from ..basics.tables import FIXED_TAPS
from ..reconstruction.inter import Window, interpolate
from .state import SlicePicture, Vector


def motion(pic: SlicePicture) -> None:
    """12.4"""
    read = pic.read
    pic.reference_count = read.uniform(len(pic.references) + 1)
    height, width = pic.planes[0].shape
    cell_columns = (width + 15) // 16 * 2
    cell_rows = (height + 15) // 16 * 2
    for n in range(pic.reference_count):
        pic.vectors.append({})
        moved = 0
        vector = (0, 0)
        for row in range(0, cell_rows, 2):
            for column in range(0, cell_columns, 2):
                split = read.bit("split", n)
                for down, across in [(0, 0), (0, 1), (1, 0), (1, 1)]:
                    if split or (down, across) == (0, 0):
                        vector = predict_slice_vector(pic, n, column + across, row + down)
                        moved = read.bit("moved", 2 * n + moved)
                        if moved:
                            vector = corrected(pic, n, vector)
                    pic.vectors[n][row + down, column + across] = vector


def corrected(pic: SlicePicture, n: int, predicted: Vector) -> Vector:
    """12.4: the vector of a cell that has `moved`."""
    x, y = predicted
    x = clamp(x + pic.read.signed("vector", 8 * (n > 0)), -4095, 4095)
    y = clamp(y + pic.read.signed("vector", 8 * (n > 0)), -4095, 4095)
    return x, y


def predict_slice_vector(pic: SlicePicture, n: int, column: int, row: int) -> Vector:
    """12.4"""
    result = []
    for axis in range(2):
        predicted = from_neighbours(pic, n, column, row, axis)
        if n > 0:
            expected = from_neighbours(pic, n - 1, column, row, axis)
            change = pic.vectors[n - 1][row, column][axis] - expected
            nearer = pic.references[n - 1].distance
            predicted += (2 * change * pic.references[n].distance + nearer) // (2 * nearer)
        result.append(clamp(predicted, -4095, 4095))
    return result[0], result[1]


def from_neighbours(pic: SlicePicture, n: int, column: int, row: int, axis: int) -> int:
    """12.4"""
    vectors = pic.vectors[n]
    if column == 0 and row == 0:
        return 0
    if column == 0 or row == 0:
        return vectors[max(row - 1, 0), max(column - 1, 0)][axis]
    left = vectors[row, column - 1][axis]
    above = vectors[row - 1, column][axis]
    corner = vectors[row - 1, column - 1][axis]
    return clamp(left + above - corner, min(left, above), max(left, above))


def moved_samples(pic: SlicePicture, plane: int, n: int) -> Samples:
    """12.4: moved_sample for the whole plane. The samples of a cell are fetched together."""
    sx, sy = pic.seq.plane_shifts(plane)
    reference = pic.references[n]
    source = reference.planes[plane]
    taps = FIXED_TAPS[3 if plane else 2]
    plane_height, plane_width = pic.planes[plane].shape
    width, height = 8 >> sx, 8 >> sy
    result = zeros(plane_width + width, plane_height + height)  # the last cells may overhang
    for y in range(0, plane_height, height):
        for x in range(0, plane_width, width):
            across, down = pic.vectors[n][(y << sy) // 8, (x << sx) // 8]
            window = Window(plane, x, (reference.top >> sy) + y, width, height, sx, sy)
            move_x = (4 * across) >> sx
            move_y = ((4 * down) >> sy) + reference.parity_offset
            cell = interpolate(window, source, move_x, move_y, taps[move_x & 15], taps[move_y & 15])
            result[y : y + height, x : x + width] = pic.seq.clip_sample(cell)
    return result[:plane_height, :plane_width]
