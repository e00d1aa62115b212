"""The player's sound and subtitles, with a simulated device whose clock runs fast."""

import io
import time
from fractions import Fraction

import numpy as np
import pygame
import pytest
import svmc
from recordings import Audio, archived, make_recording, pitch_of, tones
from recordings import svmc as command
from svmc.cli.player.images import Scaler
from svmc.cli.player.sound import CHUNK, FORM, Speaker
from svmc.cli.player.transport import Transport
from svmc.cli.player.window import Player, display
from svmc.decoder.reader import Reader
from svmc.media.libav.scaling import scaler_input

FAST = 1.002  # the device's seconds in one of the wall's: 14 s in two hours
HOURS = 7200
CYCLE = 100  # seconds in which the ramp rises from 0 to a half


class Room:
    """A device and a viewer. The sound of `ramp` tells its own time."""

    def __init__(self, reader, tick=None):
        self.speaker = Speaker()
        self.transport = Transport(reader, speaker=self.speaker)
        self.now, self.heard, self._queued = 0.0, None, None
        self.tick = tick or self.transport.advance

    def run(self, seconds):
        """Gives what is heard at each chunk's start. The decoder always keeps up."""
        for _ in range(round(seconds * FORM.rate / CHUNK)):
            self.now += CHUNK / FORM.rate / FAST
            self.heard, self._queued = self._queued, self.speaker.pull(CHUNK, self.now)
            deadline = time.monotonic() + 60
            while not self.transport._feed.primed and time.monotonic() < deadline:
                time.sleep(0.0005)
            self.tick(self.now)
            yield self.heard

    def worst_lag(self, seconds):
        """Between the sound and the picture's clock, checking too that the frame is the due one."""
        transport, lags = self.transport, []
        period = 1 / transport.reader.format.frame_rate
        for heard in self.run(seconds):
            if heard is not None and heard[0, 0] > 1e-5:
                lags.append(abs(float(heard[0, 0]) * 2 * CYCLE - transport.time % CYCLE))
                assert 0 <= transport.time - transport.view.time < period + 0.001
        assert len(lags) > 0.8 * seconds * FORM.rate / CHUNK
        return max(lags)


def ramp(seconds, frame_rate, rate):
    samples = (np.arange(seconds * rate) / rate % CYCLE / 2 / CYCLE).astype(np.float32)
    frames = [np.zeros((8, 8), np.uint8)] * int(seconds * frame_rate)
    file = io.BytesIO()
    svmc.encode(
        frames,
        file,
        frame_rate=frame_rate,
        sound=svmc.Sound(samples, rate),
        preset="fast",
        keyint=50,
    )
    return Reader(io.BytesIO(file.getvalue()), threads=1)


def test_the_picture_follows_the_sound_through_a_pause_and_seeks():
    room = Room(ramp(20, 25, 48000))
    assert room.worst_lag(3) < 0.04
    room.transport.toggle_pause()
    stopped = room.transport.time
    assert not np.any(list(room.run(1))[2:])
    room.transport.toggle_pause()
    assert room.worst_lag(1) < 0.04
    assert room.transport.time == pytest.approx(stopped + 1, abs=0.1)
    for position in (400, 60):
        room.transport.seek(position)
        list(room.run(0.1))
        assert room.worst_lag(1) < 0.04
        assert room.transport.time == pytest.approx(position / 25 + 1.1, abs=0.15)


def test_two_hours_do_not_part_them():
    room = Room(ramp(HOURS + 30, Fraction(1, 10), 200))
    for _ in room.run(HOURS + 5):
        pass
    assert room.worst_lag(2) < 0.04
    assert room.transport.time - room.now == pytest.approx(HOURS * (FAST - 1), abs=0.2)


@pytest.fixture
def film(tmp_path):
    sounds = [Audio("aac", tones(3)), Audio("flac", tones(3, channels=2), layout="stereo")]
    return archived(
        make_recording(tmp_path / "a.mkv", 2, sounds, cues=[(1000, 1900, "<b>Hello</b>")])
    )


def test_volume_mute_tracks_subtitles_and_the_sounds_tail(film, monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")

    def after(text, seconds=0.3):
        for key in text:
            pygame.event.post(pygame.Event(pygame.KEYDOWN, key=ord(key), unicode=key))
        return np.concatenate(list(room.run(seconds))[-8:])

    with display(), Reader(film) as reader:
        room = Room(reader)
        player = Player(room.transport, "test")
        room.tick = player.tick
        assert pitch_of(loud := after(""), 48000) == [1000, 1000]
        assert after("-----").std() == pytest.approx(loud.std() / 4, rel=0.05)
        assert not after("u").any()
        assert player.look.subtitle == ""
        assert pitch_of(after("uas"), 48000) == [1000, 1300]
        assert player.look.subtitle == "Hello"
        assert after("", 1.5).any() and not room.transport.ended
        assert player.look.subtitle == ""
        after("", 0.5)
        assert room.transport.ended
        room.transport.close()


@pytest.mark.parametrize("driver", ["dummy", "none-such"])
def test_it_plays_with_and_without_a_sound_device(tmp_path, monkeypatch, capsys, driver):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setenv("SDL_AUDIODRIVER", driver)
    stream = archived(make_recording(tmp_path / "a.mkv", 0.4, [Audio("aac", tones(0.4))]))
    assert command("play", stream, "--autoexit") == 0
    assert ("no sound device" in capsys.readouterr().err) == (driver != "dummy")


def test_hdr_is_tone_mapped_and_the_crop_applied():
    video = svmc.VideoFormat(width=32, height=16, bit_depth=10, transfer=16, primaries=9, matrix=9)
    luma, grey = np.full((16, 32), 723, np.uint16), np.full((8, 16), 512, np.uint16)  # 1,000 cd/m²
    luma[:, :16] = 64
    image = scaler_input(svmc.Frame((luma, grey, grey)), video)
    pixels = Scaler(video).pixels(image, (16, 16), False, svmc.Display(crop=(16, 0, 0, 0)))
    assert pixels.view(np.uint8).min() >= 250
