"""Lossless slices: exact on anything, small where they should be, with key frames in place."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from round_trip import CONTENTS, check_round_trip, encode, make_clip
from svmc.common.errors import SettingsError
from svmc.common.syntax.headers import FrameHeader, SequenceHeader
from svmc.common.video import Chroma, FieldOrder, Frame, VideoFormat
from svmc.encoder.settings import PRESETS, Settings

MONO = VideoFormat(width=128, height=96, chroma=Chroma.MONO)


def lossless(**options):
    return Settings(**{"lossless": True, "threads": 1} | options)


def size_of(video, frames, **options):
    return sum(
        len(each.coded.data) for each in check_round_trip(video, lossless(**options), frames)
    )


def frames_of(planes, dtype=np.uint8):
    return [Frame((plane.astype(dtype),), number) for number, plane in enumerate(planes)]


def keys_of(video, frames, **options):
    _, encoded = encode(video, lossless(preset="fast", **options), frames)
    return [each.coded.number for each in encoded if each.coded.key]


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 1 << 32))
def test_any_video_comes_back_exactly(seed):
    rng = np.random.default_rng(seed)
    video = VideoFormat(
        width=int(2 ** rng.uniform(0, 7.5)),
        height=int(2 ** rng.uniform(0, 7.5)),
        chroma=rng.choice(list(Chroma)),
        bit_depth=int(rng.choice([8, 10])),
        field_order=rng.choice(list(FieldOrder)),
    )
    options = lossless(
        preset=str(rng.choice(PRESETS)),
        keyint=rng.choice([None, None, 1, 3]),
        structure=str(rng.choice(["auto", "frame", "field"])),
    )
    frames = make_clip(str(rng.choice(CONTENTS)), video, int(rng.integers(1, 7)), seed)
    check_round_trip(video, options, frames)


@pytest.mark.parametrize(("width", "height"), [(8192, 2), (2, 8192)])
def test_the_longest_sides(width, height):
    video = VideoFormat(width=width, height=height, field_order=FieldOrder.TOP_FIRST)
    check_round_trip(video, lossless(), make_clip("texture", video, 3))


def test_threads_change_no_byte():
    video = VideoFormat(width=320, height=240, field_order=FieldOrder.BOTTOM_FIRST)
    frames = make_clip("texture", video, 5)
    runs = [encode(video, lossless(threads=threads, keyint=3), frames) for threads in (1, 3)]
    one, other = ([each.coded for each in encoded] for _, encoded in runs)
    assert one == other
    assert len(FrameHeader.parse(SequenceHeader.parse(runs[0][0]), one[0].data).slice_sizes) > 1


@pytest.mark.parametrize("spread", [1, 4, 16])
def test_white_noise_costs_little_more_than_its_entropy(spread):
    noise = np.random.default_rng(0).normal(128, spread, (3, MONO.height, MONO.width)).round()
    entropy = np.log2(2 * np.pi * np.e * (spread**2 + 1 / 12)) / 2 * noise.size / 8
    assert entropy < size_of(MONO, frames_of(noise)) < 1.06 * entropy


def test_band_limited_noise_is_predicted_from_many_neighbours():
    white = np.random.default_rng(0).normal(0, 60, (3, MONO.height, MONO.width + 8))
    taps = np.hanning(11)[1:-1] / 5
    blurred = 128 + np.lib.stride_tricks.sliding_window_view(white, 9, axis=2) @ taps
    frames = frames_of(blurred.round().clip(0, 255))
    assert size_of(MONO, frames) < 0.7 * size_of(MONO, frames, format_version=2)


@pytest.mark.parametrize("stretch", [4, 3.5])
def test_eight_bits_stored_at_ten_cost_no_more(stretch):
    frames = make_clip("texture", MONO, 3)
    stretched = frames_of([each.planes[0] * float(stretch) for each in frames], np.uint16)
    assert size_of(replace(MONO, bit_depth=10), stretched) < 1.03 * size_of(MONO, frames)


@pytest.mark.parametrize("content", ["text", "held"])
def test_screens_and_held_frames_are_no_larger_than_in_format_2(content):
    video = VideoFormat(width=192, height=128)
    frames = make_clip(content, video, 6, seed=2)
    assert size_of(video, frames) <= size_of(video, frames, format_version=2, preset="fast")


def test_fields_are_chosen_when_they_have_nothing_in_common():
    video = replace(MONO, field_order=FieldOrder.TOP_FIRST)
    half = replace(MONO, height=MONO.height // 2)
    woven = np.empty((4, MONO.height, MONO.width))
    for parity in range(2):
        woven[:, parity::2] = [each.planes[0] for each in make_clip("texture", half, 4, parity)]
    frames = frames_of(woven)
    assert size_of(video, frames) == size_of(video, frames, structure="field")
    assert size_of(video, frames) < size_of(video, frames, structure="frame")


def test_a_key_frame_comes_each_second_unless_the_picture_is_still():
    video = VideoFormat(width=32, height=32, frame_rate=Fraction(10))
    noise = make_clip("noise", video, 25)
    assert keys_of(video, noise) == [0, 10, 20]
    assert keys_of(video, noise, keyint=12) == [0, 12, 24]
    assert keys_of(video, [replace(noise[0], timestamp=n) for n in range(260)]) == [0, 250]


@pytest.mark.parametrize(
    "options",
    [{"format_version": 2}, {"disable": frozenset({"slices"})}, {"enable": frozenset({"maif"})}],
)
def test_blocks_are_still_there_for_older_formats_and_for_their_tools(options):
    header, _ = encode(MONO, lossless(preset="fast", **options), make_clip("flat", MONO, 1))
    sequence = SequenceHeader.parse(header)
    assert sequence.lossless and not sequence.sliced and sequence.version <= 2


def test_slices_are_only_for_lossless_coding():
    with pytest.raises(SettingsError, match="slices needs format 3 and --lossless"):
        Settings(enable=frozenset({"slices"}))
