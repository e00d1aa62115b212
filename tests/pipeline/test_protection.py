"""A protected recording with sound, through the commands and the Python API."""

import io
import subprocess
from random import Random

import numpy as np
import pytest
import svmc
from checking import rows, verified
from recordings import Audio, archived, make_recording, tones
from recordings import svmc as command
from sample_files import SVMC
from streams import SMALL, drifting_frames, flip, same_frames
from svmc.lab import bit_rot
from svmc.lab.bit_rot import Outcome, heavy_damage, single_faults


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    path = tmp_path_factory.mktemp("tape") / "a.mkv"
    hiss = np.random.default_rng(1).normal(0, 0.02, tones(3).shape).astype(tones(3).dtype)
    make_recording(path, 3, [Audio("pcm_s16le", tones(3) + hiss)])
    return archived(path, "--lossless", "--keyint", "8", "--protect", "7").read_bytes()


def zeroed(data, start, size=4096):
    return data[:start] + bytes(size) + data[start + size :]


def saved(data, folder):
    (folder / "worn.svmc").write_bytes(data)
    return folder / "worn.svmc"


def test_single_faults_are_mended_exactly(data, monkeypatch):
    monkeypatch.setattr(bit_rot, "BURST", 6000)  # as long as this small file can take
    assert [fault for fault in single_faults(data, range(80)) if not fault[-1]] == []


def test_ten_times_too_much_damage_is_reported_truly(data, monkeypatch):
    monkeypatch.setattr(bit_rot, "BURST", 12_000)
    rounds = list(heavy_damage(data, 7, range(4)))
    assert all(lost and is_true for lost, is_true in rounds)


def test_the_trial_notices_a_loss_that_is_not_reported(data):
    outcome = Outcome(zeroed(data, 20_000, 50_000))
    assert outcome.is_true_to(Outcome(data))
    outcome.faults = [fault for fault in outcome.faults if "has lost" not in fault.reason]
    assert not outcome.is_true_to(Outcome(data))


def test_open_mends_after_a_seek_and_says_so(data):
    whole = svmc.open(io.BytesIO(data))
    video = svmc.open(io.BytesIO(zeroed(data, len(data) * 2 // 3)))
    assert (video.protection, video.mended) == (7, [])
    with pytest.warns(RuntimeWarning, match="mended"):
        assert same_frames(video[30:], whole[30:])
    assert (video.sound().samples == whole.sound().samples).all()
    assert (len(video.mended), video.faults) == (1, [])


def test_a_decoder_mends_what_is_pushed(data):
    worn = zeroed(data, 0)
    frames = []
    with svmc.Decoder() as decoder:
        for start in range(0, len(worn), 777):
            decoder.push(worn[start : start + 777])
            frames += decoder
        decoder.finish()
        assert same_frames([*frames, *decoder], svmc.open(io.BytesIO(data)))
        assert [mend.offset for mend in decoder.mended] == [0]


def test_a_protected_encoder_holds_no_frame_back():
    with svmc.Encoder(SMALL, bframes=0, protect=5) as encoder, svmc.Decoder() as decoder:
        for frame in drifting_frames(SMALL, 3):
            encoder.push(frame)
            decoder.push(encoder.pull())
            assert len(list(decoder)) == 1


def test_decode_mends_a_pipe_and_says_so(data, tmp_path):
    assert command("decode", saved(data, tmp_path), "-o", tmp_path / "whole.y4m") == 0
    worn = data[:50_000] + data[54_096:]
    done = subprocess.run([*SVMC, "decode", "-", "-o", "-"], input=worn, capture_output=True)
    assert (done.returncode, done.stdout) == (0, (tmp_path / "whole.y4m").read_bytes())
    assert b"4,096 missing bytes, mended" in done.stderr


def test_verify_gives_the_margin_that_is_left(data, tmp_path):
    def check(data):
        status, report = verified(saved(data, tmp_path))
        (protection,) = (row for row in report["items"] if row["item"] == "protection")
        return status, report, protection["margin"]

    status, report, whole = check(data)
    assert (status, report["status"], report["exact"]) == (0, "intact", True)
    status, report, left = check(flip(data, 30_000))
    assert (status, report["status"]) == (1, "mendable") and 0 < left < whole
    assert "file: byte 30000: a damaged byte" in rows(report, "mendable")
    status, report, left = check(zeroed(data, 30_000, 50_000))
    assert (status, report["status"], left) == (1, "damaged", 0)


@pytest.mark.parametrize("start", [0, 40_000, -8000, -4096])
def test_repair_gives_back_the_original(data, start, tmp_path, capsys):
    start %= len(data)
    worn = data[:start] + Random(start).randbytes(4096) + data[start + 4096 :]
    assert command("repair", saved(worn, tmp_path), "-o", tmp_path / "new.svmc") == 0
    assert (tmp_path / "new.svmc").read_bytes() == data
    assert "byte for byte" in capsys.readouterr().err


def test_a_repair_past_mending_keeps_the_protection(data, tmp_path):
    done = svmc.repair(io.BytesIO(zeroed(data, 30_000, 50_000)), tmp_path / "new.svmc")
    assert not done.exact and done.faults and done.kept + done.repeated + done.left_out == 75
    status, report = verified(tmp_path / "new.svmc")
    assert status == 0 and any("7% parity: any loss" in row for row in rows(report, "intact"))


def test_a_repair_tells_its_progress_and_can_be_cancelled(data, tmp_path):
    heard = []
    done = svmc.repair(io.BytesIO(flip(data, 9)), io.BytesIO(), progress=lambda *n: heard.append(n))
    assert done.exact and len(done.mended) == 1
    assert heard == sorted(heard) and heard[-1] == (150, 150)

    def cancel(done, total):
        if done == total:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        svmc.repair(io.BytesIO(data), tmp_path / "new.svmc", progress=cancel)
    assert list(tmp_path.iterdir()) == []


def test_sound_that_has_lost_both_its_lists_is_reported(data):
    outcome = Outcome(bytes(200) + data[200:-30_000])
    assert not outcome.packets
    assert any("the list of tracks is lost" in fault.reason for fault in outcome.faults)
