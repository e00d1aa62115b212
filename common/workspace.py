"""Sets up the kernels' records for one picture from its headers."""

import functools
from collections.abc import Mapping

import numpy as np

from ..jit.language import dtype_of, pointer
from .frames import StoredFrame
from .picture.bands import BAND_LOG, TILE
from .picture.light import relight
from .picture.motion.candidates import record_flow
from .picture.motion.fetching import HALF_LINE
from .picture.restoration import SEAM_MARGIN, SEAM_ROWS
from .picture.state import CELL_LOG, FRACTION_BITS, Cell, Mode, Tools, Warp
from .picture.transcript import ENTRIES_PER_CELL, WORDS_PER_CELL, Entry, Line, Transcript
from .syntax.coder import Role
from .syntax.coding import Coding
from .syntax.contexts import Contexts, starting_contexts
from .syntax.headers import PictureHeader, SequenceHeader, Structure
from .syntax.light import SAME_LIGHT
from .syntax.sequence_header import RARE_TOOLS
from .video import Chroma, FieldOrder

# Kernels need not know of these.
_HEADER_TOOLS = {"field", "field-pictures", "gmc", "quant-switch", *RARE_TOOLS}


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
        **{name.replace("-", "_"): True for name in flags - _HEADER_TOOLS},
    )


class Room:
    """Working memory for any one picture of a sequence. Most of the transcript is never touched."""

    def __init__(self, sequence: SequenceHeader) -> None:
        self.tools, (width, height) = kernel_tools(sequence), sequence.coded_size
        across, down = -(-width // TILE), -(-height // TILE)
        cells = across * down * (TILE >> CELL_LOG) ** 2
        self.cells = np.empty((height >> CELL_LOG, width >> CELL_LOG), dtype_of(Cell))
        self.wiener_tiles = np.zeros(3 * across * down, np.uint8)
        self._seams = np.empty((3 * down * SEAM_ROWS + 1, width + SEAM_MARGIN), np.int16)
        self.starts = pointer(self.cells), pointer(self.wiener_tiles), pointer(self._seams)
        self.lines = np.empty(-(-height >> sequence.profile.max_block_log), dtype_of(Line))
        self.entries = np.empty(cells * ENTRIES_PER_CELL, dtype_of(Entry))
        self._words = np.empty(cells * WORDS_PER_CELL, np.int16)
        self.transcript = Transcript(
            lines=pointer(self.lines), entries=pointer(self.entries), words=pointer(self._words)
        )
        self.extras: dict[str, np.ndarray] = {}  # the encoder's, which are as costly to touch anew


class Workspace:
    """A picture about to be coded into `target`. `frames` holds its references by offset.

    `coding` is a new record, which the workspace fills in. Its room is on loan from `pool`.
    """

    def __init__(
        self,
        header: PictureHeader,
        target: StoredFrame,
        frames: Mapping[int, StoredFrame],
        coding: Coding,
        pool: list[Room],
    ) -> None:
        sequence, self._pool = target.sequence, pool
        try:
            self.room = pool.pop()  # atomic, so threads can share the pool
        except IndexError:
            self.room = Room(sequence)
        self.header, self.target, self.frames = header, target, {**frames, 0: target}
        self.coding, self._relit = coding, dict[int, StoredFrame]()
        self.picture = picture = coding.picture
        picture.tools = self.room.tools
        picture.tools.dependent_quant &= not header.plain_quant
        picture.palette, picture.block_copy = header.palette, header.block_copy
        if header.block_copy:
            picture.tools.deblock = picture.tools.wiener = False
        picture.planes = planes = target.canvas.views[header.structure]
        width, height = planes[0].width, planes[0].height
        picture.columns, picture.rows = width >> CELL_LOG, height >> CELL_LOG
        self.bands = -(-height >> BAND_LOG)
        picture.cells, picture.wiener_tiles, picture.seams = self.room.starts
        picture.row_sums = target.canvas.row_sums_start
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
        if room := getattr(self, "room", None):
            self._pool.append(room)

    @property
    def cells(self) -> np.ndarray:
        return self.room.cells[: self.picture.rows]

    def _link(self) -> None:
        header, picture, parity = self.header, self.picture, self.header.structure.value
        references, picture.reference_count = picture.references, len(header.links)
        for index, (offset, structure, distance) in enumerate(header.links):
            reference = references[index]
            reference.planes = self.frames[offset].canvas.views[structure]
            reference.distance = distance
            reference.parity_offset = HALF_LINE * (parity - structure.value)
        for index, warp in enumerate(header.warps):
            picture.references[index].warp = Warp(present=True, **warp._asdict())
        if header.links:
            collocated = self.frames[header.links[header.collocated].offset]
            picture.collocated = collocated.canvas.flows_start

    def _inherit(self) -> None:
        if self.header.parent is not None:
            heritage = self.frames[self.header.parent].heritage
            assert heritage
            self.coding.contexts, self.picture.side = heritage
        if self.header.start is not None:
            contexts = starting_contexts(self.header.start)
            self.coding.contexts = Contexts.from_buffer_copy(contexts)  # pyright: ignore[reportAttributeAccessIssue]

    def relight(self) -> None:
        """Once the references have their samples, and before any block is predicted."""
        for index, light in enumerate(self.header.lights):
            if light != SAME_LIGHT:
                offset, structure, _ = self.header.links[index]
                copy = self._relit[offset] = self._relit.get(offset) or self.target.blank_twin()
                relight(copy, self.frames[offset], structure, light)
                self.picture.references[index].planes = copy.canvas.views[structure]

    def attach(self, role: Role, data: np.ndarray) -> None:
        """Give the coder its bytes, or its room for them."""
        self.data, coder = data, self.coding.coder
        coder.role, coder.data, coder.size = role, pointer(data), data.size

    def bequeath(self) -> None:
        """Once all the syntax is coded, leave what later pictures take from this one."""
        record_flow(self.picture, self.target.canvas.flows_start)
        self.target.heritage = self.coding.contexts, self.picture.side
