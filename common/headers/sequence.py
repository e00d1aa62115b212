"""The sequence header: the video's format, and the tools that the stream may use."""

import inspect
from enum import IntEnum
from typing import NamedTuple

from ...jit.language import (
    I64,
    U8,
    Ptr,
    Table,
    assign,
    bit_length,
    clear,
    inline,
    integers_of,
    kernel,
    local,
)
from ..picture.motion.filter_sets import Interpolation
from ..picture.state import FRACTION_BITS, Mode, Tools
from ..status import FaultRecord, Status, report
from ..video import MAX_AREA, MAX_SIDE
from .bits import SE, UE, BitCoder, code_field, start_reader
from .formats import FORMAT_TOOLS, NEWEST_VERSION, Tool
from .records import SLICE_DEPTH, Scan, SequenceFields, SequenceRecord

_LARGE = (1 << 62) - 1


class FieldSyntax(NamedTuple):
    code: int  # UE, SE or a number of bits
    low: int
    high: int
    base: int = 0  # the value sent is this much lower


SEQUENCE_SYNTAX = {
    "tools": FieldSyntax(UE, 0, _LARGE),
    "width": FieldSyntax(UE, 1, _LARGE, base=1),
    "height": FieldSyntax(UE, 1, _LARGE, base=1),
    "chroma": FieldSyntax(2, 0, 3),
    "bit_depth": FieldSyntax(2, 8, 10, base=8),
    "field_order": FieldSyntax(2, 0, 2),
    "frames": FieldSyntax(UE, 1, _LARGE, base=1),
    "seconds": FieldSyntax(UE, 1, _LARGE, base=1),
    "tick_seconds": FieldSyntax(UE, 0, _LARGE),
    "ticks": FieldSyntax(UE, 1, _LARGE, base=1),
    "aspect_width": FieldSyntax(UE, 0, _LARGE),
    "aspect_height": FieldSyntax(UE, 1, _LARGE, base=1),
    "full_range": FieldSyntax(1, 0, 1),
    "matrix": FieldSyntax(UE, 0, 255),
    "primaries": FieldSyntax(UE, 0, 255),
    "transfer": FieldSyntax(UE, 0, 255),
    "siting": FieldSyntax(3, 0, 6),
    "quarter_turns": FieldSyntax(2, 0, 3),
    "mirrored": FieldSyntax(1, 0, 1),
    "max_rate": FieldSyntax(UE, 0, _LARGE),
    "buffer_size": FieldSyntax(UE, 0, _LARGE),
    "depth": FieldSyntax(2, 8, 10, base=8),
    "max_block_log": FieldSyntax(2, 4, 6, base=4),
    "min_block_log": FieldSyntax(1, 3, 4, base=3),
    "max_transform_log": FieldSyntax(2, 3, 6, base=3),
    "precision": FieldSyntax(2, 1, 3),
    "interpolation": FieldSyntax(2, 0, 2),
    "filter_taps": FieldSyntax(2, 6, 8, base=6),
    "merge_candidates": FieldSyntax(4, 0, 8),
    "warp_tile_log": FieldSyntax(2, 0, 3),
    "chroma_qp_offset": FieldSyntax(SE, -12, 12),
    "deblock_offset": FieldSyntax(SE, -12, 12),
    "modes": FieldSyntax(10, 0, 1023),
}
SEQUENCE_FIELDS = tuple(inspect.get_annotations(SequenceFields))  # a fault's `field` indexes these
_SYNTAX = Table(I64, [SEQUENCE_SYNTAX[name] for name in SEQUENCE_FIELDS])
_FORMAT_START = SEQUENCE_FIELDS.index("chroma")
_PROFILE_START = SEQUENCE_FIELDS.index("depth")
_FIELD_COUNT = len(SEQUENCE_FIELDS)
_SLICE_TOOLS = 1 << Tool.SLICES | 1 << Tool.LOSSLESS
_TOOL_COUNTS = Table(U8, [len(FORMAT_TOOLS.get(n, ())) for n in range(NEWEST_VERSION + 1)])


