"""Damages a protected file in seeded ways, and checks what is mended and what is reported.

Each single fault must leave the original, byte for byte, from a file and from a pipe. With ten
times the damage that the parity covers, a frame or a packet of a track must be reported as lost
exactly if it is, and all others must be as they were. Last come the costs in CPU time.
"""

import errno
import io
import os
import time
from binascii import crc32
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from random import Random
from typing import Any

from ..common.errors import InputError, StreamError
from ..common.parity.writing import Protector
from ..common.stream.container import Packet, PacketParser, PacketType
from ..common.tracks.packets import TrackPacket
from ..decoder.mending.sources import SECTOR
from ..decoder.reader import Reader
from ..decoder.stream_file import StreamFile
from .script import command_line

BURST = 1 << 16
_ALL_TRACKS_LOST = "the list of tracks is lost"
KINDS = (
    "flipped bit",
    "zeroed sector",
    "garbage sector",
    "unreadable sector",
    "missing sector",
    "zeroed burst",
    "garbage burst",
    "missing burst",
)


class FailingDisk(io.BytesIO):
    def __init__(self, data: bytes, unreadable: range) -> None:
        super().__init__(data)
        self._unreadable = unreadable

    def read(self, size: int | None = -1, /) -> bytes:
        start = self.tell()
        data = super().read(size)
        if data and start < self._unreadable.stop and self._unreadable.start < self.tell():
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return data


class Pipe(io.BytesIO):
    def seekable(self) -> bool:
        return False


def damaged(data: bytes, kind: str, offset: int, rng: Random) -> io.BytesIO:
    """With a fault that holds the byte at the offset."""
    manner, extent = kind.split()
    if extent == "bit":
        start, stop = offset, offset + 1
    elif extent == "sector":
        start = offset - offset % SECTOR
        stop = min(start + SECTOR, len(data))
    else:
        start = max(min(offset - rng.randrange(BURST), len(data) - BURST), 0)
        stop = min(start + BURST, len(data))
    if manner == "unreadable":
        return FailingDisk(data, range(start, stop))
    instead = {
        "flipped": bytes([data[offset] ^ 1 << rng.randrange(8)]),
        "zeroed": bytes(stop - start),
        "garbage": rng.randbytes(stop - start),
        "missing": b"",
    }
    return io.BytesIO(data[:start] + instead[manner] + data[stop:])


