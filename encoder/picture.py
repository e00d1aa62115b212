"""Codes one picture: sets up the search, runs it, and designs the loop filter."""

import copy
from collections.abc import Mapping

import numpy as np

from ..common.frames import StoredFrame
from ..common.syntax.coder import Role, finish_coder
from ..common.syntax.headers import PictureHeader
from ..common.syntax.side import code_closing
from ..common.workspace import Workspace
from ..jit.language import aligned_array, pointer
from .plan import FramePlan
from .presets import Recipe
from .search.state import MEMOS, Effort, Hint, Memo, Search
from .search.writer import encode_blocks
from .tools.background import skip_background
from .tools.filter_sets import choose_filters
from .tools.intra_skip import intra_scores
from .tools.tables.groups import use_table
from .tools.wiener import design_filters

BYTES_PER_SAMPLE = 4  # room for the payload: over twice what lossless 10-bit noise takes


class PictureEncoder:
    """One try at a picture. Before `encode`, a tool may change `search` and `side`."""

    def __init__(
        self, recipe: Recipe, plan: FramePlan, header: PictureHeader, source: StoredFrame,
        target: StoredFrame, references: Mapping[int, StoredFrame], quantisers: np.ndarray,
    ) -> None:  # fmt: skip
        self.recipe, self.plan, self.header, self.source = recipe, plan, header, source
        self.quantisers = quantisers
        self._memos = aligned_array(Memo, MEMOS)
        self.search = search = Search(
            memos=pointer(self._memos),
            effort=recipe.effort,
            source=source.canvas.views[header.structure],
            quantisers=pointer(quantisers),
            map_columns=plan.estimates.shape[1],
            intra_threshold=recipe.strategy.intra_threshold,
            intra_guard=recipe.strategy.intra_guard,
        )
        for side, (number, motion) in enumerate(zip(plan.between, plan.motions, strict=True)):
            search.hints[side] = Hint(
                matches=motion.grid.matches, distance=2 * (plan.number - number)
            )
        self.workspace = Workspace(header, target, references, search.coding)
        self.side = copy.copy(self.workspace.picture.side)  # what the picture will send
        self._background = skip_background(search, recipe, plan, quantisers)
        use_table(self.workspace.picture, self.side, recipe, plan)
        if header.links and "intra-skip" in recipe.tools:
            distance = header.links[header.collocated].distance
            self._scores = intra_scores(self.workspace.picture, distance)
            search.intra_scores, search.has_intra_scores = pointer(self._scores), True

    def rehearse(self, effort: Effort) -> tuple[Search, np.ndarray]:
        """Decide the blocks on trial, with the side data as it stands. `encode` starts afresh."""
        trial = copy.copy(self)
        trial.search = Search.from_buffer_copy(self.search)  # pyright: ignore[reportAttributeAccessIssue]
        trial.search.effort, trial.workspace = effort, copy.copy(self.workspace)
        trial.workspace.coding = trial.search.coding
        trial.workspace.picture = trial.search.coding.picture
        trial.code_blocks()
        return trial.search, trial.workspace.cells

    def encode(self) -> bytes:
        """Returns the payload, and leaves the finished picture in the target."""
        workspace, picture, strategy = self.workspace, self.workspace.picture, self.recipe.strategy
        choose_filters(
            self.side.filters, picture, self.recipe, self.quantisers["price"], self.rehearse
        )
        self.code_blocks()
        workspace.deblock()
        if picture.tools.wiener:
            strip, price = (
                workspace.new_strip(),
                float(np.exp(np.log(self.quantisers["price"]).mean())),
            )
            for plane in range(picture.tools.plane_count):
                design_filters(self.search, self.side, plane, pointer(strip), price,
                               strategy.wiener_strictness, strategy.wiener_rows)  # fmt: skip
        code_closing(workspace.coding, self.side)
        size = finish_coder(workspace.coding.coder)
        assert size <= workspace.data.size
        workspace.finish(self.plan.kept or self.plan.as_fields)
        return workspace.data[:size].tobytes()

    def code_blocks(self) -> None:
        """Afterwards `workspace.cells` holds the decisions."""
        samples = sum(plane.size for plane in self.source.canvas.planes)
        self.workspace.attach(Role.WRITE, np.empty(BYTES_PER_SAMPLE * samples + 4096, np.uint8))
        encode_blocks(self.search, self.side)