class Rule(IntEnum):
    """What a valid header keeps to, beyond the ranges of its fields."""

    NONE = 0
    WORKING_DEPTH = 1
    TRANSFORM_SIZE = 2
    FILTER_TAPS = 3
    MODES = 4
    FIELDS = 5
    LOSSLESS = 6
    SLICES = 7


@inline
def has_tool(tools: int, tool: int) -> bool:
    return tools >> tool & 1 != 0


@kernel
def _code_fields(coder: BitCoder, header: SequenceFields, first: int, end: int) -> None:
    """Clause 2.1."""
    values = integers_of(header)
    for field in range(first, end):
        syntax = _SYNTAX + 4 * field
        code, low, high, base = syntax[0], syntax[1], syntax[2], syntax[3]
        values[field] = code_field(coder, field, values[field], code, base, low, high)


@kernel
def code_sequence_header(coder: BitCoder, sequence: SequenceRecord) -> None:
    """Clause 2.1. With the limits of 10.3. An unknown tool may change all after the size."""
    header = sequence.header
    _code_fields(coder, header, 0, _FORMAT_START)
    unknown = header.tools & -1 << _TOOL_COUNTS[sequence.version]
    if unknown and coder.fault.status == Status.OK:
        coder.fault.high = sequence.version
        report(coder.fault, Status.UNKNOWN_TOOL, bit_length(unknown & -unknown) - 1)
    _code_fields(coder, header, _FORMAT_START, _PROFILE_START)
    if max(header.width, header.height) > MAX_SIDE or header.width * header.height > MAX_AREA:
        report(coder.fault, Status.LARGE_PICTURE, 0)
    if header.bit_depth == 9:
        report(coder.fault, Status.UNKNOWN_BIT_DEPTH, header.bit_depth)
    _code_fields(coder, header, _PROFILE_START, _FIELD_COUNT)


@kernel
def broken_rule(header: SequenceFields) -> int:
    """Clause 2.1. The first `Rule` that the header breaks."""
    if header.depth == 9 or header.depth < header.bit_depth:
        return Rule.WORKING_DEPTH
    if header.max_transform_log < header.max_block_log - 1:
        return Rule.TRANSFORM_SIZE
    if header.filter_taps == 7:
        return Rule.FILTER_TAPS
    if header.modes & 1 << Mode.INTRA or not header.modes & (1 << Mode.FRAME | 1 << Mode.SPMC):
        return Rule.MODES
    may_interlace = header.field_order != Scan.PROGRESSIVE or has_tool(
        header.tools, Tool.SCAN_SWITCH
    )
    if header.tools & (1 << Tool.FIELD | 1 << Tool.FIELD_PICTURES) and not may_interlace:
        return Rule.FIELDS
    if has_tool(header.tools, Tool.SLICES):
        is_alone = header.tools & ~(1 << Tool.SCAN_SWITCH) == _SLICE_TOOLS
        return Rule.NONE if is_alone and header.depth == SLICE_DEPTH else Rule.SLICES
    may_round = header.depth != header.bit_depth or has_tool(header.tools, Tool.DEPENDENT_QUANT)
    if has_tool(header.tools, Tool.LOSSLESS) and (may_round or header.max_transform_log > 5):
        return Rule.LOSSLESS
    return Rule.NONE


