"""Codes one picture: sets up the search, runs it, and designs the loop filter."""

import copy
from collections import Counter
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.buffers.workspace import Workspace
from ...common.picture.alf import save_line_buffers
from ...common.picture.bands import cut_bands
from ...common.runtime.scheduler import Steps, ThreadTask
from ...common.syntax.coder import Role, finish_coder, start_coder
from ...common.syntax.side import code_closing, code_opening
from ...jit.language import aligned_array, dtype_of, pointer
from ...jit.pages import sparse_zeros
from ..planning.plan import FramePlan
from ..planning.quantisers import mean_lambda
from ..presets.recipe import Recipe
from ..search.effort import Effort
from ..search.state import Search
from ..tools.alf.clipping import choose_clip_index
from ..tools.alf.design import design_filters
from ..tools.alf.job import AlfJob
from ..tools.alf.moments import Totals, measure_bands
from ..tools.alf.tiles import finish_bands
from ..tools.filter_goal import FilterGoal
from ..tools.filter_sets import choose_filters
from ..tools.neural_filter import choose_neural_strengths, is_worth_neural_filter
from ..tools.tables.groups import use_table
from .search_inputs import SearchInputs
from .wavefront import Wavefront
from .writing import write_bands

BYTES_PER_SAMPLE = 4  # room for the payload: over twice what lossless 10-bit noise takes
SPARE_BYTES = 4096  # and for the side data of a tiny picture


class SearchBuffers:
    """Working memory for coding any one picture. It is pooled, since new pages are costly."""

    def __init__(self, target: StoredFrame) -> None:
        height = target.sequence.coded_size[1]
        superblock_rows = -(-height >> target.sequence.profile.max_block_log)
        self.rows = aligned_array(Search, superblock_rows)
        samples = sum(plane.size for plane in target.buffer.planes)
        self.payload = sparse_zeros(BYTES_PER_SAMPLE * samples + SPARE_BYTES)


