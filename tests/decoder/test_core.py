"""The core by itself, as a host with no Python would drive it."""

import hashlib
import io
from random import Random

import pytest
from streams import flip, frame_packets, same_picture, sample, split
from svmc.common.status import Status
from svmc.common.stream import container
from svmc.common.video import Frame
from svmc.conformance.bare_host import BareHost
from svmc.conformance.generation.track_packets import with_tracks
from svmc.conformance.hostile.refusals import oversteps
from svmc.conformance.suite import load_vectors
from svmc.decoder.core.driver import Event, reset
from svmc.decoder.reader import Reader


def pictures(host, data, piece=1 << 16):
    """By number, in the order in which they came."""
    found = {}
    for event in host.events(data, piece):
        if event == Event.PICTURE:
            found[host.driver.due.number] = Frame(host.planes(), host.driver.timestamp)
    return found


def test_every_vector_decodes_in_memory_full_of_junk():
    vectors = load_vectors()
    assert len(vectors) >= 152
    for index, vector in enumerate(vectors):
        host, found = BareHost(), []
        for event in host.events(vector.stream, piece=(1 << 16, 13)[index % 2]):
            assert event not in (Event.LOST, Event.DAMAGE, Event.REFUSED), vector.name
            if event == Event.PICTURE:
                assert host.driver.due.number == len(found)
                planes = (plane.astype(plane.dtype.newbyteorder("<")) for plane in host.planes())
                found.append(hashlib.md5(b"".join(plane.tobytes() for plane in planes)).hexdigest())
        assert found == vector.expected.md5, vector.name


def test_timestamps_and_track_packets_come_out():
    data = with_tracks(split(sample().data), Random(1))
    host = BareHost()
    found = [
        (host.driver.packet.type, host.payload()) for e in host.events(data) if e == Event.PACKET
    ]
    optional = [packet[:2] for packet in split(data) if packet.type & container.OPTIONAL]
    assert found == [p for p in optional if p[0] != container.PacketType.SPARE_SEQUENCE] != []
    timed = next(
        vector.stream for vector in load_vectors() if vector.name == "container-properties"
    )
    assert [frame.timestamp for frame in pictures(BareHost(), timed).values()] == [
        -5,
        2998,
        6001,
    ]


