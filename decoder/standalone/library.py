"""The standalone decoder's functions: the core's driver, with memory of its own.

Each `svmc_` kernel is exported under its name, and its docstring is its comment in svmc.h.
"""

from itertools import accumulate
from typing import Annotated

from ...common.headers.formats import Tool
from ...common.headers.sequence import has_tool
from ...common.status import Status, report
from ...common.status_words import words_for
from ...common.syntax.coder import TraceEntry
from ...jit.language import I16, U8, Ptr, Record, Table, clear, inline, kernel
from ...jit.pages import CACHE_LINE
from ...jit.standalone.heap import address_of, as_record, free_memory, take_memory
from ..core.driver import Event, finish, lend, open_driver, pull, push, reset
from ..core.inspection import BlockRow, PictureRow
from ..core.state import Driver, Options
from .records import Fault, Format, Packet, Picture

INBOX_SIZE = 1 << 16

_CHROMA = Table(I16, [400, 420, 422, 444])
_LAST_STATUS = max(Status) + 1  # stands for all unknown ones
_TEXTS = [words_for(status).encode() + b"\0" for status in range(_LAST_STATUS + 1)]
_DISTINCT = list(dict.fromkeys(_TEXTS))
_STARTS = dict(zip(_DISTINCT, accumulate(map(len, _DISTINCT), initial=0), strict=False))
_MESSAGES = Table(U8, list(b"".join(_DISTINCT)))
_MESSAGE_STARTS = Table(I16, [_STARTS[text] for text in _TEXTS])


class Block(Record):
    """The head of a piece of memory from the system. The pieces form a chain."""

    previous: Ptr[U8]


class Decoder(Record):
    driver: Driver
    first_block: Ptr[U8]  # which holds this record
    last_block: Ptr[U8]
    format: Format
    picture: Picture
    packet: Packet
    fault: Fault
    inbox: Annotated[Ptr[U8], INBOX_SIZE]


_DECODER_SIZE = len(bytes(Decoder()))  # pyright: ignore[reportArgumentType]
_OVERHEAD = 2 * CACHE_LINE  # of a block: its head, and then the way to the next cache line


@inline
def _usable_part(block: Ptr[U8]) -> Ptr[U8]:
    return block + (CACHE_LINE + (-address_of(block) & (CACHE_LINE - 1)))


@inline
def _add_block(decoder: Decoder) -> None:
    driver = decoder.driver
    block = take_memory(_OVERHEAD + driver.wanted)
    if address_of(block) == 0:
        report(driver.fault, Status.OUT_OF_MEMORY, driver.lent + driver.wanted)
        return
    as_record(Block, block).previous = decoder.last_block
    decoder.last_block = block
    lend(driver, _usable_part(block), driver.wanted)


@inline
def _describe_format(format: Format, driver: Driver) -> None:
    header = driver.sequence.header
    tools = driver.sequence.tools
    format.version = driver.sequence.version
    format.width = header.width
    format.height = header.height
    format.chroma = _CHROMA[header.chroma]
    format.bit_depth = header.bit_depth
    if tools.plane_count > 1:
        format.chroma_width = -(-header.width >> tools.shift_x)
        format.chroma_height = -(-header.height >> tools.shift_y)
    format.field_order = header.field_order
    format.rate_numerator = header.frames
    format.rate_denominator = header.seconds
    format.tick_numerator = header.tick_seconds if header.tick_seconds else header.seconds
    format.tick_denominator = header.ticks if header.tick_seconds else header.frames
    format.aspect_width = header.aspect_width
    format.aspect_height = header.aspect_height
    format.full_range = header.full_range
    format.matrix = header.matrix
    format.primaries = header.primaries
    format.transfer = header.transfer
    format.siting = header.siting
    format.quarter_turns = header.quarter_turns
    format.mirrored = header.mirrored
    format.lossless = int(has_tool(header.tools, Tool.LOSSLESS))


@inline
def _describe_picture(picture: Picture, driver: Driver, is_lost: bool) -> None:
    clear(picture)
    picture.number = driver.due.number
    picture.count = driver.due.count
    if not is_lost:
        frame = driver.pool.frames[driver.due.handle]
        picture.timestamp = frame.timestamp
        picture.key = int(frame.key)
        picture.scan = frame.scan


@inline
def _describe_packet(packet: Packet, driver: Driver) -> None:
    clear(packet)
    packet.type = driver.packet.type
    packet.offset = driver.packet.offset
    packet.size = driver.packet.size
    packet.length = driver.packet.length
    packet.number = driver.frame_packet.number
    if packet.number >= 0:
        packet.timestamp = driver.frame_packet.timestamp
        packet.key = int(driver.frame_packet.key)


