"""Clause 2: the sequence header, the frame header and reference lists."""

from dataclasses import dataclass, fields
from typing import NamedTuple

from .notation import FRAME, INTRA, SPMC, Samples, clamp_each, require

NO_RANGE = (1 << 62) - 1
TOOL_COUNTS = {1: 20, 2: 30}  # by format version
FIRST_RARE_TOOL = 24


class BitReader:
    def __init__(self, data: bytes, name: str) -> None:
        self.data, self.name, self.position = data, name, 0

    def u(self, count: int) -> int:
        require(self.position + count <= 8 * len(self.data), f"the {self.name} ends early")
        value = 0
        for position in range(self.position, self.position + count):
            value = value << 1 | (self.data[position >> 3] >> (7 - (position & 7))) & 1
        self.position += count
        return value

    def ue(self) -> int:
        count = 0
        while not self.u(1):
            count += 1
            require(count < 64, f"the {self.name} has a value too large for any field")
        return (1 << count) - 1 + self.u(count)

    def se(self) -> int:
        k = self.ue()
        return (k + 1) // 2 if k & 1 else -k // 2


def ranged(name: str, value: int, low: int = 0, high: int = NO_RANGE) -> int:
    require(low <= value <= high, f"{name} is {value}, outside {low} to {high}")
    return value


def either(name: str, value: int, one: int, other: int) -> int:
    require(value in (one, other), f"{name} is {value}, neither {one} nor {other}")
    return value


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
    wiener: int
    binary_split: int
    transform_split: int
    transform_choice: int
    dependent_quant: int
    angular: int
    cfl: int
    temporal: int
    nudge: int
    bi_prediction: int
    fine_vectors: int
    optical_flow: int
    affine: int
    wedge: int
    coring: int
    quant_switch: int
    light: int
    scan_switch: int
    pulldown: int
    palette: int
    block_copy: int
    grain: int


class Sequence:
    """2.1 and 2.2: the fields of the sequence header, and the values derived from them."""

    def __init__(self, bits: BitReader, version: int) -> None:
        u, ue, se = bits.u, bits.ue, bits.se
        tools = ue()
        highest = tools.bit_length() - 1
        require(highest < TOOL_COUNTS[version], f"tool bit {highest} is not in version {version}")
        self.tools = Tools(*(tools >> n & 1 for n in range(len(fields(Tools)))))
        self.has_rare_tool = highest >= FIRST_RARE_TOOL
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

        self.peak = (1 << self.depth) - 1
        self.plane_count = 1 if self.chroma == 0 else 3
        self.shift_x = int(self.chroma in (1, 2))
        self.shift_y = int(self.chroma == 1)
        self.vector_shift = 4 - self.precision
        unit_x = 1 << self.min_block_log
        unit_y = max(unit_x << self.tools.field_pictures, 16 * self.tools.field)
        self.coded_width = (self.width + unit_x - 1) // unit_x * unit_x
        self.coded_height = (self.height + unit_y - 1) // unit_y * unit_y

    def plane_shifts(self, plane: int) -> tuple[int, int]:
        """1.2"""
        return (self.shift_x, self.shift_y) if plane else (0, 0)

    def clip_sample(self, values: Samples) -> Samples:
        """1.1"""
        return clamp_each(values, 0, self.peak)


def sequence_header(data: bytes, version: int) -> Sequence:
    """2.1"""
    seq = Sequence(BitReader(data, "sequence header"), version)
    tools = seq.tools
    require(seq.width * seq.height <= 8192 * 4320, "the picture is larger than 8192 × 4320")
    require(seq.depth >= seq.bit_depth, "depth is less than bit_depth")
    require(seq.max_transform_log >= seq.max_block_log - 1, "max_transform_log is too small")
    require(seq.modes & {FRAME, SPMC}, "modes has neither FRAME nor SPMC")
    require(INTRA not in seq.modes, "modes includes INTRA")
    if seq.field_order == 0 and not tools.scan_switch:
        require(not (tools.field or tools.field_pictures), "progressive video has a field tool")
    if tools.lossless:
        require(seq.depth == seq.bit_depth, "a lossless stream has two bit depths")
        require(seq.max_transform_log <= 5, "a lossless stream has max_transform_log above 5")
        require(not tools.dependent_quant, "a lossless stream has dependent_quant")
    return seq


