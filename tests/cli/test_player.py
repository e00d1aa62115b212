import io
import os
import subprocess
import sys
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pygame
import pytest
from streams import SMALL, sample
from svmc.cli.main import run
from svmc.cli.player.feed import views
from svmc.cli.player.images import Scaler
from svmc.cli.player.transport import Transport
from svmc.cli.player.window import Player, display
from svmc.common.video import Chroma, FieldOrder, Frame
from svmc.decoder.reader import Reader
from svmc.lab.inspection.overlays import display_size
from svmc.media.libav.deinterlacing import Deinterlacer
from svmc.media.libav.scaling import scaler_input
from svmc.media.pixels.colour import from_rgb, to_rgb, upright

INTERLACED = replace(SMALL, field_order=FieldOrder.BOTTOM_FIRST)


def reader_of(*args, **settings):
    return Reader(io.BytesIO(sample(*args, **settings).data))


def settle(tick, transport, now, position):
    """Holds the clock at `now` until the decoder has caught up."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        tick(now)
        if transport.view and transport.view.position == transport.position == position:
            return
        time.sleep(0.001)
    pytest.fail(f"at {transport.position}, not {position}")


def start_clock(transport):
    settle(transport.advance, transport, -1, 0)
    transport.advance(0)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"matrix": 1, "full_range": True},
        {"matrix": 9, "bit_depth": 10, "chroma": Chroma.YUV422},
        {"matrix": 0, "chroma": Chroma.YUV444, "full_range": True},
        {"matrix": 8, "chroma": Chroma.YUV444, "rotation": 270},
        {"chroma": Chroma.MONO, "rotation": 90, "mirrored": True},
        {"width": 1, "height": 1, "field_order": FieldOrder.TOP_FIRST},
        {"width": 9, "height": 11, "field_order": FieldOrder.TOP_FIRST},
        {"height": 50, "field_order": FieldOrder.BOTTOM_FIRST},
    ],
    ids=str,
)
@pytest.mark.parametrize("woven", [False, True])
def test_colours_and_orientation_follow_the_format(changes, woven):
    video = replace(SMALL, **changes)
    y, x = np.mgrid[: video.height, : video.width]
    frame = from_rgb(np.dstack([240 - x, 20 + y, 40 + x // 2]).astype(np.uint8), video)
    pixels = Scaler(video).pixels(scaler_input(frame, video), display_size(video), woven)
    shown = pixels[..., None].view(np.uint8)[..., 2::-1].astype(int)
    assert np.abs(shown - upright(to_rgb(frame, video), video)).max() <= 4


@pytest.mark.parametrize("order", [FieldOrder.TOP_FIRST, FieldOrder.BOTTOM_FIRST])
def test_fields_come_out_in_time_order_without_combing(order):
    video, shown, deinterlacer = replace(SMALL, chroma=Chroma.MONO), [], Deinterlacer()
    for number in range(4):
        luma = np.full((48, 64), 20 + 50 * number, np.uint8)
        luma[int(order is FieldOrder.TOP_FIRST) :: 2] += 25
        image = scaler_input(Frame((luma,)), video)
        shown += [field.to_ndarray()[0, 8:-8] for field in deinterlacer.push(image, order)]
    assert len(shown) + len(list(deinterlacer.push(None, None))) == 8
    for index, field in enumerate(shown[2:], 2):
        assert np.abs(field.astype(int) - (20 + 25 * index)).max() <= 3


def test_a_seek_shows_the_same_field_as_playing_does():
    reader = reader_of(6, INTERLACED)
    played = list(views(reader, 0, False))
    assert [view.time for view in played] == pytest.approx([n / 50 for n in range(12)])
    for position in (1, 6, 7, 11):
        sought = next(views(reader, position, False))
        assert sought.position == position
        assert np.array_equal(sought.image.to_ndarray(), played[position].image.to_ndarray())


def test_it_keeps_time_by_dropping_and_stops_or_loops_at_the_end():
    transport = Transport(reader_of())
    start_clock(transport)
    settle(transport.advance, transport, 0.05, 1)
    assert transport.dropped == 0
    settle(transport.advance, transport, 0.81, 20)
    assert transport.dropped > 0
    assert transport.shown + transport.dropped == 21
    transport.loop = True
    settle(transport.advance, transport, 1.59, 39)
    settle(transport.advance, transport, 1.7, 0)
    transport.close()


def test_far_behind_the_clock_it_skips_to_a_key_frame():
    transport = Transport(reader_of(120))
    start_clock(transport)
    positions = set()
    settle(
        lambda now: (transport.advance(now), positions.add(transport.position)),
        transport,
        4.01,
        100,
    )
    assert not positions & set(range(40, 96))
    transport.close()


@pytest.fixture
def player(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    with display():
        transport = Transport(reader_of())
        player = Player(transport, "test")
        settle(player.tick, transport, 0, 0)
        yield player
        transport.close()


def press(player, *keys, reaching):
    for key in keys:
        text = key if len(key) == 1 else ""
        pygame.event.post(pygame.Event(pygame.KEYDOWN, key=pygame.key.key_code(key), unicode=text))
    settle(player.tick, player.transport, 0, reaching)


def test_keys_and_the_time_bar_move_exactly(player):
    press(player, "space", ".", ".", ".", reaching=3)
    press(player, ",", reaching=2)
    press(player, "2", "9", "7", "backspace", "return", reaching=29)
    assert np.array_equal(
        player.transport.view.decoded.frame.planes[0], sample().recon[29].planes[0]
    )
    press(player, "end", ".", reaching=39)
    press(player, "left", reaching=0)
    width, height = player.window.size
    for kind in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP):
        pygame.event.post(pygame.Event(kind, button=1, pos=(width // 2, height - 10)))
    press(player, reaching=20)
    assert player.transport.paused
    press(player, "q", reaching=20)
    assert not player.running


@pytest.mark.parametrize("key", "bmvh")
def test_a_key_lays_its_overlay_on_and_takes_it_off(player, key):
    def screen():
        return pygame.surfarray.array3d(player.window.get_surface())

    press(player, ".", reaching=1)
    plain = screen()
    press(player, key, ".", reaching=2)
    press(player, ",", reaching=1)
    assert (screen() != plain)[:, :-50].any()
    press(player, key, reaching=1)
    assert np.array_equal(screen(), plain)


def test_the_command_plays_to_the_end(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    path = tmp_path / "a.svmc"
    path.write_bytes(sample(6, replace(INTERLACED, frame_rate=Fraction(100))).data)
    for start in ("1", "0:00.015"):
        assert run(["play", str(path), "--autoexit", "--start", start]) == 0
        words = capsys.readouterr().err.splitlines()[-1].split()
        assert int(words[1]) + int(words[-1]) == 10
    assert run(["play", str(path), "--start", "0.06"]) != 0
    assert "past the end" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_it_says_what_to_do(tmp_path):
    path = tmp_path / "a.svmc"
    path.write_bytes(sample().data)
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    command = [sys.executable, "-m", "svmc", "play", "--autoexit", path]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1
    assert "svmc decode" in result.stderr
