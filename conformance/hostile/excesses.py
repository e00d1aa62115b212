"""The limits past which a decoder reports a packet, and goes on without it.

Each has a stream for a given value, which is valid up to the limit. The figures are copied from
the specification, and not imported, so that they check the decoder's.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from random import Random
from typing import Any, NamedTuple

import numpy as np

from ...common.headers.bits import UE
from ...common.parity.groups import Group, Layout, protect
from ...common.parity.protection import PROTECTION
from ...common.stream import container
from ...common.stream.container import Index, PacketType, pack
from ...common.stream.varints import sized, varints
from ...common.syntax.headers import SequenceHeader
from ...common.tracks.contents import AUDIO, SUBTITLE, Attachment, Contents, Form, Track
from ...common.tracks.packets import TrackPacket
from ...common.tracks.provenance import Excerpt, Provenance, Reading, TrackExcerpt
from ...common.video import Chroma, CodedFrame, Frame, VideoFormat
from ...encoder.opening import open_encoder
from ...encoder.settings import Settings
from ..generation.generator import FrameGenerator, pack_stream
from ..vectors.designs import CALM, make_sequence
from .refusals import header_of

_SEQUENCE = make_sequence((), (8, 8), chroma="400")
_CUES = Track(id=1, kind=SUBTITLE, codec="subrip")
_NOT_MENDED = "fails its CRC"
_REMARK, _UNKNOWN = 4, 100  # kinds of field in a provenance or a frame's notes


class Limit(NamedTuple):
    most: int
    stream: Callable[[int], bytes]
    words: str  # of the report on a stream that is past it
    is_reachable: bool = True  # by a stream of a reasonable size


def _frames(*order: int) -> list[CodedFrame]:
    return FrameGenerator(_SEQUENCE, Random(0), CALM, noise=0).frames(order)


def _body(before: bytes = b"", after: bytes = b"") -> bytes:
    """A stream of one frame between these packets, without its end."""
    start = container.signature(1) + container.pack_sequence(_SEQUENCE.to_bytes(), 1)
    return start + before + container.pack_frame(*_frames(0)) + after


def _end_at(offset: int) -> bytes:
    return container.pack_end(Index(1, (), offset))


def _with(*packets: tuple[int, bytes]) -> bytes:
    body = _body(b"".join(pack(*packet) for packet in packets))
    return body + _end_at(len(body))


def _with_contents(*tracks: Track, **fields: Any) -> bytes:
    return _with((PacketType.CONTENTS, Contents(tracks=tracks, **fields).to_bytes()))


def _with_contents_of_size(size: int) -> bytes:
    return _with((PacketType.CONTENTS, b"{}".ljust(size)))


def _with_sound(rate: int = 8000, channels: int = 1) -> bytes:
    return _with_contents(Track(id=1, kind=AUDIO, codec="pcm_s16le", form=Form(rate, channels)))


def _with_cue(**fields: Any) -> bytes:
    cue = replace(TrackPacket(track=1, time=0, duration=1, data=b"", form=Form()), **fields)
    contents = Contents(tracks=(_CUES,)).to_bytes()
    return _with((PacketType.CONTENTS, contents), (PacketType.TRACK, cue.to_bytes(_CUES)))


def _with_take(date: bytes = b"", timecode: bytes = b"") -> bytes:
    return _with((PacketType.TAKE, varints(0) + sized(date) + sized(timecode)))


def _with_attachment(payload: bytes) -> bytes:
    contents = Contents(attachments=1).to_bytes()
    return _with((PacketType.CONTENTS, contents), (PacketType.ATTACHMENT, payload))


def _with_provenance(payload: bytes) -> bytes:
    body = _body(after=pack(PacketType.PROVENANCE, payload))
    return body + _end_at(len(body))


def _with_provenance_of_size(size: int) -> bytes:
    framing = len(varints(_UNKNOWN, size - 8))
    return _with_provenance(varints(_UNKNOWN) + sized(bytes(size - framing)))


def _with_excerpt(**fields: Any) -> bytes:
    excerpt = Excerpt(source=None, reading=Reading(), frames=range(1), **fields)
    return _with_provenance(Provenance(excerpts=(excerpt,)).to_bytes())


def _with_frame_ahead(lead: int) -> bytes:
    return pack_stream(_SEQUENCE, _frames(0, lead + 1, *range(1, lead + 1)))


@cache
def _wide_key_frame() -> tuple[SequenceHeader, CodedFrame]:
    """And its sequence header. A slice of this width may have 256 of its 288 rows."""
    video = VideoFormat(width=8192, height=288, chroma=Chroma.MONO)
    settings = Settings(lossless=True, disable=frozenset({"scan-switch"}), threads=1)
    encoder = open_encoder(video, settings)
    (result,) = encoder.push(Frame((np.zeros((288, 8192), np.uint8),))) + encoder.flush()
    encoder.close()
    return encoder.header, result.coded


def _with_slices(rows: int = 256, first_size: int = 0) -> bytes:
    sequence, key_frame = _wide_key_frame()
    held = (UE, 1), (UE, 0), (UE, 0)  # the frame before, and no later one
    used, kept, as_fields = (1, 1), (1, 0), (1, 0)
    table = (UE, -(-rows // 32) - 1), (UE, first_size), (UE, 0)
    header = header_of(*held, used, kept, as_fields, *table)
    return pack_stream(sequence, [key_frame, CodedFrame(1, 1, False, header)])


def _with_parity(size: int = 100, **fields: int) -> bytes:
    """A body of `size` bytes with a wrong one in its frame, which only its parity can mend."""
    marker = pack(PROTECTION, varints(200))
    room = size - len(_body(marker))
    padding = next(
        packet
        for length in range(room, -1, -1)
        if len(packet := pack(container.OPTIONAL, bytes(length))) == room
    )
    body = _body(marker + padding)
    layout = replace(Layout(0, size, 0, size, block_size=50, stripes=1, rows=2), **fields)
    while len(tail := _end_at(size + layout.run_size)) != layout.tail_size:
        layout = replace(layout, tail_size=len(tail))
    run = protect(layout, memoryview(body), tail)
    return body[:-1] + bytes([body[-1] ^ 1]) + run + tail


def _with_blocks(count: int, stripes: int) -> bytes:
    """Of 16 bytes, so that the tail is one."""
    return _with_parity(16 * (count - 1), block_size=16, stripes=stripes, rows=1)


def _with_claim(**fields: int) -> bytes:
    """A damaged stream whose checks packet describes far more than there is."""
    body = _body(pack(PROTECTION, varints(200)))
    layout = replace(Layout(0, 1 << 25, 0, 1 << 26, 1 << 20, stripes=1, rows=1), **fields)
    checks = Group(layout, (0,) * layout.blocks).checks_packet(0)
    return body[:-1] + bytes([body[-1] ^ 1]) + checks + _end_at(len(body + checks))


_TRACK = "impossible track"
LIMITS = {
    "reordering": Limit(64, _with_frame_ahead, "packets are missing"),
    "slice's rows": Limit(256, lambda n: _with_slices(rows=n), "outside 1 to 8"),
    "slice's bytes": Limit(1 << 28, lambda n: _with_slices(first_size=n), "outside 0 to", False),
    "contents": Limit(4 << 20, _with_contents_of_size, "past the limit"),
    "tracks": Limit(
        256, lambda n: _with_contents(*(replace(_CUES, id=k) for k in range(n))), _TRACK
    ),
    "channels": Limit(64, lambda n: _with_sound(channels=n), _TRACK),
    "sample rate": Limit(768_000, lambda n: _with_sound(rate=n), _TRACK),
    "track's setup": Limit(
        3 << 20,
        lambda n: _with_contents(replace(_CUES, form=Form(setup=bytes(n)))),
        "past the limit",
        False,  # the contents' own limit comes a few bytes sooner
    ),
    "packet's setup": Limit(3 << 20, lambda n: _with_cue(form=Form(setup=bytes(n))), "limit is"),
    "packet's data": Limit(16 << 20, lambda n: _with_cue(data=b"a" * n), "past the limit"),
    "time": Limit(1 << 42, lambda n: _with_cue(time=n), "limit is"),
    "time before 0": Limit(1 << 42, lambda n: _with_cue(time=-n), "limit is"),
    "duration": Limit(1 << 42, lambda n: _with_cue(duration=n), "limit is"),
    "trim": Limit(1 << 30, lambda n: _with_cue(trim_end=n), "limit is"),
    "attachment": Limit(
        64 << 20, lambda n: _with_attachment(Attachment("", "", bytes(n)).to_bytes()), "past the"
    ),
    "attachment's name": Limit(
        1024, lambda n: _with_attachment(sized(b"a" * n) + sized(b"")), "limit is"
    ),
    "note": Limit(
        3072,
        lambda n: _with((PacketType.NOTES, varints(0, _UNKNOWN) + sized(bytes(n)))),
        "limit is",
    ),
    "take's date": Limit(64, lambda n: _with_take(date=b"1" * n), "limit is"),
    "take's timecode": Limit(64, lambda n: _with_take(timecode=b"1" * n), "limit is"),
    "provenance": Limit(4 << 20, _with_provenance_of_size, "past the limit"),
    "remark": Limit(
        1024,
        lambda n: _with_provenance(varints(_REMARK) + sized(varints(0, 0) + sized(b"a" * n))),
        "limit is",
    ),
    "excerpt's tracks": Limit(
        256, lambda n: _with_excerpt(tracks={k: TrackExcerpt(k) for k in range(n)}), "limit is"
    ),
    "dropped tracks": Limit(256, lambda n: _with_excerpt(dropped=tuple(range(n))), "limit is"),
    "parity's rows": Limit(16, lambda n: _with_parity(rows=n), _NOT_MENDED),
    "parity's block": Limit(100, lambda n: _with_parity(block_size=n), _NOT_MENDED),
    "parity's stripes": Limit(3, lambda n: _with_parity(stripes=n), _NOT_MENDED),
    "blocks in a stripe": Limit(255, lambda n: _with_blocks(n, stripes=1), _NOT_MENDED),
    "blocks in a group": Limit(8192, lambda n: _with_blocks(n, stripes=40), _NOT_MENDED),
    "blocks of parity": Limit(
        8192,
        lambda n: _with_parity(520 << 10, block_size=1024, stripes=-(-n // 16), rows=16),
        _NOT_MENDED,
    ),
    "group's body": Limit(1 << 25, lambda n: _with_claim(size=n), _NOT_MENDED, False),
    "group's tail": Limit(
        1 << 25, lambda n: _with_claim(tail_size=n, run_offset=1 << 25), _NOT_MENDED, False
    ),
    "group's parity": Limit(
        1 << 25, lambda n: _with_claim(block_size=-(-n // 2), rows=2), _NOT_MENDED, False
    ),
}
