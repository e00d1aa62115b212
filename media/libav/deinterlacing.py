"""Fields as whole pictures, through FFmpeg's motion-adaptive bwdif."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import av

from ...common.video import FieldOrder, Frame, VideoFormat
from .filters import FilterChain
from .pixels import export, planes_of

MIN_DEINTERLACED_SIDE = 8  # the filter needs a few lines of each field in every plane


def fields_per_frame(video: VideoFormat) -> int:
    large = min(video.width, video.height) >= MIN_DEINTERLACED_SIDE
    return 2 if video.interlaced and large else 1


class _Stretch(FilterChain):
    """Frames of one field order."""

    def __init__(self, like: av.VideoFrame, order: FieldOrder) -> None:
        super().__init__(like, [f"bwdif=mode=send_field:deint=all:parity={order.value}"])
        self.order, self._count = order, 0

    def push(self, image: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        if image is not None:
            image.pts, self._count = self._count, self._count + 1
        self._graph.vpush(image)
        with suppress(BlockingIOError, EOFError):
            while True:
                yield self._graph.vpull()


class Deinterlacer:
    """Two pictures for each frame, at the latest when the next has gone in."""

    def __init__(self) -> None:
        self._stretch: _Stretch | None = None

    def push(self, image: av.VideoFrame | None, scan: FieldOrder | None) -> Iterator[av.VideoFrame]:
        """None for both marks the end. A progressive frame comes out twice, as it is."""
        if self._stretch and self._stretch.order is not scan:
            yield from self._stretch.push(None)
            self._stretch = None
        if image is None or scan is None:
            return
        if scan is FieldOrder.PROGRESSIVE or min(image.width, image.height) < MIN_DEINTERLACED_SIDE:
            yield from (image, image)
        else:
            self._stretch = self._stretch or _Stretch(image, scan)
            yield from self._stretch.push(image)


def deinterlaced_format(video: VideoFormat) -> VideoFormat:
    fields = fields_per_frame(video)
    return replace(
        video,
        field_order=FieldOrder.PROGRESSIVE,
        frame_rate=video.frame_rate * fields,
        time_base=video.tick / fields,
    )


def deinterlaced(frames: Iterable[Frame], video: VideoFormat, usual: FieldOrder) -> Iterator[Frame]:
    """A frame for each field, so that motion stays as smooth. The first takes the captions.

    `usual` is the scan of frames that name none.
    """
    if fields_per_frame(video) == 1:
        yield from frames
        return
    deinterlacer, waiting = Deinterlacer(), deque[Frame]()
    field_ticks = max(round(1 / video.frame_rate / video.tick), 1)
    for frame in chain(frames, [None]):
        image = frame and export(frame, video)
        if frame:
            display = replace(frame.display, field_order=None)
            first = replace(frame, planes=(), timestamp=2 * frame.timestamp, display=display)
            if waiting:  # the frame before may have been cut short
                latest = min(waiting[-1].timestamp, first.timestamp - 1)
                waiting[-1] = replace(waiting[-1], timestamp=latest)
            waiting += first, replace(first, timestamp=first.timestamp + field_ticks, captions=b"")
        for field in deinterlacer.push(image, frame and (frame.display.field_order or usual)):
            yield replace(waiting.popleft(), planes=planes_of(field, video))
