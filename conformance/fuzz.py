"""Feeds the decoder mutated streams in kernels that check every access.

Most keep their CRCs right, so that the mutation reaches the headers and the pictures. Each stream
goes through Python's host and through the core alone, whose pictures must agree. Each case also
reads mutated headers by themselves, and writes back those that are valid. Some cases also mend a
burst from parity, and some go through repair, cut and join.

    SVMC_CHECK_BOUNDS=1 python -m svmc.conformance.fuzz --cases 100000

A finding ends the process with a non-zero status. `--first N --cases 1` runs case N again.
"""

import argparse
import faulthandler
import gc
import io
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import islice
from math import inf
from random import Random
from unittest.mock import patch

import numpy as np

from ..common.errors import StreamError
from ..common.output.arrays import Planes
from ..common.runtime.kernels import prepare
from ..common.status import Status
from ..common.stream import container
from ..common.syntax.headers import FrameHeader, SequenceHeader
from ..decoder import frame
from ..decoder.core.driver import Event
from ..decoder.frame import FrameDecoder
from ..decoder.reader import Reader
from ..jit import loader
from ..jit.modes import CHECKED
from .bare_host import BareHost
from .hostile.editing import run_edits
from .hostile.mending import run_mending
from .hostile.mutants import HEADER_BYTES, mutant, mutated
from .hostile.parents import parent_of

MAX_AREA = 200 * 200  # of a mutated picture that is still decoded; larger ones only take longer
MAX_FRAMES = 12  # a mutated frame number can declare thousands lost
MAX_EDITED = 300  # frames
HEADERS_PER_CASE = 2  # of each kind, read by themselves
MEMORY_LIMITS = (1 << 19, 1 << 20, *[16 << 20] * 6)  # bytes; the first two often run out
HANG_SECONDS = 120
REARMING_SECONDS = 1  # the watchdog starts a thread each time
MENDING_SHARE = 0.1  # of the cases with parity
EDIT_SHARE = 0.01


def _read_headers(case: int) -> Counter[str]:
    """A header that is accepted must read the same once it is written again."""
    rng = Random(f"headers {case}")
    tally = Counter[str]()
    packets = parent_of(case).packets
    data, version = container.unpack_sequence(packets[0])
    sequence = SequenceHeader.parse(data, version)
    frames = [container.unpack_frame(p).data for p in packets if container.is_frame(p)]
    for _ in range(HEADERS_PER_CASE):
        other = header = None
        with suppress(StreamError):
            other = SequenceHeader.parse(mutated(rng, data, len(data)), version)
        if other and SequenceHeader.parse(other.to_bytes(), version) != other:
            raise AssertionError("a sequence header changes when it is written again")
        used = other if other and rng.random() < 0.3 else sequence
        coded = rng.choice(frames) if rng.random() < 0.8 else rng.randbytes(200)
        with suppress(StreamError):
            header = FrameHeader.parse(used, mutated(rng, coded, 2 * HEADER_BYTES))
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
    after_loss = -1  # this frame may lack a lent field, which Python's host may yet have found
    for event in host.events(stream, piece):
        if event == Event.LOST:
            after_loss = host.driver.due.number + host.driver.due.count
        elif event == Event.PICTURE and host.driver.due.number != after_loss:
            pictures[host.driver.due.number] = host.planes()
        elif event == Event.DAMAGE and host.driver.fault.status == Status.NO_SEQUENCE:
            comparable = False
    return pictures if comparable else {}


def run_case(case: int, edit_share: float = EDIT_SHARE) -> Counter[str]:
    """What became of the stream and its frames. Any exception that it lets pass is a finding."""
    rng = Random(f"steps {case}")
    parent = parent_of(case)
    stream = mutant(case)
    tally = _read_headers(case) + _read_stream(case, stream)
    if rng.random() < MENDING_SHARE and parent.is_protected:
        tally += run_mending(parent, rng)
    if rng.random() < edit_share and _is_small(stream):
        tally += run_edits(stream, parent.stream, rng)
    return tally


def _is_small(stream: bytes) -> bool:
    """An edit reads every frame. A stream that cannot be opened is small enough."""
    with suppress(StreamError), Reader(io.BytesIO(stream), strict=False) as reader:
        return reader.format.width * reader.format.height <= MAX_AREA and len(reader) <= MAX_EDITED
    return True


def _read_stream(case: int, stream: bytes) -> Counter[str]:
    rng = Random(f"reading {case}")
    tally = Counter[str]()
    alone = _run_core_alone(stream, rng)
    # A checksum is as easy to forge as a CRC. Without it, later frames predict from a mutated one.
    forged = rng.random() < 0.75
    banded = parent_of(case).is_banded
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
            after_loss = -1  # may lack a lent field, which a core that skips may yet have found
            for decoded in reader.decode(start, MAX_FRAMES, trace=rng.random() < 0.02):
                shapes = tuple(plane.shape for plane in decoded.frame.planes)
                highest = max(plane.max() for plane in decoded.frame.planes)
                if shapes != reader.format.plane_shapes or highest >> reader.format.bit_depth:
                    raise AssertionError("a frame does not fit its format")
                if decoded.fault:
                    after_loss = decoded.number + 1
                is_whole = not decoded.fault and decoded.number != after_loss
                # The core uses no parity, so after a mend the two read different streams.
                if decoded.number in alone and is_whole and not (forged or reader.mended):
                    if not all(map(np.array_equal, decoded.frame.planes, alone[decoded.number])):
                        raise AssertionError("the core alone gives another picture")
                    tally["frames compared with the core alone"] += 1
                tally["frames lost" if decoded.fault else "frames decoded"] += 1
            list(reader.tracks.attachments())
            pieces = list(reader.track_feed(reader.tracks.contents.tracks).until())
            if len(pieces) > sum(track.packets for track in reader.tracks.census.tracks.values()):
                raise AssertionError("the census missed a track's piece")
            tally["track pieces read"] += len(pieces)
            tally["provenances read"] += bool(reader.tracks.provenance())
            tally["mutants mended in part or whole"] += bool(reader.mended)
            tally["streams with faults" if reader.faults else "streams without faults"] += 1
    except StreamError:
        tally["streams refused"] += 1
    return tally


def watched(cases: Iterable[int]) -> Iterator[int]:
    """A crash leaves the case's number as its last words, and a hang ends the process."""
    faulthandler.enable()
    armed = -inf
    for case in cases:
        print(f"\rcase {case} ", end="", file=sys.stderr, flush=True)
        if time.monotonic() - armed > REARMING_SECONDS:
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            armed = time.monotonic()
        yield case
    faulthandler.cancel_dump_traceback_later()
    print(file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m svmc.conformance.fuzz")
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument(
        "--edit-share",
        type=float,
        default=EDIT_SHARE,
        help="of the cases, from 0 to 1, that go through repair, cut and join",
    )
    options = parser.parse_args()
    if not CHECKED:
        parser.error("set SVMC_CHECK_BOUNDS=1, or accesses out of bounds go unnoticed")
    loader.load(BareHost.__module__)  # all at once, on every core
    prepare("encoder" if options.edit_share else "decoder")
    gc.freeze()  # or each full collection would walk all that was imported
    tally: Counter[str] = Counter()
    for case in watched(range(options.first, options.first + options.cases)):
        tally += run_case(case, options.edit_share)
    print(
        f"{options.cases} cases, no finding:",
        *(f"{n} {k}" for k, n in sorted(tally.items())),
        sep="\n  ",
    )


if __name__ == "__main__":
    main()
