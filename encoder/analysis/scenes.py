"""Finds scene cuts from thumbnails."""

import numpy as np

THUMBNAIL = 48  # cells along the longer side
SHIFTS = 3  # cells that a pan may move the thumbnail between frames
LEAST_CHANGE = 0.45  # of the thumbnails' contrast
SUDDEN = 2.5  # times the change of the frame before
SHORTEST_SCENE = 8  # frames; a flash or a strobe makes no run of key frames


def _thumbnail(luma: np.ndarray) -> np.ndarray:
    cell = max(max(luma.shape) // THUMBNAIL, 1)
    step = max(cell // 4, 1) | 1  # odd, so that both fields count
    sparse = luma[::step, ::step].astype(np.float32)
    cell = max(min(cell // step, *sparse.shape), 1)
    rows, columns = sparse.shape[0] // cell, sparse.shape[1] // cell
    strips = sparse[: rows * cell, : columns * cell].reshape(rows, cell, -1).sum(axis=1)
    small = strips.reshape(rows, columns, cell).sum(axis=2) / cell**2
    return (small - small.mean()) / (1 if luma.dtype == np.uint8 else 4)


def _change(old: np.ndarray, new: np.ndarray) -> float:
    """The difference at the best shift, against the contrast. Flat pictures count as alike."""
    contrast = float(np.abs(old).mean() + np.abs(new).mean()) + 6
    still = float(np.abs(new - old).mean()) / contrast
    if still < LEAST_CHANGE / SUDDEN or min(new.shape) <= 4 * SHIFTS:
        return still
    middle = new[SHIFTS:-SHIFTS, SHIFTS:-SHIFTS]
    shifted = np.lib.stride_tricks.sliding_window_view(old, middle.shape)
    return float(np.abs(shifted - middle).mean(axis=(2, 3)).min()) / contrast


class SceneDetector:
    def __init__(self) -> None:
        self._previous: np.ndarray | None = None
        self._change = 0.0
        self._length = 0

    def is_cut(self, luma: np.ndarray) -> bool:
        """Whether this frame starts a new scene. Give it every frame, in order."""
        old, self._previous = self._previous, _thumbnail(luma)
        change = 0.0 if old is None else _change(old, self._previous)
        cut = change > max(LEAST_CHANGE, SUDDEN * self._change) and self._length >= SHORTEST_SCENE
        self._change, self._length = change, 1 if cut else self._length + 1
        return cut
