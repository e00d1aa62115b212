"""Guesses what the frames beyond the lookahead will cost, from those seen so far."""

from collections.abc import Sequence

import numpy as np

from .curves import LEVELS, coarser
from .model import BitModel, Forecast, FrameKind

RECENT_SECONDS = 1.0  # the memory of the present
LASTING_SECONDS = 15.0  # and of the past
PAST_SHARE = 0.5  # of the guess; the rest is the present
# The past counts as at least this share of the present, so that black frames promise nothing.
LEAST_PAST = 0.8
UNSEEN_SHARE = 0.1  # of a key frame: the cost guessed for the frames of a scene not seen to move


class _Average:
    """A fading mean of curves, kept by kind so that later scales apply to it."""

    def __init__(self, frames: float) -> None:
        self._memory = 1 - 1 / max(frames, 4)
        self._sums = np.zeros((len(FrameKind), len(LEVELS)))
        self._count = 0.0

    def fade(self, share: float) -> None:
        self._sums = self._sums * share
        self._count = self._count * share

    def add(self, frames: Sequence[Forecast]) -> None:
        """Whole groups fade together, or their many cheap last frames would outweigh the rest."""
        self.fade(self._memory ** len(frames))
        self._count += len(frames)
        for frame in frames:
            self._sums[frame.kind] += frame.curve

    def mean(self, model: BitModel, more: Sequence[Forecast]) -> np.ndarray | None:
        if not (self._count or more):
            return None
        total = np.einsum("k,kl->l", model.scales, self._sums)
        total += sum(model.scales[frame.kind] * frame.curve for frame in more)
        return model.floor + total / (self._count + len(more))


class Outlook:
    def __init__(self, model: BitModel, frame_rate: float, keyint: int) -> None:
        self._model = model
        self._keyint = keyint
        self._recent = _Average(RECENT_SECONDS * frame_rate)
        self._lasting = _Average(LASTING_SECONDS * frame_rate)
        self._last_key = 0
        self._key_offset = 0.0
        self._key = np.zeros(len(LEVELS))  # a key frame of the present scene
        self._fresh: list[Forecast] = []  # in sight, and not yet in the averages
        self._since_key = 0

    def look(self, batch: Sequence[Forecast], following: Sequence[Forecast]) -> None:
        """May be repeated for one batch, before `advance`."""
        first = batch[0]
        if first.kind is FrameKind.KEY:
            if 0 < first.number - self._last_key < self._keyint:  # a scene cut
                self._recent.fade(0)
            self._last_key = first.number
            self._key_offset = first.offset
        self._key = coarser(first.alone, min(self._key_offset - first.offset, 0))
        # The last frames in sight look too cheap, since nothing yet predicts from them.
        self._fresh = list(following if first.kind is FrameKind.KEY else batch)
        self._since_key = max(frame.number for frame in (*batch, *following)) - self._last_key

    def advance(self, batch: Sequence[Forecast]) -> None:
        if batch[0].kind is not FrameKind.KEY:
            self._recent.add(batch)
            self._lasting.add(batch)
            self._fresh = []

    def present(self) -> np.ndarray:
        """One frame that is no key frame, if the scene goes on as it is."""
        recent = self._recent.mean(self._model, self._fresh)
        if recent is None:
            return self._model.predict(FrameKind.KEY, UNSEEN_SHARE * self._key)
        return recent

    def scheduled(self, frames: float, past_share: float = PAST_SHARE) -> np.ndarray:
        """The next frames out of sight, with the key frames that are due among them."""
        return self._cost(frames, (self._since_key + frames) // self._keyint, past_share)

    def spread(self, frames: float) -> np.ndarray:
        """The same, but half of each key frame is saved up before it, and half repaid after."""
        keys = max((self._since_key + frames) / self._keyint - 0.5, 0)
        return self._cost(frames, keys, PAST_SHARE)

    def _cost(self, frames: float, keys: float, past_share: float) -> np.ndarray:
        typical = self.present()
        past = self._lasting.mean(self._model, self._fresh)
        if past is not None:
            typical = typical + past_share * (np.maximum(past, LEAST_PAST * typical) - typical)
        key = self._model.predict(FrameKind.KEY, self._key)
        return max(frames - keys, 0) * typical + keys * key
