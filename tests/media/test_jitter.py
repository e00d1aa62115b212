"""Sound whose packets are not quite where the samples before them end."""

import io
from contextlib import closing

import numpy as np
import pytest
import svmc
from recordings import restored
from streams import frame_packets, sample
from svmc.common.stream.container import unpack_frame
from svmc.common.tracks.contents import AUDIO, Contents, Form, Track
from svmc.common.tracks.packets import TrackPacket
from svmc.common.writer import StreamWriter
from svmc.decoder.reader import Reader
from tapes import hiss, sound_of

PER_MS = 48  # samples
PACKET_MS = 100
TRACK = Track(id=1, kind=AUDIO, codec="pcm_s16le", form=Form(1000 * PER_MS, 1, 4))
SAMPLES = hiss(3, channels=1)[:, 0]
PACKETS = SAMPLES.reshape(-1, PACKET_MS * PER_MS)


def heard(folder, lateness):
    """The samples of the .wav file. `lateness` has milliseconds for each packet."""
    with Reader(io.BytesIO(sample().data)) as reader:
        sequence = reader.sequence
    path = folder / "a.svmc"
    contents = Contents(tracks=(TRACK,))
    with path.open("wb") as file, closing(StreamWriter(file, sequence, contents)) as writer:
        for number, (samples, late) in enumerate(zip(PACKETS, lateness, strict=True)):
            times = {
                "time": round((number * PACKET_MS + late) * 1000),
                "duration": PACKET_MS * 1000,
            }
            writer.add(TrackPacket(track=1, data=samples.tobytes(), form=TRACK.form, **times))
        for packet in frame_packets(sample().data).values():
            writer.write(unpack_frame(packet))
        writer.finish()
    wave = restored(path, "wav").read_bytes()
    samples = np.frombuffer(wave[wave.index(b"data") + 8 :], "<i2")
    assert np.array_equal(samples, sound_of(path).samples[:, 0])
    return samples


@pytest.mark.parametrize("late", [0.5, -0.5, 3, 6, -6, 6.499, -6.499])
@pytest.mark.parametrize("pattern", [[1] * 29, [1, -1] * 14 + [0]], ids=["stays", "swings"])
def test_jitter_changes_no_sample(late, pattern, tmp_path, capsys):
    assert np.array_equal(heard(tmp_path, [0, *(late * sign for sign in pattern)]), SAMPLES)
    assert "drifts" not in capsys.readouterr().err


@pytest.mark.parametrize("gap", [10, 500])
def test_a_gap_among_jitter_is_filled_up_to_its_end(gap, tmp_path):
    samples = heard(tmp_path, [0, -2, 2, *[gap, gap + 2, gap - 2] * 9])
    silence = np.zeros(gap * PER_MS, np.int16)
    assert np.array_equal(samples, np.concatenate([*PACKETS[:3], silence, *PACKETS[3:]]))


def test_an_overlap_among_jitter_costs_the_later_packet_its_share(tmp_path):
    samples = heard(tmp_path, [0, -2, 2, *[-20, -18, -22] * 9])
    expected = np.concatenate([*PACKETS[:3], PACKETS[3, 20 * PER_MS :], *PACKETS[4:]])
    assert np.array_equal(samples, expected)


@pytest.mark.parametrize("sign", [1, -1])
def test_steps_that_add_up_are_spread_out_and_named(sign, tmp_path, capsys):
    samples = heard(tmp_path, [sign * late for late in (0, 2, 4, 6, *[7, 8] * 13)])
    assert len(samples) == len(SAMPLES) + sign * 7 * PER_MS
    assert np.array_equal(samples[: PACKETS[:4].size], PACKETS[:4].ravel())
    assert np.array_equal(samples[-PACKETS[20:].size :], PACKETS[20:].ravel())
    assert f"{7 * PER_MS} samples are repeated or dropped" in capsys.readouterr().err


def test_jitter_survives_the_way_through_a_new_encode(tmp_path):
    heard(tmp_path, [0, *[3, -3] * 14, 0])
    svmc.encode(tmp_path / "a.svmc", copy := tmp_path / "b.svmc", preset="fast", audio="flac")
    assert np.array_equal(sound_of(copy).samples[:, 0], SAMPLES)
