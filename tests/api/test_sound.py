"""Sound and notes as arrays and values."""

import io
from fractions import Fraction

import numpy as np
import pytest
import svmc
from sample_files import noise_frames

FRAMES = noise_frames(svmc.VideoFormat(width=16, height=16), 50)
NOISE = np.random.default_rng(0).uniform(-1, 1, (20_000, 10))


def coded(frames=FRAMES, **options):
    file = io.BytesIO()
    summary = svmc.encode(frames, file, preset="fast", keyint=10, **options)
    return svmc.open(io.BytesIO(file.getvalue())), summary


@pytest.mark.parametrize(
    ("samples", "codec"),
    [
        ((NOISE[:, :2] * 32767).astype(np.int16), "flac"),
        ((NOISE * 32767).astype(np.int16), "pcm_s16le"),
        ((NOISE[:, :6] * 2**23).astype(np.int32) << 8, "flac"),
        ((NOISE[:, :1] * 2**31).astype(np.int32), "pcm_s32le"),
        (NOISE[:, :2].astype(np.float32), "pcm_f32le"),
        (NOISE[:7, :3], "pcm_f64le"),
    ],
)
def test_arrays_come_back_exactly(samples, codec):
    video, summary = coded(
        sound=svmc.Sound(samples, 8000, start=-0.25, language="eng"), lossless=True
    )
    sound = video.sound()
    assert (video.tracks[0].codec, summary.exact) == (codec, True)
    assert (sound.samples.dtype, sound.rate, sound.start) == (samples.dtype, 8000, -0.25)
    assert np.array_equal(sound.samples, samples)
    assert np.array_equal(coded(sound=sound)[0].sound("eng").samples, samples)


def test_a_stretch_equals_that_of_the_whole():
    video, _ = coded(sound=svmc.Sound((NOISE[:, 0] * 32767).astype(np.int16), 8000))
    whole = video.sound().samples
    assert np.array_equal(video.sound(start=1.3, end=2.25).samples, whole[10400:18000])
    assert not video.sound(start=-1, end=0.5).samples[:8000].any()


@pytest.mark.parametrize("audio", ["flac", "opus"])
def test_rounded_or_compressed_sound_is_not_called_exact(audio):
    assert not coded(sound=svmc.Sound(NOISE[:, :2], 8000), audio=audio, lossless=True)[1].exact


@pytest.mark.parametrize(
    "sound",
    [
        NOISE,
        svmc.Sound(NOISE.T, 8000),
        svmc.Sound(NOISE.astype(np.int64), 8000),
        svmc.Sound(NOISE, 0),
        svmc.Sound(NOISE, 8000, start=float("nan")),
        svmc.Sound(NOISE[:, :2], 8000, ["FL", "FL"]),
    ],
)
def test_unusable_sound_is_refused(sound):
    with pytest.raises(svmc.InputError):
        coded(sound=sound)


def test_each_frame_keeps_its_notes_through_a_seek():
    frames = [
        svmc.Frame(
            frame.planes,
            display=svmc.Display(pixel_aspect=Fraction(n + 1, 7), crop=(n % 3, 0, 0, 1)),
            captions=bytes([252, n, 0]) * (n % 2),
        )
        for n, frame in enumerate(FRAMES)
    ]
    video, _ = coded(frames)
    for n in (37, 0, 20, 49):
        assert (video[n].display, video[n].captions) == (frames[n].display, frames[n].captions)
    with pytest.raises(svmc.InputError, match="no sound"):
        video.sound()


@pytest.mark.parametrize(
    "notes",
    [{"captions": b"ab"}, {"captions": "abc"}, {"display": None}]
    + [{"display": svmc.Display(**f)} for f in ({"crop": (8, 8, 0, 0)}, {"light_level": (-1, 0)})],
)
def test_notes_that_would_not_come_back_are_refused(notes):
    with pytest.raises(svmc.InputError, match="frame 0"):
        coded([svmc.Frame(FRAMES[0].planes, **notes)])