class Warp(NamedTuple):
    zoom: int = 0
    rotation: int = 0
    pan: int = 0
    tilt: int = 0


NO_WARP = Warp()


class Light(NamedTuple):
    gains: list[int]  # for each plane, as are the shifts
    shifts: list[int]


class Grain(NamedTuple):
    seed: int
    across: int
    down: int
    strengths: list[int]


@dataclass
class Reference:
    offset: int
    parity: int | None
    distance: int
    parity_offset: int = 0
    warp: Warp = NO_WARP
    light: Light | None = None


@dataclass
class PictureHeader:
    parity: int | None  # None in a frame picture
    scan: int  # the frame's, as is first_parity
    first_parity: int
    references: list[Reference]
    qp: int
    adaptive_qp: int
    plain_quant: int
    parent: int | None
    start: int | None  # None if the contexts are inherited
    collocated: int
    warps: list[Warp]
    palette: int
    block_copy: int


class FrameHeader:
    """2.3: frame_header, and the payloads that follow it."""

    def __init__(self, seq: Sequence, frame_data: bytes) -> None:
        bits = BitReader(frame_data, "frame header")
        past = distances(bits)
        future = distances(bits)
        self.held = [-distance for distance in past] + future
        self.used = [offset for offset in self.held if bits.u(1)]
        self.kept = bits.u(1)
        ranged("the count of used frames", len(self.used), 0, 4)
        ranged("the count of stored frames", len(self.held) + self.kept, 0, 16)
        self.rare = rare = seq.has_rare_tool and bits.u(1)
        self.scan = seq.field_order
        if rare and seq.tools.scan_switch and bits.u(1):
            self.scan = [other for other in range(3) if other != seq.field_order][bits.u(1)]
        self.lends = bits.u(1) if rare and seq.tools.pulldown and bits.u(1) else None
        self.grain = read_grain(bits) if rare and seq.tools.grain and bits.u(1) else None
        self.first_parity = int(self.scan == 2)
        self.as_fields = seq.tools.field_pictures and self.scan != 0 and bits.u(1)
        self.pictures = [
            picture_header(bits, seq, self, order) for order in range(2 if self.as_fields else 1)
        ]
        first_size = bits.ue() if self.as_fields else 0
        self.checksum = bits.u(16)

        rest = frame_data[(bits.position + 7) >> 3 :]
        ranged("first_size", first_size, 0, len(rest))
        self.payloads = [rest[:first_size], rest[first_size:]] if self.as_fields else [rest]


def distances(bits: BitReader) -> list[int]:
    """2.3"""
    result, distance, gap = [], 0, 0
    for _ in range(ranged("the count of held frames", bits.ue(), 0, 16)):
        gap = 2 * gap if gap and bits.u(1) else bits.ue() + 1
        distance += gap
        result.append(ranged("the distance to a held frame", distance, 1, 255))
    return result


