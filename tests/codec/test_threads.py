"""Threads that share a picture change no byte and no sample."""

import io
import time
from dataclasses import replace
from random import Random

import pytest
from round_trip import encode, make_clip
from svmc.common.runtime.scheduler import Scheduler
from svmc.common.syntax.headers import SequenceHeader
from svmc.common.video import Chroma, FieldOrder, VideoFormat
from svmc.conformance.generation.generator import pack_stream, random_stream
from svmc.decoder import frame as frame_decoder
from svmc.decoder.reader import Reader
from svmc.encoder.opening import open_encoder
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import Settings

TALL = {"width": 328, "height": 264}
CASES = {
    "hierarchy": (VideoFormat(**TALL), {"preset": "medium"}),
    "low delay": (VideoFormat(**TALL, chroma=Chroma.YUV422), {"bframes": 0}),
    "fields": (VideoFormat(**TALL, field_order=FieldOrder.BOTTOM_FIRST), {"structure": "field"}),
    "frames": (VideoFormat(**TALL, field_order=FieldOrder.TOP_FIRST), {"structure": "frame"}),
    "pre-encodes": (VideoFormat(**TALL), {"enable": frozenset({"maif"}), "bframes": 1}),
    "macroblocks": (
        VideoFormat(**TALL, bit_depth=10),
        {"overrides": {"max_block_log": 4, "max_transform_log": 4}},
    ),
    "one column": (
        VideoFormat(width=40, height=300, chroma=Chroma.MONO),
        {"lossless": True, "format_version": 2},
    ),
    "slices": (VideoFormat(**TALL, field_order=FieldOrder.TOP_FIRST), {"lossless": True}),
}


@pytest.fixture(autouse=True)
def uneven_tasks(monkeypatch):
    """Small pictures are shared too, and some tasks start late, which shuffles their order."""
    rng, step = Random(0), Scheduler._step

    def late_step(scheduler, task):
        if scheduler.threads > 1 and rng.random() < 0.2:
            time.sleep(0.002)
        return step(scheduler, task)

    monkeypatch.setattr(Scheduler, "_step", late_step)
    monkeypatch.setattr(frame_decoder, "SAMPLES_PER_PART", 1)


def pictures(stream, threads):
    with Reader(io.BytesIO(stream), threads=threads) as reader:
        return [[plane.tobytes() for plane in frame.planes] for frame in reader]


@pytest.mark.parametrize("case", CASES)
def test_any_number_of_threads_codes_the_same_bytes(case):
    video, options = CASES[case]
    frames, options = make_clip("zoom", video, 5), {"preset": "fast", **options}
    runs = [encode(video, Settings(threads=n, **options), frames)[1] for n in (1, 2, 5, 16)]
    assert all([r.coded for r in run] == [r.coded for r in runs[0]] for run in runs)
    header = open_encoder(video, Settings(threads=1, **options)).header
    shown = sorted(runs[0], key=lambda result: result.coded.number)
    expected = [[plane.tobytes() for plane in result.recon.planes] for result in shown]
    assert pictures(pack_stream(header, [r.coded for r in runs[0]]), 16) == expected


@pytest.mark.parametrize("seed", range(6))
def test_any_number_of_threads_decodes_a_wild_stream_alike(seed):
    stream = random_stream(seed, max_side=330, max_frames=3)
    assert pictures(stream, 1) == pictures(stream, 3) == pictures(stream, 16)


def test_a_file_is_read_a_frame_ahead_with_no_change_of_bytes():
    video, settings = VideoFormat(width=48, height=32), Settings(bframes=0, keyint=4, threads=2)
    frames, encoder = make_clip("texture", video, 6), SequenceEncoder(video, settings, live=False)
    given = [encoder.push(frame) for frame in frames] + [encoder.flush()]
    assert [len(results) for results in given] == [0, 1, 1, 1, 1, 1, 1]
    assert [r.coded for (r,) in given[1:]] == [r.coded for r in encode(video, settings, frames)[1]]


@pytest.mark.parametrize("seed", range(3))
def test_damage_in_one_band_leaves_no_other_waiting(seed):
    video, rng = VideoFormat(**TALL), Random(seed)
    header, results = encode(video, Settings(preset="fast"), make_clip("texture", video, 5))
    frames = [result.coded for result in results]
    place = rng.randrange(1, len(frames))
    data = frames[place].data
    frames[place] = replace(frames[place], data=data[: len(data) // 2] + rng.randbytes(len(data)))
    stream = pack_stream(SequenceHeader.parse(header), frames)
    outcomes = []
    for threads in (1, 3, 16):
        with Reader(io.BytesIO(stream), threads=threads, strict=False) as reader:
            outcomes.append(
                ([f.planes[0].tobytes() for f in reader], list(map(str, reader.faults)))
            )
    assert outcomes[0][1] and outcomes[0] == outcomes[1] == outcomes[2]
