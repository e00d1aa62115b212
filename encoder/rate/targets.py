"""What a stream aims at. Each target turns the present situation into one level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..results import FirstPassFrame
from .buffer import Buffer
from .curves import LEVELS, coarser, level_for
from .model import BitModel
from .outlook import Outlook

# One pass. A surplus or a debt is spread over a third of the time gone, within these seconds.
HORIZON = (4.0, 30.0)
SETTLING_SECONDS = 9.0  # until then the stream may run up a debt, for its first key frame above all
SLACK = 0.025  # the miss allowed if the clip were to end with the frames in sight
MENDING = 3.0  # the change of level with which those frames may be counted on to mend a miss
MOST_CORRECTION = 4.0  # how far the wish to be exact may move the level from the steady one
MOST_AT_END = (-12.0, 8.0)  # the same for the last frames
SHORT_SECONDS = 3.0  # a shorter clip has no steady level to keep to
RATE_RANGE = (0.5, 2.5)  # however large a debt or a surplus, the rate stays within these factors
# Frames under way are planned again once they miss by this many seconds of the rate; or, when the
# end is in sight, by this share of the whole clip's bits.
TOLERATED_SECONDS = 0.6
TOLERATED_AT_END = 0.015
# Two passes tolerate this share of all the bits, and this share of those not yet planned.
TOLERATED_OF_ALL = 0.006
TOLERATED_OF_REST = 0.15
# They also plan as if the clip were this much longer, so that its very last frames are not left
# to mend every miss by themselves.
CUSHION = 0.01


@dataclass(frozen=True, kw_only=True)
class Situation:
    spent: float  # bits of the frames whose levels are settled
    open: np.ndarray  # the curve of the frames to choose for
    following: np.ndarray  # the curve of the other frames in sight
    following_count: int
    count: int  # frames from the start to the last in sight
    seconds: float  # that they last
    ceiling: float  # the most bits that frames out of sight can take, each on average
    final: bool  # the clip ends with them


class RateTarget(Protocol):
    def level(self, now: Situation) -> float: ...

    def tolerance(self, now: Situation) -> float:
        """The bits by which frames under way may miss their plan before it is made again."""
        ...


@dataclass(frozen=True)
class Quality:
    """--crf, which only a buffer overrules."""

    steady: float

    def level(self, now: Situation) -> float:
        return self.steady

    def tolerance(self, now: Situation) -> float:
        return float("inf")


@dataclass(frozen=True)
class OnePass:
    """Keeps the level as steady as it can while staying ready for the clip to end."""

    bitrate: int
    outlook: Outlook
    low_delay: bool  # nothing is in sight, so the end comes without warning

    def level(self, now: Situation) -> float:
        steady = self._steady(now)
        if now.final:
            exact = level_for(now.open + now.following, self.bitrate * now.seconds - now.spent)
            low, high = (steady + change for change in MOST_AT_END)
            return exact if now.seconds < SHORT_SECONDS else min(max(exact, low), high)
        # As near to the steady level as leaves the stream able to end on target.
        ready = min(max(steady, self._bound(now, +1)), self._bound(now, -1))
        most = MOST_CORRECTION + (MENDING if self.low_delay else 0)
        return min(max(ready, steady - most), steady + most)

    def tolerance(self, now: Situation) -> float:
        return self.bitrate * (TOLERATED_AT_END * now.seconds if now.final else TOLERATED_SECONDS)

    def _steady(self, now: Situation) -> float:
        """The level that, kept from here to the horizon, would meet the rate there."""
        frame_rate = now.count / now.seconds
        seconds = min(max(now.seconds / 3, SETTLING_SECONDS - now.seconds, HORIZON[0]), HORIZON[1])
        frames = seconds * frame_rate
        unseen = np.minimum(self.outlook.spread(frames), frames * now.ceiling)
        curve = now.open + now.following + unseen
        budget = self.bitrate * (now.seconds + seconds) - now.spent
        usual = self.bitrate * (seconds + now.following_count / frame_rate)
        least, most = (usual * factor for factor in RATE_RANGE)
        return level_for(curve, min(max(budget, least), most))

    def _bound(self, now: Situation, side: int) -> float:
        """The level that leaves the largest excess (+1) or shortfall (-1) that can be mended."""
        frame_rate = now.count / now.seconds
        seconds = max(SETTLING_SECONDS - now.seconds, 1 - now.following_count / frame_rate, 0)
        frames = seconds * frame_rate
        if self.low_delay:
            later = self.outlook.scheduled(frames, past_share=0)
        else:
            later = coarser(now.following + self.outlook.scheduled(frames), side * MENDING)
        slack = SLACK / 2 if self.low_delay else SLACK
        budget = self.bitrate * (now.seconds + seconds) * (1 + side * slack) - now.spent
        return level_for(now.open + later, budget)


class SecondPass:
    """One level for all that is left, from the curves that the first pass measured."""

    def __init__(
        self,
        bitrate: int,
        records: Sequence[FirstPassFrame],
        model: BitModel,
        buffer: Buffer | None,
        seconds: float,
    ) -> None:
        self._budget = bitrate * seconds
        self._model = model
        curves = np.array([record.curve for record in records], np.float32)
        if buffer:
            curves = buffer.spendable(curves, buffer.fullness)
        # Row n: all frames from the nth on, in coding order.
        self._rest = np.cumsum(curves[::-1], axis=0, dtype=np.float64)[::-1]
        self._whole = self._rest[0] + len(records) * model.floor

    def level(self, now: Situation) -> float:
        unseen = len(self._rest) - now.count
        rest = np.zeros(len(LEVELS))
        if unseen > 0 and not now.final:
            rest = unseen * self._model.floor + self._model.common * self._rest[now.count]
            rest = np.minimum(rest, unseen * now.ceiling)
        share = min(now.count / len(self._rest), 1) if now.final else 1  # it may be cut short
        curve = now.open + now.following + rest + CUSHION * self._whole
        exact = level_for(curve, self._budget * (share + CUSHION) - now.spent)
        steady = level_for(max(self._model.common, 1) * self._whole, self._budget)
        return min(exact, steady + MOST_AT_END[1])

    def tolerance(self, now: Situation) -> float:
        waiting = max(len(self._rest) - now.count, 0) + now.following_count
        return self._budget * (TOLERATED_OF_ALL + TOLERATED_OF_REST * waiting / len(self._rest))
