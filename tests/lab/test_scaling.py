import io

import pytest
import svmc
from svmc.lab.footage import generate
from svmc.lab.scaling.recording import record
from svmc.lab.scaling.replay import HANDOVER, WorkSlice, replay


def pieces(count, times, chained=False):
    made = []
    for number in range(count):
        made.append(WorkSlice((0, number), made[-1:] if chained else [], times))
    return made


def test_kernels_share_the_cores_and_a_chain_cannot():
    assert replay(pieces(8, [0, 1, 0]), 4) == pytest.approx(2)
    assert replay(pieces(8, [0, 1, 0], chained=True), 4) == pytest.approx(8)


def test_time_under_the_gil_is_serial():
    assert replay(pieces(8, [1]), 8) == pytest.approx(8 + 7 * HANDOVER)
    assert replay(pieces(2, [1, 5, 1]), 2) == pytest.approx(8, abs=3 * HANDOVER)


def test_the_most_urgent_piece_goes_first():
    start = WorkSlice((0, 0), [], [0, 1])
    rest = [
        WorkSlice((0, 1), [start], [0, 3]),
        *(WorkSlice((1, n), [], [0, 2]) for n in range(2)),
    ]
    assert replay([*rest, start], 2) == pytest.approx(4)


def test_a_recording_holds_the_waits_of_a_real_run():
    """Every kernel call is given one second, so that no real time counts."""
    format, recorded, plain = svmc.VideoFormat(width=512, height=320), io.BytesIO(), io.BytesIO()
    frames = list(generate(format, 2, "pan"))
    options = {"format": format, "preset": "fast", "bframes": 0, "threads": 8}
    found = record(lambda: svmc.encode(frames, recorded, **options))
    svmc.encode(frames, plain, **options)
    assert recorded.getvalue() == plain.getvalue()
    assert all(len(piece.times) % 2 for piece in found)
    for piece in found:
        piece.times = [index % 2 for index in range(len(piece.times))]
    assert replay(found, 1) == sum(sum(piece.times) for piece in found)
    assert replay(found, 1) / 8 < replay(found, 64) < replay(found, 1) / 1.3
