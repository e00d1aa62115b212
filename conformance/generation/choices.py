"""Writes a picture's payload from random decisions, through the codec's own syntax writer.

Random bytes are a legal payload too, but they almost never spell a long code. Choosing the values
first reaches the ends of every range. The writer replaces a wish that it cannot send with the
nearest that it can.
"""

import math
from dataclasses import dataclass
from itertools import product
from random import Random

import numpy as np

from ...common.buffers.workspace import Workspace
from ...common.dsp.alf import ALF_TAPS, MOST_TAPS
from ...common.dsp.blocks import BLOCK_AREA
from ...common.dsp.intra import DIRECTIONS
from ...common.dsp.transform import MAX_CODED_LOG
from ...common.picture.alf import CLIP_INDICES
from ...common.picture.bands import TILE
from ...common.picture.intra import ChromaMode
from ...common.picture.joint_chroma import ROTATIONS
from ...common.picture.motion.affine import MAX_AFFINE_TERM
from ...common.picture.motion.candidates import (
    MAX_MERGE,
    MMVD_OFFSETS,
    Neighbourhood,
    find_neighbours,
)
from ...common.picture.motion.wedge import FIRST_LINE, WEDGES
from ...common.picture.neural.tiles import RAISED, SIDE, STRENGTHS
from ...common.picture.residual import KEEP, KINDS, PALETTE, PALETTE_LOG
from ...common.picture.state import (
    MAX_ALF_FILTERS,
    MAX_FILTERS,
    MAX_QP,
    MAX_UNITS,
    TABLE_ROWS,
    Block,
    Mode,
    Modes,
    Motion,
    Node,
    Picture,
    Refinement,
    SideInfo,
    Split,
)
from ...common.picture.tree import child_of, commit_cell
from ...common.syntax.block.blocks import code_modes, code_residual, code_split
from ...common.syntax.block.motion import VECTOR_STEPS
from ...common.syntax.coder import Role, finish_coder, start_coder
from ...common.syntax.side import code_closing, code_opening
from ...common.video import MAX_SIDE
from ...jit.language import kernel, view

_MOST_SAMPLE_BYTES = 32
_MOST_SIDE_BYTES = 1 << 14
_MAX_I16 = 32767
_LEAST_UNIT_SIZE = 32  # levels, as `levels_of` lays them out
_DMV_MODES = (Mode.DPMC, Mode.MSMC, Mode.MNMC)


@dataclass(frozen=True, kw_only=True)
class DecisionOdds:
    """The chances of each kind of decision."""

    wild: float = 0.05  # that a value comes from its whole range; calm ones keep pictures smooth
    split: float = 0.6
    intra: float = 0.15
    merge: float = 0.5
    coded: float = 0.4  # that a unit has levels


def draw(rng: Random, odds: DecisionOdds, calm: int, limit: int) -> int:
    """Within ±calm; or, if wild, of any magnitude up to the limit and often at it."""
    if rng.random() >= odds.wild:
        return rng.randint(-calm, calm)
    size = limit if rng.random() < 0.3 else int((limit + 1) ** rng.random())
    return rng.choice((-size, size))


@kernel
def _find_child(picture: Picture, child: Node, node: Node, split: int, index: int) -> bool:
    return child_of(picture, child, node, split, index)


