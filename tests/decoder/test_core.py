"""The core by itself, as a host with no Python would drive it."""

import hashlib
import io
from random import Random

import numpy as np
import pytest
from streams import flip, frame_packets, same_picture, sample, split
from svmc.common.status import Status
from svmc.common.stream import container
from svmc.common.video import Frame
from svmc.conformance.bare_host import BareHost
from svmc.conformance.generation.track_packets import with_tracks
from svmc.conformance.limits import oversteps
from svmc.conformance.suite import load_vectors
from svmc.decoder.core.driver import Event, reset
from svmc.decoder.reader import Reader

ARENA = 32 << 20


def pictures(host, data):
    """By number, in the order in which they came."""
    found = {}
    for event in host.events(data):
        if event == Event.PICTURE:
            found[host.driver.due.number] = Frame(host.planes(), host.driver.timestamp)
    return found


def test_every_vector_decodes_in_an_arena_of_junk():
    junk = np.random.default_rng(0).integers(0, 256, ARENA, np.uint8)
    vectors = load_vectors()
    assert len(vectors) >= 152
    for index, vector in enumerate(vectors):
        host, found = BareHost(ARENA), []
        host.memory[:] = junk
        for event in host.events(vector.stream, piece=(1 << 16, 13)[index % 2]):
            assert event not in (Event.LOST, Event.DAMAGE, Event.REFUSED), vector.name
            if event == Event.PICTURE:
                assert host.driver.due.number == len(found)
                planes = (plane.astype(plane.dtype.newbyteorder("<")) for plane in host.planes())
                found.append(hashlib.md5(b"".join(plane.tobytes() for plane in planes)).hexdigest())
        assert found == vector.expected.md5, vector.name


def test_timestamps_and_track_packets_come_out():
    data = with_tracks(split(sample().data), Random(1))
    host = BareHost(ARENA)
    found = [
        (host.driver.packet.type, host.payload()) for e in host.events(data) if e == Event.PACKET
    ]
    optional = [packet[:2] for packet in split(data) if packet.type & container.OPTIONAL]
    assert found == [p for p in optional if p[0] != container.PacketType.SPARE_SEQUENCE] != []
    timed = next(
        vector.stream for vector in load_vectors() if vector.name == "container-properties"
    )
    assert [frame.timestamp for frame in pictures(BareHost(ARENA), timed).values()] == [
        -5,
        2998,
        6001,
    ]


@pytest.mark.parametrize("number", [0, 4, 16, 39])
def test_damage_costs_the_same_frames_as_in_python(number):
    packet = frame_packets(sample().data)[number]
    data = flip(sample().data, packet.offset + packet.size // 2)
    host, lost, faults = BareHost(ARENA), [], []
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
    host = BareHost(ARENA)
    events = [(event, host.driver.fault.status) for event in host.events(change(sample().data))]
    assert events.count((Event.DAMAGE, status)) == 1
    assert events.count((Event.PICTURE, Status.OK)) == 40
    assert events[-1][0] == Event.END


def test_a_reset_seeks_and_takes_no_more_memory():
    data, _, recon = sample()
    host = BareHost(ARENA)
    assert list(pictures(host, data)) == list(range(40))
    used, key = host.driver.arena.used, container.unpack_end(split(data)[-1]).keys[0]
    reset(host.driver, key.offset, key.number)
    again = pictures(host, data[key.offset :])
    assert list(again) == list(range(key.number, 40))
    assert all(same_picture(frame, recon[number]) for number, frame in again.items())
    assert host.driver.arena.used == used


def test_memory_does_not_grow_with_the_stream():
    host = BareHost(ARENA)
    assert len(pictures(host, sample(120, keyint=250).data)) == 120
    frames = list(host.driver.pool.frames)
    assert sum(frame.has_memory for frame in frames) <= 12  # a group of 8 and its references
    assert sum(frame.holders for frame in frames) == host.driver.store.count


def test_an_arena_that_is_too_small_says_what_would_get_further():
    size, tries = 0, 0
    while True:
        host = BareHost(size, max_payload=1 << 13)
        if list(host.events(sample().data))[-1] == Event.END:
            break
        assert host.driver.fault.status == Status.OUT_OF_MEMORY
        assert host.driver.arena.used > size
        size, tries = host.driver.arena.used, tries + 1
    assert tries > 3  # the input, the scratch, and then each frame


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
    host = BareHost(ARENA)
    assert list(host.events(oversteps()[name][0])) == [Event.REFUSED]
    assert list(host.events(sample().data)) == [Event.REFUSED]
    assert host.driver.fault.status == status


def test_the_hosts_own_limits():
    host = BareHost(ARENA, max_area=64 * 48 - 1)
    assert list(host.events(sample().data)) == [Event.REFUSED]
    assert host.driver.fault.status == Status.LARGE_PICTURE
    host = BareHost(ARENA, max_payload=5000)
    long = sample().data[:5] + container.pack(container.PacketType.TRACK, bytes(5001))
    assert list(host.events(long)) == [Event.REFUSED]
    assert host.driver.fault.status == Status.LONG_PACKET
