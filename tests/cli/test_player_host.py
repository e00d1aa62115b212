"""The player and what the system gives it: a sound device, and fonts."""

import os
import subprocess
import sys

import matplotlib
import numpy as np
import pygame
import pytest
from svmc.cli.player import lettering
from svmc.cli.player.lettering import Lettering

CLOSING_IN_MID_CALLBACK = """
import threading, time
from svmc.cli.player.device import open_device
from svmc.cli.player.sound import Speaker

class Slow(Speaker):
    def pull(self, count, now):
        called.set()
        time.sleep(0.2)
        return super().pull(count, now)

called = threading.Event()
with open_device(Slow()):
    assert called.wait(30)
"""
WITH_HEBREW = os.path.join(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


def test_the_device_closes_while_its_callback_runs():
    environment = os.environ | {"SDL_AUDIODRIVER": "dummy"}
    command = [sys.executable, "-c", CLOSING_IN_MID_CALLBACK]
    assert subprocess.run(command, env=environment, timeout=60).returncode == 0


@pytest.fixture
def warnings(monkeypatch):
    """The system has one font, with Hebrew and without Chinese, Thai or Hindi."""
    monkeypatch.setattr(lettering, "_every_font", lambda: iter([None, WITH_HEBREW]))
    pygame.font.init()
    yield []
    pygame.font.quit()


def test_a_system_font_stands_in(warnings):
    letters = Lettering(warnings.append)
    assert letters.font_for("Ça va?\n") is None
    assert letters.font_for("שלום 12") == WITH_HEBREW
    assert not warnings


@pytest.mark.parametrize("text", ["你好", "สวัสดี", "नमस्ते"])
def test_letters_that_no_font_has_are_named_once(warnings, text):
    letters = Lettering(warnings.append)
    for cue in (text, text[::-1]):
        letters.render(cue, 40, 400, (255, 255, 255))
    assert len(warnings) == 1 and "no installed font" in warnings[0]


def test_hebrew_runs_from_the_right(warnings):
    """Of its letters, only lamed rises above the others."""
    words = Lettering(warnings.append).render("לםםםם", 60, 600, (255, 255, 255))
    ink = pygame.surfarray.array_alpha(words.subsurface(words.get_bounding_rect()))
    assert np.flatnonzero(ink[:, 0]).min() > 0.7 * len(ink)
