"""Clauses 2.3 and 12.2: the frame header, and its picture headers or its slice table."""

from dataclasses import dataclass
from typing import NamedTuple

from ..basics.notation import ranged, require
from .codes import HeaderCodes
from .references import PredWeight, Reference, Warp, complete_references, reference_list
from .sequence import Sequence


class Grain(NamedTuple):
    seed: int
    across: int
    down: int
    strengths: list[int]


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
        bits = HeaderCodes(frame_data, "frame header")
        past = read_distances(bits)
        future = read_distances(bits)
        self.held = [-distance for distance in past] + future
        self.used = [offset for offset in self.held if bits.u(1)]
        self.kept = bits.u(1)
        ranged("the count of used frames", len(self.used), 0, 4)
        ranged("the count of stored frames", len(self.held) + self.kept, 0, 16)
        self.rare = seq.has_rare_tool and bits.u(1)
        self.scan = seq.field_order
        if self.rare and seq.tools.scan_switch and bits.u(1):
            others = [other for other in range(3) if other != seq.field_order]
            self.scan = others[bits.u(1)]
        self.lends = None
        if self.rare and seq.tools.pulldown and bits.u(1):
            self.lends = bits.u(1)
        self.grain = None
        if self.rare and seq.tools.grain and bits.u(1):
            self.grain = read_grain(bits)
        self.first_parity = int(self.scan == 2)
        self.pictures: list[PictureHeader] = []  # none with slices
        self.payloads: list[bytes] = []  # one for each picture, or for each slice
        if seq.tools.slices:
            self.slice_table(bits, seq, frame_data)
        else:
            self.read_pictures(bits, seq, frame_data)

    def read_pictures(self, bits: HeaderCodes, seq: Sequence, frame_data: bytes) -> None:
        """2.3: from `as_fields` on."""
        self.as_fields = seq.tools.field_pictures and self.scan != 0 and bits.u(1)
        self.pictures = [
            picture_header(bits, seq, self, order) for order in range(2 if self.as_fields else 1)
        ]
        first_size = bits.ue() if self.as_fields else 0
        self.checksum = bits.u(16)

        rest = frame_data[bits.bytes_read() :]
        ranged("first_size", first_size, 0, len(rest))
        self.payloads = [rest[:first_size], rest[first_size:]] if self.as_fields else [rest]

    def slice_table(self, bits: HeaderCodes, seq: Sequence, frame_data: bytes) -> None:
        """12.2"""
        self.as_fields = bits.u(1)
        units_in_frame = (seq.coded_height + 31) // 32
        fewest = (units_in_frame + 31) // 32
        most = min(units_in_frame, (1 << 21) // (32 * seq.coded_width))
        self.slice_rows = 32 * ranged("slice_rows / 32", fewest + bits.ue(), fewest, most)
        slice_count = (seq.coded_height + self.slice_rows - 1) // self.slice_rows
        least = 0 if self.used else 1
        sizes = [
            ranged("a slice's size", least + bits.ue(), least, 1 << 28) for _ in range(slice_count)
        ]

        start = bits.bytes_read()
        require(start + sum(sizes) <= len(frame_data), "the slices are cut short")
        for size in sizes:
            self.payloads.append(frame_data[start : start + size])
            start += size


def read_distances(bits: HeaderCodes) -> list[int]:
    """2.3"""
    result = []
    distance = 0
    gap = 0
    count = ranged("the count of held frames", bits.ue(), 0, 16)
    for _ in range(count):
        doubles = gap and bits.u(1)
        gap = 2 * gap if doubles else bits.ue() + 1
        distance += gap
        result.append(ranged("the distance to a held frame", distance, 1, 255))
    return result


def picture_header(
    bits: HeaderCodes, seq: Sequence, frame: FrameHeader, order: int
) -> PictureHeader:
    """2.3"""
    references = reference_list(frame.used, frame.as_fields, frame.first_parity, order)
    qp = bits.u(6)
    adaptive_qp = bits.u(1)
    plain_quant = seq.tools.quant_switch and bits.u(1)
    parents = [None, *frame.held] if order == 0 else [0, None, *frame.held]
    parent_index = ranged("the index of the parent", bits.ue(), 0, len(parents) - 1)
    parent = parents[parent_index]
    inherits = parent is not None and bits.u(1)
    start = None if inherits else ranged("start", bits.u(3), 0, 4)
    collocated = bits.u(1) if len(references) > 1 else 0
    warps = read_warps(bits, references) if seq.tools.gmc else []
    pred_weights = []
    if frame.rare and seq.tools.weighted_prediction:
        pred_weights = read_pred_weights(bits, references)
    palette = frame.rare and seq.tools.palette and bits.u(1)
    block_copy = frame.rare and seq.tools.block_copy and bits.u(1)

    parity = order ^ frame.first_parity if frame.as_fields else None
    complete_references(references, parity, warps, pred_weights)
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


def read_warps(bits: HeaderCodes, references: list[Reference]) -> list[Warp]:
    """2.3"""
    count = 0
    while count < min(len(references), 2) and bits.u(1):
        count += 1
    if count == 0:
        return []
    step = 4 ** bits.u(2)
    warps = []
    sent = [0, 0, 0, 0]
    for index in range(count):
        for k in range(4):
            expected = sent[k] * references[index].distance // references[0].distance
            sent[k] = expected + bits.se()
        warps.append(
            Warp(
                zoom=ranged("zoom", sent[0] * step, -32768, 32768),
                rotation=ranged("rotation", sent[1] * step, -32768, 32768),
                pan=ranged("pan", sent[2], -30720, 30720),
                tilt=ranged("tilt", sent[3], -30720, 30720),
            )
        )
    return warps


def read_pred_weights(bits: HeaderCodes, references: list[Reference]) -> list[PredWeight | None]:
    """2.3"""
    if not (references and bits.u(1)):
        return []
    step = 1 << bits.u(2)
    return [read_pred_weight(bits, step) if bits.u(1) else None for _ in references]


def read_pred_weight(bits: HeaderCodes, step: int) -> PredWeight:
    """2.3"""
    gain = ranged("gain", 256 + step * bits.se(), 0, 4096)
    luma_shift = ranged("luma_shift", step * bits.se(), -1024, 1024)
    chroma_gain = gain
    if not bits.u(1):
        chroma_gain = ranged("chroma_gain", 256 + step * bits.se(), 0, 4096)
    blue_shift = ranged("blue_shift", step * bits.se(), -1024, 1024)
    red_shift = ranged("red_shift", step * bits.se(), -1024, 1024)
    return PredWeight([gain, chroma_gain, chroma_gain], [luma_shift, blue_shift, red_shift])


def read_grain(bits: HeaderCodes) -> Grain:
    """2.3"""
    seed = bits.u(8)
    across = ranged("the grain's across", bits.u(4), 0, 11)
    down = ranged("the grain's down", bits.u(4), 0, 11)
    strengths = []
    strength = 0
    for _ in range(7):
        strength += bits.se()
        strengths.append(ranged("the grain's strength", strength, 0, 255))
    return Grain(seed, across, down, strengths)
