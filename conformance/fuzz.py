"""Feeds the decoder mutated streams in kernels that check every access.

Most keep their CRCs right, so that the mutation reaches the headers and the pictures. Each stream
goes through Python's host and through the core alone, whose pictures must agree. Each case also
reads mutated headers by themselves, and writes back those that are valid.

    SVMC_CHECK_BOUNDS=1 python -m svmc.conformance.fuzz --cases 100000

A finding ends the process with a non-zero status. `--first N --cases 1` runs case N again.
"""

import argparse
import faulthandler
import functools
import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice
from random import Random
from unittest.mock import patch

import numpy as np

from ..common.errors import StreamError
from ..common.headers.formats import NEWEST_VERSION
from ..common.output.arrays import Planes
from ..common.runtime.kernels import prepare
from ..common.status import Status
from ..common.stream import container
from ..common.stream.container import Packet, PacketParser, PacketType
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..decoder import frame
from ..decoder.core.driver import Event
from ..decoder.frame import FrameDecoder
from ..decoder.reader import Reader
from ..jit import loader
from ..jit.modes import CHECKED
from .bare_host import BareHost
from .generation.generator import random_stream
from .generation.track_packets import with_tracks

CASES_PER_PARENT = 100  # mutants of one generated stream
MAX_AREA = 200 * 200  # of a mutated picture that is still decoded; larger ones only take longer
MAX_FRAMES = 12  # a mutated frame number can declare thousands lost
HEADERS_PER_CASE = 4  # of each kind, read by themselves
MEMORY_LIMITS = (1 << 19, 1 << 20, *[16 << 20] * 6)  # bytes; the first two often run out
HANG_SECONDS = 120
_HEADER_BYTES = 12  # about the length of a frame's number and header

Packets = list[tuple[int, bytearray]]  # the type and payload of each


@functools.lru_cache(maxsize=4)
def _parent(seed: int) -> tuple[Packet, ...]:
    side = 200 if seed % 16 == 2 else 80 if seed % 8 == 0 else 32  # the first has several bands
    version = min(1 + seed % 5, NEWEST_VERSION)  # the newest has the most to go wrong
    packets = _packets(random_stream(seed, max_side=side, max_frames=4, version=version))
    return _packets(with_tracks(packets, Random(seed))) if seed % 4 == 1 else packets


def _packets(stream: bytes) -> tuple[Packet, ...]:
    parser = PacketParser()
    parser.push(stream)
    return tuple(item for item in iter(parser.pull, None) if isinstance(item, Packet))


def _mutate_bytes(rng: Random, packets: Packets) -> None:
    payload = rng.choice(packets if rng.random() < 0.3 else packets[1:-1] or packets)[1]
    payload[:] = _mutated(rng, payload, _HEADER_BYTES if rng.random() < 0.3 else len(payload))


def _mutated(rng: Random, data: bytes | bytearray, reach: int) -> bytes:
    """With one change, which starts within the first `reach` bytes."""
    payload = bytearray(data)
    at = rng.randrange(min(reach, len(payload)) or 1)
    size = rng.choice((1, 1, 2, 8, 64))
    match rng.randrange(6):
        case 0 | 1 if payload:
            payload[at] ^= 1 << rng.randrange(8)
        case 2:
            payload[at : at + size] = rng.randbytes(size)
        case 3:
            payload[at : at + size] = rng.choice((b"\x00", b"\xff")) * size
        case 4:
            del payload[at : at + size if rng.random() < 0.5 else None]
        case _:
            payload[at:at] = rng.randbytes(size)
    return bytes(payload)


def _mutate_sequence(rng: Random, packets: Packets) -> None:
    """One bit, which often leaves a valid header that the frames were not made for."""
    if payload := packets[0][1]:
        payload[rng.randrange(len(payload))] ^= 1 << rng.randrange(8)


def _mutate_packets(rng: Random, packets: Packets) -> None:
    one, other = rng.randrange(len(packets)), rng.randrange(len(packets))
    match rng.randrange(4):
        case 0 if len(packets) > 1:
            del packets[one]
        case 1:
            packets.insert(other, (packets[one][0], packets[one][1].copy()))
        case 2:
            packets[one], packets[other] = packets[other], packets[one]
        case _:
            packets[one] = rng.choice((*PacketType, rng.randrange(256))), packets[one][1]


def _mutate_contents(rng: Random, packets: Packets) -> None:
    """One value of the JSON, which changed bytes would seldom leave well formed."""
    payload = next((payload for kind, payload in packets if kind == PacketType.CONTENTS), None)
    if payload and (values := list(re.finditer(rb'(?<=:)(-?\d+|"[^"]*")', bytes(payload)))):
        value = rng.choice(values)
        payload[value.start() : value.end()] = rng.choice(_ODD_VALUES)


_ODD_VALUES = (
    b"0", b"-1", b"7", b"65", b"99999999", b"1e400", b"9" * 30, b"null", b"[]", b"{}", b'""',
    b'"audio"', b'"opus"', b'"flac"', b'"ass"', b'"h264"', b'"AAAA"', b'"\\ud800\\u0000"',
)  # fmt: skip
_MUTATIONS: list[Callable[[Random, Packets], None]] = [
    *[_mutate_bytes] * 7,
    *[_mutate_sequence] * 2,
    _mutate_packets,
    _mutate_contents,
]


