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


class Deinterlacer(FilterChain):
    """A frame's two fields come out when the next frame has gone in."""

    def __init__(self, like: av.VideoFrame, order: FieldOrder) -> None:
        super().__init__(like, [f"bwdif=mode=send_field:deint=all:parity={order.value}"])
        self._count = 0

    def push(self, image: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """None marks the end."""
        if image is not None:
            image.pts, self._count = self._count, self._count + 1
        self._graph.vpush(image)
        with suppress(BlockingIOError, EOFError):
            while True:
                yield self._graph.vpull()


def deinterlaced_format(video: VideoFormat) -> VideoFormat:
    fields = fields_per_frame(video)
    return replace(
        video,
        field_order=FieldOrder.PROGRESSIVE,
        frame_rate=video.frame_rate * fields,
        time_base=video.tick / fields,
    )


def deinterlaced(frames: Iterable[Frame], video: VideoFormat) -> Iterator[Frame]:
    """A frame for each field, so that motion stays as smooth. The first takes the captions."""
    if fields_per_frame(video) == 1:
        yield from frames
        return
    deinterlacer, waiting = None, deque[Frame]()
    field_ticks = max(round(1 / video.frame_rate / video.tick), 1)
    for frame in chain(frames, [None]):
        image = frame and export(frame, video)
        if frame and image:
            deinterlacer = deinterlacer or Deinterlacer(image, video.field_order)
            first = replace(frame, planes=(), timestamp=2 * frame.timestamp)
            if waiting:  # the frame before may have been cut short
                latest = min(waiting[-1].timestamp, first.timestamp - 1)
                waiting[-1] = replace(waiting[-1], timestamp=latest)
            waiting += first, replace(first, timestamp=first.timestamp + field_ticks, captions=b"")
        for field in deinterlacer.push(image) if deinterlacer else ():
            yield replace(waiting.popleft(), planes=planes_of(field, video))
