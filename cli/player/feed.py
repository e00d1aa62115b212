"""Decodes and deinterlaces ahead of the display, on a thread of its own."""

import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain

import av

from ...common.video import FieldOrder, VideoFormat, scan_of
from ...decoder.analysis import PictureAnalysis
from ...decoder.reader import Reader
from ...decoder.stream import DecodedFrame
from ...media.libav.deinterlacing import Deinterlacer, fields_per_frame
from ...media.libav.scaling import scaler_input

QUEUE_LENGTH = 12  # views; evens out the time that key frames and anchors take


@dataclass(frozen=True)
class View:
    """What is on screen at one moment: a frame, or one field of an interlaced frame."""

    position: int  # counts views from the start of the stream
    time: float  # seconds
    decoded: DecodedFrame
    interlaced: bool
    image: av.VideoFrame
    woven: av.VideoFrame
    analysis: PictureAnalysis | None


def views(reader: Reader, start: int, inspect: bool) -> Generator[View, None, None]:
    """Every view from position `start` on, the same as when playing from the beginning.

    In a progressive stream, both fields of an interlaced frame have the same position.
    """
    video = reader.format
    fields = fields_per_frame(video)
    first_frame = max(start // fields - (fields - 1), 0)  # the deinterlacer looks one frame back
    deinterlacer = Deinterlacer()
    waiting: deque[tuple[DecodedFrame, av.VideoFrame, int]] = deque()
    with closing(reader.decode(first_frame, inspect=inspect)) as frames:
        for decoded in chain(frames, [None]):
            woven = scan = None
            if decoded:
                woven = scaler_input(decoded.frame, video)
                scan = scan_of(decoded.frame, video)
                waiting += [(decoded, woven, field) for field in range(2)]
            for image in deinterlacer.push(woven, scan):
                shown, whole, field = waiting.popleft()
                view = _view(video, image, shown, whole, field)
                if (field < fields or view.interlaced) and view.position >= start:
                    yield view


def _view(
    video: VideoFormat,
    image: av.VideoFrame,
    decoded: DecodedFrame,
    woven: av.VideoFrame,
    field: int,
) -> View:
    time = decoded.frame.timestamp * video.tick + field / (2 * video.frame_rate)
    scan = scan_of(decoded.frame, video)
    fields = fields_per_frame(video)
    in_order = ("BOTTOM", "TOP") if scan is FieldOrder.BOTTOM_FIRST else ("TOP", "BOTTOM")
    other_field = in_order[1 - field]
    analysis = next((a for a in decoded.analysis if a.structure.name != other_field), None)
    position = decoded.number * fields + field % fields
    interlaced = scan is not FieldOrder.PROGRESSIVE
    return View(position, float(time), decoded, interlaced, image, woven, analysis)


class Feed:
    def __init__(self, reader: Reader, start: int, inspect: bool) -> None:
        self._queue: deque[View] = deque()
        self._room = threading.Semaphore(QUEUE_LENGTH)
        self._stopped = self._done = False
        self._error: Exception | None = None
        # A daemon, since it may be waiting on a pipe when the window closes.
        self._thread = threading.Thread(
            target=self._fill, args=(views(reader, start, inspect),), daemon=True
        )
        self._thread.start()

    @property
    def primed(self) -> bool:
        return self._done or len(self._queue) == QUEUE_LENGTH

    @property
    def exhausted(self) -> bool:
        """Raises what stopped the decoder, once the views before it have been taken."""
        if not self._done or self._queue:
            return False
        if self._error:
            raise self._error
        return True

    def peek(self) -> View | None:
        return self._queue[0] if self._queue else None

    def take(self) -> View:
        view = self._queue.popleft()
        self._room.release()
        return view

    def stop(self, wait: float = 0) -> None:
        self._stopped = True
        self._room.release()
        self._thread.join(wait)

    def _fill(self, source: Generator[View, None, None]) -> None:
        try:
            with closing(source):
                for view in source:
                    self._room.acquire()
                    if self._stopped:
                        return
                    self._queue.append(view)
        except Exception as error:
            self._error = error
        finally:
            self._done = True