def picture_header(bits: BitReader, seq: Sequence, frame: FrameHeader, order: int) -> PictureHeader:
    """2.3"""
    references = reference_list(frame, order)
    qp = bits.u(6)
    adaptive_qp = bits.u(1)
    plain_quant = seq.tools.quant_switch and bits.u(1)
    parents = [None, *frame.held] if order == 0 else [0, None, *frame.held]
    parent = parents[ranged("the index of the parent", bits.ue(), 0, len(parents) - 1)]
    inherits = parent is not None and bits.u(1)
    start = None if inherits else ranged("start", bits.u(3), 0, 4)
    collocated = bits.u(1) if len(references) > 1 else 0
    warps = read_warps(bits, references) if seq.tools.gmc else []
    lights = read_lights(bits, references) if frame.rare and seq.tools.light else []
    palette = frame.rare and seq.tools.palette and bits.u(1)
    block_copy = frame.rare and seq.tools.block_copy and bits.u(1)

    parity = order ^ frame.first_parity if frame.as_fields else None
    for reference, warp in zip(references, warps, strict=False):
        reference.warp = warp
    for reference, light in zip(references, lights, strict=False):
        reference.light = light
    for reference in references:
        if parity is not None and reference.parity is not None:
            reference.parity_offset = 8 * (parity - reference.parity)
    return PictureHeader(
        parity,
        frame.scan,
        frame.first_parity,
        references,
        qp,
        adaptive_qp,
        plain_quant,
        parent,
        start,
        collocated,
        warps,
        palette,
        block_copy,
    )


def read_warps(bits: BitReader, references: list[Reference]) -> list[Warp]:
    """2.3"""
    count = 0
    while count < min(len(references), 2) and bits.u(1):
        count += 1
    if count == 0:
        return []
    step = 4 ** bits.u(2)
    warps, sent = [], [0, 0, 0, 0]
    for index in range(count):
        for k in range(4):
            sent[k] = sent[k] * references[index].distance // references[0].distance + bits.se()
        warps.append(
            Warp(
                zoom=ranged("zoom", sent[0] * step, -32768, 32768),
                rotation=ranged("rotation", sent[1] * step, -32768, 32768),
                pan=ranged("pan", sent[2], -30720, 30720),
                tilt=ranged("tilt", sent[3], -30720, 30720),
            )
        )
    return warps


def read_lights(bits: BitReader, references: list[Reference]) -> list[Light | None]:
    """2.3"""
    if not (references and bits.u(1)):
        return []
    step = 1 << bits.u(2)
    return [read_light(bits, step) if bits.u(1) else None for _ in references]


def read_light(bits: BitReader, step: int) -> Light:
    """2.3"""
    gain = ranged("gain", 256 + step * bits.se(), 0, 4096)
    luma_shift = ranged("luma_shift", step * bits.se(), -1024, 1024)
    chroma_gain = gain if bits.u(1) else ranged("chroma_gain", 256 + step * bits.se(), 0, 4096)
    blue_shift = ranged("blue_shift", step * bits.se(), -1024, 1024)
    red_shift = ranged("red_shift", step * bits.se(), -1024, 1024)
    return Light([gain, chroma_gain, chroma_gain], [luma_shift, blue_shift, red_shift])


def read_grain(bits: BitReader) -> Grain:
    """2.3"""
    seed = bits.u(8)
    across = ranged("the grain's across", bits.u(4), 0, 11)
    down = ranged("the grain's down", bits.u(4), 0, 11)
    strengths, strength = [], 0
    for _ in range(7):
        strength += bits.se()
        strengths.append(ranged("the grain's strength", strength, 0, 255))
    return Grain(seed, across, down, strengths)


def reference_list(frame: FrameHeader, order: int) -> list[Reference]:
    """2.5"""
    found = []
    for offset in frame.used:
        if frame.as_fields:
            for time in range(2):
                parity = time ^ frame.first_parity
                found.append(Reference(offset, parity, order - 2 * offset - time))
        else:
            found.append(Reference(offset, None, -2 * offset))
    if order == 1:
        found.append(Reference(0, frame.first_parity, 1))
    found.sort(key=lambda reference: (abs(reference.distance), reference.distance < 0))
    for index in range(1, len(found)):
        if found[index].distance * found[0].distance < 0:
            found.insert(1, found.pop(index))
            break
    return found[:8]


def relit(seq: Sequence, samples: Samples, plane: int, light: Light) -> Samples:
    """2.5"""
    pivot = 512 if plane else 0 if seq.full_range else 64
    gain = light.gains[plane]
    bias = (pivot * (256 - gain) + 256 * light.shifts[plane]) >> (10 - seq.depth)
    return seq.clip_sample((samples * gain + bias + 128) >> 8)
