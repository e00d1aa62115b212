"""Parity mends what it promises to, and hostile parity harms nothing."""

import errno
import io
import os
import tracemalloc
from binascii import crc32
from dataclasses import replace as changed
from random import Random

import pytest
from protected import SMALL_GROUP, all_packets, margin_of, mended, noise, read_through, written
from streams import flip, replace, split
from svmc.common.errors import InputError, StreamError
from svmc.common.parity.groups import MAX_SIZE, Group, Layout
from svmc.common.parity.protection import CHECKS, PARITY, PROTECTION
from svmc.common.stream.container import Damage, Packet, PacketType, is_frame, pack
from svmc.common.stream.varints import varints
from svmc.decoder.faults import Mend
from svmc.decoder.mending import view
from svmc.decoder.mending.parser import MendedStream, MendingParser
from svmc.decoder.mending.rolling import BlockFinder
from svmc.decoder.mending.salvage import Salvage
from svmc.decoder.mending.sources import Window
from svmc.decoder.stream_file import NotSeekableError, StreamFile
from svmc.lab.bit_rot import FailingDisk, Pipe, single_faults

EXAMPLES = int(os.environ.get("SVMC_EXAMPLES", "40"))
SEED = int(os.environ.get("SVMC_SEED", "0"))

STREAMS = {
    "one block of parity": lambda: noise(3000, 2),
    "one group": lambda: noise(100_000, 10),
    "several groups": lambda: noise(250_000, 20, group=SMALL_GROUP),
    "tiny frames and a long index": lambda: noise(9000, 30, longest=12, keyint=1),
    "frames longer than groups": lambda: noise(400_000, 20, longest=200_000, group=SMALL_GROUP),
    "much parity": lambda: noise(150_000, 100, group=SMALL_GROUP),
    "runs of zeros": lambda: written([bytes(5000)] * 40, 20, group=SMALL_GROUP),
    "frames that repeat": lambda: written([Random(0).randbytes(2500)] * 12, 50, group=6000),
    "a stream in a stream": lambda: written(
        [bytes(30_000), noise(20_000, 10), bytes(9), noise(50_000, 5)], 20
    ),
}


def several_groups():
    return STREAMS["several groups"]()


def groups_of(data):
    found = (Group.parse(each.payload) for each in all_packets(data) if each.type == CHECKS)
    return [group for group, copy in found if not copy]


def edges_of(data):
    edges = [0, len(data)]
    for layout in (group.layout for group in groups_of(data)):
        edges += [layout.start, layout.run_offset, layout.run_offset + layout.run_size]
    return edges


def items_of(file):
    return list(StreamFile(file).packets())


