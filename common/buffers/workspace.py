"""Sets up the kernels' records for one picture from its headers."""

import functools
from collections.abc import Mapping

import numpy as np

from ...jit.language import dtype_of, pointer
from ..headers.formats import RARE_TOOLS
from ..picture.alf import LINE_BUFFER_MARGIN, LINE_BUFFER_ROWS
from ..picture.bands import BAND_LOG, TILE
from ..picture.block_buffer import ENTRIES_PER_CELL, WORDS_PER_CELL, BlockBuffer, Entry, Line
from ..picture.motion.candidates import save_temporal_motion
from ..picture.motion.fetching import HALF_LINE
from ..picture.state import CELL_LOG, FRACTION_BITS, Cell, Mode, Tools, Warp
from ..syntax.coder import Role
from ..syntax.coding import Coding
from ..syntax.contexts import Contexts, starting_contexts
from ..syntax.headers import PictureHeader, SequenceHeader, Structure
from ..syntax.weighted_prediction import UNWEIGHTED
from ..video import Chroma, FieldOrder
from .frames import StoredFrame
from .weighted_prediction import apply_pred_weight

# Kernels need not know of these.
_HEADER_TOOLS = {"field", "field-pictures", "gmc", "quant-switch", *RARE_TOOLS}
# Tools that users know by another name than the standards do.
_STANDARD_NAMES = {
    "nudge": "mmvd",
    "optical-flow": "bdof",
    "wiener": "alf",
    "coring": "alf_clipping",
}


def _field_of(tool: str) -> str:
    """Its field in `Tools`."""
    return _STANDARD_NAMES.get(tool, tool.replace("-", "_"))


@functools.lru_cache(maxsize=8)
def kernel_tools(sequence: SequenceHeader) -> Tools:
    profile, flags, chroma = sequence.profile, sequence.flags, sequence.format.chroma
    return Tools(
        depth=profile.depth,
        peak=(1 << profile.depth) - 1,
        plane_count=1 if chroma is Chroma.MONO else 3,
        shift_x=chroma.shifts[0],
        shift_y=chroma.shifts[1],
        max_block_log=profile.max_block_log,
        min_block_log=profile.min_block_log,
        max_transform_log=profile.max_transform_log,
        vector_shift=FRACTION_BITS - profile.precision,
        interpolation=profile.interpolation,
        filter_taps=profile.filter_taps,
        merge_candidates=profile.merge_candidates,
        warp_tile_log=profile.warp_tile_log,
        deblock_offset=profile.deblock_offset,
        chroma_qp_offset=profile.chroma_qp_offset,
        **{_field_of(name): True for name in flags - _HEADER_TOOLS},
    )


