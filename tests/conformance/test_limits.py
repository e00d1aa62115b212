"""Each limit is where the specification puts it. `python -m svmc.conformance.limits` adds caps."""

import io
import tracemalloc

import pytest
import svmc
from recordings import Audio, make_recording, tones
from svmc.common.errors import UnsupportedError
from svmc.conformance.hostile.excesses import LIMITS
from svmc.conformance.hostile.refusals import oversteps
from svmc.decoder.reader import Reader
from svmc.media.reading.tracks import sound


@pytest.mark.parametrize("name", oversteps())
def test_a_stream_past_a_limit_is_refused_before_any_picture_is_allocated(name):
    stream, cause = oversteps()[name]
    tracemalloc.start()
    try:
        with pytest.raises(UnsupportedError, match=cause):
            list(iter(Reader(io.BytesIO(stream), strict=False)))
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


def faults_of(stream):
    with Reader(io.BytesIO(stream), strict=False, threads=1) as reader:
        list(iter(reader))
        list(reader.tracks.attachments())
        list(reader.track_feed(reader.tracks.contents.tracks).until())
        return [fault.reason for fault in reader.faults]


@pytest.mark.parametrize("name", [name for name in LIMITS if name != "attachment"])  # 64 MiB
def test_a_packet_is_read_up_to_its_limit_and_reported_past_it(name):
    limit = LIMITS[name]
    assert limit.words in "; ".join(faults_of(limit.stream(limit.most + 1)))
    if limit.is_reachable:
        assert faults_of(limit.stream(limit.most)) == []


def test_sound_whose_setup_is_past_the_limit_is_left_out_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(sound, "MAX_NEW_SETUP", 10)  # FLAC's has 34 bytes
    tracks = [Audio("flac", tones(0.1)), Audio("pcm_s16le", tones(0.1))]
    source = make_recording(tmp_path / "in.mkv", 0.1, tracks)
    svmc.encode(source, tmp_path / "out.svmc", lossless=True, audio="copy")
    with Reader(tmp_path / "out.svmc") as reader:
        assert [track.codec for track in reader.tracks.contents.tracks] == ["pcm_s16le"]
        assert any("flac" in remark.text for remark in reader.tracks.provenance().remarks)