class RandomWriter:
    def __init__(self, workspace: Workspace, rng: Random, odds: DecisionOdds) -> None:
        self._workspace = workspace
        self._rng = rng
        self._odds = odds
        self._coding = workspace.coding
        self._picture = workspace.picture
        self._arrays = np.random.default_rng(rng.getrandbits(64))
        self._block = Block()
        self._width = self._picture.planes[0].width
        self._height = self._picture.planes[0].height

    def payload(self) -> bytes:
        capacity = _MOST_SAMPLE_BYTES * self._width * self._height + _MOST_SIDE_BYTES
        data = np.zeros(capacity, np.uint8)
        self._workspace.attach(Role.WRITE, data)
        start_coder(self._coding.coder)
        side = self._side_data()
        code_opening(self._coding, side)
        log = self._picture.tools.max_block_log
        for y, x in product(range(0, self._height, 1 << log), range(0, self._width, 1 << log)):
            self._picture.qp_due = self._picture.adaptive_qp
            self._tree(Node(x=x, y=y, log_width=log, log_height=log, beyond_right=1 << log))
        self._close(side)
        size = finish_coder(self._coding.coder)
        return data[:size].tobytes()

    def _close(self, side: SideInfo) -> None:
        code_closing(self._coding, side)

    def _chance(self, probability: float) -> bool:
        return self._rng.random() < probability

    def _draw(self, calm: int, limit: int) -> int:
        return draw(self._rng, self._odds, calm, limit)

    def _taps(self, count: int) -> list[int]:
        return [min(self._draw(5, 128), 127) for _ in range(count)]

    def _side_data(self) -> SideInfo:
        """What the picture inherits, with some of it changed."""
        rng = self._rng
        picture = self._picture
        side = SideInfo()
        side.filters = picture.side.filters
        side.table = picture.side.table
        side.filters.count = rng.randint(0, MAX_FILTERS)
        for changes in view(side.filters.changes).reshape(MAX_FILTERS, -1):
            if self._chance(0.6):
                changes[:] = self._taps(len(changes))
        if picture.tools.motion_table:
            picture.table_used = self._chance(0.85)
            picture.table_escape = self._chance(0.5)
            if self._chance(0.7):
                density = rng.choice((0, 0.001, 0.01, 0.05, 0.5, 1))
                view(side.table.flags)[:] = self._arrays.random(TABLE_ROWS) < density
        self._alf(side)
        if picture.tools.neural_filter:
            self._neural_strengths()
        return side

    def _neural_strengths(self) -> None:
        self._picture.neural_used = self._chance(0.8)
        count = math.ceil(self._width / SIDE) * math.ceil((self._height + RAISED) / SIDE)
        strengths = self._workspace.scratch.neural_strengths(count)
        strengths[:] = self._arrays.integers(STRENGTHS, size=strengths.shape)

    def _alf(self, side: SideInfo) -> None:
        rng = self._rng
        picture = self._picture
        tap_count = MOST_TAPS if picture.tools.alf_clipping else ALF_TAPS
        for plane in range(3):
            picture.alf_used[plane] = picture.tools.alf and self._chance(0.7)
            side.alf[plane] = picture.side.alf[plane]
            filters = side.alf[plane]
            if filters.count == 0 or self._chance(0.6):
                filters.count = 1 if plane else rng.randint(1, MAX_ALF_FILTERS)
                filters.clip_index = rng.randrange(CLIP_INDICES)
                classes = view(filters.filter_of_class)
                taps = view(filters.taps)
                classes[:] = self._arrays.integers(filters.count, size=len(classes))
                sent = taps.reshape(MAX_ALF_FILTERS, -1)[:, :tap_count]
                sent[:] = np.reshape(self._taps(sent.size), sent.shape)
        count = 3 * math.ceil(self._width / TILE) * math.ceil(self._height / TILE)
        tiles = self._workspace.scratch.alf_tiles[:count]
        tiles[:] = self._arrays.random(tiles.shape) < 0.75

    def _tree(self, node: Node) -> None:
        around = Neighbourhood()
        find_neighbours(self._picture, node, around)
        last = Split.VERTICAL_TERNARY if self._picture.tools.ternary_split else Split.VERTICAL
        wish = self._rng.randint(Split.QUAD, last) if self._chance(self._odds.split) else Split.NONE
        split = code_split(self._coding, node, around, wish)
        if split == Split.NONE:
            self._write_block(node, around)
            return
        for index in range(4):
            child = Node()
            if _find_child(self._picture, child, node, split, index):
                self._tree(child)

    def _write_block(self, node: Node, around: Neighbourhood) -> None:
        block = self._block
        block.node = node
        block.modes = self._modes()
        self._format_2_modes(node, block.modes)
        code_modes(self._coding, node, block.modes, around)
        if block.modes.residual:
            for plane in range(self._picture.tools.plane_count):
                self._levels(plane)
        code_residual(self._coding, block)
        commit_cell(self._picture, node, block.modes.cell)

    def _modes(self) -> Modes:
        rng = self._rng
        picture = self._picture
        modes = Modes()
        cell = modes.cell
        cell.field = self._chance(0.5)
        cell.split = self._chance(0.4)
        cell.qp = min(max(picture.qp + self._draw(3, MAX_QP), 0), 2 * MAX_QP)
        if not picture.reference_count or self._chance(self._odds.intra):
            cell.direction = rng.randrange(2 if self._chance(0.25) else DIRECTIONS)
            modes.chroma_mode = rng.choice(list(ChromaMode))
            return modes
        modes.replenish = self._chance(0.15)
        modes.residual = self._chance(0.6)
        modes.merge = self._chance(self._odds.merge)
        cell.skip = modes.merge and self._chance(0.5)
        modes.candidate = rng.randrange(MAX_MERGE)
        modes.mmvd_index = rng.randrange(MMVD_OFFSETS)
        modes.refinement = rng.choice(list(Refinement))
        for slot in range(2):
            modes.predictors[slot] = rng.randrange(3)
            modes.rows[slot] = -1 if self._chance(0.3) else rng.randrange(TABLE_ROWS)
        if picture.tools.amvr:
            modes.coarseness = rng.randrange(VECTOR_STEPS)
        self._motion(cell.motion)
        return modes

    def _format_2_modes(self, node: Node, modes: Modes) -> None:
        rng = self._rng
        picture = self._picture
        motion = modes.cell.motion
        if motion.mode == Mode.INTRA:
            if picture.block_copy and self._chance(0.6):
                self._copy(node, modes)
            return
        if picture.tools.wedge and picture.tools.merge_candidates > 1 and self._chance(0.4):
            modes.wedge = rng.randrange(1, FIRST_LINE if self._chance(0.15) else WEDGES)
            modes.partner = rng.randrange(MAX_MERGE)
        large = min(node.log_width, node.log_height) >= 4
        free = large and motion.mode not in (Mode.FIELD, Mode.GMC)
        if picture.tools.affine and free and self._chance(0.7):
            modes.affine = True
            for slot in range(2):
                hypothesis = motion.hypotheses[slot]
                if hypothesis.reference >= 0:
                    terms = [self._draw(30, MAX_AFFINE_TERM) for _ in range(4)]
                    view(hypothesis.affine_terms)[:] = terms

    def _copy(self, node: Node, modes: Modes) -> None:
        """Mostly from inside the picture, and often by a recent vector."""
        rng = self._rng
        recent = view(self._coding.recent.copies).reshape(-1, 2)
        modes.residual = self._chance(0.5)
        if self._chance(0.3):
            place = int(len(recent) ** rng.random()) - 1  # more often a later vector
            modes.copy_x, modes.copy_y = recent[place].tolist()
        elif self._chance(self._odds.wild):
            modes.copy_x = self._draw(9, 2 * MAX_SIDE)
            modes.copy_y = self._draw(9, 2 * MAX_SIDE)
        else:
            modes.copy_x = rng.randint(-node.x, rng.choice((0, self._width - node.x)))
            modes.copy_y = rng.randint(-node.y, 0)

    def _motion(self, motion: Motion) -> None:
        """Fields that the mode does not use stay zero, as the writer expects."""
        rng = self._rng
        picture = self._picture
        motion.mode = rng.choice([mode for mode in Mode if picture.allowed_modes >> mode & 1])
        motion.filter = rng.randrange(MAX_FILTERS)
        motion.hypotheses[1].reference = -1
        both = picture.tools.bi_prediction and self._chance(0.5)
        for slot in range(2 if both else 1):
            hypothesis = motion.hypotheses[slot]
            hypothesis.reference = rng.randrange(picture.reference_count)
            hypothesis.x = self._draw(48, _MAX_I16)
            hypothesis.y = self._draw(48, _MAX_I16)
            if motion.mode == Mode.FIELD:
                hypothesis.x2 = self._draw(48, _MAX_I16)
                hypothesis.y2 = self._draw(48, _MAX_I16)
                hypothesis.opposite = rng.randrange(4)
            elif motion.mode in _DMV_MODES:
                hypothesis.x2, hypothesis.y2 = rng.randint(-1, 1), rng.randint(-1, 1)

    def _unit_logs(self, plane: int) -> list[int]:
        """Of the width and the height of each of a plane's units."""
        tools = self._picture.tools
        node = self._block.node
        cell = self._block.modes.cell
        shift_x, shift_y = (tools.shift_x, tools.shift_y) if plane else (0, 0)
        logs = []
        for log in (node.log_width - shift_x, node.log_height - shift_y - cell.field):
            halved = log > tools.max_transform_log or (cell.split and plane == 0 and log > 2)
            logs.append(log - halved)
        return logs

    def _plane_levels(self, plane: int) -> np.ndarray:
        start = plane * BLOCK_AREA
        return view(self._block.levels)[start : start + BLOCK_AREA]

    def _levels(self, plane: int) -> None:
        rng = self._rng
        logs = self._unit_logs(plane)
        wild = self._chance(self._odds.wild)
        area = 1 << sum(min(log, MAX_CODED_LOG) for log in logs)
        for index in range(MAX_UNITS):
            unit = self._block.units[plane * MAX_UNITS + index]
            count = area if wild and self._chance(0.3) else int(area ** rng.random() ** 2)
            unit.count = count if self._chance(self._odds.coded) else 0
            unit.kind = rng.randrange(KINDS)
            if self._picture.tools.joint_chroma:
                unit.rotation = rng.randrange(ROTATIONS)
        size = min(max(area, _LEAST_UNIT_SIZE) * MAX_UNITS, BLOCK_AREA)
        largest = rng.choice((100, 3000, _MAX_I16)) if wild else rng.choice((2, 4, 12))
        sizes = largest ** self._arrays.random(size) if self._chance(0.7) else largest
        signs = self._arrays.choice((-1, 1), size if self._chance(0.8) else 1)
        present = self._arrays.random(size) < rng.choice((0.03, 0.3, 1))
        self._plane_levels(plane)[:size] = sizes * signs * present
        if self._picture.palette and max(logs) <= PALETTE_LOG:
            self._draw_palette(plane, max(area, _LEAST_UNIT_SIZE))

    def _draw_palette(self, plane: int, unit_size: int) -> None:
        """Turn some units into palettes: runs of a few colours, or of more than are remembered."""
        rng = self._rng
        arrays = self._arrays
        peak = self._picture.tools.peak
        levels = self._plane_levels(plane).reshape(-1, unit_size)
        recent = view(self._coding.recent.colours).reshape(3, -1)[plane]
        for index in range(min(MAX_UNITS, len(levels))):
            if self._chance(0.5):
                self._block.units[plane * MAX_UNITS + index].kind = PALETTE
                offer = [KEEP, 0, peak, *recent[::9], *arrays.integers(peak + 1, size=4)]
                colours = arrays.choice(offer, rng.choice((2, 3, 6)))
                if self._chance(0.05):
                    colours = arrays.integers(peak + 1, size=90)
                starts_run = arrays.random(unit_size) < rng.choice((0.05, 0.3, 1))
                runs = starts_run.cumsum()
                levels[index] = arrays.choice(colours, unit_size + 1)[runs]
