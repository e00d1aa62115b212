"""The camera's zoom, rotation, pan and tilt between two pictures.

Points and vectors are complex numbers, x + iy, in frame samples from the picture's centre. The
model of Jinzenji et al., u = a'x + by + c and v = -bx + a'y + d, is then one product and one sum.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...common.dsp.blocks import BLOCK
from ...common.picture.motion.fetching import WHOLE_FRAME, fetch
from ...common.picture.state import MAX_VECTOR, PHASES, Plane
from ...jit.language import I16, I32, Ptr, Record, dtype_of, kernel, local, local_array, pointer
from ...jit.vectors import dot_pairs, load, splat, total
from ..analysis.matching import point_probe
from ..analysis.source import MotionField
from ..search.matching.probe import Probe
from ..search.picture_inputs import MAP_LOG

TILE = 8
MOST_VECTORS = 512  # that a fit looks at
MOST_TRIALS = 16  # finds the camera 99 times in 100 if half of the vectors follow it
CONVINCING_SHARE = 0.4  # of the vectors: a guess that so many follow needs no trials
INLIER_DISTANCE = 0.25  # samples
INLIER_SHARE = 0.03  # of the vectors' typical length, which widens that distance
# Central differences understate the gradient of fine detail, so a full step overshoots.
DAMPING = 0.7
REFINEMENTS = 2
_PREDICTION_AREA = BLOCK * TILE


class Camera(NamedTuple):
    slant: complex = 0j  # a' - ib
    shift: complex = 0j  # c + id

    def vectors(self, points: np.ndarray) -> np.ndarray:
        return self.slant * points + self.shift

    def over(self, times: float) -> "Camera":
        """The same steady motion for a longer, shorter or negative time."""
        return Camera(self.slant * times, self.shift * times)

    # The two methods that scikit-image's RANSAC asks of a model.
    @classmethod
    def from_estimate(cls, points: np.ndarray, vectors: np.ndarray) -> Self:
        if len(points) == 2:  # as in every trial, where numpy's overhead would be most of the time
            first, second = points.tolist()
            one, other = vectors.tolist()
            slant = (other - one) / (second - first)
            return cls(slant, one - slant * first)
        middle = points.sum() / len(points)
        spread = points - middle
        slant = (spread.conj() * vectors).sum() / max((abs(spread) ** 2).sum(), 1)
        return cls(complex(slant), complex(vectors.sum() / len(points) - slant * middle))

    def residuals(self, points: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return abs(vectors - self.vectors(points))


def local_vectors(
    motion: MotionField, frame: Plane, line_spacing: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the vector of each 16×16 of a frame or a field, in frame samples."""
    rows, columns = motion.matches.shape
    x = ((np.arange(columns) + 0.5) * (1 << MAP_LOG)) - frame.width / 2
    y = ((np.arange(rows) + 0.5) * (line_spacing << MAP_LOG)) - frame.height / 2
    vectors = motion.matches["x"] + 1j * line_spacing * motion.matches["y"]
    return x + 1j * y[:, None], vectors / PHASES


def inlier_distance(vectors: np.ndarray) -> float:
    return INLIER_DISTANCE + INLIER_SHARE * float(abs(vectors).mean())


def _settled(camera: Camera, points: np.ndarray, vectors: np.ndarray, distance: float) -> Camera:
    """A rough model misses some of the true one's inliers, so fit and select again."""
    for _ in range(2):
        inliers = camera.residuals(points, vectors) < distance
        if inliers.any():
            camera = Camera.from_estimate(points[inliers], vectors[inliers])
    return camera


def fit_camera(points: np.ndarray, vectors: np.ndarray, guess: Camera | None = None) -> Camera:
    """The model that most vectors agree with. The same vectors always give the same answer."""
    from skimage.measure import ransac  # takes half a second, so only when it is needed

    points = points.ravel()
    vectors = vectors.ravel()
    if len(points) > MOST_VECTORS:
        chosen = np.random.default_rng(0).choice(len(points), MOST_VECTORS, replace=False)
        points = points[chosen]
        vectors = vectors[chosen]
    if len(points) < 3:
        return Camera(0j, complex(vectors.mean()))
    distance = inlier_distance(vectors)
    if guess is None or (guess.residuals(points, vectors) < distance).mean() < CONVINCING_SHARE:
        guess, _ = ransac(
            (points, vectors),
            Camera,
            2,
            distance,
            max_trials=MOST_TRIALS,
            stop_probability=0.999,  # pyright: ignore[reportArgumentType]
            rng=0,
        )
        assert guess
    return _settled(guess, points, vectors, distance)


