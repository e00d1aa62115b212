"""Small real streams for the tests of everything that reads one."""

import io
from functools import cache
from typing import NamedTuple

import numpy as np
from svmc.common.stream.container import PacketParser, is_frame, unpack_frame
from svmc.common.video import Frame, VideoFormat
from svmc.common.writer import StreamWriter
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import Settings

SMALL = VideoFormat(width=64, height=48)


class Sample(NamedTuple):
    data: bytes
    source: list[Frame]
    recon: list[Frame]


class Pipe:
    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(min(size, 100))


def drifting_frames(video, count, seed=1):
    """A smooth random texture that moves one sample per frame."""
    rng = np.random.default_rng(seed)
    peak = (1 << video.bit_depth) - 1
    textures = []
    for rows, columns in video.plane_shapes:
        y, x = np.mgrid[:rows, : columns + count]
        waves = sum(np.sin(x * fx + y * fy) for fx, fy in rng.uniform(-0.6, 0.6, (6, 2)))
        textures.append((peak * (0.5 + waves / 14)).astype(video.dtype))
    shapes = list(zip(textures, video.plane_shapes, strict=True))
    return [
        Frame(tuple(texture[:, n : n + shape[1]].copy() for texture, shape in shapes), n)
        for n in range(count)
    ]


@cache
def sample(count=40, video=SMALL, **settings):
    settings = {"keyint": 16, "preset": "fast", "bframes": 7, "threads": 1} | settings
    encoder = SequenceEncoder(video, Settings(**settings), keep_recon=True)
    source = drifting_frames(video, count)
    encoded = [result for frame in source for result in encoder.push(frame)] + encoder.flush()
    encoder.close()
    file = io.BytesIO()
    writer = StreamWriter(file, encoder.header)
    for result in encoded:
        writer.write(result.coded)
    writer.finish()
    encoded.sort(key=lambda result: result.coded.number)
    return Sample(file.getvalue(), source, [result.recon for result in encoded])


def split(data):
    """Every packet and damaged stretch."""
    parser = PacketParser()
    parser.push(data)
    parser.finish()
    return list(iter(parser.pull, None))


def frame_packets(data):
    """The frame packets by frame number, in coding order."""
    return {unpack_frame(packet).number: packet for packet in split(data) if is_frame(packet)}


def replace(data, packet, new):
    return data[: packet.offset] + new + data[packet.offset + packet.size :]


def flip(data, offset):
    return data[:offset] + bytes([data[offset] ^ 0x10]) + data[offset + 1 :]


def same_picture(one, other):
    return all(np.array_equal(a, b) for a, b in zip(one.planes, other.planes, strict=True))


def same_frames(some, others):
    some, others = list(some), list(others)
    return len(some) == len(others) and all(
        same_picture(a, b) and a.timestamp == b.timestamp for a, b in zip(some, others, strict=True)
    )
