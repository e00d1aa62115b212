"""Chooses the levels of a batch of frames ahead of coding, and judges each result in coding order.

Frames are coded in parallel on the strength of predictions. When a result breaks the buffer or
upsets the plan, the levels of the frames under way change, and those frames start again. Nothing
here knows how far the threads have got, so the outcome does not depend on them.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.stream.container import pack_frame
from ..coding.frame import EncodedFrame, FrameRecord
from ..lookahead.window import FrameBatch
from ..planning.plan import FramePlan
from ..presets.recipe import Recipe
from .buffer import Buffer
from .curves import HIGHEST, LOWEST, bits_at
from .model import BitModel, Forecast, FrameKind, forecast
from .outlook import Outlook
from .targets import OnePass, Quality, RateTarget, SecondPass, Situation

STREAM_BYTES, KEY_BYTES = 20, 10  # the container's own: once, and beside each sequence header
MISS_WARNING = 0.05
SURPRISE = 1.3  # the ratio between a frame's bits and their prediction that calls for a new plan
SMALLEST_KEY = 4  # in empty frames: a key frame at the highest level, which must always fit
WORTH_REDOING = 2.0  # the change of level for which a finished frame is coded again
WORTH_RESTARTING = 0.25  # the same for frames under way
MOST_REDOS = 2  # of one frame, for the rate's sake; the buffer gets as many as it needs
# With --maxrate this close to --bitrate, bits that spill from a full buffer are never made up. So
# frames start again once they fall short of their plan by this share of the buffer.
TIGHT_RATE, MOST_UNUSED = 1.25, 0.15
REMEMBERED = 128  # frames back that a frame's nearest references may lie
SECOND_PASS_PATIENCE = 4.0  # its forecasts are measurements already, so it learns slowly


@dataclass(eq=False)
class _Slot:
    """A frame that is under way, or about to be."""

    forecast: Forecast
    level: float = LOWEST
    forecast_bits: float = 0.0  # at that level
    least: float = LOWEST  # lower levels broke the buffer
    scale: float | None = None  # measured by an earlier try
    tries: int = 0


class RateControl:
    def __init__(
        self, recipe: Recipe, level: float, first_pass: Sequence[FrameRecord] | None
    ) -> None:
        """`level` is that of --crf, and counts only without a bit rate."""
        self._recipe, settings, header = recipe, recipe.settings, recipe.header
        frame_rate = float(header.format.frame_rate)
        frame_bits = (settings.bitrate or header.max_rate) / frame_rate
        patience = SECOND_PASS_PATIENCE if first_pass else 1.0
        self._model = BitModel(recipe, frame_bits * patience**2 / 2, patience)
        self._outlook = Outlook(self._model, frame_rate, settings.keyint)
        self._buffer = Buffer(header) if header.max_rate else None
        self._measured = {record.number: record.curve for record in first_pass or ()}
        self._target = self._choose_target(level, first_pass)
        self._running: deque[_Slot] = deque()
        self._batch: list[_Slot] = []
        self._following: list[Forecast] = []
        self._final = False
        self._offsets: dict[int, float] = {}
        self._levels: dict[int, float] = {}
        self._first_timestamp: int | None = None
        self._count, self._seconds = 0, 0.0  # up to the last frame in sight
        self._spent = 8 * STREAM_BYTES
        self._expected = self._tolerance = 0.0  # of the bits spent once the running frames are in
        tight = settings.bitrate and 0 < header.max_rate < TIGHT_RATE * settings.bitrate
        self._most_unused = MOST_UNUSED * header.buffer_size if tight else float("inf")
        self._last_level = level  # of the frame last accepted
        self._held_back = False  # the buffer has raised some frame's level

    @property
    def levels(self) -> list[float]:
        """Of the frames that have started and are not yet accepted, in coding order."""
        return [slot.level for slot in self._running]

    def consider(self, batch: FrameBatch, final: bool) -> float:
        """Plan a batch and return its mean level. Repeat this if the batch's weights change."""
        frames = [self._forecast(plan) for plan in batch.plans]
        self._batch, self._final = [_Slot(frame) for frame in frames], final
        self._following = [self._forecast(plan) for plan in batch.following]
        self._outlook.look(frames, self._following)
        if self._first_timestamp is None:
            self._first_timestamp = frames[0].timestamp
        last = max(frames + self._following, key=lambda frame: frame.number)
        self._count = last.number + 1
        self._seconds = self._duration(last.timestamp - self._first_timestamp)
        self._plan(self._running, self._batch)
        return sum(slot.level for slot in self._batch) / len(self._batch)

    def start(self) -> None:
        """The batch last considered joins the frames under way."""
        self._outlook.advance([slot.forecast for slot in self._batch])
        self._running += self._batch
        self._batch, oldest = [], self._running[0].forecast.number - REMEMBERED
        for table in (self._offsets, self._levels):
            for number in [number for number in table if number < oldest]:
                del table[number]

    def judge(self, encoded: EncodedFrame) -> EncodedFrame | None:
        """Take the first frame under way. None refuses it. Either way, `levels` may change."""
        slot, bits = self._running[0], 8 * len(pack_frame(encoded.coded))
        surprise = self._is_surprise(slot, bits)
        scale = self._model.measured_scale(slot.forecast_bits, bits)
        self._model.learn(slot.forecast.kind, slot.forecast_bits, bits)
        slot.tries, slot.scale = slot.tries + 1, scale
        next_bits = SMALLEST_KEY * self._model.floor
        if self._buffer and slot.level < HIGHEST and not self._buffer.admits(bits, next_bits):
            slot.least = min(slot.level + 2 ** (slot.tries - 1), HIGHEST)
            self._plan((), self._running)
            return None
        if surprise and slot.tries <= MOST_REDOS and self._replan(WORTH_REDOING, judged=1):
            return None
        self._accept(slot, bits)
        if self._running and self._astray():
            self._replan(WORTH_RESTARTING, judged=len(self._running))
        curve = (slot.forecast.curve * scale).astype(np.float32)
        return replace(encoded, record=replace(encoded.record, curve=curve))

    def warnings(self) -> list[str]:
        """Once every frame is accepted."""
        lines, bitrate = [], self._recipe.settings.bitrate
        if self._buffer and self._buffer.underflows:
            lines.append(
                f"maxrate and bufsize cannot be kept: even at the lowest quality, the buffer runs "
                f"dry at {self._buffer.underflows} of {self._count} frames"
            )
        reached = self._spent / self._seconds if self._seconds else bitrate
        if bitrate and reached and abs(reached / bitrate - 1) > MISS_WARNING:
            lines.append(
                f"the bit rate is {reached / 1000:,.1f} kb/s, not {bitrate / 1000:,.1f}: "
                + self._reason(reached > bitrate)
            )
        return lines

    def _reason(self, too_high: bool) -> str:
        if too_high and self._last_level > HIGHEST - 1:
            return "even the lowest quality takes more"
        if not too_high and self._held_back:
            return "maxrate and bufsize held it down"
        if not too_high and self._last_level < LOWEST + 1:
            return "even the highest quality takes less"
        return "the clip ended before the difference was made up"

    def _choose_target(self, level: float, first_pass: Sequence[FrameRecord] | None) -> RateTarget:
        bitrate = self._recipe.settings.bitrate
        if bitrate is None:
            return Quality(level)
        if not first_pass:
            return OnePass(bitrate, self._outlook, self._recipe.strategy.group_size == 1)
        times = [record.timestamp for record in first_pass]
        seconds = self._duration(max(times) - min(times))
        return SecondPass(bitrate, first_pass, self._model, self._buffer, seconds)

    def _duration(self, ticks: int) -> float:
        """Of a run of frames, from the ticks between its first and its last."""
        video = self._recipe.header.format
        return float(max(ticks, 0) * video.tick + 1 / video.frame_rate)

    def _forecast(self, plan: FramePlan) -> Forecast:
        frame = forecast(plan, self._recipe, self._offsets)
        if (measured := self._measured.get(plan.number)) is not None:
            frame.curve = measured.astype(np.float64)
        return frame

    def _scale(self, slot: _Slot) -> float:
        return slot.scale or self._model.scales[slot.forecast.kind]

    def _bits(self, slot: _Slot) -> float:
        return self._model.floor + self._scale(slot) * slot.forecast_bits

    def _plan(self, settled: Sequence[_Slot], slots: Sequence[_Slot]) -> None:
        """Set the levels of `slots`, which come after the running frames in `settled`."""
        model, buffer = self._model, self._buffer
        curves = np.array(
            [model.floor + self._scale(slot) * slot.forecast.curve for slot in slots]
            + [model.predict(frame.kind, frame.curve) for frame in self._following]
        )
        spent, fullness = float(self._spent), buffer.fullness if buffer else 0.0
        for bits in map(self._bits, settled):
            spent, fullness = spent + bits, buffer.after(fullness, bits) if buffer else 0.0
        curves[0] = model.floor + self._scale(slots[0]) * self._settled_curve(slots[0].forecast)
        spendable = buffer.spendable(curves, fullness) if buffer else curves
        now = Situation(
            spent=spent,
            open=spendable[: len(slots)].sum(axis=0),
            following=spendable[len(slots) :].sum(axis=0),
            following_count=len(self._following),
            count=self._count,
            seconds=self._seconds,
            final=self._final,
            ceiling=buffer.refill if buffer else float("inf"),
        )
        level = min(max(self._target.level(now), LOWEST), HIGHEST)
        beyond = self._outlook.present() if buffer and not self._final else None
        for place, slot in enumerate(slots):
            curve = self._settled_curve(slot.forecast)
            slot.level = max(level, slot.least)
            if buffer:
                curves[place] = model.floor + self._scale(slot) * curve
                slot.level = max(slot.level, buffer.least_level(curves[place:], fullness, beyond))
                self._held_back |= slot.level > level
            slot.forecast_bits = bits_at(curve, slot.level)
            self._levels[slot.forecast.number] = slot.level
            spent += self._bits(slot)
            fullness = buffer.after(fullness, self._bits(slot)) if buffer else 0.0
        self._expected, self._tolerance = spent, self._target.tolerance(now)

    def _settled_curve(self, frame: Forecast) -> np.ndarray:
        """For a frame whose references have their levels."""
        levels = [self._levels[number] for number in frame.between]
        return frame.after(sum(levels) / len(levels)) if levels else frame.curve

    def _replan(self, least_change: float, judged: int) -> bool:
        """Plan the running frames again, if that changes one of the first `judged` enough."""
        before = [(slot, slot.level, slot.forecast_bits) for slot in self._running]
        expected = self._expected
        self._plan((), self._running)
        if any(abs(slot.level - level) >= least_change for slot, level, _ in before[:judged]):
            return True
        for slot, level, forecast_bits in before:
            slot.level, slot.forecast_bits = level, forecast_bits
            self._levels[slot.forecast.number] = level
        self._expected = expected
        return False

    def _accept(self, slot: _Slot, bits: int) -> None:
        self._running.popleft()
        self._spent, self._last_level = self._spent + bits, slot.level
        if slot.forecast.kind is FrameKind.KEY:
            self._spent += 8 * (KEY_BYTES + len(self._recipe.header.to_bytes()))
        if self._buffer:
            self._buffer.take(bits)

    def _is_surprise(self, slot: _Slot, bits: int) -> bool:
        """Whether the frame may have had the wrong level altogether."""
        low, high = sorted((bits, self._bits(slot)))
        leads = slot.forecast.kind in (
            FrameKind.KEY,
            FrameKind.ANCHOR,
        )  # and so is worth getting right
        return high - low > self._tolerance or (leads and high > SURPRISE * low)

    def _astray(self) -> bool:
        """Whether the running frames now seem bound to miss their plan, or to break the buffer."""
        packets = [self._bits(slot) for slot in self._running]
        excess = self._spent + sum(packets) - self._expected
        if abs(excess) > self._tolerance or -excess > self._most_unused:
            return True
        return bool(self._buffer and not self._buffer.would_hold(packets))