def mutant(case: int) -> bytes:
    rng = Random(case)
    parent = _parent(case // CASES_PER_PARENT)
    _, version = container.unpack_sequence(parent[0])
    packets = [(packet.type, bytearray(packet.payload)) for packet in parent]
    for _ in range(rng.choice((1, 1, 2, 4))):
        rng.choice(_MUTATIONS)(rng, packets)
    body = b"".join(container.pack(kind, bytes(payload)) for kind, payload in packets)
    stream = container.signature(version) + body
    return _mutated(rng, stream, len(stream)) if rng.random() < 0.1 else stream


def _read_headers(case: int) -> Counter[str]:
    """A header that is accepted must read the same once it is written again."""
    rng = Random(f"headers {case}")
    tally = Counter[str]()
    packets = _parent(case // CASES_PER_PARENT)
    data, version = container.unpack_sequence(packets[0])
    sequence = SequenceHeader.parse(data, version)
    frames = [container.unpack_frame(p).data for p in packets if container.is_frame(p)]
    for _ in range(HEADERS_PER_CASE):
        other = header = None
        with suppress(StreamError):
            other = SequenceHeader.parse(_mutated(rng, data, len(data)), version)
        if other and SequenceHeader.parse(other.to_bytes(), version) != other:
            raise AssertionError("a sequence header changes when it is written again")
        used = other if other and rng.random() < 0.3 else sequence
        coded = rng.choice(frames) if rng.random() < 0.8 else rng.randbytes(200)
        with suppress(StreamError):
            header = FrameHeader.parse(used, _mutated(rng, coded, 2 * _HEADER_BYTES))
        if header:
            again = FrameHeader.parse(
                used, header.to_bytes(used) + bytes(header.first_size + sum(header.slice_sizes))
            )
            if replace(again, size=header.size) != header:
                raise AssertionError("a frame header changes when it is written again")
        for found in (other, header):
            tally["headers accepted" if found else "headers refused"] += 1
    return tally


def _run_core_alone(stream: bytes, rng: Random) -> dict[int, Planes]:
    """Its pictures by number, unless it had to pass over frames that Python's host goes back to."""
    host = BareHost(max_memory=rng.choice(MEMORY_LIMITS), max_area=MAX_AREA, max_payload=1 << 17)
    host.driver.inspects = rng.random() < 0.2
    host.driver.options.skip_before = rng.choice((0, 0, 0, 1, 2, 3))
    pictures = {}
    comparable = True
    piece = 7 if rng.random() < 0.03 else rng.choice((1000, 1 << 16))
    for event in host.events(stream, piece):
        if event == Event.PICTURE:
            pictures[host.driver.due.number] = host.planes()
        elif event == Event.DAMAGE and host.driver.fault.status == Status.NO_SEQUENCE:
            comparable = False
    return pictures if comparable else {}


def run_case(case: int) -> Counter[str]:
    """What became of the stream and its frames. Any exception but StreamError is a finding."""
    rng = Random(f"reading {case}")
    tally = _read_headers(case)
    stream = mutant(case)
    alone = _run_core_alone(stream, rng)
    # A checksum is as easy to forge as a CRC. Without it, later frames predict from a mutated one.
    forged = rng.random() < 0.75
    banded = case // CASES_PER_PARENT % 16 == 2
    threads = rng.choice((2, 3, 8)) if rng.random() < (0.7 if banded else 0.05) else 1
    try:
        with (
            patch.object(frame, "SAMPLES_PER_PART", 1),  # so that threads share small pictures too
            patch.object(FrameDecoder, "check", lambda *_: None) if forged else nullcontext(),
            Reader(io.BytesIO(stream), threads=threads, strict=rng.random() < 0.1) as reader,
        ):
            if reader.format.width * reader.format.height > MAX_AREA:
                list(islice(reader.headers(), MAX_FRAMES))
                return Counter(["streams too large to decode"])
            start = rng.randrange(len(reader) + 1) if rng.random() < 0.1 else 0
            for decoded in reader.decode(start, MAX_FRAMES, trace=rng.random() < 0.02):
                shapes = tuple(plane.shape for plane in decoded.frame.planes)
                highest = max(plane.max() for plane in decoded.frame.planes)
                if shapes != reader.format.plane_shapes or highest >> reader.format.bit_depth:
                    raise AssertionError("a frame does not fit its format")
                if decoded.number in alone and not (forged or decoded.fault):
                    if not all(map(np.array_equal, decoded.frame.planes, alone[decoded.number])):
                        raise AssertionError("the core alone gives another picture")
                    tally["frames compared with the core alone"] += 1
                tally["frames lost" if decoded.fault else "frames decoded"] += 1
            list(reader.tracks.attachments())
            pieces = list(reader.track_feed(reader.tracks.contents.tracks).until())
            if len(pieces) > sum(track.packets for track in reader.tracks.census.tracks.values()):
                raise AssertionError("the census missed a track's piece")
            tally["track pieces read"] += len(pieces)
            tally["streams with faults" if reader.faults else "streams without faults"] += 1
    except StreamError:
        tally["streams refused"] += 1
    return tally


def watched(cases: Iterable[int]) -> Iterator[int]:
    """A crash leaves the case's number as its last words, and a hang ends the process."""
    faulthandler.enable()
    for case in cases:
        print(f"\rcase {case} ", end="", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        yield case
    faulthandler.cancel_dump_traceback_later()
    print(file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m svmc.conformance.fuzz")
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--cases", type=int, default=1000)
    options = parser.parse_args()
    if not CHECKED:
        parser.error("set SVMC_CHECK_BOUNDS=1, or accesses out of bounds go unnoticed")
    loader.load(BareHost.__module__)  # all at once, on every core
    prepare("decoder")
    tally: Counter[str] = Counter()
    for case in watched(range(options.first, options.first + options.cases)):
        tally += run_case(case)
    print(
        f"{options.cases} cases, no finding:",
        *(f"{n} {k}" for k, n in sorted(tally.items())),
        sep="\n  ",
    )


if __name__ == "__main__":
    main()
