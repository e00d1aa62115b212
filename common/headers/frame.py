"""The header of a frame, and of the one or two pictures that it is coded as."""

from ...jit.language import U8, Ptr, assign, clear, inline, kernel, local
from ..picture.state import MAX_QP
from ..status import FaultRecord, Status, report
from .bits import BitCoder, code_u, code_u1, code_ue, start_reader
from .fields import Field
from .formats import RARE_TOOLS, Tool, tool_mask
from .grain import code_grain
from .pred_weights import code_pred_weights
from .records import (
    MAX_OFFSET,
    MAX_RETAINED,
    MAX_USED,
    FrameHeaderRecord,
    PictureHeaderRecord,
    Scan,
    SequenceRecord,
    Start,
)
from .reference_list import build_reference_list
from .sequence import has_tool
from .slices import code_slice_table, slice_start
from .warps import code_warps

_RARE_MASK = tool_mask(RARE_TOOLS)
_LARGE = 1 << 16  # a count or gap beyond this is damage, and not a stream past the limits
_MAX_FIRST_SIZE = 1 << 28


@kernel
def _code_distances(coder: BitCoder, offsets: Ptr[int], count: int, sign: int) -> int:
    """Clause 2.3. `read_distances`; returns their count. A gap is often twice the one before."""
    count = code_ue(coder, Field.HELD_COUNT, count, 0, _LARGE)
    if count > MAX_RETAINED:
        report(coder.fault, Status.MANY_REFERENCES, count)
        return 0
    distance = 0
    gap = 0
    for index in range(count):
        wanted = sign * offsets[index] - distance
        if gap and code_u1(coder, Field.DOUBLED, wanted == 2 * gap):
            gap *= 2
        else:
            gap = code_ue(coder, Field.GAP, wanted, 1, _LARGE)
        distance += gap
        offsets[index] = sign * distance
    if distance > MAX_OFFSET:
        report(coder.fault, Status.FAR_REFERENCE, distance)
    return count


@inline
def _code_held_frames(coder: BitCoder, header: FrameHeaderRecord) -> None:
    """Clause 2.3. With the limits of 10.3."""
    future_count = header.held_count - header.past_count
    header.past_count = _code_distances(coder, header.held, header.past_count, -1)
    future_count = _code_distances(coder, header.held + header.past_count, future_count, 1)
    header.held_count = header.past_count + future_count
    used_count = 0
    for index in range(header.held_count):
        header.used[index] = code_u1(coder, Field.USED, header.used[index])
        used_count += header.used[index]
    header.kept = code_u1(coder, Field.KEPT, header.kept)
    if header.held_count + header.kept > MAX_RETAINED or used_count > MAX_USED:
        report(coder.fault, Status.MANY_REFERENCES, header.held_count)


@inline
def _code_rare(coder: BitCoder, sequence: SequenceRecord, header: FrameHeaderRecord) -> int:
    """Clause 2.3. Returns those of the sequence's tools whose fields this header has."""
    tools = sequence.header.tools
    wanted = header.lends | header.has_grain | (header.scan != sequence.header.field_order)
    for order in range(header.picture_count):
        picture = header.pictures[order]
        wanted |= picture.weighted | picture.palette | picture.block_copy
    if tools & _RARE_MASK and code_u1(coder, Field.RARE, wanted):
        return tools
    return tools & ~_RARE_MASK


@inline
def _code_scan(coder: BitCoder, wanted: int, usual: int) -> int:
    """Clause 2.3."""
    if not code_u1(coder, Field.OTHER_SCAN, wanted != usual):
        return usual
    index = code_u(coder, Field.SCAN, wanted - (wanted > usual), 1, 1)  # among the two others
    return index + (index >= usual)


@inline
def _code_parent(
    coder: BitCoder, header: FrameHeaderRecord, picture: PictureHeaderRecord, order: int
) -> None:
    """Clause 2.3. An index into: the first field (for a second one), no parent, each held frame."""
    wanted = 0 if picture.has_parent else order
    for index in range(header.held_count):
        if picture.has_parent and header.held[index] == picture.parent:
            wanted = order + 1 + index
    choice = code_ue(coder, Field.PARENT, wanted, 0, order + header.held_count)
    picture.has_parent = choice != order
    picture.parent = header.held[choice - order - 1] if choice > order else 0


