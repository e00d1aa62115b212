"""What the processes work on: the state of a picture (1.3) and the records that it holds."""

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..basics.arithmetic import ArithmeticDecoder, Contexts, start_contexts
from ..basics.notation import FRAME, GMC, INTRA, Samples, field_of, zeros
from ..headers.frame import PictureHeader
from ..headers.references import Reference, apply_pred_weight
from ..headers.sequence import Sequence


def zero_lists(rows: int, columns: int) -> list[list[int]]:
    return [[0] * columns for _ in range(rows)]


@dataclass
class AlfSet:
    """4.1"""

    count: int = 0
    clip_index: int = 0
    filter_of_class: list[int] = field(default_factory=lambda: [0] * 15)
    taps: list[list[int]] = field(default_factory=lambda: zero_lists(8, 18))


class Side:
    """4.1"""

    def __init__(self) -> None:
        self.filter_count = 0
        self.filter_changes = [zero_lists(2, 9) for _ in range(4)]
        self.table_flags: set[tuple[int, int]] = set()  # the (x, y) whose flag is 1
        self.alf = [AlfSet() for _ in range(3)]


@dataclass(frozen=True)
class Node:
    """4.3"""

    x: int
    y: int
    log_width: int
    log_height: int
    beyond_right: int = 0
    beyond_bottom: int = 0

    @property
    def width(self) -> int:
        return 1 << self.log_width

    @property
    def height(self) -> int:
        return 1 << self.log_height


NO_AFFINE_TERMS = (0, 0, 0, 0)


@dataclass
class Hypothesis:
    """5.1"""

    reference: int = -1
    x: int = 0
    y: int = 0
    x2: int = 0
    y2: int = 0
    opposite: tuple[int, int] = (0, 0)
    affine_terms: tuple[int, ...] = NO_AFFINE_TERMS


@dataclass
class Motion:
    """5.1"""

    mode: int = INTRA
    filter: int = 0
    hypotheses: list[Hypothesis] = field(default_factory=lambda: [Hypothesis(), Hypothesis()])

    def copy(self) -> "Motion":
        return Motion(self.mode, self.filter, [replace(each) for each in self.hypotheses])


@dataclass
class Cell:
    """4.4"""

    x: int
    y: int
    log_width: int
    log_height: int
    motion: Motion = field(default_factory=Motion)
    skip: int = 0
    direction: int = 0
    coded: list[int] = field(default_factory=lambda: [0, 0, 0])
    field: int = 0
    split: int = 0
    qp: int = 0
    table_row: int = 0


class Wedge(NamedTuple):
    """4.8"""

    shape: int
    partner: Motion


class TemporalMotion(NamedTuple):
    """5.7"""

    x: int
    y: int
    distance: int
    by_fields: bool


class Frame:
    """2.4: samples, saved contexts (contexts and side) and temporal motion."""

    def __init__(self, seq: Sequence) -> None:
        self.planes = [
            zeros(seq.coded_width >> sx, seq.coded_height >> sy)
            for sx, sy in map(seq.plane_shifts, range(seq.plane_count))
        ]
        self.contexts: Contexts = {}
        self.side = Side()
        self.temporal_motion: list[list[TemporalMotion | None]] = []


class Picture:
    """1.3 and 2.6. `frames` holds the stored frames by offset, and the current one at 0."""

    def __init__(
        self, seq: Sequence, header: PictureHeader, payload: bytes, frames: dict[int, Frame]
    ) -> None:
        self.seq = seq
        self.tools = seq.tools
        self.header = header
        self.frames = frames
        self.planes = [field_of(samples, header.parity) for samples in frames[0].planes]
        self.height, self.width = self.planes[0].shape
        self.is_field = int(header.parity is not None)
        self.by_fields = seq.tools.field and header.scan != 0 and not self.is_field
        self.allowed_modes = set(seq.modes) if self.by_fields else {FRAME}
        if header.warps:
            self.allowed_modes.add(GMC)
        self.references = header.references
        self.reference_planes = [self.planes_of(reference) for reference in self.references]
        self.qp = header.qp
        self.recent_colours = zero_lists(3, 64)
        self.recent_copies = [(0, 0)] * 32
        self.palette_used = [0, 0, 0]
        self.cells: dict[tuple[int, int], Cell] = {}  # by 8 × 8 luma samples
        self.predicted = zeros(self.width, self.height)

        self.side = Side() if header.parent is None else deepcopy(frames[header.parent].side)
        if header.start is None:
            assert header.parent is not None
            self.contexts = deepcopy(frames[header.parent].contexts)
        else:
            self.contexts = start_contexts(header.start)
        self.read = ArithmeticDecoder(payload, self.contexts)

        # Set by picture_payload (4.2).
        self.table: list[tuple[int, int]] = []  # empty unless table_used
        self.table_escape = 0
        self.qp_due = 0
        self.neural_used = 0
        self.neural_strengths: dict[tuple[int, int], list[int]] = {}  # by row and column
        self.alf_tiles: dict[int, list[list[int]]] = {}  # for the planes with alf_used

    def cell_at(self, x: int, y: int) -> Cell:
        """1.3"""
        return self.cells[x >> 3, y >> 3]

    def leave_cell(self, node: Node, cell: Cell) -> None:
        """4.5: from here on, cell_at gives this cell for every sample of the node."""
        for y in range(node.y, node.y + node.height, 8):
            for x in range(node.x, node.x + node.width, 8):
                self.cells[x >> 3, y >> 3] = cell

    def neighbours(self, node: Node) -> tuple[Cell, Cell]:
        """4.4"""
        outside = Cell(x=0, y=0, log_width=6, log_height=6)
        left = self.cell_at(node.x - 1, node.y + node.height - 1) if node.x else outside
        above = self.cell_at(node.x + node.width - 1, node.y - 1) if node.y else outside
        return left, above

    def planes_of(self, reference: Reference) -> list[Samples]:
        """2.5"""
        planes = [field_of(each, reference.parity) for each in self.frames[reference.offset].planes]
        if reference.weight is None:
            return planes
        return [
            apply_pred_weight(self.seq, each, plane, reference.weight)
            for plane, each in enumerate(planes)
        ]


AS_LUMA, FROM_LUMA, CHROMA_PLANAR = 0, 1, 2
PALETTE_KIND = 6


class Block:
    """4.5: the current block."""

    def __init__(self, pic: Picture, node: Node) -> None:
        self.pic = pic
        self.node = node
        self.neighbours = pic.neighbours(node)
        self.left, self.above = self.neighbours
        self.log_area = node.log_width + node.log_height
        self.size_class = (self.log_area > 7) + (self.log_area > 9)
        self.cell = Cell(node.x, node.y, node.log_width, node.log_height)
        self.cell.table_row = self.left.table_row if node.x else self.above.table_row
        self.chroma_mode = AS_LUMA
        self.copy_vector: tuple[int, int] | None = None
        self.wedge: Wedge | None = None
        self.unit_data: dict[tuple[int, int], tuple[int, Samples]] = {}  # by plane and index
        self.rotations = [0] * 8  # by index

    @property
    def intra(self) -> bool:
        return self.cell.motion.mode == INTRA

    def as_if(self, node: Node, motion: Motion) -> "Block":
        """6.7 and 6.8: a block to predict, with these in place of its own."""
        other = copy(self)
        other.node = node
        other.cell = replace(self.cell, motion=motion)
        return other
