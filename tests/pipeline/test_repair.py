"""What is left of a stream becomes a valid one, and an encode that is cut off leaves something."""

import io
import os
import subprocess
import time
from dataclasses import replace
from random import Random

import pytest
import svmc
from recordings import Audio, make_recording, tones
from sample_files import SVMC
from streams import SMALL, drifting_frames, flip, frame_packets, same_picture, sample, split
from svmc.cli.main import run
from svmc.common.errors import UnsupportedError
from svmc.common.stream import container
from svmc.conformance.generation.generator import random_stream
from svmc.conformance.hostile.refusals import oversteps
from svmc.conformance.suite import load_vectors
from svmc.decoder.reader import Reader


def repaired(data, folder):
    (folder / "a.svmc").write_bytes(data)
    assert run(["repair", str(folder / "a.svmc"), "-o", str(folder / "b.svmc"), "-y"]) == 0
    assert run(["verify", str(folder / "b.svmc")]) == 0
    return (folder / "b.svmc").read_bytes()


def good_frames(data):
    with Reader(io.BytesIO(data), strict=False) as reader:
        return {d.frame.timestamp: d.frame for d in reader.decode() if not d.fault}


def test_a_whole_file_stays_as_it_is(tmp_path):
    assert repaired(sample().data, tmp_path) == sample().data


@pytest.mark.parametrize("seed", range(12))
def test_every_good_frame_is_kept_at_its_time(seed, tmp_path):
    rng, data = Random(seed), sample().data
    for number in rng.sample(range(1, 40), rng.randrange(3)):
        data = flip(data, frame_packets(sample().data)[number].offset + 4)
    data = data[: rng.choice([len(data), rng.randrange(len(data) // 2, len(data))])]
    before, after = good_frames(data), good_frames(repaired(data, tmp_path))
    assert all(same_picture(frame, after[time]) for time, frame in before.items())
    assert all(
        any(same_picture(frame, good) for good in before.values()) for frame in after.values()
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_stand_in_suits_any_tools(seed, tmp_path):
    data = random_stream(seed, max_side=150, max_frames=5)
    repaired(flip(data, frame_packets(data)[1].offset + 1), tmp_path)


def test_the_sound_is_kept_and_what_is_missing_is_named(tmp_path, capsys):
    source = make_recording(tmp_path / "a.mkv", 3, [Audio("ac3", tones(3))])
    svmc.encode(source, whole := io.BytesIO(), preset="fast", keyint=16)
    data = whole.getvalue()
    hole = len(data) // 3
    video = svmc.open(
        io.BytesIO(repaired(data[:hole] + bytes(3000) + data[hole + 3000 : -9000], tmp_path))
    )
    assert 2 < len(video.sound().samples) / 48000 < 3
    said = capsys.readouterr().err
    assert "audio track 1" in said and "has lost" in said and "end marker" in said


def test_a_file_with_nothing_left_is_refused(tmp_path, capsys):
    (tmp_path / "a.svmc").write_bytes(sample().data[:60])
    assert run(["repair", str(tmp_path / "a.svmc"), "-o", str(tmp_path / "b.svmc")]) == 1
    assert os.listdir(tmp_path) == ["a.svmc"] and "no frame" in capsys.readouterr().err


def test_a_file_that_reads_worse_the_second_time_is_refused():
    source = io.BytesIO(sample().data)
    offset = frame_packets(sample().data)[16].offset

    def spoil_after_the_survey(done, total):
        if 2 * done == total:
            source.getbuffer()[offset] = 0

    with pytest.raises(svmc.StreamError, match=f"byte {offset} was whole at first"):
        svmc.repair(source, io.BytesIO(), progress=spoil_after_the_survey)


def test_a_frame_that_stands_before_its_key_frame_gets_a_stand_in(tmp_path):
    key = frame_packets(sample().data)[0]
    early = container.pack_frame(replace(container.unpack_frame(key), number=1, key=False))
    data = sample().data[: key.offset] + early + sample().data[key.offset :]
    repaired(data, tmp_path)


def test_a_file_with_a_packet_too_many_among_its_parity_is_not_the_original():
    whole = next(vector.stream for vector in load_vectors() if vector.name == "parity-least")
    end = split(whole)[-1].offset
    data = whole[:end] + container.pack(container.OPTIONAL, b"") + whole[end:]
    assert not svmc.repair(io.BytesIO(data), io.BytesIO()).exact


def start_encode(folder, **options):
    command = [*SVMC, "encode", "-", "-o", "a.svmc", "--size", "64x48", "--fps", "25", "--lossless"]
    command += ["--preset", "fast", "--bframes", "0"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    process = subprocess.Popen(command, cwd=folder, **pipes, **options)
    return process, b"".join(
        p.tobytes() for frame in drifting_frames(SMALL, 200) for p in frame.planes
    )


def test_a_killed_encode_leaves_its_frames(tmp_path):
    process, frames = start_encode(tmp_path)
    with process:
        process.stdin.write(frames)
        while process.poll() is None and sum(p.stat().st_size for p in tmp_path.iterdir()) < 8000:
            time.sleep(0.05)
        process.kill()
    [part] = tmp_path.iterdir()
    video = svmc.open(io.BytesIO(repaired(part.read_bytes(), tmp_path)))
    assert len(video) > 1 and all(map(same_picture, video, drifting_frames(SMALL, 200)))


@pytest.mark.skipif(os.name != "posix", reason="a limit on file sizes stands for a full disk")
def test_a_full_disk_leaves_its_frames_and_says_where(tmp_path):
    import resource

    sample()  # so that no kernel is compiled under the limit
    process, frames = start_encode(
        tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
    )
    said = process.communicate(frames)[1].decode()
    [part] = tmp_path.iterdir()
    assert process.returncode == 1 and f"svmc repair saves what is in {part}" in said
    assert len(svmc.open(io.BytesIO(repaired(part.read_bytes(), tmp_path)))) > 1


def test_the_limits_can_be_lowered_and_lifted():
    with pytest.raises(UnsupportedError, match="64x48, past the limit of 3,071"):
        svmc.open(io.BytesIO(sample().data), max_area=64 * 48 - 1)
    assert len(svmc.open(io.BytesIO(sample().data), max_area=64 * 48)) == 40
    stream, _ = oversteps()["lost frames"]
    with svmc.open(io.BytesIO(stream), strict=False, conceal_all=True) as video:
        assert next(iter(video)).planes[0].shape == (4320, 8192)
