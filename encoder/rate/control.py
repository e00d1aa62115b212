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
from ..lookahead.window import FrameBatch
from ..planning.plan import FramePlan
from ..presets.recipe import Recipe
from ..results import EncodedFrame, FirstPassFrame
from .buffer import Buffer
from .curves import HIGHEST, LOWEST, bits_at
from .misses import MissExplainer
from .model import BitModel, Forecast, FrameKind, forecast
from .outlook import Outlook
from .targets import OnePass, Quality, RateTarget, SecondPass, Situation

STREAM_BYTES = 20  # the container's own, once
SURPRISE = 1.3  # the ratio between a frame's bits and their prediction that calls for a new plan
SMALLEST_KEY = 4  # in empty frames: a key frame at the highest level, which must always fit
WORTH_REDOING = 2.0  # the change of level for which a finished frame is coded again
WORTH_RESTARTING = 0.25  # the same for frames under way
MOST_REDOS = 2  # of one frame, for the rate's sake; the buffer gets as many as it needs
# With --maxrate this close to --bitrate, bits that spill from a full buffer are never made up. So
# frames start again once they fall short of their plan by this share of the buffer.
TIGHT_RATE = 1.25
MOST_UNUSED = 0.15
REMEMBERED = 128  # frames back that a frame's nearest references may lie
SECOND_PASS_PATIENCE = 4.0  # its forecasts are measurements already, so it learns slowly


KEY_BYTES = 10  # and beside each sequence header


@dataclass(eq=False)
class _Slot:
    """A frame that is under way, or about to be."""

    forecast: Forecast
    level: float = LOWEST
    wanted_level: float = LOWEST  # by the target, before the buffer had its say
    forecast_bits: float = 0.0  # at `level`
    least: float = LOWEST  # lower levels broke the buffer
    scale: float | None = None  # measured by an earlier try
    tries: int = 0


