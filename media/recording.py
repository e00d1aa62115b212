"""A recording on its way: what a header must know of it, and its events in the order of time."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

from ..common.runtime.spool import Spool
from ..common.times import micros
from ..common.tracks.census import Census
from ..common.tracks.contents import Attachment, Contents
from ..common.tracks.events import Event, PicturesEnd
from ..common.tracks.packets import TrackPacket
from ..common.tracks.takes import Take
from ..common.video import PLAIN, Display, Frame, VideoFormat
from .base import drained

Pictures = Iterator[Frame | PicturesEnd]  # the frames, and then their end


def _ignore(packet: TrackPacket) -> None:
    """For a recording whose damage nobody collects."""


@dataclass(frozen=True)
class Description:
    """What is known before the first event. Times are microseconds on the frames' clock."""

    format: VideoFormat
    contents: Contents = field(default_factory=Contents)
    attachments: tuple[Attachment, ...] = ()
    census: Census = field(default_factory=Census)  # a pipe's is of its start; it may be empty
    first_number: int = 0  # of the first frame, in the whole recording
    cut_at: int | None = None  # where it starts, if that is not where the whole does
    pictures_end: int | None = None  # where the last take ends, if there is one and that is known
    is_cut: bool = False  # at either end
    report_undecodable: Callable[[TrackPacket], None] = _ignore

    def with_displays(self, change: Callable[[Display], Display]) -> "Description":
        """For a change to the display of every frame, which the census must follow."""
        displays = list(dict.fromkeys(map(change, self.census.displays)))
        return replace(self, census=replace(self.census, displays=displays))


class Recording(NamedTuple):
    """Each change on the way out is a function from one of these to another.

    Packets and takes come before a frame of the same time. Each track keeps its own order. From a
    pipe, a packet comes late if the stream holds it late, as it does sound until that has ended.
    """

    description: Description
    events: Iterator[Event]


def time_of(frame: Frame, format: VideoFormat) -> int:
    """In microseconds."""
    return micros(frame.timestamp * format.tick)


def with_each_frame(events: Iterator[Event], change: Callable[[Frame], Frame]) -> Iterator[Event]:
    """For a change that leaves the times alone."""
    for event in events:
        yield change(event) if isinstance(event, Frame) else event


def with_first_display(recording: Recording) -> tuple[Display, Recording]:
    """Reads up to the first frame, and then gives the same events from their start."""
    description, events = recording
    opening = []
    display = PLAIN
    for event in events:
        opening.append(event)
        if isinstance(event, Frame):
            display = event.display
            break
    return display, Recording(description, chain(drained(opening), events))


def with_pictures(
    events: Iterator[Event], change: Callable[[Pictures], Pictures], new_format: VideoFormat
) -> Iterator[Event]:
    """For a change that adds, drops or holds back frames. The other events keep their places."""
    waiting: Spool[TrackPacket | Take] = Spool()  # one frame may last for hours of sound

    def old_pictures() -> Pictures:
        for event in events:
            if isinstance(event, TrackPacket | Take):
                waiting.put(event)
                continue
            yield event
            if isinstance(event, PicturesEnd):
                return

    with closing(waiting):
        for picture in change(old_pictures()):
            if isinstance(picture, Frame):
                time = time_of(picture, new_format)
                while (other := waiting.peek()) and other.time <= time:
                    waiting.take()
                    yield other
            yield picture
        yield from iter(waiting.take, None)
    yield from events