@pytest.mark.parametrize("number", [0, 4, 16, 39])
def test_damage_costs_the_same_frames_as_in_python(number):
    packet = frame_packets(sample().data)[number]
    data = flip(sample().data, packet.offset + packet.size // 2)
    host, lost, faults = BareHost(), [], []
    for event in host.events(data):
        due = host.driver.due
        if event == Event.LOST:
            lost += range(due.number, due.number + due.count)
        elif event == Event.DAMAGE:
            faults.append((host.driver.fault.status, host.driver.packet.offset))
        elif event == Event.PICTURE:
            assert same_picture(Frame(host.planes()), sample().recon[due.number])
    assert faults[0] == (Status.BAD_CHECK, packet.offset)
    assert lost == [f.number for f in Reader(io.BytesIO(data), strict=False).decode() if f.fault]


@pytest.mark.parametrize(
    ("change", "status"),
    [(lambda data: data[:-3], Status.NO_END), (lambda data: data + data, Status.DATA_AFTER_END)],
)
def test_a_wrong_end_is_reported_and_costs_no_picture(change, status):
    host = BareHost()
    events = [(event, host.driver.fault.status) for event in host.events(change(sample().data))]
    assert events.count((Event.DAMAGE, status)) == 1
    assert events.count((Event.PICTURE, Status.OK)) == 40
    assert events[-1][0] == Event.END


def test_a_reset_seeks_and_takes_no_more_memory():
    data, _, recon = sample()
    host = BareHost()
    assert list(pictures(host, data)) == list(range(40))
    lent, key = host.driver.lent, container.unpack_end(split(data)[-1]).keys[0]
    reset(host.driver, key.offset, key.number)
    again = pictures(host, data[key.offset :])
    assert list(again) == list(range(key.number, 40))
    assert all(same_picture(frame, recon[number]) for number, frame in again.items())
    assert host.driver.lent == lent


def test_memory_does_not_grow_with_the_stream():
    host = BareHost()
    assert len(pictures(host, sample(120, keyint=250).data)) == 120
    frames = list(host.driver.pool.frames)
    assert sum(frame.has_memory for frame in frames) <= 12  # a group of 8 and its references
    assert sum(frame.holders for frame in frames) == host.driver.store.count


def test_a_limit_on_memory_that_is_too_low_says_what_would_get_further():
    size, tries = 0, 0
    while True:
        host = BareHost(max_memory=size)
        if list(host.events(sample().data))[-1] == Event.END:
            break
        assert host.driver.fault.status == Status.OUT_OF_MEMORY
        assert host.driver.fault.value > size >= host.driver.lent
        size, tries = host.driver.fault.value, tries + 1
    assert tries > 3  # the input, the scratch, and then each frame


def test_the_input_buffer_grows_for_a_long_packet():
    payload = Random(0).randbytes(3 << 20)
    data = sample().data
    data = data[:5] + container.pack(container.PacketType.ATTACHMENT, payload) + data[5:]
    host = BareHost()
    assert [host.payload() for e in host.events(data) if e == Event.PACKET] == [payload]


@pytest.mark.parametrize("name", ["encoded-default", "v2-tool-pulldown", "v2-random-07"])
def test_skipping_changes_no_later_picture(name):
    data = next(vector.stream for vector in load_vectors() if vector.name == name)
    whole = pictures(BareHost(), data)
    for first in range(len(whole) + 1):
        found = pictures(BareHost(skip_before=first), data)
        assert list(found) == list(whole)[first:]
        hurried = pictures(BareHost(hurry_before=first), data)
        assert set(hurried) >= set(found)
        for number, frame in (*found.items(), *hurried.items()):
            assert same_picture(frame, whole[number])


@pytest.mark.parametrize("piece", [50, 1 << 16])
def test_a_hurry_skips_the_frames_that_no_later_one_needs(piece):
    data, _, recon = sample()
    events = list(BareHost(hurry_before=30).events(data))
    found = pictures(BareHost(hurry_before=30), data, piece)
    assert events.count(Event.SKIPPED) == 40 - len(found)
    assert set(found) >= {16, 24, *range(30, 40)}  # the key frame and the anchor on the way
    assert not set(found) & {*range(16), 17, 19, 21}
    assert all(same_picture(frame, recon[number]) for number, frame in found.items())


def test_packets_can_be_walked_without_decoding_from_any_offset():
    data = with_tracks(split(sample().data), Random(1))
    packets = [(packet.offset, packet.type, packet.payload) for packet in split(data)]
    host = BareHost(packets_only=1)
    for start in (0, len(data) // 2):
        reset(host.driver, start, 0)
        packet = host.driver.packet
        events = host.events(data[start:])
        found = [(packet.offset, packet.type, host.payload()) for e in events if e == Event.PACKET]
        assert found == [packet for packet in packets if packet[0] >= start]
    assert not any(frame.has_memory for frame in host.driver.pool.frames)


@pytest.mark.parametrize("data", [b"", b"RIFF" * 999, bytes(17 << 20)], ids=len)
def test_other_files_are_refused(data):
    host = BareHost()
    assert list(host.events(data)) == [Event.REFUSED]
    assert host.driver.fault.status == Status.NOT_SVMC


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("area", Status.LARGE_PICTURE),
        ("absurd size", Status.LARGE_PICTURE),
        ("version", Status.UNKNOWN_VERSION),
        ("tool", Status.UNKNOWN_TOOL),
    ],
)
def test_a_refusal_stands(name, status):
    host = BareHost()
    assert list(host.events(oversteps()[name][0])) == [Event.REFUSED]
    assert list(host.events(sample().data)) == [Event.REFUSED]
    assert host.driver.fault.status == status


def test_the_hosts_own_limits():
    host = BareHost(max_area=64 * 48 - 1)
    assert list(host.events(sample().data)) == [Event.REFUSED]
    assert host.driver.fault.status == Status.LARGE_PICTURE
    host = BareHost(max_payload=5000)
    long = sample().data[:5] + container.pack(container.PacketType.TRACK, bytes(5001))
    assert list(host.events(long)) == [Event.REFUSED]
    assert host.driver.fault.status == Status.LONG_PACKET