class PictureEncoder:
    """One try at a picture."""

    def __init__(
        self,
        recipe: Recipe,
        plan: FramePlan,
        workspace: Workspace,
        buffers: SearchBuffers,
        inputs: SearchInputs,
    ) -> None:
        self.counters = Counter[str]()
        self._recipe = recipe
        self._plan = plan
        self._workspace = workspace
        self._buffers = buffers
        self._side = copy.copy(workspace.picture.side)  # what the picture will send
        self._inputs = inputs
        use_table(workspace.picture, self._side, recipe, plan)
        self._parts = recipe.parallel_parts(plan.layer)
        spare_runs = 1 if self._parts > 1 else 0
        self._runs = cut_bands(workspace.bands, self._parts + spare_runs)
        tools = workspace.picture.tools
        far_from_references = plan.layer == 0 or plan.spacing >= recipe.strategy.alf_spacing
        self._has_alf = tools.alf and far_from_references
        self._has_neural_filter = tools.neural_filter and is_worth_neural_filter(plan, recipe)
        self._effort = recipe.effort if workspace.header.links else recipe.key_effort
        if workspace.header.block_copy:
            self._effort = recipe.screen_effort
        self._goal = FilterGoal(
            source=inputs.record.source,
            rd_lambda=mean_lambda(inputs.quantisers),
            chroma_weight=self._effort.chroma_weight,
        )
        self._alf = AlfJob(
            goal=self._goal,
            threshold=recipe.strategy.alf_threshold,
            sharpening=recipe.strategy.alf_sharpening,
            clip_index=choose_clip_index(recipe, inputs.quantisers),
            sampled_rows=recipe.strategy.alf_rows,
            sampled_tiles=recipe.strategy.alf_tiles,
        )

    def encode(self) -> Steps[bytes]:
        """Gives the payload, and leaves the finished picture in the target."""
        workspace = self._workspace
        coding = workspace.coding
        rd_lambdas = self._inputs.quantisers["rd_lambda"]
        yield from choose_filters(
            self._side.filters,
            coding.picture,
            self._recipe,
            self._plan,
            rd_lambdas,
            self._pre_encode,
        )
        workspace.attach(Role.WRITE, self._buffers.payload)
        start_coder(coding.coder)
        code_opening(coding, self._side)
        alf_totals = yield from self._code_blocks()
        yield from self._finish_samples(alf_totals)
        code_closing(coding, self._side)
        size = finish_coder(coding.coder)
        assert size <= workspace.data.size
        if self._plan.kept or self._plan.as_fields:
            workspace.save_contexts()
        return workspace.data[:size].tobytes()

    def _start_search(self, effort: Effort) -> Wavefront:
        """From the picture's probabilities and side data as they stand."""
        first_row = Search(
            inputs=self._inputs.record,
            effort=effort,
            training_log=pointer(self._recipe.strategy.training_log),
            coding=self._workspace.coding,
        )
        return Wavefront(first_row, self._workspace, self._buffers.rows)

    def _pre_encode(self, effort: Effort) -> Steps[tuple[Search, np.ndarray]]:
        """Decide the blocks on trial. Gives the search's first row, and the picture's cells."""
        wavefront = self._start_search(effort)
        code_opening(wavefront.first.coding, self._side)
        yield list(chain(*wavefront.tasks(self._parts)))
        return wavefront.first, self._workspace.cells

    def _code_blocks(self) -> Steps[np.ndarray]:
        """Search, write and deblock. Gives ALF's totals for each run of bands."""
        coding = self._workspace.coding
        block_buffer = self._workspace.scratch.block_buffer
        coding.picture.neural_used = self._has_neural_filter  # which the search's copy must know
        wavefront = self._start_search(self._effort)
        stretches = wavefront.tasks(self._parts)
        coding.picture.alf_used = (self._has_alf,) * 3  # pyright: ignore[reportAttributeAccessIssue]
        alf_totals = np.zeros((len(self._runs), 3), dtype_of(Totals))
        tasks: list[ThreadTask[Any]] = []
        written: list[ThreadTask[Any]] = []  # the writing of the latest run, once there is one
        saved: list[ThreadTask[Any]] = []  # the same for its line buffers, after the neural filter
        for (first, end), totals in zip(self._runs, alf_totals, strict=True):
            last_stretch = stretches[end - 1][-1]
            write = partial(write_bands, coding, block_buffer, first, end)
            written = [ThreadTask(write, [last_stretch, *written])]
            tasks += chain(*stretches[first:end], written)
            if coding.picture.neural_used:
                filtered = ThreadTask(partial(self._filter_neurally, first, end), written)
                save = partial(save_line_buffers, coding.picture, first, end)
                saved = [ThreadTask(save, [filtered, *saved])]
                tasks += [filtered, *saved]
            if self._has_alf:
                measure = partial(
                    measure_bands, pointer(totals), coding.picture, self._alf, first, end
                )
                tasks.append(ThreadTask(measure, written + saved))
        yield tasks
        self.counters = wavefront.counters()
        return alf_totals

    def _filter_neurally(self, first: int, end: int) -> None:
        picture = self._workspace.picture
        if watch := self._recipe.strategy.tile_watcher:
            watch(picture, self._goal, first, end)
        choose_neural_strengths(picture, self._goal, first, end)

    def _finish_samples(self, alf_totals: np.ndarray) -> Steps[None]:
        """Design ALF and apply it, and take the checksums."""
        coding = self._workspace.coding
        if self._has_alf:
            for plane in range(coding.picture.tools.plane_count):
                design_filters(
                    coding, self._side, self._alf, plane, pointer(alf_totals), len(alf_totals)
                )
        finish = partial(finish_bands, coding.picture, self._side, self._alf)
        yield [ThreadTask(partial(finish, first, end)) for first, end in self._runs]
