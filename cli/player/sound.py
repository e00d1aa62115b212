"""Plays a track, and tells the time by how much of it the device has taken."""

import threading
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from ...common.times import micros
from ...common.tracks.contents import Form, Track
from ...common.tracks.packets import TrackPacket
from ...media.sound.decoding import RUN_IN, SoundDecoder
from ...media.sound.layouts import STEREO
from ...media.sound.rendering import Renderer

FORM = Form(48000, 2, STEREO)
CHUNK = 1024  # samples that the device asks for at once; it plays one while it is given the next
AHEAD = FORM.rate // 2  # samples decoded ahead of the device
SAMPLE = np.dtype(np.float32)
VOLUME_STEP = 10  # percent


class Voice:
    """One track from one time on. `fill` decodes, and the device's thread calls `take`."""

    def __init__(
        self,
        track: Track,
        packets: Callable[[], Iterator[TrackPacket]],
        start: float,
        report: Callable[[TrackPacket], None],
    ) -> None:
        self.start = start  # seconds
        self.taken = 0  # samples, with the silence that stood in for any that were not ready
        self._packets = packets
        self._decoder = SoundDecoder(track, report)
        self._renderer = Renderer(FORM, SAMPLE, micros(start))
        self._runs: Iterator[np.ndarray] = iter(())
        self._ready: deque[tuple[int, np.ndarray]] = deque()  # each with its place

    @property
    def is_over(self) -> bool:
        return self._renderer.position <= self.taken

    def fill(self) -> None:
        renewed = False
        while self._renderer.position < self.taken + AHEAD:
            if (run := next(self._runs, None)) is not None:
                self._ready.append((self._renderer.position - len(run), run))
            elif renewed:
                return
            else:  # a pipe may have brought more
                self._runs = self._render()
                renewed = True

    def take(self, count: int) -> np.ndarray:
        samples = np.zeros((count, FORM.channels), SAMPLE)
        start = self.taken
        while self._ready and self._ready[0][0] < start + count:
            place, run = self._ready[0]
            part = run[max(start - place, 0) : start + count - place]
            offset = max(place - start, 0)
            samples[offset : offset + len(part)] = part
            if place + len(run) > start + count:
                break
            self._ready.popleft()
        self.taken += count
        return samples

    def _render(self) -> Iterator[np.ndarray]:
        start = micros(self.start)
        for packet in self._packets():
            if packet.end <= start - RUN_IN:
                continue
            if block := self._decoder.decode(packet.within(start, None)):
                yield from self._renderer.push(block)


class Speaker:
    """Stands between a voice and a device, which calls `pull` for each chunk."""

    def __init__(self) -> None:
        self.volume = 100  # percent
        self.muted = False
        self._voice: Voice | None = None
        self._playing = False
        self._mark: tuple[float, float] | None = None  # when a chunk was taken, and its time
        self._lock = threading.Lock()

    def play(self, voice: Voice) -> None:
        voice.fill()
        with self._lock:
            if voice is not self._voice or not self._playing:
                self._mark = None
            self._voice = voice
            self._playing = True

    def pause(self) -> None:
        with self._lock:
            self._playing = False
            self._mark = None

    def change_volume(self, steps: int) -> None:
        self.volume = min(max(self.volume + steps * VOLUME_STEP, 0), 100)
        self.muted = False

    def pull(self, count: int, now: float) -> np.ndarray:
        with self._lock:
            if not (self._voice and self._playing):
                return np.zeros((count, FORM.channels), SAMPLE)
            self._mark = now, self._voice.start + self._voice.taken / FORM.rate
            samples = self._voice.take(count)
        gain = 0 if self.muted else (self.volume / 100) ** 2  # closer to how loudness is heard
        return (samples * SAMPLE.type(gain)).clip(-1, 1)

    def clock(self, now: float) -> float | None:
        """The time of what is heard now; None before the device has started."""
        if (mark := self._mark) is None:
            return None
        # If the device stalls or goes away, the wall clock carries on from its last word.
        taken_at, chunk_time = mark
        return chunk_time + now - taken_at - CHUNK / FORM.rate
