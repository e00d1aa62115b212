"""The system's sound output, through SDL."""

import ctypes
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pygame
from pygame._sdl2 import audio, sdl2

from ...common.errors import SvmcError
from .sound import CHUNK, FORM, SAMPLE, Speaker


@contextmanager
def open_device(speaker: Speaker) -> Iterator[None]:
    """The default output pulls from the speaker for as long as the block lasts."""

    def fill(_: Any, memory: memoryview) -> None:
        count = memory.nbytes // (SAMPLE.itemsize * FORM.channels)
        np.frombuffer(memory, SAMPLE)[:] = speaker.pull(count, time.monotonic()).ravel()

    try:
        sdl = _sdl_library()
        sdl2.init_subsystem(sdl2.INIT_AUDIO)
        device = audio.AudioDevice(
            devicename=None,  # pyright: ignore[reportArgumentType]
            iscapture=False,
            frequency=FORM.rate,
            audioformat=audio.AUDIO_F32,
            numchannels=FORM.channels,
            chunksize=CHUNK,
            allowed_changes=0,
            callback=fill,
        )
    except (sdl2.error, pygame.error, OSError) as error:
        raise SvmcError(f"there is no sound device, so this plays silently ({error})") from None
    try:
        device.pause(0)
        yield
    finally:
        # Pausing and closing both wait for a callback that is under way, which needs the GIL.
        # pygame holds the GIL meanwhile, and ctypes does not. A paused device calls nothing.
        sdl.SDL_PauseAudioDevice(device.deviceid, 1)
        device.close()


def _sdl_library() -> ctypes.CDLL:
    """The very copy that pygame has loaded."""
    if sys.platform == "win32":
        return ctypes.CDLL("SDL2.dll", winmode=0)  # a library that is loaded is found by its name
    return ctypes.CDLL(audio.__file__)  # a search for a symbol goes on into what this links to
