"""Clauses 2.1 and 2.2: the sequence header."""

from dataclasses import asdict, dataclass, fields

from ..basics.notation import FRAME, INTRA, SPMC, Samples, clamp_each, either, ranged, require
from .codes import HeaderCodes

TOOL_COUNTS = {1: 20, 2: 30, 3: 36}  # by format version
RARE_TOOL_BITS = range(24, 30)


@dataclass(frozen=True)
class Tools:
    """2.1: in the order of their bits."""

    lossless: int
    field: int
    field_pictures: int
    maif: int
    motion_table: int
    gmc: int
    cr: int
    deblock: int
    alf: int
    binary_split: int
    transform_split: int
    transform_choice: int
    dependent_quant: int
    angular: int
    cfl: int
    temporal: int
    mmvd: int
    bi_prediction: int
    fine_vectors: int
    bdof: int
    affine: int
    wedge: int
    alf_clipping: int
    quant_switch: int
    weighted_prediction: int
    scan_switch: int
    pulldown: int
    palette: int
    block_copy: int
    grain: int
    soft_taps: int
    slices: int
    neural_filter: int
    amvr: int
    ternary_split: int
    joint_chroma: int


class Sequence:
    """2.1 and 2.2: the fields of the sequence header, and the values derived from them."""

    def __init__(self, bits: HeaderCodes, version: int) -> None:
        self.read_tools(bits, version)
        self.read_video(bits)
        self.read_coding(bits)
        self.derive_values()

    def read_tools(self, bits: HeaderCodes, version: int) -> None:
        """2.1: `tools`."""
        tools = bits.ue()
        highest = tools.bit_length() - 1
        require(highest < TOOL_COUNTS[version], f"tool bit {highest} is not in version {version}")
        self.tools = Tools(*(tools >> n & 1 for n in range(len(fields(Tools)))))
        self.has_rare_tool = any(tools >> n & 1 for n in RARE_TOOL_BITS)

    def read_video(self, bits: HeaderCodes) -> None:
        """2.1: from `width` to `buffer_size`."""
        u = bits.u
        ue = bits.ue
        self.width = ranged("width", ue() + 1, 1, 8192)
        self.height = ranged("height", ue() + 1, 1, 8192)
        self.chroma = u(2)
        self.bit_depth = either("bit_depth", u(2) + 8, 8, 10)
        self.field_order = ranged("field_order", u(2), 0, 2)
        self.frames = ranged("frames", ue() + 1, 1)
        self.seconds = ranged("seconds", ue() + 1, 1)
        self.tick_seconds = ranged("tick_seconds", ue())
        self.ticks = ranged("ticks", ue() + 1, 1)
        self.aspect_width = ranged("aspect_width", ue())
        self.aspect_height = ranged("aspect_height", ue() + 1, 1)
        self.full_range = u(1)
        self.matrix = ranged("matrix", ue(), 0, 255)
        self.primaries = ranged("primaries", ue(), 0, 255)
        self.transfer = ranged("transfer", ue(), 0, 255)
        self.siting = ranged("siting", u(3), 0, 6)
        self.quarter_turns = u(2)
        self.mirrored = u(1)
        self.max_rate = ranged("max_rate", ue())
        self.buffer_size = ranged("buffer_size", ue())

    def read_coding(self, bits: HeaderCodes) -> None:
        """2.1: from `depth` to `modes`."""
        u = bits.u
        se = bits.se
        self.depth = either("depth", u(2) + 8, 8, 10)
        self.max_block_log = ranged("max_block_log", u(2) + 4, 4, 6)
        self.min_block_log = u(1) + 3
        self.max_transform_log = u(2) + 3
        self.precision = ranged("precision", u(2), 1, 3)
        self.interpolation = ranged("interpolation", u(2), 0, 2)
        self.filter_taps = either("filter_taps", u(2) + 6, 6, 8)
        self.merge_candidates = ranged("merge_candidates", u(4), 0, 8)
        self.warp_tile_log = u(2)
        self.chroma_qp_offset = ranged("chroma_qp_offset", se(), -12, 12)
        self.deblock_offset = ranged("deblock_offset", se(), -12, 12)
        modes = u(10)
        self.modes = {n for n in range(10) if modes >> n & 1}

    def derive_values(self) -> None:
        """2.2 and 12.1"""
        self.peak = (1 << self.depth) - 1
        self.plane_count = 1 if self.chroma == 0 else 3
        self.shift_x = int(self.chroma in (1, 2))
        self.shift_y = int(self.chroma == 1)
        self.vector_shift = 4 - self.precision
        unit_x = 1 << self.min_block_log
        unit_y = max(unit_x << self.tools.field_pictures, 16 * self.tools.field)
        if self.tools.slices:
            unit_x, unit_y = 2, 4
        self.coded_width = (self.width + unit_x - 1) // unit_x * unit_x
        self.coded_height = (self.height + unit_y - 1) // unit_y * unit_y
        self.spare_bits = 10 - self.bit_depth

    def plane_shifts(self, plane: int) -> tuple[int, int]:
        """1.2"""
        return (self.shift_x, self.shift_y) if plane else (0, 0)

    def clip_sample(self, values: Samples) -> Samples:
        """1.1"""
        return clamp_each(values, 0, self.peak)


def sequence_header(data: bytes, version: int) -> Sequence:
    """2.1"""
    seq = Sequence(HeaderCodes(data, "sequence header"), version)
    tools = seq.tools
    require(seq.width * seq.height <= 8192 * 4320, "the picture is larger than 8192 × 4320")
    require(seq.depth >= seq.bit_depth, "depth is less than bit_depth")
    require(seq.max_transform_log >= seq.max_block_log - 1, "max_transform_log is too small")
    require(seq.modes & {FRAME, SPMC}, "modes has neither FRAME nor SPMC")
    require(INTRA not in seq.modes, "modes includes INTRA")
    if seq.field_order == 0 and not tools.scan_switch:
        require(not (tools.field or tools.field_pictures), "progressive video has a field tool")
    if tools.slices:
        check_sliced_sequence(seq)
    elif tools.lossless:
        require(seq.depth == seq.bit_depth, "a lossless stream has two bit depths")
        require(seq.max_transform_log <= 5, "a lossless stream has max_transform_log above 5")
        require(not tools.dependent_quant, "a lossless stream has dependent_quant")
    return seq


def check_sliced_sequence(seq: Sequence) -> None:
    """12.1"""
    require(seq.tools.lossless, "a stream with slices is not lossless")
    require(seq.depth == 10, "a stream with slices has a depth of 8")
    for name, is_on in asdict(seq.tools).items():
        is_allowed = name in ("slices", "lossless", "scan_switch")
        require(is_allowed or not is_on, f"a stream with slices has {name}")
