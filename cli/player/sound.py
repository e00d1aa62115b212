"""Plays a track, and tells the time by how much of it the device has taken."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...common.errors import SvmcError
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
        pieces: Callable[[], Iterator[TrackPacket]],
        start: float,
        report: Callable[[TrackPacket], None],
    ) -> None:
        self.start = start  # seconds
        self.taken = 0  # samples, with the silence that stood in for any that were not ready
        self._pieces, self._decoder = pieces, SoundDecoder(track, report)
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
                self._runs, renewed = self._render(), True

    def take(self, count: int) -> np.ndarray:
        samples, start = np.zeros((count, FORM.channels), SAMPLE), self.taken
        while self._ready and self._ready[0][0] < start + count:
            place, run = self._ready[0]
            part = run[max(start - place, 0) : start + count - place]
            samples[max(place - start, 0) :][: len(part)] = part
            if place + len(run) > start + count:
                break
            self._ready.popleft()
        self.taken += count
        return samples

    def _render(self) -> Iterator[np.ndarray]:
        start = micros(self.start)
        for piece in self._pieces():
            if piece.end > start - RUN_IN and (
                block := self._decoder.decode(piece.within(start, None))
            ):
                yield from self._renderer.push(block)


class Speaker:
    """Stands between a voice and a device, which calls `pull` for each chunk."""

    def __init__(self) -> None:
        self.volume, self.muted = 100, False
        self._voice: Voice | None = None
        self._playing = False
        self._mark: tuple[float, float] | None = None  # when a chunk was taken, and its time
        self._lock = threading.Lock()

    def play(self, voice: Voice) -> None:
        voice.fill()
        with self._lock:
            self._mark = self._mark if voice is self._voice and self._playing else None
            self._voice, self._playing = voice, True

    def pause(self) -> None:
        with self._lock:
            self._playing, self._mark = False, None

    def change_volume(self, steps: int) -> None:
        self.volume, self.muted = min(max(self.volume + steps * VOLUME_STEP, 0), 100), False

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
        return mark[1] + now - mark[0] - CHUNK / FORM.rate


def open_device(speaker: Speaker) -> Any:
    """The default output, running. The caller closes it."""
    import pygame
    from pygame._sdl2 import audio, sdl2

    def fill(_: Any, memory: memoryview) -> None:
        count = memory.nbytes // (SAMPLE.itemsize * FORM.channels)
        np.frombuffer(memory, SAMPLE)[:] = speaker.pull(count, time.monotonic()).ravel()

    try:
        sdl2.init_subsystem(sdl2.INIT_AUDIO)
        device = audio.AudioDevice(
            None, False, FORM.rate, audio.AUDIO_F32, FORM.channels, CHUNK, 0, fill
        )  # pyright: ignore[reportArgumentType]
    except (sdl2.error, pygame.error) as error:
        raise SvmcError(f"there is no sound device, so this plays silently ({error})") from None
    device.pause(0)
    return device
