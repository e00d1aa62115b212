"""The parity that is written is what docs/format/parity.md defines, and costs what was asked."""

import re
import tracemalloc
from binascii import crc32
from random import Random

import numpy as np
import pytest
from protected import SMALL_GROUP, all_packets, noise
from sample_files import ROOT
from streams import split
from svmc.common.errors import SettingsError, StreamError
from svmc.common.parity.erasure import parity_of, recover
from svmc.common.parity.protection import CHECKS, PARITY, group_size, largest_group
from svmc.common.parity.writing import Protector, plan
from svmc.common.stream.container import read_packet, unpack_end
from svmc.common.stream.varints import Cursor
from svmc.encoder.settings import Settings


def product(one, other):
    result = 0
    for bit in range(7, -1, -1):
        result = (result << 1) ^ (result >> 7) * 0x11D ^ (other >> bit & 1) * one
    return result


TIMES = product(*np.mgrid[:256, :256]).astype(np.uint8)
OVER = (TIMES == 1).argmax(axis=1)


def payloads(data, packet_type):
    for match in re.finditer(bytes([0xB7, packet_type]), data):
        try:
            if packet := read_packet(data, match.start(), 0):
                yield Cursor(packet.payload, "")
        except StreamError:
            continue


def solved(equations, count):
    """Each equation is its factors, and then its bytes."""
    for column in range(count):
        equations[column] = TIMES[OVER[equations[column][column]], equations[column]]
        for row in set(range(count)) - {column}:
            equations[row] = equations[row] ^ TIMES[equations[row][column], equations[column]]
    return [equation[count:].tobytes() for equation in equations]


def mended_by_the_page(data):
    """Steps 1 to 5 of "Mending", with nothing of the product's parity code."""
    result = bytearray(data)
    for cursor in payloads(data, 0xA9):
        _, start, size, tail_size, _, block_size, stripes, _ = (cursor.number() for _ in range(8))
        checks = np.frombuffer(cursor.rest(), ">u4")
        body, tail = range(start, start + size), range(len(data) - tail_size, len(data))
        spans = [
            part[n : n + block_size]
            for part in (body, tail)
            for n in range(0, len(part), block_size)
        ]
        blocks = [data[span.start : span.stop] for span in spans]
        parity = {stripe: {} for stripe in range(stripes)}
        for each in payloads(data, 0xAA):
            if each.number() == start:
                place = each.number()
                stripe = (-(-size // block_size) + place) % stripes
                parity[stripe][place // stripes] = np.frombuffer(each.rest(), np.uint8)
        for stripe, rows in parity.items():
            numbers = range(stripe, len(blocks), stripes)
            lost = [n for n in numbers if crc32(blocks[n]) != checks[n]]
            equations = []
            for row, rest in list(rows.items())[: len(lost)]:
                factors = {n: OVER[(255 - row) ^ n // stripes] for n in numbers}
                for n in set(numbers) - set(lost):
                    rest = rest ^ TIMES[factors[n], list(blocks[n].ljust(block_size, b"\0"))]
                equations.append(np.array([*(factors[n] for n in lost), *rest], np.uint8))
            for n, block in zip(lost, solved(equations, len(lost)), strict=True):
                result[spans[n].start : spans[n].stop] = block[: len(spans[n])]
    return bytes(result)


def test_the_page_is_enough_to_mend_a_file():
    data = noise(200_000, 50, group=SMALL_GROUP)
    worn = bytes(9000) + data[9000:85_000] + bytes(9000) + data[94_000:-7] + bytes(7)
    assert mended_by_the_page(worn) == data


def test_the_example_on_the_page():
    page = (ROOT / "docs/format/parity.md").read_text("utf-8")
    first, second = (row.hex(" ").upper() for row in parity_of([b"\1\2", b"\3"], [0, 1], 2))
    assert f"`{first}` in row 0, and `{second}` in row 1" in page
    assert (TIMES[2, 0x80], OVER[0xFF]) == (0x1D, 0xFD)


@pytest.mark.parametrize("rows, size", [(1, 1), (4, 63), (16, 129)])
def test_any_rows_restore_as_many_blocks_of_a_full_stripe(rows, size):
    rng = Random(rows)
    stripe = [rng.randbytes(size) for _ in range(256 - rows)]
    parity = parity_of(stripe, range(rows), size)
    for count in range(1, rows + 1):
        lost = sorted(rng.sample(range(len(stripe)), count))
        left = [b"" if column in lost else block for column, block in enumerate(stripe)]
        given = {row: parity[row] for row in rng.sample(range(rows), count)}
        assert recover(left, given, size) == [stripe[column] for column in lost]


@pytest.mark.parametrize(
    "size, percent, group",
    [(90_000, 2, None), (1_500_000, 2, None), (20_000_000, 2, None), (900_000, 25, 200_000)],
)
def test_the_file_grows_by_the_percentage(size, percent, group):
    plain = noise.__wrapped__(size, 0, 90_000)
    protected = noise.__wrapped__(size, percent, 90_000, group=group)
    assert 100 * (len(protected) / len(plain) - 1) == pytest.approx(percent, rel=0.03)


def test_parity_changes_no_other_packet_but_the_index():
    data = noise(250_000, 20, group=SMALL_GROUP)
    *packets, end = split(data)
    assert [each[:2] for each in packets] == [each[:2] for each in split(noise(250_000, 0))[:-1]]
    index = unpack_end(end)
    sequences = [each.offset for each in packets if each.type == 1]
    assert (index.end, [key.offset for key in index.keys]) == (end.offset, sequences[1:])
    assert {CHECKS, PARITY} < {each.type for each in all_packets(data)}


def test_the_sizes_that_the_guide_promises():
    page = (ROOT / "docs/archives.md").read_text("utf-8")
    rows = re.findall(r"^\| (\d+) \| any \| (.*) \|$", page, re.MULTILINE)
    assert len(rows) == 5
    for percent, cells in rows:
        sector, burst, longest = (
            float(number.replace(",", "")) * {"kB": 1e3, "MB": 1e6}[unit]
            for number, unit in map(str.split, cells.split(" | "))
        )
        share = int(percent) / 100
        for size in np.geomspace(20, largest_group(int(percent)), 500).astype(int).tolist():
            layout = plan(0, size, 9 + size // 500, size, share)
            file_size = size * (1 + share)
            promised = 65536 if file_size >= burst else 4096 if file_size >= sector else 1
            assert layout.is_within_limits and layout.burst(layout.rows) >= promised
        usual = plan(0, group_size(int(percent)), 0, 1 << 30, share / (1 + share))
        assert usual.burst(usual.rows) >= longest
        assert group_size(int(percent)) / 2 * (1 + share) >= burst


def test_writing_takes_flat_memory():
    packet = bytes(400_000)
    tracemalloc.start()
    protector = Protector(2)
    runs = sum(bool(protector.after(packet)) for _ in range(110))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert runs == 4 and peak < 18e6


def test_lossless_streams_are_protected_unless_told_not_to_be():
    assert Settings(lossless=True).protection == 2
    assert Settings().protection == Settings(lossless=True, protect=0).protection == 0


@pytest.mark.parametrize("percent", [-1, 0.5, 101, float("nan"), True, "2"])
def test_a_percentage_out_of_range_is_refused(percent):
    with pytest.raises(SettingsError, match="protect must be"):
        Settings(protect=percent)
