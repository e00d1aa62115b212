import io
import os
import threading

import pytest
from streams import Pipe, frame_packets, same_frames, same_picture, sample
from svmc.common.errors import InputError, SettingsError, StreamError
from svmc.decoder.frame import FrameDecoder
from svmc.decoder.reader import Reader
from svmc.decoder.stream import Decoder


@pytest.fixture
def decodes(monkeypatch):
    """Every frame that gets decoded. Each is kept here, so only `release` frees its memory."""
    stored_frames, parse = [], FrameDecoder.parse

    def spy(*args, **options):
        parsed = parse(*args, **options)
        stored_frames.append(parsed.frame)
        return parsed

    monkeypatch.setattr(FrameDecoder, "parse", spy)
    return stored_frames


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("opened", [io.BytesIO, Pipe])
def test_iteration_gives_the_encoders_pictures(threads, opened):
    data, _, recon = sample()
    with Reader(opened(data), threads=threads) as reader:
        assert same_frames(reader, recon)
        assert not reader.faults
        assert reader.size == len(data)


def test_indexing_is_exact_in_any_order(tmp_path):
    data, _, recon = sample()
    (tmp_path / "a.svmc").write_bytes(data)
    with Reader(tmp_path / "a.svmc") as reader:
        assert len(reader) == 40
        for number in [39, 0, 1, 2, 3, 17, 15, 16, 17, 18, -1, -40, 38, 39]:
            assert same_frames([reader[number]], [recon[number]])
        with pytest.raises(IndexError, match="no frame 40"):
            reader[40]
        with pytest.raises(SettingsError, match="integer"):
            reader[1.5]


@pytest.mark.parametrize(("start", "count"), [(0, 0), (5, 1), (14, 5), (30, 99), (45, None)])
@pytest.mark.parametrize("opened", [io.BytesIO, Pipe])
def test_ranges(start, count, opened):
    data, _, recon = sample()
    assert same_frames(Reader(opened(data)).frames(start, count), recon[start:][:count])


def test_a_seek_decodes_only_what_the_frame_needs(decodes):
    reader = Reader(io.BytesIO(sample().data))
    headers = [decoded.header for decoded in reader.decode()]

    def needs(number):
        return {number}.union(*(needs(number + step) for step in headers[number].references))

    decodes.clear()
    reader[28]
    assert len(decodes) == len(needs(28)) < 28 - 16


@pytest.mark.parametrize("threads", [1, 2])
def test_decoded_pictures_are_let_go(decodes, threads):
    reader = Reader(io.BytesIO(sample(120, keyint=250).data), threads=threads)
    held = [sum(hasattr(frame, "buffer") for frame in list(decodes)) for _ in reader]
    assert len(decodes) == 120
    assert max(held) <= 24


@pytest.mark.parametrize("threads", [1, 5])
def test_only_the_store_holds_frames_after_a_seek(decodes, threads):
    """The frames that were passed by, and never decoded, have let go of their references."""
    data = sample(16).data
    decoded = list(Reader(io.BytesIO(data), threads=threads).decode(11))
    last = max(Reader(io.BytesIO(data)).headers(), key=lambda frame: frame.offset)
    assert len(decoded) == 5
    assert sum(hasattr(frame, "buffer") for frame in decodes) <= len(last.header.retained)


def test_a_pipe_has_no_length_and_one_pass():
    reader = Reader(Pipe(sample().data))
    with pytest.raises(InputError, match="pipe"):
        len(reader)
    assert len(list(reader)) == 40
    with pytest.raises(InputError, match="only once"):
        list(reader)


def test_a_pipe_that_claims_to_seek_is_read_as_a_pipe():
    class WindowsPipe(io.FileIO):
        def seekable(self):
            return True

    data, _, recon = sample(6, bframes=0)
    read_end, write_end = os.pipe()
    os.write(write_end, data)
    os.close(write_end)
    with WindowsPipe(read_end) as pipe:
        reader = Reader(pipe)
        assert not reader.seekable
        assert same_frames(reader, recon)


def test_a_live_pipe_gives_each_frame_before_the_next_is_sent():
    data, _, recon = sample(6, bframes=0)
    ends = [packet.offset + packet.size for packet in frame_packets(data).values()]
    read_end, write_end = os.pipe()
    watchdog = threading.Timer(60, os.close, [write_end])  # turns a hang into a failure
    watchdog.start()
    with open(read_end, "rb") as pipe:
        os.write(write_end, data[: ends[0]])
        frames = iter(Reader(pipe, threads=2))
        for number in range(5):
            assert same_picture(next(frames), recon[number])
            os.write(write_end, data[ends[number] : ends[number + 1]])
    watchdog.cancel()
    os.close(write_end)


def test_analysis_covers_the_picture():
    (picture,) = Reader(io.BytesIO(sample().data)).analysis(3, trace=True)
    assert picture.kind in "PB"
    assert (picture.blocks["width"].astype(int) * picture.blocks["height"]).sum() >= 64 * 48
    assert picture.trace


def test_push_and_pull():
    data, _, recon = sample()
    decoder, frames = Decoder(), []
    assert decoder.format is None
    for start in range(0, len(data), 37):
        decoder.push(data[start : start + 37])
        frames += decoder
    decoder.finish()
    assert decoder.pull() is None
    assert same_frames(frames, recon)
    assert decoder.format.width == 64
    with pytest.raises(InputError, match="after finish"):
        decoder.push(b"more")


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "is empty"), (b"YUV4MPEG2 W2 H2\n", "not an SVMC"), (b"SVMC\x01", "cut")],
)
def test_other_files_are_refused(content, message, strict):
    with pytest.raises(StreamError, match=message):
        Reader(io.BytesIO(content), strict=strict)


def test_wrong_arguments_are_named(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        Reader(tmp_path / "missing.svmc")
    with pytest.raises(InputError, match="binary file"):
        Reader(io.StringIO("text"))
    with pytest.raises(SettingsError, match="threads"):
        Decoder(threads=0)
    with pytest.raises(InputError, match="takes bytes"):
        Decoder().push("text")