@inline
def _switch_tools(tools: Tools, header: SequenceFields) -> None:
    """Those that blocks and loop filters must know of."""
    tools.lossless = has_tool(header.tools, Tool.LOSSLESS)
    tools.binary_split = has_tool(header.tools, Tool.BINARY_SPLIT)
    tools.transform_split = has_tool(header.tools, Tool.TRANSFORM_SPLIT)
    tools.transform_choice = has_tool(header.tools, Tool.TRANSFORM_CHOICE)
    tools.dependent_quant = has_tool(header.tools, Tool.DEPENDENT_QUANT)
    tools.angular = has_tool(header.tools, Tool.ANGULAR)
    tools.cfl = has_tool(header.tools, Tool.CFL)
    tools.temporal = has_tool(header.tools, Tool.TEMPORAL)
    tools.mmvd = has_tool(header.tools, Tool.MMVD)
    tools.bi_prediction = has_tool(header.tools, Tool.BI_PREDICTION)
    tools.fine_vectors = has_tool(header.tools, Tool.FINE_VECTORS)
    tools.bdof = has_tool(header.tools, Tool.BDOF)
    tools.deblock = has_tool(header.tools, Tool.DEBLOCK)
    tools.alf = has_tool(header.tools, Tool.ALF)
    tools.maif = has_tool(header.tools, Tool.MAIF)
    tools.motion_table = has_tool(header.tools, Tool.MOTION_TABLE)
    tools.cr = has_tool(header.tools, Tool.CR)
    tools.affine = has_tool(header.tools, Tool.AFFINE)
    tools.wedge = has_tool(header.tools, Tool.WEDGE)
    tools.alf_clipping = has_tool(header.tools, Tool.ALF_CLIPPING)
    tools.neural_filter = has_tool(header.tools, Tool.NEURAL_FILTER)
    tools.amvr = has_tool(header.tools, Tool.AMVR)
    tools.ternary_split = has_tool(header.tools, Tool.TERNARY_SPLIT)
    tools.joint_chroma = has_tool(header.tools, Tool.JOINT_CHROMA)


@kernel
def derive_values(sequence: SequenceRecord) -> None:
    """Clause 2.2."""
    header = sequence.header
    tools = sequence.tools
    tools.depth = header.depth
    tools.peak = (1 << header.depth) - 1
    tools.plane_count = 1 if header.chroma == 0 else 3
    tools.shift_x = int(header.chroma == 1 or header.chroma == 2)
    tools.shift_y = int(header.chroma == 1)
    tools.max_block_log = header.max_block_log
    tools.min_block_log = header.min_block_log
    tools.max_transform_log = header.max_transform_log
    tools.vector_shift = FRACTION_BITS - header.precision
    tools.interpolation = header.interpolation
    if has_tool(header.tools, Tool.SOFT_TAPS):
        tools.interpolation = Interpolation.SOFT_EIGHT_TAP
    tools.filter_taps = header.filter_taps
    tools.merge_candidates = header.merge_candidates
    tools.warp_tile_log = header.warp_tile_log
    tools.chroma_qp_offset = header.chroma_qp_offset
    tools.deblock_offset = header.deblock_offset
    _switch_tools(tools, header)

    unit_x = 1 << header.min_block_log
    unit_y = unit_x << has_tool(header.tools, Tool.FIELD_PICTURES)
    if has_tool(header.tools, Tool.FIELD):
        unit_y = max(unit_y, 16)
    if has_tool(header.tools, Tool.SLICES):  # whole chroma samples, in each field
        unit_x, unit_y = 2, 4
    sequence.coded_width = (header.width + unit_x - 1) & -unit_x
    sequence.coded_height = (header.height + unit_y - 1) & -unit_y


@kernel
def read_sequence_header(
    sequence: SequenceRecord, version: int, data: Ptr[U8], size: int, fault: FaultRecord
) -> int:
    """Clause 2.1. The version must be known. Returns the status."""
    coder = local(BitCoder)
    start_reader(coder, data, size)
    clear(sequence)
    sequence.version = version
    code_sequence_header(coder, sequence)
    rule = broken_rule(sequence.header)
    if rule != Rule.NONE:
        report(coder.fault, Status.BROKEN_RULE, rule)
    if coder.fault.status == Status.OK:
        derive_values(sequence)
    assign(fault, coder.fault)
    return fault.status
