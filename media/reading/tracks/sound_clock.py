"""Places a source's sound in time: evenly, unless its timestamps really depart from that."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from ....common.tracks.contents import Form
from ...sound.blocks import SoundBlock, span
from .packets import RawPacket

JITTER = 7000  # microseconds that sound may stray from its timestamps before it is moved
JITTER_SPAN = 300_000  # and for how long it must stay there
MAX_UNTIMED = 2000  # packets that may wait for the first timestamp


@dataclass(frozen=True)
class DecodedPacket:
    raw: RawPacket
    time: int | None  # as the source says, from the first picture on
    duration: int
    form: Form
    block: SoundBlock | None
    trims: tuple[int, int] = (0, 0)
    broken: bool = False


class SoundClock:
    """Gives each packet with its start and end, once enough later ones have been seen."""

    def __init__(self) -> None:
        self._waiting: deque[DecodedPacket] = deque()
        # Times come from counting the samples of a run, so that rounding cannot pile up.
        self._run_start: int | None = None
        self._rate = 1
        self._samples = 0

    def push(self, packet: DecodedPacket | None) -> Iterator[tuple[DecodedPacket, int, int]]:
        """None marks the end."""
        is_final = packet is None
        if packet:
            self._waiting.append(packet)
        if self._run_start is None:
            if packet and packet.time is None and len(self._waiting) < MAX_UNTIMED:
                return
            self._run_start = self._first_time()
        while self._waiting:
            due = self._run_start + span(self._samples, self._rate)
            step = self._step(due, is_final)
            if step is None:
                return
            placed = self._waiting.popleft()
            if step or placed.form.rate != self._rate:
                self._run_start = due + step
                self._rate = placed.form.rate
                self._samples = 0
            self._samples += round(placed.duration * self._rate / 1e6)
            yield placed, due + step, self._run_start + span(self._samples, self._rate)

    def _first_time(self) -> int:
        """Packets without a time lead up to the first that has one."""
        before = 0
        for packet in self._waiting:
            if packet.time is not None:
                return packet.time - before
            before += packet.duration
        return 0

    def _step(self, due: int, is_final: bool) -> int | None:
        """How far the next packet really lies from the end of the last. None: too soon to say."""
        strays = []
        time = due
        for packet in self._waiting:
            if packet.time is not None:
                strays.append(packet.time - time)
            if not strays or not (min(strays) > JITTER or max(strays) < -JITTER):
                return 0
            time += packet.duration
        return min(strays, key=abs) if is_final or time - due > JITTER_SPAN else None
