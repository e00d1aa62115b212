import dataclasses
import io
import random

import pytest
from streams import Pipe, flip, frame_packets, replace, same_frames, same_picture, sample, split
from svmc.common.errors import StreamError, UnsupportedError
from svmc.common.stream.container import Index, PacketType, pack, pack_end, pack_frame, unpack_frame
from svmc.common.video import VideoFormat
from svmc.decoder import plan
from svmc.decoder.reader import Reader
from svmc.decoder.stream import Decoder


def salvage(data, threads=2):
    """Decodes a damaged copy of the sample, and checks what must hold after any damage."""
    recon = sample().recon
    reader = Reader(io.BytesIO(data), strict=False, threads=threads)
    frames = list(reader)
    lost = {number for fault in reader.faults for run in fault.frames for number in run}
    assert len(frames) == len(reader)
    for number, frame in enumerate(frames):
        assert frame.timestamp == number
        if number not in lost:
            assert same_picture(frame, recon[number])
        elif number:
            assert same_picture(frame, frames[number - 1])
    return reader, frames, lost


def dependents(number):
    """The frame and all that are predicted from it."""
    found = {number}
    decoded = sorted(Reader(io.BytesIO(sample().data)).decode(), key=lambda frame: frame.offset)
    for frame in decoded:
        if any(frame.number + step in found for step in frame.header.references):
            found.add(frame.number)
    return found


def repacked(packet, **changes):
    return pack_frame(dataclasses.replace(unpack_frame(packet), **changes))


