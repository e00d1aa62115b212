"""Streams that a decoder must refuse: they are past a limit, or need a newer release."""

from binascii import crc_hqx

from ...common.headers.bits import UE, code_field
from ...common.headers.formats import FORMAT_TOOLS, NEWEST_VERSION
from ...common.stream import container
from ...common.stream.container import PacketType
from ...common.syntax.header_writer import HeaderWriter
from ...common.syntax.headers import MAX_OFFSET, MAX_RETAINED, MAX_USED
from ...common.syntax.sequence_header import SequenceHeader
from ...common.video import MAX_AREA, MAX_SIDE, Chroma, CodedFrame, VideoFormat
from ..generation.generator import pack_stream

# Everything else is as large as it may be, so that an early allocation would show.
_LARGEST = SequenceHeader(
    format=VideoFormat(
        width=MAX_SIDE, height=MAX_AREA // MAX_SIDE, chroma=Chroma.YUV444, bit_depth=10
    ),
    flags=frozenset(),
)


def header_of(*fields: tuple[int, int]) -> bytes:
    """From each field's code and value, whatever its range."""
    writer = HeaderWriter()
    for code, value in fields:
        code_field(writer.coder, 0, value, code, 0, value, value)
    return writer.to_bytes()


def _with_size(tools: int, width: int, height: int) -> bytes:
    size = (UE, tools), (UE, width - 1), (UE, height - 1)
    # Valid format fields follow: zeros up to field_order and from siting to mirrored, else ones.
    header = header_of(*size, (6, 0), (10, 1023), (6, 0), (2, 3))
    return container.signature(1) + container.pack_sequence(header, 1)


def _with_frame(*fields: tuple[int, int]) -> bytes:
    return pack_stream(_LARGEST, [CodedFrame(0, 0, True, header_of(*fields) + bytes(8))])


def oversteps() -> dict[str, tuple[bytes, str]]:
    """Each stream, and words that its refusal must contain."""
    start = pack_stream(_LARGEST, [])
    start = start[: start.rindex(bytes([container.SYNC, PacketType.END]))]
    # A packet's header, with a length of 2^28 + 1.
    huge = bytes([container.SYNC, PacketType.KEY_FRAME, 0x81, 0x80, 0x80, 0x80, 0x01])
    # One past frame too many, each gap twice the one before, and no future one.
    held = [(UE, MAX_USED + 1), (UE, 0), *[(1, 1)] * MAX_USED, (UE, 0)]
    unknown = NEWEST_VERSION + 1
    return {
        "width": (_with_size(0, MAX_SIDE + 1, 16), "8193x16"),
        "height": (_with_size(0, 16, MAX_SIDE + 1), "16x8193"),
        "area": (_with_size(0, MAX_SIDE, MAX_AREA // MAX_SIDE + 1), "8192x4321"),
        "absurd size": (_with_size(0, 1 << 40, 1 << 40), "is outside"),
        "packet": (start + huge + crc_hqx(huge, 0xFFFF).to_bytes(2), "past the limit"),
        "held frames": (_with_frame((UE, MAX_RETAINED + 1)), "holds over 16"),
        "used frames": (_with_frame(*held, *[(1, 1)] * (MAX_USED + 1)), "uses over 4"),
        "distance": (_with_frame((UE, 1), (UE, MAX_OFFSET)), "over 255 frames away"),
        "lost frames": (
            start + container.pack_end(container.Index(60_000, (), len(start))),
            "too many",
        ),
        "version": (container.signature(unknown), f"format version {unknown}"),
        "tool": (_with_size(1 << len(FORMAT_TOOLS[1]), 16, 16), f"flag {len(FORMAT_TOOLS[1])}"),
        "packet type": (start + container.pack(0x7F, b""), "required type 127"),
    }