@pytest.mark.parametrize("percent", [25, 100])
@pytest.mark.parametrize("longest", [300, 4000])
def test_bytes_that_are_missing_from_two_groups_are_put_back_once(percent, longest):
    data = noise(12_000, percent, longest=longest, group=3000)
    size = margin_of(data).burst
    for border in (group.layout.start for group in groups_of(data)[1:4]):
        packet_starts = [
            each.offset for each in all_packets(data) if 0 < border - each.offset < size
        ]
        for start in (border - size // 8, *packet_starts[-2:]):
            assert mended(data[:start] + data[start + size :]) == data, start


@pytest.mark.parametrize("name", STREAMS)
def test_a_loss_as_long_as_the_margin_is_mended_anywhere(name):
    data = STREAMS[name]()
    margin = margin_of(data)
    assert margin.is_whole and margin.burst == margin.full_burst > 0
    edges = edges_of(data)
    for seed in range(SEED, SEED + EXAMPLES):
        rng = Random(seed)
        size = rng.choice([margin.burst, rng.randint(1, margin.burst)])
        inside = rng.choice([rng.randrange(len(data)), rng.choice(edges)])
        start = max(inside - rng.randint(0, size), 0)
        stop = min(start + size, len(data))
        instead = rng.choice([b"", bytes(stop - start), rng.randbytes(stop - start)])
        worn = data[:start] + instead + data[stop:]
        assert mended(worn) == data, (seed, start, stop, len(instead))
        if any(isinstance(item, Damage) for item in split(worn)):  # not just whole packets missing
            assert items_of(Pipe(worn)) == split(data), (seed, start, stop, len(instead))


def test_every_byte_of_a_small_file_can_be_hit():
    data = noise(200, 2, longest=80)
    for offset in range(len(data)):
        source, damage = read_through(flip(data, offset))
        assert (source.mended, damage) == ([Mend(offset, 1, 1)], [])
        assert source.read(0) == data


def test_the_default_mends_a_bit_a_sector_and_a_burst_in_four_megabytes():
    faults = list(single_faults(noise(3_930_000, 2, longest=100_000), range(16)))
    assert [fault for fault in faults if not fault[-1]] == []


@pytest.mark.parametrize("seed", range(SEED, SEED + EXAMPLES // 4))
def test_bytes_may_be_missing_or_stray_in_several_places(seed):
    rng, data = Random(seed), several_groups()
    worn = data
    for offset in sorted(rng.sample(range(len(data) - 1000), 4), reverse=True):
        missing, stray = rng.choice([(rng.randint(1, 600), 0), (0, rng.randint(1, 600))])
        worn = worn[:offset] + rng.randbytes(stray) + worn[offset + missing :]
    assert mended(worn) == data


def test_a_whole_packet_that_is_missing_is_put_back():
    data = several_groups()
    packet = min(filter(is_frame, split(data)[5:-5]), key=lambda packet: packet.size)
    assert mended(replace(data, packet, b"")) == data


def test_a_block_is_found_at_any_offset():
    data = Random(1).randbytes(5000)
    checks = [crc32(data[at : at + 333]) for at in (4667, 1234, 0)]
    finder = BlockFinder(333)
    assert [finder.find(data, at, checks) for at in (0, 1, 1235, 4668)] == [0, 1234, 4667, None]


@pytest.mark.parametrize("instead", [bytes(30_000), b""], ids=["zeroed", "missing"])
def test_damage_past_mending_in_one_group_leaves_the_others_protected(instead):
    data = several_groups()
    hopeless = data[:70_000] + instead + data[100_000:]
    worn = flip(flip(flip(hopeless, 20_000), len(hopeless) - 100_000), len(hopeless) - 3)
    for file in (io.BytesIO(worn), Pipe(worn)):
        assert items_of(file) == split(hopeless)


def test_the_margin_shrinks_with_damage_and_is_true():
    data = noise(100_000, 10)
    worn = data[:5000] + bytes(2000) + data[7000:]
    margin = margin_of(worn)
    assert not margin.is_whole and 0 < margin.burst <= margin.full_burst - 2000
    assert mended(worn[:50_000] + bytes(margin.burst) + worn[50_000 + margin.burst :]) == data
    assert margin_of(data[:5000] + bytes(20_000) + data[25_000:]).burst == 0
    for checks in (packet for packet in all_packets(data) if packet.type == CHECKS):
        assert margin_of(flip(data, checks.offset + 30)).burst == 1
    assert margin_of(several_groups()[:-40_000]).burst == 0


def test_mends_that_outgrow_memory_go_to_a_file(monkeypatch):
    monkeypatch.setattr(view, "_IN_MEMORY", 1000)
    data = worn = several_groups()
    for start in range(1000, len(data) - 900, 50_000):
        worn = worn[:start] + bytes(900) + worn[start + 900 :]
    source, damage = read_through(worn)
    assert not damage and source.read(0, len(data)) == data
    source.close()


def test_passes_at_different_places_share_their_mends():
    data = several_groups()
    source = StreamFile(io.BytesIO(flip(data[:30_000] + data[31_000:], 200_000)))
    behind = source.packets()
    first = next(behind)
    assert list(source.packets()) == [first, *behind] == split(data)
    assert [mend.size - mend.found for mend in source.mended] == [1000, 0]


def test_an_unreadable_sector_past_mending_is_named():
    _, damage = read_through(FailingDisk(noise(100_000, 0), range(8192, 12288)))
    assert [os.strerror(errno.EIO) in each.reason for each in damage] == [True]
    with pytest.raises(InputError, match=os.strerror(errno.EIO)):
        read_through(FailingDisk(noise(100_000, 0), range(1 << 20)))


def pushed(data, step=1000):
    """Each item, with the number of bytes that had been pushed when it came."""
    window = Window()
    parser = MendingParser(MendedStream(window))
    for start in range(0, len(data), step):
        parser.forget()
        window.push(data[start : start + step])
        yield from ((item, window.size()) for item in iter(parser.pull, None))


def test_a_pipe_gives_each_packet_at_once():
    came = list(pushed(several_groups()))
    assert [item for item, _ in came] == split(several_groups())
    assert all(size - (item.offset + item.size) < 1000 for item, size in came)


@pytest.mark.parametrize("offset", [0, 8, 50_000])
def test_a_damaged_pipe_without_parity_waits_for_none(offset):
    came = pushed(flip(noise(300_000, 0), offset))
    assert next(size for item, size in came if isinstance(item, Damage)) < offset + 60_000


def test_a_pipe_is_held_in_bounded_memory_and_mended_late_on():
    data = noise(36_000_000, 2, longest=500_000)
    pipe = Pipe(data[:30_000_000] + data[30_060_000:])
    source = StreamFile(pipe)
    tracemalloc.start()
    is_sound = all(isinstance(item, Packet) for item in source.packets())
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert is_sound and len(source.mended) == 1 and held < 28e6
    with pytest.raises(NotSeekableError):
        list(source.packets())


def test_stale_parity_changes_no_good_packet():
    data = noise(100_000, 10, longest=300)
    packet = next(each for each in split(data)[8:] if is_frame(each) and each.size > 50)
    edited = replace(data, packet, pack(packet.type, flip(packet.payload, 20)))
    assert mended(edited) == edited and not margin_of(edited).is_whole
    for offset in (packet.offset - 1, packet.offset + packet.size + 5, 90_000):
        assert mended(flip(edited, offset)) == edited


def hostile(packet, rng):
    """It passes its own check, whatever it says."""
    payload = bytearray(packet.payload)
    manner = rng.randrange(4)
    if packet.type == CHECKS and manner < 2:
        group, copy = Group.parse(packet.payload)
        name = rng.choice(list(Layout.__dataclass_fields__))
        old = getattr(group.layout, name)
        value = rng.choice([0, 1, old + 1, max(old - 1, 0), 2 * old, MAX_SIZE, (1 << 63) - 1])
        layout = changed(group.layout, **{name: value})
        count = min(layout.blocks, 9000) if layout.block_size else 0
        return Group(layout, (group.checks * count)[:count]).checks_packet(copy)
    if manner == 2:
        del payload[rng.randrange(len(payload)) :]
    else:
        payload[rng.randrange(min(len(payload), rng.choice([16, 1 << 20])))] = rng.randrange(256)
    return pack(packet.type, bytes(payload))


@pytest.mark.parametrize("name", ["one group", "several groups"])
def test_hostile_parity_never_makes_a_wrong_packet(name):
    data = STREAMS[name]()
    genuine = {(packet.type, packet.payload) for packet in split(data)}
    packets = list(all_packets(data))
    for seed in range(SEED, SEED + EXAMPLES):
        rng = Random(seed)
        odds = {CHECKS: rng.random(), PARITY: rng.random() / 2, PROTECTION: 0.3}
        pieces = [
            hostile(each, rng)
            if rng.random() < odds.get(each.type, 0)
            else data[each.offset : each.offset + each.size]
            for each in packets
        ]
        crafted = data[:5] + b"".join(pieces)
        source, damage = read_through(crafted)
        assert (source.mended, damage) == ([], []), seed
        worn = flip(crafted, rng.randrange(5, len(crafted)))
        for file in (io.BytesIO(worn), Pipe(worn)):
            read = [item for item in items_of(file) if isinstance(item, Packet)]
            assert {(packet.type, packet.payload) for packet in read} <= genuine, seed
            assert len(read) >= len(split(worn)) - 1, seed
        margin_of(worn)


def test_countless_groups_over_the_same_bytes_cost_little(monkeypatch):
    salvaged = []
    start = Salvage.__init__
    monkeypatch.setattr(Salvage, "__init__", lambda *given: salvaged.append(0) or start(*given))
    head = noise(100_000, 10)[:90_000]
    size = 1 << 20
    layouts = (Layout(0, size, 0, size + n, size, 1, 16) for n in range(3000))
    claims = b"".join(Group(layout, (1,)).checks_packet(0) for layout in layouts)
    _, damage = read_through(head + claims + b"\xb7\xa9\x10" * 100_000)
    assert damage and len(salvaged) <= 1


@pytest.mark.parametrize(
    "field, value",
    [
        ("size", MAX_SIZE + 1),
        ("block_size", 0),
        ("block_size", 1),
        ("stripes", 0),
        ("stripes", 1 << 40),
        ("rows", 17),
        ("run_offset", 0),
    ],
)
def test_a_group_past_the_limits_is_refused(field, value):
    (group,) = groups_of(noise(100_000, 10))
    layout = changed(group.layout, **{field: value})
    count = min(layout.blocks, 200_000) if layout.block_size else 0
    with pytest.raises(StreamError):
        Group.parse(layout.checks_head(0) + bytes(4 * count))
    with pytest.raises(StreamError):
        Group.parse(varints(2) + group.layout.checks_head(0)[1:])


def test_countless_stray_bytes_are_given_up_on():
    """Each one that is dropped moves all the others, which would take quadratic time."""
    packets = [pack(PacketType.TRACK, n.to_bytes(27)) for n in range(8000)]
    head = noise(100_000, 10)[:24]
    layout = Layout(len(head), 32 * len(packets), 0, len(head) + 32 * len(packets), 32, 40, 1)
    checks = Group(layout, tuple(map(crc32, packets))).checks_packet(0)
    source, damage = read_through(
        head + b"".join(packets[:6800]) + b"?".join(packets[6800:]) + checks
    )
    assert 0 < len(source.mended) < 50 and len(damage) > 1000