@pytest.mark.parametrize("number", [0, 1, 4, 8, 16, 39])
def test_a_corrupt_packet_costs_only_the_frames_that_need_it(number):
    packet = frame_packets(sample().data)[number]
    reader, frames, lost = salvage(flip(sample().data, packet.offset + packet.size // 2))
    assert len(frames) == 40
    assert lost == dependents(number)
    assert [fault.offset for fault in reader.faults] == [packet.offset]
    assert f"byte {packet.offset}: " in str(reader.faults[0])
    assert same_frames([reader[n] for n in range(39, -1, -3)], frames[::-3])
    assert len(reader.faults) == 1


@pytest.mark.parametrize("number", [1, 8, 16, 39])
def test_a_packet_removed_without_a_trace_is_noticed(number):
    data = sample().data
    _, frames, lost = salvage(replace(data, frame_packets(data)[number], b""))
    assert len(frames) == 40
    assert lost == dependents(number)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wrong_picture_behind_a_right_crc_is_not_shown(threads):
    data = sample().data
    packet = frame_packets(data)[16]
    coded = unpack_frame(packet).data
    forged = replace(data, packet, repacked(packet, data=flip(coded, len(coded) // 2)))
    reader, _, lost = salvage(forged, threads)
    assert lost == set(range(16, 32))
    assert [fault.offset for fault in reader.faults] == [packet.offset]
    assert str(reader.faults[0]).endswith("frames 16-31 are lost")
    with pytest.raises(StreamError, match=f"byte {packet.offset}"):
        list(Reader(io.BytesIO(forged), threads=threads))


def test_every_cut_is_reported_also_between_packets():
    data = sample().data
    for packet in split(data)[1::3]:
        for end in (packet.offset, packet.offset + 3):
            reader, frames, _ = salvage(data[:end])
            whole = [n for n, p in frame_packets(data).items() if p.offset + p.size <= end]
            assert len(frames) == max(whole, default=-1) + 1
            assert [fault.offset for fault in reader.faults] == [packet.offset]
            assert "end marker" in reader.faults[0].reason


def test_strict_gives_the_frames_before_the_fault_and_stops():
    data, _, recon = sample()
    packet = frame_packets(data)[16]
    frames = []
    with pytest.raises(StreamError, match=f"byte {packet.offset}.*frame 16"):
        frames.extend(Reader(io.BytesIO(flip(data, packet.offset + 9))).frames())
    assert same_frames(frames, recon[:16])


def test_a_later_sequence_header_stands_in_for_a_damaged_first():
    reader, frames, lost = salvage(flip(sample().data, 9))
    assert (len(frames), lost, len(reader.faults)) == (40, set(), 1)


def test_a_flipped_version_in_the_signature_costs_nothing():
    data = flip(sample().data, 4)
    reader, frames, lost = salvage(data)
    assert (len(frames), lost) == (40, set())
    assert [(fault.offset, "signature" in fault.reason) for fault in reader.faults] == [(4, True)]
    with pytest.raises(StreamError, match="byte 4: the signature is damaged"):
        Reader(io.BytesIO(data))


def one_key_frame(spare):
    """With or without a spare sequence packet before its end, whatever the writer does."""
    data, _, recon = sample(12)
    packets = [p for p in split(data)[:-1] if p.type != PacketType.SPARE_SEQUENCE]
    body = data[:5] + b"".join(pack(packet.type, packet.payload) for packet in packets)
    if spare:
        body += pack(PacketType.SPARE_SEQUENCE, packets[0].payload)
    return body + pack_end(Index(12, (), len(body))), recon


@pytest.mark.parametrize("opened", [io.BytesIO, Pipe])
@pytest.mark.parametrize("first", [0, 9])
def test_a_spare_stands_in_for_the_only_sequence_packet(monkeypatch, opened, first):
    data, recon = one_key_frame(spare=True)
    monkeypatch.setattr(plan, "MAX_UNSIGNED_BYTES", split(data)[3].offset)  # as in a long file
    head = split(data)[1].offset
    reader = Reader(opened(data[:first] + bytes(head - first) + data[head:]), strict=False)
    assert same_frames(reader, recon)
    assert [fault.frames for fault in reader.faults] == [[]]


def test_a_spare_is_no_fault_and_without_one_the_loss_is_named():
    data, recon = one_key_frame(spare=True)
    assert same_frames(Reader(io.BytesIO(data)), recon)
    with pytest.raises(StreamError, match="no readable sequence header"):
        Reader(io.BytesIO(flip(one_key_frame(spare=False)[0], 9)), strict=False)


@pytest.mark.parametrize("number", [0, 4, 8, 16])
def test_the_headers_alone_name_every_frame_that_a_lost_packet_costs(number):
    packet = frame_packets(sample().data)[number]
    reader = Reader(io.BytesIO(flip(sample().data, packet.offset + 4)), strict=False)
    assert {frame.number for frame in reader.headers() if frame.fault} == dependents(number)
    assert {n for run in reader.faults[0].frames for n in run} == dependents(number)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_stand_in_repeats_what_was_decoded_and_not_what_the_caller_drew(threads):
    data, _, recon = sample()
    reader = Reader(
        io.BytesIO(replace(data, frame_packets(data)[16], b"")), strict=False, threads=threads
    )
    for number, frame in enumerate(reader):
        assert same_picture(frame, recon[15 if 16 <= number < 32 else number])
        frame.planes[0][:] = 0


def test_a_stream_without_its_head_resumes_at_a_key_frame():
    data, _, recon = sample()
    data = data[frame_packets(data)[3].offset + 2 :]
    _, frames, lost = salvage(data)
    assert lost == set(range(16))
    decoder = Decoder(strict=False)
    decoder.push(data)
    decoder.finish()
    assert same_frames(decoder, frames)
    assert same_frames(frames[16:], recon[16:])


def test_repeated_packets_and_trailing_data_are_reported():
    data = sample().data
    packet = frame_packets(data)[5]
    for damaged, reason in [
        (replace(data, packet, 2 * repacked(packet)), "repeated"),
        (data + data, "after the end marker"),
    ]:
        reader, frames, lost = salvage(damaged)
        assert (len(frames), lost) == (40, set())
        assert [reason in fault.reason for fault in reader.faults] == [True]
    assert reader.faults[0].offset == len(data)


def test_an_absurd_frame_number_does_not_make_endless_output():
    data = sample().data
    packet = frame_packets(data)[32]
    reader, frames, _ = salvage(replace(data, packet, repacked(packet, number=1 << 40)))
    assert len(frames) == 40
    assert "impossible" in reader.faults[0].reason


def test_a_changed_sequence_header_is_refused():
    data = sample().data
    other = split(sample(1, VideoFormat(width=16, height=16)).data)[0]
    second = [packet for packet in split(data) if packet.type == PacketType.SEQUENCE][1]
    with pytest.raises(UnsupportedError, match="sequence header changes"):
        salvage(replace(data, second, pack(other.type, other.payload)))


@pytest.mark.parametrize("seed", range(25))
def test_random_damage_never_gives_a_wrong_picture_silently(seed):
    rng, data = random.Random(seed), sample().data
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(split(sample().data)[1].offset, len(data))
        filler = rng.randbytes(rng.choice([1, 30, 300]))
        data = data[:start] + filler + data[start + rng.choice([0, 2, 30, 300]) :]
    assert salvage(data)[0].faults
