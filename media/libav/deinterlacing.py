"""Fields as whole pictures, through FFmpeg's motion-adaptive bwdif."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import av

from ...common.times import micros
from ...common.tracks.events import Event, PicturesEnd
from ...common.tracks.takes import Take
from ...common.tracks.timecode import timecode_at_rate
from ...common.video import Display, FieldOrder, Frame, VideoFormat, scan_of
from ..recording import Pictures, Recording, with_pictures
from .filters import FilterChain
from .pixels import export, planes_of

MIN_DEINTERLACED_SIDE = 8  # the filter needs a few lines of each field in every plane


def fields_per_frame(video: VideoFormat) -> int:
    large = min(video.width, video.height) >= MIN_DEINTERLACED_SIDE
    return 2 if video.interlaced and large else 1


class _Stretch(FilterChain):
    """Frames of one field order and pixel format."""

    def __init__(self, like: av.VideoFrame, order: FieldOrder) -> None:
        super().__init__(like, [f"bwdif=mode=send_field:deint=all:parity={order.value}"])
        self._order = order
        self._first = like
        self._count = 0

    def takes(self, image: av.VideoFrame | None, order: FieldOrder | None) -> bool:
        same_pixels = image is not None and image.format.name == self._first.format.name
        return same_pixels and order is self._order

    def push(self, image: av.VideoFrame) -> Iterator[av.VideoFrame]:
        image.pts = self._count
        self._count += 1
        return self._filtered(image)

    def finish(self) -> Iterator[av.VideoFrame]:
        if self._count != 1:
            return self._filtered(None)
        # bwdif takes a lone frame for a still, and leaves it woven. Of two frames, it makes the
        # very first picture and the very last from one field alone.
        pictures = [*self.push(self._first), *self._filtered(None)]
        return iter((pictures[0], pictures[-1]))

    def _filtered(self, image: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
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
        if self._stretch and not self._stretch.takes(image, scan):
            yield from self._stretch.finish()
            self._stretch = None
        if image is None or scan is None:
            return
        if scan is FieldOrder.PROGRESSIVE or min(image.width, image.height) < MIN_DEINTERLACED_SIDE:
            yield from (image, image)
        else:
            self._stretch = self._stretch or _Stretch(image, scan)
            yield from self._stretch.push(image)


def deinterlaced(recording: Recording, first_fields_only: bool = False) -> Recording:
    """A frame for each field, so that motion stays as smooth, if any frame is interlaced."""
    description, events = recording
    old = description.format
    scan = description.census.combed_scan(old)
    if scan is FieldOrder.PROGRESSIVE:
        return recording
    per_frame = 1 if first_fields_only else 2
    new = replace(
        old,
        field_order=FieldOrder.PROGRESSIVE,
        frame_rate=old.frame_rate * per_frame,
        time_base=old.tick / per_frame,
    )

    def recounted(timecode: str) -> str:
        return timecode_at_rate(timecode, old.frame_rate, new.frame_rate)

    def recounted_take(take: Take) -> Take:
        return replace(take, timecode=recounted(take.timecode))

    def change(pictures: Pictures) -> Pictures:
        return _fields(pictures, old, per_frame)

    def changed_events() -> Iterator[Event]:
        for event in with_pictures(events, change, new):
            yield recounted_take(event) if isinstance(event, Take) else event

    contents = description.contents
    census = description.census
    description = replace(
        description,
        format=new,
        contents=replace(contents, timecode=recounted(contents.timecode)),
        census=replace(census, takes=[recounted_take(take) for take in census.takes]),
    )
    return Recording(description.with_displays(_without_scan), changed_events())


def _without_scan(display: Display) -> Display:
    return replace(display, field_order=None)


def _fields(pictures: Pictures, video: VideoFormat, per_frame: int) -> Pictures:
    """The first field takes the captions. `per_frame` multiplies the ticks too."""
    deinterlacer = Deinterlacer()
    # Each picture that the filter has yet to give, without planes; None for one to drop.
    waiting: deque[Frame | None] = deque()
    field_ticks = max(round(1 / video.frame_rate / video.tick), 1)

    def filled(images: Iterator[av.VideoFrame]) -> Iterator[Frame]:
        for image in images:
            if frame := waiting.popleft():
                yield replace(frame, planes=planes_of(image, video))

    for picture in pictures:
        if isinstance(picture, PicturesEnd):
            yield from filled(deinterlacer.push(None, None))
            before_last = micros((per_frame - 1) / (2 * video.frame_rate))
            yield PicturesEnd(max(picture.last_frame - before_last, 0))
            return
        timestamp = per_frame * picture.timestamp
        display = _without_scan(picture.display)
        first = replace(picture, planes=(), timestamp=timestamp, display=display)
        second = replace(first, timestamp=timestamp + field_ticks, captions=b"")
        if waiting and (before := waiting[-1]):  # the frame before may have been cut short
            waiting[-1] = replace(before, timestamp=min(before.timestamp, timestamp - 1))
        waiting.append(first)
        waiting.append(second if per_frame == 2 else None)
        yield from filled(deinterlacer.push(export(picture, video), scan_of(picture, video)))
