"""The decoder's output equals the encoder's reconstruction, whatever the clip and the settings.

SVMC_EXAMPLES=500 makes the property tests longer, and SVMC_SEED=n gives them other examples.
"""

import contextlib
import ctypes
import os
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, seed
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from round_trip import CONTENTS, check_round_trip, decode, encode, make_clip
from sample_files import SHARED, needs_footage, read_clip
from svmc.common.buffers.frames import StoredFrame
from svmc.common.video import Chroma, FieldOrder, Frame, VideoFormat
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import MODE_SETS, PRESETS, TOOLS, Settings, with_needs
from svmc.jit.language import Kernel

EXAMPLES = int(os.environ.get("SVMC_EXAMPLES", "64"))
SAMPLES_PER_CLIP = 120_000  # larger pictures get shorter clips


def examples(count):
    options = hypothesis_settings(
        max_examples=count,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # shrinking would encode thousands of clips
    )
    return lambda test: seed(int(os.environ.get("SVMC_SEED", "1")))(options(test))


def random_video(rng):
    width, height = (int(rng.integers(1, rng.choice([4, 20, 80, 80, 150, 150]))) for _ in "wh")
    return VideoFormat(
        width=width,
        height=height,
        chroma=rng.choice(list(Chroma)),
        bit_depth=int(rng.choice([8, 10])),
        field_order=rng.choice(list(FieldOrder)),
    )


def random_settings(rng, video):
    level = int(rng.choice([0, 51, *rng.integers(0, 52, 2), *rng.integers(15, 36, 3)]))
    bitrate = int(10 ** rng.uniform(2, 7))
    buffer = {"maxrate": bitrate, "bufsize": int(bitrate * rng.choice([0.1, 1]))}
    controlled = [{"bitrate": bitrate}, {"bitrate": bitrate, **buffer}, {"crf": level, **buffer}]
    rate = rng.choice(
        [*[{"qp": level}, {"crf": level}] * 4, *[{"lossless": True}] * 2, *controlled]
    )
    share = rng.choice([0, 0.15, 0.5])
    disable = {tool for tool in TOOLS if rng.random() < share}
    disable |= {tool for tool in TOOLS if disable.intersection(with_needs(tool))}
    enable = {tool for tool in TOOLS if rng.random() < 0.5} - disable - {"slices"}
    fields = video.interlaced and "field" not in disable
    return Settings(
        **rate,
        preset=str(rng.choice(PRESETS)),
        enable=frozenset(enable - {"cr"} if "lossless" in rate else enable),
        disable=frozenset(disable),
        keyint=int(rng.choice([1, 2, 5, 11, 250, 250, 250, 250, 250])),
        bframes=rng.choice([None, 0, 1, 3, int(rng.integers(0, 32))]),
        svmc_modes=str(rng.choice([*MODE_SETS, "all"])),
        structure=str(rng.choice(["auto", "frame", "field"][: 2 + fields])),
        cr_drift=str(rng.choice(["bounded", "unbounded"])),
        tune=str(rng.choice(["visual", "psnr"])),
        flagged_scan=rng.choice([None, video.field_order]),
        threads=1,
    )


