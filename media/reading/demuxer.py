"""One pass over a container's packets."""

import struct
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import av
import av.container
import av.format
from av.error import FFmpegError
from av.stream import Discard

from ...common.runtime.spool import Spool
from ...common.times import micros
from ..base import DEFAULT_RATE, Warn
from ..libav.packets import trims_of
from ..libav.versions import ratio
from .choice import Selection
from .timeline import Timeline

_NEW_RATE = 4  # a flag of FFmpeg's "param_change"


@dataclass(frozen=True, slots=True)
class Raw:
    """A track's packet as the source has it."""

    data: bytes
    time: int | None  # microseconds on the source's clock
    duration: int
    skip: int  # samples to drop from here on
    trim_end: int
    hidden: bool  # by an edit list
    damaged: bool
    new_rate: int  # or 0
    new_setup: bytes
    placed: bool  # a WebVTT cue with a place of its own

    @classmethod
    def of(cls, packet: av.Packet) -> "Raw":
        tick = ratio(packet.time_base) or 0
        time = packet.dts if packet.pts is None else packet.pts
        side = {str(each.data_type): bytes(each) for each in packet.iter_sidedata()}
        change, rate = struct.unpack_from("<II", side.get("param_change", b"").ljust(8, b"\0"))
        return cls(
            bytes(packet),
            None if time is None else micros(time * tick),
            micros(max(packet.duration or 0, 0) * tick),
            *trims_of(packet),
            packet.is_discard,
            packet.is_corrupt,
            rate if change == _NEW_RATE else 0,
            side.get("new_extradata", b""),
            "webvtt_settings" in side,
        )


def may_jump(container: av.container.InputContainer) -> bool:
    return bool(container.format.flags & av.format.Flags.ts_discont.value)


class Demuxer:
    """Gives the video's packets as they come, and keeps those of `tracks` until they are taken."""

    def __init__(
        self,
        container: av.container.InputContainer,
        selection: Selection,
        name: str,
        warn: Warn,
        tracks: Collection[int],
        *,
        video: bool,
    ) -> None:
        self.container, self.ended = container, False
        self.waiting = {index: Spool[Raw]() for index in tracks}
        self._video, self._name, self._warn = selection.video, name, warn
        read = {*tracks, *[selection.video] * video}
        if may_jump(container):  # every pass must see the same packets, to find the same jumps
            rate = ratio(container.streams[selection.video].guessed_rate) or DEFAULT_RATE  # pyright: ignore[reportAttributeAccessIssue]
            timeline = Timeline(selection.timed, float(1 / rate))
            self._packets = timeline.mend(self._read({*read, *selection.timed}))
        else:
            self._packets = self._read(read)

    def video(self) -> Iterator[av.Packet]:
        while not self.ended:
            packet = self.advance()
            if packet is not None and packet.stream_index == self._video:
                yield packet

    def advance(self) -> av.Packet | None:
        packet = next(self._packets, None)
        self.ended = packet is None
        if packet is not None and packet.stream_index in self.waiting:
            self.waiting[packet.stream_index].put(Raw.of(packet))
        return packet

    def close(self) -> None:
        for spool in self.waiting.values():
            spool.close()
        self.container.close()

    def _read(self, indices: set[int]) -> Iterator[av.Packet]:
        streams = list(self.container.streams)
        if self.container.format.name not in ("dv", "avi"):  # DV's sound lies inside its video
            for stream in streams:
                stream.discard = Discard.default if stream.index in indices else Discard.all
        try:
            for packet in self.container.demux([s for s in streams if s.index in indices]):
                if packet.size:
                    yield packet
        except FFmpegError as error:
            self._warn(f"{self._name} cannot be read to its end ({error.strerror})")
        except IndexError:  # PyAV's, at the very end, if a stream has turned up since it opened
            pass
