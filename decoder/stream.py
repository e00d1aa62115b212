"""Decodes a stream that arrives in pieces."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Self

import numpy as np

from ..common.errors import InputError, StreamError
from ..common.output.arrays import frame_bytes
from ..common.output.pulldown import Weaver
from ..common.runtime.threads import thread_count
from ..common.stream.container import KeyPoint
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..common.video import MAX_AREA, Frame, VideoFormat
from .faults import Fault, Mend
from .frame import FrameDecoder
from .jobs import JobRunner
from .limits import USUAL, Limits
from .mending.parser import MendedStream, MendingParser
from .mending.sources import Window
from .plan import DecodePlanner, ScatteredFrames
from .remnants import Remnant

if TYPE_CHECKING:
    from .analysis import PictureAnalysis

ALL_FRAMES = range(sys.maxsize)
STREAM_START = KeyPoint(0, 0)

# Frames decoded ahead of the caller. A whole group lets the next group's anchors start in time;
# the bytes bound what the finished frames hold (12 frames of 8-bit 1080p).
AHEAD_FRAMES = 32
AHEAD_BYTES = 36 << 20
AHEAD_FOR_EACH_THREAD = 3  # frames, however large they are


@dataclass(frozen=True, eq=False)
class DecodedFrame:
    """A frame together with what the stream says about it."""

    number: int
    frame: Frame
    key: bool
    header: FrameHeader | None  # None if it could not be read
    offset: int  # of its packet
    size: int  # bytes in its packet; 0 if that is missing
    analysis: tuple[PictureAnalysis, ...]  # one per picture, if asked for and the frame is whole
    fault: Fault | None  # set if the frame is lost; `frame` then repeats the last good rows


class Pipeline:
    """One pass over a stream from a key point: parser, planner, runner and concealment."""

    def __init__(
        self,
        stream: MendedStream,
        threads: int,
        strict: bool,
        *,
        wanted: range | ScatteredFrames = ALL_FRAMES,
        origin: KeyPoint = STREAM_START,
        sequence: SequenceHeader | None = None,
        inspect: bool = False,
        trace: bool = False,
        headers_only: bool = False,
        grain: bool = True,
        limits: Limits = USUAL,
    ) -> None:
        self.parser = MendingParser(stream, origin.offset)
        self.planner = DecodePlanner(self.parser, wanted, strict, sequence, origin.number, limits)
        if not headers_only:
            self.planner.read_damage = self.parser.bytes_of
        # Asked for a stand-in if a pass that starts in mid-stream begins with a lost frame.
        self.find_earlier_picture: Callable[[], tuple[np.ndarray, ...]] = tuple
        self.decoder: FrameDecoder | None = None  # one that outlasts this pass
        self._last_good: tuple[np.ndarray, ...] = ()
        self._threads = threads
        self._strict = strict
        self._grain = grain
        self._inspect = inspect
        self._trace = trace
        self._headers_only = headers_only
        self._runner: JobRunner | None = None
        self._weaver = Weaver()
        self._ahead = 1
        self._requested = 0  # slots at the head of the planner's queue that the runner knows of
        self._last_timestamp: int | None = None
        self._failure: Exception | None = None
        self.orphaned = False  # by a fork, which left its threads behind; it must not be touched

    def plan(self) -> bool:
        """Starts work on the next few frames. True: more bytes would let it start more."""
        planner = self.planner
        while self._wants_slots and planner.step():
            pass
        if planner.slots:
            if self._runner is None:
                self._start()
                return self.plan()
            for slot in islice(planner.slots, self._requested, self._ahead):
                if self._headers_only and slot.job:
                    slot.job.finish()
                self._runner.request(slot)
                self._requested += 1
        return self._wants_slots and not planner.done

    def pull(self) -> DecodedFrame | None:
        """Waits for the next frame. None: it needs more bytes, or the stream is over."""
        if self._failure:
            raise self._failure
        self.plan()
        slots = self.planner.slots
        if not slots or self._runner is None:
            if self.planner.done:
                self.close()
            if self.planner.error:
                raise self.planner.error
            return None
        slot = slots[0]
        self._runner.wait(slot)
        number = slot.numbers.start
        slot.planes = self._weaver.show(slot.planes, slot.key, slot.lends)
        if slot.hidden:
            slots.popleft()
            self._requested -= 1
            return self.pull()
        if slot.fault:
            self._note(slot.fault, slot.numbers)
        if slot.error or (slot.fault and self._strict):
            self._failure = slot.error or StreamError(str(slot.fault))
            self.close()
            raise self._failure
        if slot.planes and not self._strict and not self._next_is_good():
            self._keep_for_stand_in(slot.planes)
        timestamp = self._guess_timestamp(number) if slot.timestamp is None else slot.timestamp
        self._last_timestamp = timestamp
        slot.numbers = slot.numbers[1:]
        if not slot.numbers:
            slots.popleft()
            self._requested -= 1
        if slot.fault and slot.remnant:
            self._show_remnant(slot.remnant)
            slot.fault.remnants[number] = slot.remnant.rows
        planes = () if self._headers_only else slot.planes or self._stand_in()
        frame = Frame(planes, timestamp, display=slot.display, captions=slot.captions)
        return DecodedFrame(
            number, frame, slot.key, slot.header, slot.offset, slot.size, slot.analysis, slot.fault
        )

    def close(self) -> None:
        self.planner.done = True
        self.planner.slots.clear()
        if self._runner:
            self._runner.close()

    @property
    def _wants_slots(self) -> bool:
        slots = self.planner.slots
        return len(slots) < self._ahead + bool(slots and slots[0].hidden)

    @property
    def _format(self) -> VideoFormat:
        assert self.planner.sequence is not None
        return self.planner.sequence.format

    def _start(self) -> None:
        assert self.planner.sequence is not None
        self._runner = JobRunner(
            self.planner.sequence,
            self._threads,
            self._inspect,
            self._trace,
            self._grain,
            self.decoder,
        )
        if self._threads > 1:
            affordable = AHEAD_BYTES // frame_bytes(self._format)
            self._ahead = max(min(AHEAD_FRAMES, affordable), AHEAD_FOR_EACH_THREAD * self._threads)

    def _note(self, fault: Fault, numbers: range) -> None:
        if not fault.frames and fault not in self.planner.faults:
            self.planner.faults.append(fault)  # found by decoding, so new to the planner
        fault.add_frames(numbers)

    def _next_is_good(self) -> bool:
        """Whether the frame after this one is known to need no stand-in, or is not wanted."""
        slots = self.planner.slots
        return bool(slots[1].planes) if len(slots) > 1 else self.planner.done

    def _keep_for_stand_in(self, planes: tuple[np.ndarray, ...]) -> None:
        """A copy, since the caller may write to the frame."""
        self._last_good = self._last_good or tuple(map(np.empty_like, planes))
        for kept, plane in zip(self._last_good, planes, strict=True):
            kept[:] = plane

    def _show_remnant(self, remnant: Remnant) -> None:
        self._last_good = self._stand_in()
        remnant.lay_over(self._last_good)

    def _stand_in(self) -> tuple[np.ndarray, ...]:
        video = self._format
        grey = 1 << video.bit_depth - 1
        self._last_good = (
            self._last_good
            or self.find_earlier_picture()
            or tuple(np.full(shape, grey, video.dtype) for shape in video.plane_shapes)
        )
        return tuple(plane.copy() for plane in self._last_good)

    def _guess_timestamp(self, number: int) -> int:
        """Spreads missing frames evenly up to the next known one, else at the nominal rate."""
        ticks_per_frame = 1 / (self._format.frame_rate * self._format.tick)
        last = self._last_timestamp
        known = next((slot for slot in self.planner.slots if slot.timestamp is not None), None)
        if known is None or known.timestamp is None:
            if last is None:
                return round(number * ticks_per_frame)
            return last + max(round(ticks_per_frame), 1)
        distance = known.numbers.start - number
        if last is None:
            return known.timestamp - max(round(distance * ticks_per_frame), distance)
        return last + (known.timestamp - last) // (distance + 1)


class Decoder:
    """Push bytes in, in pieces of any size, and pull frames out in display order.

    Damage raises StreamError. With `strict=False` lost frames repeat the last good picture
    instead, and `faults` says which and why. In a protected stream, the frames after some damage
    wait for the parity that mends it, and `mended` lists it.
    """

    def __init__(
        self,
        *,
        threads: int | None = None,
        strict: bool = True,
        grain: bool = True,
        max_area: int = MAX_AREA,
        conceal_all: bool = False,
    ) -> None:
        self._window = Window()
        self._stream = MendedStream(self._window)
        limits = Limits(max_area, conceal_all)
        self._pipeline = Pipeline(
            self._stream, thread_count(threads), strict, grain=grain, limits=limits
        )

    @property
    def format(self) -> VideoFormat | None:
        """None until the sequence header has been pushed."""
        planner = self._pipeline.planner
        while planner.sequence is None and planner.step():
            pass
        return planner.sequence.format if planner.sequence else None

    @property
    def faults(self) -> list[Fault]:
        return sorted(self._pipeline.planner.faults, key=lambda fault: fault.offset)

    @property
    def mended(self) -> list[Mend]:
        return list(self._stream.mends)

    def push(self, data: bytes | bytearray | memoryview) -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise InputError(f"a decoder takes bytes, not {type(data).__name__}")
        if self._window.is_complete:
            raise InputError("bytes were pushed after finish()")
        self._pipeline.parser.forget()
        self._window.push(bytes(data))

    def finish(self) -> None:
        """Says that the input is over. Pull once more: a cut stream is only noticed now."""
        self._window.is_complete = True

    def pull(self) -> Frame | None:
        """The next frame, or None if the bytes pushed so far hold no more."""
        decoded = self._pipeline.pull()
        return decoded.frame if decoded else None

    def __iter__(self) -> Iterator[Frame]:
        """Pulls every frame that is available now."""
        return iter(self.pull, None)

    def close(self) -> None:
        """Abandons the stream and its threads. A stream pulled to its end needs no closing."""
        self._pipeline.close()
        self._stream.view.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
