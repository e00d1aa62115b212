"""Where a clip is split, and how a bit rate is shared between the pieces."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.tracks.notes import pack_notes
from ...common.video import Frame
from ...encoder.analysis.scenes import SceneReader, SceneRole, shrunk, small_level

# A chunk ends where an unchunked encode would put a key frame anyway, so it costs almost no bits.
# These lengths, in frames, trade the start-up of an encoder against spreading the work evenly.
SHORTEST_AT_CUT = 60
SHORTEST_AT_INTERVAL = 240  # longer, so that a scene cut gets its chance first
LONGEST = 1000  # with a larger --keyint, this adds key frames
MIN_BITRATE = 1000  # bit/s


@dataclass(frozen=True)
class Chunk:
    start: int
    count: int
    digest: str  # of its frames' samples, timestamps and notes


class FrameDigest:
    """Tells a run of frames from any other, wherever and however it was read."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, frame: Frame) -> None:
        self._hash.update(f"{frame.timestamp};".encode() + pack_notes(frame))
        for plane in frame.planes:
            self._hash.update(np.ascontiguousarray(plane, plane.dtype.newbyteorder("<")).data)

    def __str__(self) -> str:
        return self._hash.hexdigest()


def _with_roles(frames: Iterable[Frame]) -> Iterator[tuple[Frame, SceneRole]]:
    scenes = SceneReader[Frame]()
    for frame in frames:
        luma = frame.planes[0]
        yield from scenes.push(
            frame, shrunk(luma, 1 << small_level(luma.shape)), 8 if luma.dtype == np.uint8 else 10
        )
    yield from scenes.flush()


def split(frames: Iterable[Frame], keyint: int, at_cuts: bool = True) -> Iterator[Chunk]:
    """The chunks depend on these arguments alone, and never on the workers."""
    digest = FrameDigest()
    start = length = since_key = 0
    for frame, role in _with_roles(frames):
        cut = at_cuts and role is SceneRole.CUT
        due = since_key >= keyint
        if length >= (SHORTEST_AT_CUT if cut else SHORTEST_AT_INTERVAL if due else LONGEST):
            yield Chunk(start, length, str(digest))
            start = start + length
            length = 0
            digest = FrameDigest()
        since_key = 1 if cut or due or length == 0 else since_key + 1
        length += 1
        digest.add(frame)
    if length:
        yield Chunk(start, length, str(digest))


def share_bitrate(bitrate: int, chunks: Sequence[Chunk], complexities: Sequence[int]) -> list[int]:
    """Bit rates with this mean, under which each chunk's size is in step with its complexity."""
    per_unit = bitrate * sum(chunk.count for chunk in chunks) / sum(complexities)
    return [
        max(round(per_unit * complexity / chunk.count), min(MIN_BITRATE, bitrate))
        for chunk, complexity in zip(chunks, complexities, strict=True)
    ]