class MotionTile(Record):
    """An 8×8 with a vector; then sums over it of the error e and twice the gradients gx and gy."""

    x: I16
    y: I16
    u: I16
    v: I16
    absolute: I32
    squared: I32
    xx: I32
    xy: I32
    yy: I32
    xe: I32
    ye: I32


@kernel
def measure_tiles(
    tiles: Ptr[MotionTile], count: int, current: Plane, reference: Plane, peak: int
) -> None:
    """The gradients of a tile on the picture's edge are meaningless."""
    probe = local(Probe)
    predicted = local_array(I16, _PREDICTION_AREA)
    point_probe(probe, current, reference, 0, 0, 2 * TILE, peak)  # that size has the 8-tap filter
    window = probe.window
    stride = current.stride
    window.width = window.height = TILE
    for index in range(count):
        tile = tiles[index]
        window.x, window.y = tile.x, tile.y
        fetch(predicted, BLOCK, window, reference, WHOLE_FRAME, tile.u, tile.v)
        absolute = squared = xx = xy = yy = xe = ye = dot_pairs(splat(0, TILE), splat(0, TILE))
        for row in range(TILE):
            at = current.samples + ((tile.y + row) * stride + tile.x)
            error = load(at, TILE) - load(predicted + row * BLOCK, TILE)
            across = load(at + 1, TILE) - load(at - 1, TILE)
            down = load(at + stride, TILE) - load(at - (stride if tile.y + row else 0), TILE)
            absolute += dot_pairs(abs(error), splat(1, TILE))
            squared += dot_pairs(error, error)
            xx += dot_pairs(across, across)
            xy += dot_pairs(across, down)
            yy += dot_pairs(down, down)
            xe += dot_pairs(across, error)
            ye += dot_pairs(down, error)
        tile.absolute = total(absolute)
        tile.squared = total(squared)
        tile.xx = total(xx)
        tile.xy = total(xy)
        tile.yy = total(yy)
        tile.xe = total(xe)
        tile.ye = total(ye)


@dataclass(eq=False)
class Comparison:
    """Some tiles of a frame or a field, and the reference to predict them from."""

    current: Plane
    reference: Plane
    x: np.ndarray  # of each tile's corner, in the plane's own samples
    y: np.ndarray
    peak: int
    line_spacing: int = 1  # 2 in a field
    parity_offset: int = 0  # sixteenths of a line

    def __post_init__(self) -> None:
        across = self.x + (TILE - self.current.width) / 2
        down = self.y + (TILE - self.current.height) / 2
        self.points = across + 1j * self.line_spacing * down

    def measure(self, vectors: np.ndarray) -> np.ndarray:
        """A `MotionTile` for each vector."""
        tiles = np.empty(self.points.shape, dtype_of(MotionTile))
        tiles["x"], tiles["y"] = self.x, self.y
        down = np.imag(vectors) * (PHASES / self.line_spacing) + self.parity_offset
        tiles["u"] = np.rint(np.real(vectors) * PHASES).clip(-MAX_VECTOR, MAX_VECTOR)
        tiles["v"] = np.rint(down).clip(-MAX_VECTOR, MAX_VECTOR)
        measure_tiles(pointer(tiles), tiles.size, self.current, self.reference, self.peak)
        return tiles

    def refine(self, camera: Camera, trusted: np.ndarray, noise: float) -> Camera:
        """Gauss-Newton steps on the `trusted` tiles' samples, finer than block vectors can be.

        They lower the sum of log(squared error + `noise`), so badly matched tiles count little.
        """
        inner = (self.x > 0) & (self.x < self.current.width - TILE)
        trusted = trusted & inner & (self.y > 0) & (self.y < self.current.height - TILE)
        if not trusted.any():
            return camera
        size = max(self.current.width, self.current.height)
        points = self.points[trusted] / size
        ways = np.stack([points, 1j * points, np.ones_like(points), np.full_like(points, 1j)])
        across, down = ways.real, ways.imag / self.line_spacing
        for _ in range(REFINEMENTS):
            tiles = self.measure(camera.vectors(self.points))[trusted]
            weights = 1 / (tiles["squared"] + noise)
            xx, xy, yy, xe, ye = (weights * tiles[name] for name in ("xx", "xy", "yy", "xe", "ye"))
            # einsum and not BLAS, whose sums may depend on its own threads.
            normal = np.einsum("it,jt", across, xx * across + xy * down)
            normal += np.einsum("it,jt", down, xy * across + yy * down)
            correlation = (across * xe + down * ye).sum(axis=1)
            step = 2 * DAMPING * np.linalg.solve(normal + np.eye(4), correlation)
            camera = Camera(
                camera.slant + complex(*step[:2]) / size, camera.shift + complex(*step[2:])
            )
        return camera