class RateControl:
    def __init__(
        self, recipe: Recipe, level: float, first_pass: Sequence[FirstPassFrame] | None
    ) -> None:
        """`level` is that of --crf, and counts only without a bit rate."""
        self._recipe = recipe
        settings = recipe.settings
        header = recipe.header
        frame_rate = float(header.format.frame_rate)
        frame_bits = (settings.bitrate or header.max_rate) / frame_rate
        patience = SECOND_PASS_PATIENCE if first_pass else 1.0
        self._model = BitModel(recipe, frame_bits * patience**2 / 2, patience)
        self._outlook = Outlook(self._model, frame_rate, settings.key_interval)
        self._buffer = Buffer(header) if header.max_rate else None
        self._measured = {record.number: record.curve for record in first_pass or ()}
        self._target = self._choose_target(level, first_pass)
        self._running: deque[_Slot] = deque()
        self._batch: list[_Slot] = []
        self._following: list[Forecast] = []
        self._final = False
        self._offsets: dict[int, float] = {}  # by number: each recent frame's `Forecast.offset`
        self._levels: dict[int, float] = {}  # and its level
        self._first_timestamp: int | None = None
        self._count = 0  # frames up to the last in sight
        self._seconds = 0.0  # that they last
        self._spent = 8 * STREAM_BYTES
        self._expected = self._tolerance = 0.0  # of the bits spent once the running frames are in
        tight = settings.bitrate and 0 < header.max_rate < TIGHT_RATE * settings.bitrate
        self._most_unused = MOST_UNUSED * header.buffer_size if tight else float("inf")
        self._misses = MissExplainer()

    @property
    def levels(self) -> list[float]:
        """Of the frames that have started and are not yet accepted, in coding order."""
        return [slot.level for slot in self._running]

    def consider(self, batch: FrameBatch, final: bool) -> float:
        """Plan a batch and return its mean level. Repeat this if the batch's weights change."""
        frames = [self._forecast(plan) for plan in batch.plans]
        self._batch = [_Slot(frame) for frame in frames]
        self._final = final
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
        self._batch = []
        oldest = self._running[0].forecast.number - REMEMBERED
        self._offsets = {n: offset for n, offset in self._offsets.items() if n >= oldest}
        self._levels = {n: level for n, level in self._levels.items() if n >= oldest}

    def judge(self, encoded: EncodedFrame) -> EncodedFrame | None:
        """Take the first frame under way. None refuses it. Either way, `levels` may change."""
        slot = self._running[0]
        bits = 8 * len(pack_frame(encoded.coded))
        surprise = self._is_surprise(slot, bits)
        scale = self._model.measured_scale(slot.forecast_bits, bits)
        self._model.learn(slot.forecast.kind, slot.forecast_bits, bits)
        slot.tries += 1
        slot.scale = scale
        next_bits = SMALLEST_KEY * self._model.floor
        if self._buffer and slot.level < HIGHEST and not self._buffer.admits(bits, next_bits):
            # Each try goes twice as far, so that a few reach any level.
            slot.least = min(slot.level + 2 ** (slot.tries - 1), HIGHEST)
            self._plan((), self._running)
            return None
        if surprise and slot.tries <= MOST_REDOS and self._replan(WORTH_REDOING, judged=1):
            return None
        curve = (slot.forecast.curve * scale).astype(np.float32)
        self._take(slot, bits, curve)
        if self._running and self._astray():
            self._replan(WORTH_RESTARTING, judged=len(self._running))
        return replace(encoded, record=replace(encoded.record, curve=curve))

    def warnings(self) -> list[str]:
        """Once every frame is accepted."""
        lines = []
        if self._buffer and self._buffer.underflows:
            lines.append(
                f"maxrate and bufsize cannot be kept: even at the lowest quality, the buffer runs "
                f"dry at {self._buffer.underflows} of {self._count} frames"
            )
        bitrate = self._recipe.settings.bitrate
        if bitrate and self._seconds:
            lines += self._misses.warnings(self._spent, bitrate, self._seconds)
        return lines

    def _choose_target(
        self, level: float, first_pass: Sequence[FirstPassFrame] | None
    ) -> RateTarget:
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

    def _predicted_curves(self, slots: Sequence[_Slot]) -> np.ndarray:
        """The bits of each of these frames, and then of each following frame, at every level."""
        curves = [self._scaled(slot, slot.forecast.curve) for slot in slots]
        curves[0] = self._scaled(slots[0], self._settled_curve(slots[0].forecast))
        curves += [self._model.predict(frame.kind, frame.curve) for frame in self._following]
        return np.array(curves)

    def _scaled(self, slot: _Slot, curve: np.ndarray) -> np.ndarray:
        return self._model.floor + self._scale(slot) * curve

    def _plan(self, settled: Sequence[_Slot], slots: Sequence[_Slot]) -> None:
        """Set the levels of `slots`, which come after the running frames in `settled`."""
        buffer = self._buffer
        spent = float(self._spent)
        fullness = buffer.fullness if buffer else 0.0
        for bits in map(self._bits, settled):
            spent += bits
            if buffer:
                fullness = buffer.after(fullness, bits)
        curves = self._predicted_curves(slots)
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
            slot.wanted_level = level
            slot.level = max(level, slot.least)
            if buffer:
                curves[place] = self._scaled(slot, curve)
                slot.level = max(slot.level, buffer.least_level(curves[place:], fullness, beyond))
            slot.forecast_bits = bits_at(curve, slot.level)
            self._levels[slot.forecast.number] = slot.level
            spent += self._bits(slot)
            if buffer:
                fullness = buffer.after(fullness, self._bits(slot))
        self._expected = spent
        self._tolerance = self._target.tolerance(now)

    def _settled_curve(self, frame: Forecast) -> np.ndarray:
        """For a frame whose references have their levels."""
        levels = [self._levels[number] for number in frame.between]
        return frame.after(sum(levels) / len(levels)) if levels else frame.curve

    def _replan(self, least_change: float, judged: int) -> bool:
        """Plan the running frames again, if that changes one of the first `judged` enough."""
        before = [replace(slot) for slot in self._running]
        expected = self._expected
        self._plan((), self._running)
        pairs = list(zip(self._running, before, strict=True))
        if any(abs(new.level - old.level) >= least_change for new, old in pairs[:judged]):
            return True
        for slot, old in pairs:
            slot.level = old.level
            slot.wanted_level = old.wanted_level
            slot.forecast_bits = old.forecast_bits
            self._levels[slot.forecast.number] = old.level
        self._expected = expected
        return False

    def _take(self, slot: _Slot, bits: int, curve: np.ndarray) -> None:
        self._running.popleft()
        self._spent += bits
        if slot.forecast.kind is FrameKind.KEY:
            self._spent += 8 * (KEY_BYTES + len(self._recipe.header.to_bytes()))
        if self._buffer:
            self._buffer.take(bits)
        self._misses.add(bits, curve, slot.level, slot.wanted_level)

    def _is_surprise(self, slot: _Slot, bits: int) -> bool:
        """Whether the frame may have had the wrong level altogether."""
        low, high = sorted((bits, self._bits(slot)))
        # Many frames predict from these, so they are worth getting right.
        leads = slot.forecast.kind in (FrameKind.KEY, FrameKind.ANCHOR)
        return high - low > self._tolerance or (leads and high > SURPRISE * low)

    def _astray(self) -> bool:
        """Whether the running frames now seem bound to miss their plan, or to break the buffer."""
        packets = [self._bits(slot) for slot in self._running]
        excess = self._spent + sum(packets) - self._expected
        if abs(excess) > self._tolerance or -excess > self._most_unused:
            return True
        return bool(self._buffer and not self._buffer.would_hold(packets))