@st.composite
def cases(draw):
    """Drawn from one seed, because Hypothesis's own draws favour the simplest clips."""
    rng = np.random.default_rng(draw(st.integers(0, 1 << 32)))
    video = random_video(rng)
    most = np.clip(SAMPLES_PER_CLIP // ((video.width + 16) * (video.height + 16)), 3, 40)
    content = str(rng.choice([*CONTENTS, "texture", "texture"]))
    most = 3 if content == "text" else most  # its search leaves nothing out
    clip = (content, video, int(rng.integers(1, most + 1)), int(rng.integers(1000)))
    return video, random_settings(rng, video), clip


def packets(encoded):
    return [result.coded for result in encoded]


@examples(EXAMPLES)
@given(cases())
def test_the_decoder_gives_the_reconstruction(case):
    video, settings, clip = case
    check_round_trip(video, settings, make_clip(*clip))


@examples(EXAMPLES // 8)
@given(cases())
def test_the_bytes_do_not_depend_on_the_threads(case):
    video, settings, clip = case
    frames = make_clip(*clip)
    one, two, three = (encode(video, replace(settings, threads=n), frames)[1] for n in (1, 2, 3))
    assert packets(one) == packets(two) == packets(three)


class _Junk(ctypes.Structure):
    _fields_ = [("data", ctypes.c_uint8 * (1 << 19))]


@contextlib.contextmanager
def dirty_memory():
    """Fill new arrays, frames from a pool and the stack under each kernel with random numbers."""
    rng, noise = np.random.default_rng(0), random.Random(0).randbytes
    junk = _Junk.from_buffer_copy(noise(ctypes.sizeof(_Junk)))
    soil_stack = ctypes.CFUNCTYPE(None, _Junk)(("abs", ctypes.CDLL(None)))  # passed by value
    empty, borrow, load, call = np.empty, StoredFrame.__init__, StoredFrame.load, Kernel.__call__

    def soil(array):
        ctypes.memmove(array.ctypes.data, noise(array.nbytes), array.nbytes)
        return array

    def dirty_empty(*arguments, **options):
        array = empty(*arguments, **options)
        return array if array.dtype.hasobject else soil(array)

    def dirty_borrow(self, *arguments):
        borrow(self, *arguments)
        soil(self.buffer.temporal_motion)
        for plane in self.buffer.planes:
            plane.base[:] = rng.integers(0, 1 << self.sequence.profile.depth, plane.base.shape)

    def clean_load(self, planes):
        # The analysis of tiny pictures reads a source's margin, which nothing ever writes.
        for plane in self.buffer.planes:
            plane.base[:] = 0
        load(self, planes)

    def clean_blank(self):  # a weighted source is analysed too
        blank = StoredFrame(self.sequence, [])
        for plane in blank.buffer.planes:
            plane.base[:] = 0
        return blank

    def dirty_call(self, *arguments):
        soil_stack(junk)
        return call(self, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np, "empty", dirty_empty)
        patch.setattr(StoredFrame, "__init__", dirty_borrow)
        patch.setattr(StoredFrame, "load", clean_load)
        patch.setattr(StoredFrame, "new_blank", clean_blank)
        patch.setattr(Kernel, "__call__", dirty_call)
        yield


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
@examples(EXAMPLES // 4)
@given(cases())
def test_nothing_depends_on_uninitialised_memory(case):
    video, settings, clip = case
    frames = make_clip(*clip)
    _, clean = encode(video, settings, frames)
    with dirty_memory():
        dirty = check_round_trip(video, settings, frames)
    assert packets(dirty) == packets(clean)


@pytest.mark.parametrize("chroma", Chroma)
@pytest.mark.parametrize("field_order", FieldOrder)
def test_a_single_sample(chroma, field_order):
    video = VideoFormat(width=1, height=1, chroma=chroma, field_order=field_order)
    for settings in (
        Settings(),
        Settings(lossless=True),
        Settings(lossless=True, format_version=2),
    ):
        check_round_trip(video, settings, make_clip("noise", video, 4))


@pytest.mark.parametrize(("width", "height"), [(8192, 2), (2, 8192)])
def test_the_longest_sides(width, height):
    video = VideoFormat(width=width, height=height, field_order=FieldOrder.TOP_FIRST)
    check_round_trip(video, Settings(preset="fast"), make_clip("texture", video, 3))


@pytest.mark.parametrize("bframes", [0, 2, 31])
def test_a_clip_longer_than_any_offset_between_frames(bframes):
    video = VideoFormat(width=16, height=16)
    settings = Settings(bframes=bframes, keyint=1000, preset="fast", threads=1)
    check_round_trip(video, settings, make_clip("texture", video, 300))


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize("preset", ["fast", "medium", "slow"])
def test_the_finest_quantiser_is_nearly_lossless(content, preset):
    """Both sides would agree on an overflow, so only the error can show one."""
    video = VideoFormat(width=64, height=64, bit_depth=10, chroma=Chroma.YUV444)
    encoded = check_round_trip(video, Settings(qp=0, preset=preset), make_clip(content, video, 3))
    assert max(max(result.squared_errors) for result in encoded) / 64**2 < 4  # 54 dB


@pytest.mark.parametrize("preset", PRESETS)
def test_lossless_coding_takes_no_short_cut_that_only_looks_exact(preset):
    """On a gentle slope, a rough prediction is often exact where the true one is not."""
    video, (y, x) = VideoFormat(width=64, height=64, chroma=Chroma.MONO), np.mgrid[:64, :64]
    slopes = (120 + 30 * np.sin((x + 0.4 * n) / 25 + y / 40) for n in range(9))
    frames = [Frame((slope.astype(np.uint8),), n) for n, slope in enumerate(slopes)]
    check_round_trip(video, Settings(lossless=True, preset=preset, format_version=2), frames)


@pytest.mark.parametrize("threads", [1, 2])
def test_without_b_frames_each_packet_comes_out_before_the_next_frame_goes_in(threads):
    video = VideoFormat(width=48, height=32, field_order=FieldOrder.TOP_FIRST)
    tools = frozenset(TOOLS) - {"slices", "motion-table"}  # a table needs frames still to come
    settings = Settings(bframes=0, keyint=12, threads=threads, enable=tools)
    encoder = SequenceEncoder(video, settings)
    for number, frame in enumerate(make_clip("cuts", video, 30)):
        assert [result.coded.number for result in encoder.push(frame)] == [number]
    assert encoder.flush() == []
    encoder.close()


def test_decoding_can_start_at_any_key_frame():
    video = VideoFormat(width=32, height=32)
    header, encoded = encode(video, Settings(keyint=7, bframes=3), make_clip("texture", video, 20))
    keys = [place for place, result in enumerate(encoded) if result.coded.key]
    assert [encoded[place].coded.number for place in keys] == keys == [0, 7, 14]
    for place in keys:
        for result, planes in zip(encoded[place:], decode(header, encoded[place:]), strict=True):
            assert np.array_equal(planes[0], result.recon.planes[0])


@needs_footage
@pytest.mark.parametrize("path", sorted(SHARED.glob("clips/*_*.*")), ids=lambda path: path.stem)
def test_real_footage(path):
    video, frames, _ = read_clip(path, 3)
    if path.stem.endswith("i"):
        video = replace(video, field_order=FieldOrder.TOP_FIRST)
    check_round_trip(video, Settings(preset="fast", crf=28), frames)


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
@pytest.mark.parametrize("content", ["texture", "text", "held"])
def test_no_lossless_slice_depends_on_uninitialised_memory(content):
    video = VideoFormat(width=53, height=35, field_order=FieldOrder.TOP_FIRST)
    settings = Settings(lossless=True, threads=1)
    frames = make_clip(content, video, 4)
    _, clean = encode(video, settings, frames)
    with dirty_memory():
        dirty = check_round_trip(video, settings, frames)
    assert packets(dirty) == packets(clean)
