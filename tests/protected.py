"""Protected streams of random packets, which are quick to make at any size."""

import io
from functools import cache
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

from svmc.common.parity import protection
from svmc.common.stream.container import Damage, read_packet
from svmc.common.video import CodedFrame
from svmc.common.writer import StreamWriter
from svmc.decoder.stream_file import StreamFile

HEADER = SimpleNamespace(to_bytes=lambda: b"header", version=2)
SMALL_GROUP = 60_000


def written(payloads, percent, keyint=4, group=None):
    file = io.BytesIO()
    with patch.object(protection, "_GROUP_SIZE", group or protection._GROUP_SIZE):
        writer = StreamWriter(file, HEADER, protect=percent)
    for number, payload in enumerate(payloads):
        writer.write(CodedFrame(number, number, number % keyint == 0, payload))
    writer.finish()
    assert writer.size == file.tell()
    return file.getvalue()


@cache
def noise(size, percent, longest=9000, keyint=4, group=None):
    rng = Random(size)
    payloads = []
    while size > 0:
        payloads.append(rng.randbytes(min(rng.randint(1, longest), size)))
        size -= len(payloads[-1])
    return written(payloads, percent, keyint, group)


def all_packets(data):
    """Those that readers skip too."""
    offset = 5
    while offset < len(data):
        yield (packet := read_packet(data, offset, offset))
        offset += packet.size


def read_through(file):
    """The source, and the damage that it could not mend."""
    source = StreamFile(io.BytesIO(file) if isinstance(file, bytes) else file)
    return source, [item for item in source.packets() if isinstance(item, Damage)]


def mended(data):
    source, _ = read_through(data)
    source.index()
    return source.read(0, source.size())


def margin_of(data):
    return StreamFile(io.BytesIO(data)).margin()
