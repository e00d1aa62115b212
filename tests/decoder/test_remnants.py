"""Past what parity mends, damage to a lossless file costs one slice, or at most one second."""

import io
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import svmc
from round_trip import make_clip
from svmc.common.stream import container
from svmc.common.video import VideoFormat
from svmc.decoder.reader import Reader

VIDEO = VideoFormat(width=255, height=255, frame_rate=Fraction(4))
FRAMES = make_clip("texture", VIDEO, 9)
SLICE_ROWS = 128


@cache
def stream(keyint):
    file = io.BytesIO()
    planes = [frame.planes for frame in FRAMES]
    given = {"keyint": keyint} if keyint else {}
    svmc.encode(planes, file, format=VIDEO, lossless=True, preset="fast", protect=0, **given)
    return file.getvalue()


def damaged(keyint, number, share, size=1):
    """Bytes are inverted, so far into a frame's packet."""
    data = bytearray(stream(keyint))
    with Reader(io.BytesIO(data), threads=1) as reader:
        (decoded,) = reader.decode(number, 1)
    start = decoded.offset + int(share * decoded.size)
    data[start : start + size] = bytes(byte ^ 255 for byte in data[start : start + size])
    return bytes(data)


def wrong_rows(frames):
    """The luma rows of each frame that differs from the source's, with those of its chroma."""
    wrong = {}
    for number, (frame, source) in enumerate(zip(frames, FRAMES, strict=True)):
        rows = set()
        for step, plane, right in zip((1, 2, 2), frame.planes, source.planes, strict=True):
            rows.update(step * np.flatnonzero((plane != right).any(axis=1)))
        if rows:
            wrong[number] = range(min(rows), max(rows) + 1)
    return wrong


def read(data, threads=1):
    with Reader(io.BytesIO(data), threads=threads, strict=False) as reader:
        return [decoded.frame for decoded in reader.decode()], list(map(str, reader.faults))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("share", "lost", "kept"), [(0.2, range(128), "128-254"), (0.8, range(128, 255), "0-127")]
)
def test_with_only_key_frames_a_fault_costs_one_slice(threads, share, lost, kept):
    frames, faults = read(damaged(1, 3, share), threads)
    assert wrong_rows(frames) == {3: lost}
    assert np.array_equal(frames[3].planes[0][lost], FRAMES[2].planes[0][lost])
    assert len(faults) == 1 and faults[0].endswith(f"frame 3 is lost, but for rows {kept}")


def test_by_default_a_fault_costs_at_most_a_second():
    frames, faults = read(damaged(None, 4, 0.2, size=500))
    assert wrong_rows(frames) == {4: range(128), 5: range(255), 6: range(255), 7: range(255)}
    assert faults[0].endswith("frames 4-7 are lost, but for rows 128-254 of frame 4")


def test_a_pipe_keeps_the_same_slices():
    data = damaged(1, 3, 0.2)
    frames = []
    with svmc.Decoder(strict=False, threads=1) as decoder:
        for start in range(0, len(data), 3000):
            decoder.push(data[start : start + 3000])
            frames += decoder
        decoder.finish()
        frames += decoder
    assert wrong_rows(frames) == {3: range(SLICE_ROWS)}


def test_no_fault_in_a_frames_headers_passes_wrong_rows_off_as_exact():
    whole = stream(1)
    with Reader(io.BytesIO(whole), threads=1) as reader:
        (decoded,) = reader.decode(1, 1)
    payload = container.read_packet(whole, decoded.offset, decoded.offset).payload
    headers_end = whole.index(payload) + 1 + decoded.header.size
    for bit in range(8 * decoded.offset, 8 * headers_end):
        data = bytearray(whole)
        data[bit // 8] ^= 1 << bit % 8
        with Reader(io.BytesIO(data), threads=1, strict=False) as reader:
            (shown,) = reader.decode(1, 1)
        assert shown.fault
        for rows in shown.fault.remnants.get(1, ()):
            assert np.array_equal(shown.frame.planes[0][rows], FRAMES[1].planes[0][rows])


def test_strict_decoding_stops_there():
    with pytest.raises(svmc.StreamError, match="stopped at frame 3"):
        list(svmc.open(damaged(1, 3, 0.2)))


@pytest.mark.parametrize(("keyint", "number", "kept"), [(1, 3, 9), (1, 8, 9), (None, 5, 7)])
def test_repair_keeps_the_sound_slices(keyint, number, kept):
    data = damaged(keyint, number, 0.2)
    output = io.BytesIO()
    result = svmc.repair(io.BytesIO(data), output)
    assert (result.kept, result.repeated, result.left_out) == (kept - 1, 1, 9 - kept)
    frames, faults = read(output.getvalue())
    assert (len(frames), faults) == (kept, [])
    assert all(map(np.array_equal, frames[number].planes, read(data)[0][number].planes))


def test_repair_fills_in_for_a_lost_repeat():
    file = io.BytesIO()
    planes = [FRAMES[number].planes for number in (0, 0, 1)]
    svmc.encode(planes, file, format=VIDEO, lossless=True, preset="fast", protect=0)
    with Reader(io.BytesIO(file.getvalue()), threads=1) as reader:
        (repeat,) = reader.decode(1, 1)
    data = bytearray(file.getvalue())
    del data[repeat.offset : repeat.offset + repeat.size]
    output = io.BytesIO()
    assert svmc.repair(io.BytesIO(data), output).repeated == 1
    frames, faults = read(output.getvalue())
    assert not faults
    assert all(np.array_equal(a.planes[0], b[0]) for a, b in zip(frames, planes, strict=True))
