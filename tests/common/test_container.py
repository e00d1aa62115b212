import io
import random
import zlib
from binascii import crc_hqx
from fractions import Fraction
from types import SimpleNamespace

import pytest
from streams import flip, split
from svmc.common.errors import StreamError, UnsupportedError
from svmc.common.stream import container
from svmc.common.stream.buffer_model import check_buffer
from svmc.common.stream.container import Damage, KeyPoint, Packet, PacketParser, PacketType, pack
from svmc.common.stream.crc import crc16, crc32
from svmc.common.video import CodedFrame
from svmc.common.writer import StreamWriter
from svmc.jit.language import pointer

SIZES = [0, 1, 126, 127, 128, 4094, 4095, 4096, 20000]
FRAMES = [
    CodedFrame(n, [n, -5, 1 << 50][n % 3], n % 4 == 0, random.Random(n).randbytes(size))
    for n, size in enumerate(SIZES)
]


def write(frames):
    file = io.BytesIO()
    writer = StreamWriter(file, SimpleNamespace(to_bytes=lambda: b"header", version=1))
    for frame in frames:
        writer.write(frame)
    writer.finish(spare=False)
    assert writer.size == file.tell()
    return file.getvalue()


def frames_in(items):
    packets = [item for item in items if isinstance(item, Packet)]
    return [container.unpack_frame(packet) for packet in packets if container.is_frame(packet)]


def test_the_bytes_are_those_of_the_specification():
    assert write([CodedFrame(0, 0, True, b"\xaa\xbb")]).hex(" ") == (
        "53 56 4d 43 01 b7 01 07 01 68 65 61 64 65 72 8a 20 "
        "b7 05 03 00 aa bb 61 73 b7 02 03 01 19 00 6c 79"
    )


@pytest.mark.parametrize("piece", [1, 7, 5000])
def test_frames_come_back_however_the_bytes_arrive(piece):
    data, parser, items = write(FRAMES), PacketParser(), []
    for start in range(0, len(data), piece):
        parser.push(data[start : start + piece])
        items += iter(parser.pull, None)
    assert frames_in(items) == FRAMES
    assert items == split(data)


def test_a_small_frame_costs_six_bytes():
    assert len(container.pack_frame(CodedFrame(100, 100, False, bytes(50)))) == 56


def test_the_index_points_at_the_repeated_sequence_headers():
    packets = split(write(FRAMES))
    starts = [packet.offset for packet in packets if packet.type == PacketType.SEQUENCE]
    index = container.unpack_end(packets[-1])
    assert index.keys == (KeyPoint(4, starts[1]), KeyPoint(8, starts[2]))
    assert (index.frames, index.end) == (len(FRAMES), packets[-1].offset)


def test_a_damaged_byte_costs_exactly_its_packet():
    data = write(FRAMES)
    packets = split(data)
    for packet in packets:
        for place in {*range(min(packet.size, 8)), packet.size // 2, packet.size - 1}:
            items = split(flip(data, packet.offset + place))
            damage = [item[:2] for item in items if isinstance(item, Damage)]
            assert damage == [(packet.offset, packet.size)]
            assert [i for i in items if isinstance(i, Packet)] == [
                p for p in packets if p != packet
            ]


def test_unknown_packets_are_skipped_only_if_optional():
    data = write(FRAMES)
    assert frames_in(split(data[:5] + pack(0x90, b"audio") + data[5:])) == FRAMES
    with pytest.raises(UnsupportedError, match="required type 16"):
        split(data[:5] + pack(0x10, b"new") + data[5:])


@pytest.mark.parametrize(
    "rest", [b"", b"a container of another kind", container.pack_sequence(b"header", 99)]
)
def test_a_newer_version_is_refused_by_name(rest):
    with pytest.raises(UnsupportedError, match="format version 99"):
        split(b"SVMC\x63" + rest)


@pytest.mark.parametrize("bit", range(8))
def test_a_sequence_packet_overrules_a_damaged_signature(bit):
    data, parser, items = write(FRAMES[:3]), PacketParser(), []
    for byte in container.signature(1 ^ 1 << bit) + data[5:]:
        parser.push(bytes([byte]))
        items += iter(parser.pull, None)
    assert items[0][:2] == (4, 1)
    assert f"format version {1 ^ 1 << bit}, and the stream has 1" in items[0].reason
    assert items[1:] == split(data)


def test_the_checks_are_those_of_the_standard_library():
    data = random.Random(0).randbytes(5000)
    for size in (*range(40), 5000):
        assert crc16(pointer(data), size) == crc_hqx(data[:size], 0xFFFF)
        assert crc32(pointer(data), size) == zlib.crc32(data[:size])


def claim(length_bytes):
    head = bytes([container.SYNC, PacketType.FRAME]) + length_bytes
    return head + crc_hqx(head, 0xFFFF).to_bytes(2)


def test_an_oversized_packet_is_refused_from_its_header_alone():
    parser = PacketParser()
    parser.push(container.signature(1) + claim(b"\x80\x80\x80\x80\x10"))
    with pytest.raises(UnsupportedError, match="past the limit"):
        parser.pull()


def test_a_flood_of_false_packets_is_given_up():
    with pytest.raises(StreamError, match="beyond recovery"):
        split(container.signature(1) + claim(b"\x80\x80\x10") * 100_000)


def test_the_buffer_starts_nine_tenths_full_and_never_overfills():
    check = check_buffer([100, 0, 0, 0, 126, 50], 8000, 1000, Fraction(20))
    assert check.levels == (100, 500, 900, 1000, -8, 0)
    assert check.underflows == [4]
