"""Decodes a video stream as far as it can be decoded."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import av
from av.error import FFmpegError

from ...common.errors import InputError
from ..base import Warn

# These store only the order of decoding, and FFmpeg's guess at the rest stalls at both ends.
_UNTIMED_CONTAINERS = ("avi", "asf")


@dataclass(frozen=True)
class InputPicture:
    stream: av.VideoStream
    frame: av.VideoFrame
    time: int | None  # in the stream's ticks
    duration: int | None
    fields: tuple[av.VideoFrame, ...] = ()  # if it was woven from two


def salvage(
    stream: av.VideoStream, packets: Iterable[av.Packet], name: str, warn: Warn
) -> Iterator[InputPicture]:
    """At least one picture."""
    decoder = stream.codec_context
    # With more threads, what FFmpeg makes of a damaged picture differs from run to run.
    decoder.thread_count = 1
    by_order, slots = stream.container.format.name in _UNTIMED_CONTAINERS, deque[int | None]()
    count, delay, damaged, starts_with_key = 0, 0, False, None
    for packet in chain(packets, [None]):  # None drains the decoder
        if packet is not None:
            starts_with_key = packet.is_keyframe if starts_with_key is None else starts_with_key
            damaged |= packet.is_corrupt
            slots.append(packet.dts)
            while len(slots) > decoder.reorder_depth + 1 and (count or not starts_with_key):
                slots.popleft()  # its packet gave no frame
        try:
            frames = stream.decode(packet)
        except FFmpegError:
            frames, damaged = [], damaged or count > 0 or bool(starts_with_key)
        for frame in frames:
            if not count and not starts_with_key:
                warn(
                    f"{name} starts in mid-group; it is read from the first picture "
                    "that can be decoded"
                )
            damaged, count = damaged or frame.is_corrupt, count + 1
            slot = slots.popleft() if slots else None
            time = frame.best_effort_timestamp
            if by_order:  # players show each frame as late as the decoder gives the first
                delay = frame.dts - slot if count == 1 and slot is not None and frame.dts else delay
                time = None if slot is None else slot + delay
            if damaged:
                _report_damage(name, warn)
            yield InputPicture(stream, frame, time, frame.duration)
    if not count:
        raise InputError(f"{name} has no picture that can be decoded")
    if damaged:
        _report_damage(name, warn)


def _report_damage(name: str, warn: Warn) -> None:
    warn(f"{name} has damaged packets; whatever can be decoded is used")