@kernel
def _code_picture_header(
    coder: BitCoder, tools: int, header: FrameHeaderRecord, order: int
) -> None:
    """Clause 2.3. `picture_header`."""
    picture = header.pictures[order]
    picture.qp = code_u(coder, Field.QP, picture.qp, 6, MAX_QP)
    picture.adaptive_qp = code_u1(coder, Field.ADAPTIVE_QP, picture.adaptive_qp)
    if has_tool(tools, Tool.QUANT_SWITCH):
        picture.plain_quant = code_u1(coder, Field.PLAIN_QUANT, picture.plain_quant)
    _code_parent(coder, header, picture, order)
    picture.inherits = picture.has_parent and code_u1(coder, Field.INHERITS, picture.inherits)
    if not picture.inherits:
        picture.start = code_u(coder, Field.START, picture.start, 3, Start.LEAF)
    if picture.link_count > 1:
        picture.collocated = code_u(coder, Field.COLLOCATED, picture.collocated, 1, 1)
    if has_tool(tools, Tool.GMC):
        code_warps(coder, picture)
    if has_tool(tools, Tool.WEIGHTED_PREDICTION):
        code_pred_weights(coder, picture)
    if has_tool(tools, Tool.PALETTE):
        picture.palette = code_u1(coder, Field.PALETTE, picture.palette)
    if has_tool(tools, Tool.BLOCK_COPY):
        picture.block_copy = code_u1(coder, Field.BLOCK_COPY, picture.block_copy)


@inline
def _code_pictures(coder: BitCoder, tools: int, header: FrameHeaderRecord) -> None:
    """Clause 2.3. The rest of the header of a frame of blocks."""
    for order in range(header.picture_count):
        _code_picture_header(coder, tools, header, order)
    if header.picture_count == 2:
        header.first_size = code_ue(coder, Field.FIRST_SIZE, header.first_size, 0, _MAX_FIRST_SIZE)
    header.checksum = code_u(coder, Field.CHECKSUM, header.checksum, 16, 0xFFFF)


@kernel
def code_frame_header(coder: BitCoder, sequence: SequenceRecord, header: FrameHeaderRecord) -> None:
    """Clause 2.3. `frame_header`. A reader's header starts as zeros, which absent fields stay."""
    _code_held_frames(coder, header)
    if coder.fault.status != Status.OK:  # there may be more references than a list has room for
        return
    tools = _code_rare(coder, sequence, header)
    usual = sequence.header.field_order
    header.scan = (
        _code_scan(coder, header.scan, usual) if has_tool(tools, Tool.SCAN_SWITCH) else usual
    )
    if has_tool(tools, Tool.PULLDOWN) and code_u1(coder, Field.LENDS, header.lends):
        header.lends = True
        header.lent_parity = code_u(coder, Field.LENT_PARITY, header.lent_parity, 1, 1)
    if has_tool(tools, Tool.GRAIN) and code_u1(coder, Field.GRAIN, header.has_grain):
        header.has_grain = True
        code_grain(coder, header.grain)
    sliced = has_tool(tools, Tool.SLICES)
    may_part = sliced or (has_tool(tools, Tool.FIELD_PICTURES) and header.scan != Scan.PROGRESSIVE)
    as_fields = may_part and code_u1(coder, Field.AS_FIELDS, header.picture_count == 2)
    header.picture_count = 2 if as_fields else 1
    for order in range(header.picture_count):
        build_reference_list(header, order)
    if sliced:
        code_slice_table(coder, sequence, header)
    else:
        _code_pictures(coder, tools, header)
    header.size = (coder.position + 7) >> 3


@kernel
def read_frame_header(
    header: FrameHeaderRecord,
    sequence: SequenceRecord,
    data: Ptr[U8],
    size: int,
    fault: FaultRecord,
) -> int:
    """Clause 2.3. From all of a frame's data. Returns the status."""
    coder = local(BitCoder)
    start_reader(coder, data, size)
    clear(header)
    code_frame_header(coder, sequence, header)
    if header.size + header.first_size > size:
        report(coder.fault, Status.LONG_FIRST_FIELD, header.first_size)
    if slice_start(header, header.slice_count) > size:
        report(coder.fault, Status.LONG_SLICES, 0)
    assign(fault, coder.fault)
    return fault.status
