"""A codec's setup may be large: Vorbis keeps cover art in its own."""

import io
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import svmc
from recordings import Audio, make_recording, tones
from streams import frame_packets
from svmc.common.stream.container import unpack_frame
from svmc.common.writer import StreamWriter
from svmc.decoder.reader import Reader
from tapes import contents_of, refusal, sound_of, track_packets

MIB = 1 << 20


def recording(path, *sizes):
    """With a track of AAC for each size, whose setup is padded to that."""

    def pad(container):
        for stream, size in zip(container.streams.audio, sizes, strict=True):
            stream.codec_context.open()
            stream.codec_context.extradata = stream.codec_context.extradata.ljust(size, b"\0")

    return make_recording(path, 0.2, [Audio("aac", tones(0.2)) for _ in sizes], prepare=pad)


def encoded(path, size):
    svmc.encode(recording(path.with_suffix(".mkv"), size), path, lossless=True, protect=0)
    return path


def with_setup(source, path, size):
    """As release 0.2.0 writes it, which copies a setup of any size."""
    with Reader(source) as reader, path.open("wb") as file:
        (track,) = reader.tracks.contents.tracks
        form = replace(track.form, setup=track.form.setup.ljust(size, b"\0"))
        contents = replace(reader.tracks.contents, tracks=(replace(track, form=form),))
        with closing(StreamWriter(file, reader.sequence, contents)) as writer:
            for packet in track_packets(source):
                writer.add(replace(packet, form=form))
            for packet in frame_packets(source.read_bytes()).values():
                writer.write(unpack_frame(packet))
            writer.finish()
    return path


@pytest.mark.parametrize("size", [3 * MIB // 2, 3 * MIB - 1000])
def test_any_setup_that_fits_in_the_contents_is_read(size, tmp_path):
    small = encoded(tmp_path / "small.svmc", 0)
    large = with_setup(small, tmp_path / "large.svmc", size)
    assert np.array_equal(sound_of(large).samples, sound_of(small).samples)
    assert not svmc.repair(large, io.BytesIO()).faults


def test_a_join_can_move_a_large_setup_into_packets(tmp_path):
    small = encoded(tmp_path / "small.svmc", 0)
    large = with_setup(small, tmp_path / "large.svmc", MIB + 1)
    svmc.join([small, large], joined := tmp_path / "joined.svmc")
    assert len(track_packets(joined)[-1].form.setup) == MIB + 1


@pytest.mark.parametrize(("size", "kept"), [(3 * MIB // 2, True), (3 * MIB // 2 + 1, False)])
def test_an_encode_keeps_the_setups_that_release_0_2_reads(size, kept, tmp_path):
    tracks = contents_of(encoded(tmp_path / "a.svmc", size)).tracks
    assert [len(track.form.setup) for track in tracks] == [size] * kept


def test_setups_that_overfill_the_contents_together_are_refused(tmp_path, capsys):
    source = recording(tmp_path / "a.mkv", *[MIB] * 3)
    assert "keep fewer" in refusal(capsys, tmp_path, "encode", source, "-o", tmp_path / "a.svmc")
