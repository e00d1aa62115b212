"""The reference decoder checks the encoder's parity, and mends streams byte for byte."""

import io
import subprocess
import sys

import numpy as np
import pytest
import svmc
from svmc.conformance.reference import InvalidStream
from svmc.conformance.reference.container.packets import ByteReader, packets
from svmc.conformance.reference.container.writing import packet, varints
from svmc.conformance.reference.parity.checking import checked_groups
from svmc.conformance.reference.parity.code import parity_block
from svmc.conformance.reference.parity.groups import PARITY, read_checks
from svmc.conformance.reference.parity.mending import mended

PICTURES = list(np.random.default_rng(1).integers(0, 256, (3, 8, 8), np.uint8))


def protected(samples, percent):
    """Noise in doubles is stored as it is, so it makes a long stream at little cost."""
    noise = np.random.default_rng(2).uniform(-1, 1, (samples, 2))
    output = io.BytesIO()
    options = {"lossless": True, "protect": percent, "sound": svmc.Sound(noise, 48000)}
    svmc.encode(PICTURES, output, frame_rate=3 * 48000 / samples, **options)
    return output.getvalue()


@pytest.fixture(scope="module")
def stream():
    return protected(6000, 40)


@pytest.fixture(scope="module")
def group(stream):
    (only,) = checked_groups(stream)
    assert only.stripes > 1 and only.rows > 3
    return only


def inverted(data, start, length):
    burst = bytes(byte ^ 255 for byte in data[start : start + length])
    return data[:start] + burst + data[start + length :]


def without(data, start, length):
    return data[:start] + data[start + length :]


def with_stray(data, start, length):
    return data[:start] + bytes(length) + data[start:]


def longest_burst(group):
    return (group.places - 1) * group.block_size + 1


def test_the_page_s_example():
    stripe = {0: b"\x01\x02", 1: b"\x03"}
    assert [parity_block(row, stripe, 2).tobytes().hex() for row in (0, 1)] == ["7fe7", "64fc"]


@pytest.mark.parametrize("damage", [inverted, without, with_stray])
def test_the_longest_burst_is_mended_anywhere(stream, group, damage):
    length = longest_burst(group)
    for start in (0, 777, group.run_offset - length // 2, group.run_offset, len(stream) - length):
        assert mended(damage(stream, start, length)) == stream


def test_blocks_between_two_gaps_are_found_by_sliding(stream, group):
    assert group.size - 6000 > longest_burst(group)
    assert mended(without(without(stream, group.size - 3000, 5), 3000, 2)) == stream


def test_a_whole_missing_packet_is_put_back(stream):
    frame = next(packet(kind, payload.data) for _, kind, payload in packets(stream) if kind == 5)
    assert mended(stream.replace(frame, b"")) == stream


def test_a_lost_run_is_found_in_the_group_that_holds_it():
    whole = protected(960_000, 2)
    first, _ = checked_groups(whole)
    damaged = inverted(whole, first.checks_offset(1), 10)
    damaged = without(damaged, first.checks_offset(0), 10)
    assert mended(without(damaged, 1000, 20_000)) == whole


def test_too_much_damage_is_refused(stream, group):
    with pytest.raises(InvalidStream, match="has lost too many blocks"):
        mended(inverted(stream, 0, (group.places + 1) * group.block_size))
    with pytest.raises(InvalidStream, match="both checks packets of the last group are lost"):
        mended(inverted(stream, group.run_offset, 1)[: group.checks_offset(1)])


def test_wrong_parity_is_noticed(stream, group):
    crafted = stream
    for _, kind, payload in packets(stream):
        if kind == PARITY:
            wrong = inverted(payload.data, 10, 1)
            crafted = crafted.replace(packet(kind, payload.data), packet(kind, wrong))
    with pytest.raises(InvalidStream, match=f"the run at byte {group.run_offset} is not"):
        checked_groups(crafted)
    with pytest.raises(InvalidStream, match="the parity of the group at byte 0 is wrong"):
        mended(inverted(crafted, 100, 1))


def test_stale_parity_does_not_replace_a_good_frame(stream):
    frame = next(payload.data for _, kind, payload in packets(stream) if kind == 5)
    stale = stream.replace(packet(5, frame), packet(5, inverted(frame, 20, 1)))
    with pytest.raises(InvalidStream, match="fails its check"):
        checked_groups(stale)
    with pytest.raises(InvalidStream, match="would drop the frame"):
        mended(inverted(stale, 0, 1))


@pytest.mark.parametrize(
    ("complaint", "fields"),
    [
        ("block_size is 9", (0, 0, 8, 0, 8, 9, 1, 1)),
        ("rows is 17", (0, 0, 8, 0, 8, 8, 1, 17)),
        ("blocks is 256", (0, 0, 256, 0, 256, 1, 1, 1)),
        ("does not follow its body", (0, 0, 8, 1, 9, 8, 1, 1)),
        ("further bytes", (0, 0, 8, 0, 8, 8, 1, 1)),
    ],
)
def test_a_checks_packet_past_a_limit_is_refused(complaint, fields):
    with pytest.raises(InvalidStream, match=complaint):
        read_checks(ByteReader(varints(*fields) + bytes(5), "it"))


def test_the_command_mends_but_does_not_pass_the_check(stream, tmp_path):
    damaged = tmp_path / "damaged.svmc"
    damaged.write_bytes(without(stream, 20, 300))

    def run(*arguments):
        command = [sys.executable, "-m", "svmc.conformance.reference", damaged, *arguments]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.stderr.count("\n") == 1
        return result.returncode

    assert run(tmp_path / "out.y4m") == 0
    frames = b"".join(b"FRAME\n" + picture.tobytes() for picture in PICTURES)
    assert (tmp_path / "out.y4m").read_bytes().endswith(frames)
    assert run("--mend", tmp_path / "out.svmc") == 0
    assert (tmp_path / "out.svmc").read_bytes() == stream
    assert run("--check") == 1