@inline
def _describe_fault(fault: Fault, driver: Driver) -> None:
    fault.status = driver.fault.status
    fault.offset = driver.packet.offset
    fault.size = driver.packet.size
    fault.value = driver.fault.value


@kernel
def svmc_pull(decoder: Decoder) -> int:
    """Works until it has an event to give."""
    driver = decoder.driver
    event = pull(driver)
    while event == Event.NEEDS_MEMORY:
        _add_block(decoder)
        event = pull(driver)
    if event == Event.SEQUENCE:
        _describe_format(decoder.format, driver)
    elif event == Event.PICTURE or event == Event.SKIPPED or event == Event.LOST:
        _describe_picture(decoder.picture, driver, event == Event.LOST)
    elif event == Event.PACKET or event == Event.INSPECTED:
        _describe_packet(decoder.packet, driver)
    elif event == Event.DAMAGE or event == Event.REFUSED:
        _describe_fault(decoder.fault, driver)
    return event


@kernel
def svmc_open() -> Decoder:
    """A decoder for one stream, or NULL if memory is short. Decoders share nothing."""
    block = take_memory(_OVERHEAD + _DECODER_SIZE)
    if address_of(block) == 0:
        return as_record(Decoder, block)
    decoder = as_record(Decoder, _usable_part(block))
    clear(decoder)
    decoder.first_block = block
    decoder.last_block = block
    open_driver(decoder.driver)
    svmc_pull(decoder)  # which makes room for the first bytes
    return decoder


@kernel
def svmc_close(decoder: Decoder) -> None:
    """Frees all of a decoder's memory. NULL is allowed."""
    if address_of(decoder) == 0:
        return
    block = decoder.last_block
    while address_of(block) != address_of(decoder.first_block):
        previous = as_record(Block, block).previous
        free_memory(block)
        block = previous
    free_memory(block)


@kernel
def svmc_push(decoder: Decoder, data: Ptr[U8], size: int) -> int:
    """Copies the stream's next bytes. Returns how many it took: after NEEDS_BYTES, at least one."""
    return push(decoder.driver, data, size)


@kernel
def svmc_finish(decoder: Decoder) -> None:
    """Says that no more bytes will come."""
    finish(decoder.driver)


@kernel
def svmc_reset(decoder: Decoder, offset: int, number: int) -> None:
    """For a seek: the next bytes lie at `offset`, before the key frame with this number.

    The format and the options stay, and a refusal is forgotten.
    """
    reset(decoder.driver, max(offset, 0), max(number, 0))


@kernel
def svmc_get_options(decoder: Decoder) -> Options:
    """The decoder's own, to be changed in place."""
    return decoder.driver.options


@kernel
def svmc_get_format(decoder: Decoder) -> Format:
    """From the event SEQUENCE on."""
    return decoder.format


@kernel
def svmc_get_picture(decoder: Decoder) -> Picture:
    """After PICTURE, SKIPPED or LOST."""
    return decoder.picture


@kernel
def svmc_get_plane(decoder: Decoder, index: int) -> Ptr[U8]:
    """After PICTURE: Y, Cb or Cr for 0, 1 or 2, as rows with no gaps between them."""
    return decoder.driver.output.planes[min(max(index, 0), 2)].samples


@kernel
def svmc_get_packet(decoder: Decoder) -> Packet:
    """After PACKET."""
    return decoder.packet


@kernel
def svmc_get_payload(decoder: Decoder) -> Ptr[U8]:
    """After PACKET, until the next push, pull or reset."""
    return decoder.driver.packet.payload


@kernel
def svmc_get_fault(decoder: Decoder) -> Fault:
    """After DAMAGE or REFUSED."""
    return decoder.fault


@kernel
def svmc_message(status: int) -> Ptr[U8]:
    """A status in English: one clause, which starts with a small letter."""
    return _MESSAGES + _MESSAGE_STARTS[status if 0 <= status < _LAST_STATUS else _LAST_STATUS]


@kernel
def get_inbox(decoder: Decoder) -> Ptr[U8]:
    """Room for the bytes to push, since WebAssembly cannot read its host's memory."""
    return decoder.inbox


@kernel
def set_inspects(decoder: Decoder, inspects: int) -> None:
    """INSPECTED then follows each frame's decoding, and `svmc_get_packet` says which it was."""
    decoder.driver.inspects = inspects != 0


@kernel
def count_pictures(decoder: Decoder) -> int:
    return decoder.driver.inspection.picture_count


@kernel
def get_picture_rows(decoder: Decoder) -> Ptr[PictureRow]:
    return decoder.driver.inspection.pictures


@kernel
def get_block_rows(decoder: Decoder) -> Ptr[BlockRow]:
    return decoder.driver.inspection.blocks


@kernel
def get_notes(decoder: Decoder) -> Ptr[TraceEntry]:
    return decoder.driver.inspection.notes
