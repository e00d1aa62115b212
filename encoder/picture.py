"""Codes one picture: sets up the search, runs it, and designs the loop filter."""

import copy
from collections import Counter
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..common.buffers.frames import StoredFrame
from ..common.buffers.workspace import Workspace
from ..common.picture.bands import cut_bands
from ..common.runtime.scheduler import Steps, ThreadTask
from ..common.syntax.coder import Role, finish_coder, start_coder
from ..common.syntax.side import code_closing, code_opening
from ..jit.language import dtype_of, pointer
from .buffers import SearchBuffers
from .plan import FramePlan
from .presets import Recipe
from .quantisers import lambda_shares
from .search.pruning.networks import networks
from .search.state import MAP_LOG, Effort, Hint, Search
from .tools.alf.clipping import choose_clip_index
from .tools.alf.design import design_filters
from .tools.alf.moments import Sampling, Totals, measure_bands
from .tools.alf.tiles import finish_bands
from .tools.background import skip_background
from .tools.filter_sets import choose_filters
from .tools.intra_skip import intra_scores
from .tools.screen import find_hash_matches
from .tools.tables.groups import use_table
from .wavefront import Wavefront
from .writing import write_bands


class PictureEncoder:
    """One try at a picture, whose `workspace` is set up in `search.coding`."""

    def __init__(
        self,
        recipe: Recipe,
        plan: FramePlan,
        search: Search,
        workspace: Workspace,
        buffers: SearchBuffers,
        source: StoredFrame,
        quantisers: np.ndarray,
    ) -> None:
        self._recipe, self._plan = recipe, plan
        self._buffers = buffers
        self._search, self._workspace, self._quantisers = search, workspace, quantisers
        self._runs = cut_bands(workspace.bands, recipe.sharers + (recipe.sharers > 1))
        self.counters = Counter[str]()
        header, picture = workspace.header, workspace.picture
        far = plan.layer == 0 or plan.spacing >= recipe.strategy.alf_spacing
        self._filtered = picture.tools.alf and far
        self._clip_index = choose_clip_index(recipe, quantisers)
        self._shares = lambda_shares(plan, recipe)
        search.shares = pointer(self._shares)
        search.effort = recipe.effort if header.links else recipe.key_effort
        if header.block_copy:
            search.effort = recipe.screen_effort
        search.source = source.buffer.views[header.structure]
        search.quantisers, search.map_columns = pointer(quantisers), plan.estimates.shape[1]
        search.estimates = pointer(plan.estimates)
        search.estimated_area = 1 << 2 * (MAP_LOG - recipe.strategy.analysis_level)
        search.networks, search.training_log = (
            pointer(networks()),
            pointer(recipe.strategy.training_log),
        )
        search.intra_threshold = recipe.strategy.intra_threshold
        search.intra_guard = recipe.strategy.intra_guard
        for side, (number, motion) in enumerate(zip(plan.between, plan.motions, strict=True)):
            search.hints[side] = Hint(
                matches=motion.grid.matches, distance=2 * (plan.number - number)
            )
        self._side = copy.copy(picture.side)  # what the picture will send
        self._background = skip_background(search, recipe, plan, quantisers)
        self._hash_matches = find_hash_matches(search, header, plan)
        use_table(picture, self._side, recipe, plan)
        if header.links and "intra-skip" in recipe.tools:
            self._scores = intra_scores(picture, header.links[header.collocated].distance)
            search.intra_scores, search.has_intra_scores = pointer(self._scores), True

    def encode(self) -> Steps[bytes]:
        """Gives the payload, and leaves the finished picture in the target."""
        workspace, coding, rd_lambdas = (
            self._workspace,
            self._search.coding,
            self._quantisers["rd_lambda"],
        )
        yield from choose_filters(
            self._side.filters, coding.picture, self._recipe, rd_lambdas, self._pre_encode
        )
        workspace.attach(Role.WRITE, self._buffers.payload)
        start_coder(coding.coder)
        code_opening(coding, self._side)
        totals = yield from self._code_blocks()
        yield from self._filter(totals, float(np.exp(np.log(rd_lambdas).mean())))
        code_closing(coding, self._side)
        size = finish_coder(coding.coder)
        assert size <= workspace.data.size
        if self._plan.kept or self._plan.as_fields:
            workspace.save_contexts()
        return workspace.data[:size].tobytes()

    def _pre_encode(self, effort: Effort) -> Steps[tuple[Search, np.ndarray]]:
        """Decide the blocks on trial, with the side data as it stands."""
        wavefront = Wavefront(self._search, self._workspace, self._buffers.rows)
        wavefront.first.effort = effort
        code_opening(wavefront.first.coding, self._side)
        yield [*chain(*wavefront.tasks(self._recipe.sharers))]
        return wavefront.first, self._workspace.cells

    def _code_blocks(self) -> Steps[np.ndarray]:
        """Search, write and deblock. Gives ALF's totals for each run of bands."""
        search, strategy, picture = self._search, self._recipe.strategy, self._workspace.picture
        wavefront = Wavefront(search, self._workspace, self._buffers.rows)
        block_buffer = self._workspace.scratch.block_buffer
        stretches = wavefront.tasks(self._recipe.sharers)
        picture.alf_used = (self._filtered,) * 3  # pyright: ignore[reportAttributeAccessIssue]
        totals = np.zeros((len(self._runs), 3), dtype_of(Totals))
        sampling = Sampling(
            rows=strategy.alf_rows, tiles=strategy.alf_tiles, clip_index=self._clip_index
        )
        tasks, written = list[ThreadTask[Any]](), list[ThreadTask[Any]]()
        for (first, end), part in zip(self._runs, totals, strict=True):
            write = partial(write_bands, search.coding, block_buffer, first, end)
            written = [ThreadTask(write, [stretches[end - 1][-1], *written])]
            tasks += [*chain(*stretches[first:end]), *written]
            if self._filtered:
                measure = partial(
                    measure_bands, pointer(part), picture, search.source, first, end, sampling
                )
                tasks.append(ThreadTask(measure, written))
        yield tasks
        self.counters = wavefront.counters()
        return totals

    def _filter(self, totals: np.ndarray, rd_lambda: float) -> Steps[None]:
        search, strategy, tools = self._search, self._recipe.strategy, self._workspace.picture.tools
        for plane in range(tools.plane_count if self._filtered else 0):
            design_filters(
                search,
                self._side,
                plane,
                pointer(totals),
                len(totals),
                rd_lambda,
                self._clip_index,
                strategy.alf_threshold,
            )
        finish = partial(finish_bands, search, self._side, rd_lambda, strategy.alf_threshold)
        yield [ThreadTask(partial(finish, *run)) for run in self._runs]