class PictureScratch:
    """Working memory for any one picture of a sequence. Most of the block buffer stays unused."""

    def __init__(self, sequence: SequenceHeader) -> None:
        self.tools, (width, height) = kernel_tools(sequence), sequence.coded_size
        across, down = -(-width // TILE), -(-height // TILE)
        cells = across * down * (TILE >> CELL_LOG) ** 2
        self.cells = np.empty((height >> CELL_LOG, width >> CELL_LOG), dtype_of(Cell))
        self.alf_tiles = np.zeros(3 * across * down, np.uint8)
        self._line_buffers = np.empty(
            (3 * down * LINE_BUFFER_ROWS + 1, width + LINE_BUFFER_MARGIN), np.int16
        )
        self.starts = pointer(self.cells), pointer(self.alf_tiles), pointer(self._line_buffers)
        self.lines = np.empty(-(-height >> sequence.profile.max_block_log), dtype_of(Line))
        self.entries = np.empty(cells * ENTRIES_PER_CELL, dtype_of(Entry))
        self._words = np.empty(cells * WORDS_PER_CELL, np.int16)
        self.block_buffer = BlockBuffer(
            lines=pointer(self.lines), entries=pointer(self.entries), words=pointer(self._words)
        )


class Workspace:
    """A picture about to be coded into `target`. `frames` holds its references by offset.

    `coding` is a new record, which the workspace fills in. Its scratch is on loan from `pool`.
    """

    def __init__(
        self,
        header: PictureHeader,
        target: StoredFrame,
        frames: Mapping[int, StoredFrame],
        coding: Coding,
        pool: list[PictureScratch],
    ) -> None:
        sequence, self._pool = target.sequence, pool
        try:
            self.scratch = pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            self.scratch = PictureScratch(sequence)
        self.header, self.target, self.frames = header, target, {**frames, 0: target}
        self.coding, self._weighted = coding, dict[int, StoredFrame]()
        self.picture = picture = coding.picture
        picture.tools = self.scratch.tools
        picture.tools.dependent_quant &= not header.plain_quant
        picture.palette, picture.block_copy = header.palette, header.block_copy
        if header.block_copy:
            picture.tools.deblock = picture.tools.alf = False
        picture.planes = planes = target.buffer.views[header.structure]
        width, height = planes[0].width, planes[0].height
        picture.columns, picture.rows = width >> CELL_LOG, height >> CELL_LOG
        self.bands = -(-height >> BAND_LOG)
        picture.cells, picture.alf_tiles, picture.line_buffers = self.scratch.starts
        picture.row_sums = target.buffer.row_sums_start
        picture.is_field = header.structure is not Structure.FRAME
        picture.parity = header.structure is Structure.BOTTOM
        picture.by_fields = header.has_field_blocks(sequence)
        picture.first_parity = int(header.scan is FieldOrder.BOTTOM_FIRST)
        modes = sequence.profile.modes if picture.by_fields else 1 << Mode.FRAME
        picture.allowed_modes = modes | bool(header.warps) << Mode.GMC
        picture.qp, picture.adaptive_qp = header.qp, header.adaptive_qp
        self._link()
        self._inherit()

    def __del__(self) -> None:
        if scratch := getattr(self, "scratch", None):
            self._pool.append(scratch)

    @property
    def cells(self) -> np.ndarray:
        return self.scratch.cells[: self.picture.rows]

    def _link(self) -> None:
        header, picture, parity = self.header, self.picture, self.header.structure.value
        references, picture.reference_count = picture.references, len(header.links)
        for index, (offset, structure, distance) in enumerate(header.links):
            reference = references[index]
            reference.planes = self.frames[offset].buffer.views[structure]
            reference.distance = distance
            reference.parity_offset = HALF_LINE * (parity - structure.value)
        for index, warp in enumerate(header.warps):
            picture.references[index].warp = Warp(present=True, **warp._asdict())
        if header.links:
            collocated = self.frames[header.links[header.collocated].offset]
            picture.collocated = collocated.buffer.temporal_motion_start

    def _inherit(self) -> None:
        if self.header.parent is not None:
            saved_contexts = self.frames[self.header.parent].saved_contexts
            assert saved_contexts
            self.coding.contexts, self.picture.side = saved_contexts
        if self.header.start is not None:
            contexts = starting_contexts(self.header.start)
            self.coding.contexts = Contexts.from_buffer_copy(contexts)  # pyright: ignore[reportAttributeAccessIssue]

    def weight_references(self) -> None:
        """Once the references have their samples, and before any block is predicted."""
        for index, pred_weight in enumerate(self.header.pred_weights):
            if pred_weight != UNWEIGHTED:
                offset, structure, _ = self.header.links[index]
                copy = self._weighted[offset] = (
                    self._weighted.get(offset) or self.target.new_blank()
                )
                apply_pred_weight(copy, self.frames[offset], structure, pred_weight)
                self.picture.references[index].planes = copy.buffer.views[structure]

    def attach(self, role: Role, data: np.ndarray) -> None:
        """Give the coder its bytes, or its room for them."""
        self.data, coder = data, self.coding.coder
        coder.role, coder.data, coder.size = role, pointer(data), data.size

    def save_contexts(self) -> None:
        """Once all the syntax is coded, leave what later pictures take from this one."""
        save_temporal_motion(self.picture, self.target.buffer.temporal_motion_start)
        self.target.saved_contexts = self.coding.contexts, self.picture.side