def _chosen_offset(size: int, rng: Random) -> int:
    """The headers, the last parity and the index are small, so they get more than their share."""
    ranges = (range(size), range(size), range(min(size, 200)), range(size)[-size // 40 :])
    return rng.choice(rng.choice((*ranges, range(size)[-200:])))


def _items(file: io.BytesIO) -> list[Any]:
    with closing(StreamFile(file)) as source:
        return list(source.packets())


def _mended_bytes(file: io.BytesIO) -> bytes | None:
    with closing(StreamFile(file)) as source:
        is_sound = all(isinstance(item, Packet) for item in source.packets())
        return source.read(0, source.size()) if is_sound else None


def single_faults(data: bytes, seeds: range) -> Iterator[tuple[str, int, bool]]:
    """Each fault's kind and offset, and whether it was mended exactly."""
    packets = _items(io.BytesIO(data))
    for seed in seeds:
        rng = Random(seed)
        kind = KINDS[seed % len(KINDS)]
        offset = _chosen_offset(len(data), rng)
        file = damaged(data, kind, offset, rng)
        is_exact = _mended_bytes(file) == data
        if not isinstance(file, FailingDisk):
            is_exact = is_exact and _items(Pipe(file.getvalue())) == packets
        yield kind, offset, is_exact


class Outcome:
    """What a reader gives of a file, and what it says."""

    def __init__(self, data: bytes) -> None:
        self.frames: dict[int, int] = {}  # the CRC of each that is said to be good
        self.packets: dict[tuple[int, int], TrackPacket] = {}  # by track and serial
        with Reader(io.BytesIO(data), strict=False) as reader:
            self.count = 0
            for decoded in reader.decode():
                self.count += 1
                if not decoded.fault:
                    samples = b"".join(plane.tobytes() for plane in decoded.frame.planes)
                    self.frames[decoded.number] = crc32(samples)
            self.tracks = reader.tracks.contents.tracks
            for packet in reader.track_feed(self.tracks).until():
                self.packets[packet.track, packet.serial] = packet
            self.faults = reader.faults
            types = {item.type for item in reader.tracks.file.packets() if isinstance(item, Packet)}
            self.has_trace_of_tracks = bool(types & {PacketType.CONTENTS, PacketType.TRACK})

    def is_true_to(self, whole: "Outcome") -> bool:
        named = {number for fault in self.faults for run in fault.frames for number in run}
        lost_tracks = {track for track, _ in whole.packets.keys() - self.packets.keys()}
        reasons = [fault.reason for fault in self.faults]
        is_cut = any("end marker" in reason for reason in reasons)
        named_tracks = {
            track.id
            for track in whole.tracks
            if any(reason.startswith((f"{track} has lost", _ALL_TRACKS_LOST)) for reason in reasons)
        }
        # Without the end, or any trace of a track, only the damaged bytes can be named.
        is_known = self.has_trace_of_tracks and not is_cut
        return (
            self.frames.items() <= whole.frames.items()
            and self.packets.items() <= whole.packets.items()
            and named == set(range(self.count)) - self.frames.keys()
            and (is_cut or self.count == whole.count)
            and (named_tracks == lost_tracks if is_known else named_tracks <= lost_tracks)
        )


def heavy_damage(data: bytes, protection: float, seeds: range) -> Iterator[tuple[int, bool]]:
    """For each seed, the frames that are lost, and whether all was reported truly."""
    whole = Outcome(data)
    for seed in seeds:
        rng = Random(seed)
        size = (SECTOR, BURST)[seed % 2]
        worn = bytearray(data)
        starts = range(0, len(data), size)
        for start in rng.sample(starts, min(int(len(data) * protection / 10 / size), len(starts))):
            length = min(size, len(data) - start)
            worn[start : start + length] = rng.choice((bytes, rng.randbytes))(length)
        outcome = Outcome(bytes(worn))
        yield whole.count - len(outcome.frames), outcome.is_true_to(whole)


def _cost(work: Callable[[], object], size: int) -> str:
    seconds = []
    for _ in range(9):
        started = time.thread_time()
        work()
        seconds.append(time.thread_time() - started)
    return f"{min(seconds) * 1e9 / size:.2f} ms for each MB"


def _protect(data: bytes, protection: float) -> None:
    protector = Protector(protection)
    for start in range(0, len(data), BURST):
        protector.after(data[start : start + BURST])
    protector.ending(lambda offset: b"end")


def _split(data: bytes) -> None:
    parser = PacketParser()
    for start in range(0, len(data), 4 * BURST):
        parser.push(data[start : start + 4 * BURST])
        sum(1 for _ in iter(parser.pull, None))


def _read(data: bytes) -> None:
    sum(1 for _ in StreamFile(io.BytesIO(data)).packets())


def main() -> None:
    with command_line("bit_rot", __doc__) as parser:
        parser.add_argument("file", type=Path, metavar="FILE.svmc")
        parser.add_argument("--faults", type=int, default=1000, help="single faults to try")
        parser.add_argument("--heavy", type=int, default=10, help="rounds of heavy damage")
        arguments = parser.parse_args()
        with Reader(arguments.file) as reader:
            protection = reader.protection
            if reader.tracks.file.margin().burst < BURST:
                raise InputError(f"{arguments.file} has too little parity for a burst of 64 kB")
        data = arguments.file.read_bytes()

        tried, mended = Counter[str](), Counter[str]()
        for kind, offset, is_exact in single_faults(data, range(arguments.faults)):
            tried[kind] += 1
            mended[kind] += is_exact
            if not is_exact:
                print(f"not mended: {kind} at byte {offset}")
        for kind, count in tried.items():
            print(f"{kind}: {mended[kind]} of {count} mended exactly")
        rounds = list(heavy_damage(data, protection, range(arguments.heavy)))
        true = sum(is_true for _, is_true in rounds)
        lost = sum(frames for frames, _ in rounds)
        print(f"heavy damage: {true} of {len(rounds)} reported truly, with {lost} frames lost")
        print(f"writing parity: {_cost(lambda: _protect(data, protection), len(data))}")
        print(f"reading packets: {_cost(lambda: _read(data), len(data))}")
        print(f"reading packets, unable to mend: {_cost(lambda: _split(data), len(data))}")
        if mended != tried or true < len(rounds):
            raise StreamError("some damage was not mended, or not reported truly")


if __name__ == "__main__":
    main()
