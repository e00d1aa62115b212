"""Places tracks among an encoder's frames, alike however late the encoder gives those."""

from collections import deque
from fractions import Fraction
from math import inf

from .runtime.spool import Spool
from .times import micros
from .tracks.events import PicturesEnd
from .tracks.packets import TrackPacket
from .tracks.takes import Take
from .video import CodedFrame
from .writer import StreamWriter


class Interleaver:
    """Stands before a writer, which puts all that it has of a frame's time ahead of that frame.

    A source gives sound once it has ended, and so after the frame at its start. What has arrived
    when that frame is coded depends on the threads. So the writer gets just the packets that came
    before `patience` further frames had gone in, and the takes that came before the frame itself.
    """

    def __init__(self, writer: StreamWriter, tick: Fraction, patience: int) -> None:
        self._writer = writer
        self._tick = tick
        self._patience = patience
        self._frames_in = 0
        # Each with the number of the frame that followed it.
        self._packets = Spool[tuple[int, TrackPacket]]()
        self._takes: deque[tuple[int, Take]] = deque()
        self._latest_packet = -inf  # its time

    def add(self, event: TrackPacket | Take | PicturesEnd) -> None:
        if isinstance(event, TrackPacket):
            self._packets.put((self._frames_in, event))
            self._latest_packet = max(self._latest_packet, event.time)
        elif isinstance(event, Take):
            self._takes.append((self._frames_in, event))
        else:
            self._writer.add(event)

    def count_frame(self) -> None:
        """One more has gone into the encoder."""
        self._frames_in += 1

    def is_settled(self, frame: CodedFrame) -> bool:
        """Whether no packet that is yet to come could stand before it."""
        if self._frames_in > frame.number + self._patience:
            return True
        # Packets keep their order, so one that is later than the frame holds back all the rest.
        return self._latest_packet > micros(frame.timestamp * self._tick)

    def write(self, frame: CodedFrame) -> None:
        """Takes the next in coding order, once it is settled or the events have ended."""
        self._pass_packets(before_frame=frame.number + self._patience)
        while self._takes and self._takes[0][0] <= frame.number:
            self._writer.add(self._takes.popleft()[1])
        self._writer.write(frame)

    def flush(self) -> None:
        """After the last frame."""
        self._pass_packets(before_frame=self._frames_in)

    def close(self) -> None:
        self._packets.close()

    def _pass_packets(self, before_frame: int) -> None:
        while waiting := self._packets.peek():
            next_frame, packet = waiting
            if next_frame > before_frame:
                return
            self._packets.take()
            self._writer.add(packet)
