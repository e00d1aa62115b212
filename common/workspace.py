"""Sets up the kernels' records for one picture from its headers, and finishes the picture."""

import copy
import functools
from collections.abc import Mapping

import numpy as np

from ..jit.language import dtype_of, pointer
from .frames import StoredFrame
from .picture.deblocking import deblock_picture
from .picture.motion.candidates import record_flow
from .picture.motion.inter import HALF_LINE
from .picture.restoration import TILE, restore_picture, strip_size
from .picture.state import CELL_LOG, FRACTION_BITS, Cell, Mode, Tools, Warp
from .syntax.coder import Role
from .syntax.coding import Coding
from .syntax.contexts import Contexts, starting_contexts
from .syntax.headers import PictureHeader, SequenceHeader, Structure
from .video import Chroma, FieldOrder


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
        **{name.replace("-", "_"): True for name in flags - {"field", "field-pictures", "gmc"}},
    )


class Workspace:
    """A picture about to be coded into `target`. `frames` holds its references by offset.

    `coding` is a new record, which the workspace fills in.
    """

    def __init__(
        self,
        header: PictureHeader,
        target: StoredFrame,
        frames: Mapping[int, StoredFrame],
        coding: Coding,
    ) -> None:
        sequence = target.sequence
        self.header, self.target, self.frames = header, target, {**frames, 0: target}
        self.coding = coding
        self.picture = picture = self.coding.picture
        picture.tools = kernel_tools(sequence)
        picture.planes = target.canvas.views[header.structure]
        width, height = picture.planes[0].width, picture.planes[0].height
        picture.columns, picture.rows = width >> CELL_LOG, height >> CELL_LOG
        self.cells = np.empty((picture.rows, picture.columns), dtype_of(Cell))
        self.wiener_tiles = np.zeros((3, -(-height // TILE) * -(-width // TILE)), np.uint8)
        picture.cells, picture.wiener_tiles = pointer(self.cells), pointer(self.wiener_tiles)
        picture.is_field = header.structure is not Structure.FRAME
        picture.by_fields = "field" in sequence.flags and not picture.is_field
        picture.first_parity = int(sequence.format.field_order is FieldOrder.BOTTOM_FIRST)
        modes = sequence.profile.modes if picture.by_fields else 1 << Mode.FRAME
        picture.allowed_modes = modes | bool(header.warps) << Mode.GMC
        picture.qp, picture.adaptive_qp = header.qp, header.adaptive_qp
        self._link()
        self._inherit()

    def _link(self) -> None:
        header, picture = self.header, self.picture
        picture.reference_count = len(header.links)
        for index, link in enumerate(header.links):
            reference = picture.references[index]
            reference.planes = self.frames[link.offset].canvas.views[link.structure]
            reference.distance = link.distance
            reference.parity_offset = HALF_LINE * (header.structure.value - link.structure.value)
        for index, warp in enumerate(header.warps):
            picture.references[index].warp = Warp(present=True, **warp._asdict())
        if header.links:
            picture.collocated = pointer(
                self.frames[header.links[header.collocated].offset].canvas.flows
            )

    def _inherit(self) -> None:
        if self.header.parent is not None:
            heritage = self.frames[self.header.parent].heritage
            assert heritage
            self.coding.contexts, self.picture.side = heritage
        if self.header.start is not None:
            self.coding.contexts = Contexts.from_buffer_copy(starting_contexts(self.header.start))  # pyright: ignore[reportAttributeAccessIssue]

    def attach(self, role: Role, data: np.ndarray) -> None:
        """Give the coder its bytes, or its room for them."""
        self.data, coder = data, self.coding.coder
        coder.role, coder.data, coder.size = role, pointer(data), data.size

    def deblock(self) -> None:
        if self.picture.tools.deblock:
            deblock_picture(self.picture)

    def finish(self, kept: bool) -> None:
        """After `deblock`. A picture that nothing will refer to need leave nothing behind."""
        if any(self.picture.wiener_used[plane] for plane in range(3)):
            restore_picture(self.picture, pointer(self.new_strip()))
        if kept:
            record_flow(self.picture, pointer(self.target.canvas.flows))
            self.target.heritage = copy.copy(self.coding.contexts), copy.copy(self.picture.side)

    def new_strip(self) -> np.ndarray:
        """Room for the Wiener filter's work."""
        return np.empty(strip_size(self.picture.planes[0].width), np.int16)
