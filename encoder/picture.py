"""Codes one picture: sets up the search, runs it, and designs the loop filter."""

import copy
from collections import Counter
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..common.frames import StoredFrame
from ..common.picture.bands import cut_bands
from ..common.runtime.scheduler import Steps, Task
from ..common.syntax.coder import Role, finish_coder, start_coder
from ..common.syntax.side import code_closing, code_opening
from ..common.workspace import Workspace
from ..jit.language import dtype_of, pointer
from .plan import FramePlan
from .presets import Recipe
from .quantisers import price_shares
from .search.state import MAP_LOG, Effort, Hint, Search
from .search.steering.prospects import networks
from .tools.background import skip_background
from .tools.filter_sets import choose_filters
from .tools.intra_skip import intra_scores
from .tools.screen import find_twins
from .tools.tables.groups import use_table
from .tools.wiener.design import design_filters
from .tools.wiener.moments import Sampling, Totals, measure_bands
from .tools.wiener.strictness import choose_strictness
from .tools.wiener.tiles import finish_bands
from .wavefront import Wavefront
from .writing import write_bands

BYTES_PER_SAMPLE = 4  # room for the payload: over twice what lossless 10-bit noise takes


class PictureEncoder:
    """One try at a picture, whose `workspace` is set up in `search.coding`."""

    def __init__(
        self,
        recipe: Recipe,
        plan: FramePlan,
        search: Search,
        workspace: Workspace,
        source: StoredFrame,
        quantisers: np.ndarray,
    ) -> None:
        self._recipe, self._plan, self._source = recipe, plan, source
        self._search, self._workspace, self._quantisers = search, workspace, quantisers
        self._runs = cut_bands(workspace.bands, recipe.sharers + (recipe.sharers > 1))
        self.counters = Counter[str]()
        header, picture = workspace.header, workspace.picture
        far = plan.layer == 0 or plan.spacing >= recipe.strategy.wiener_spacing
        self._filtered = picture.tools.wiener and far
        self._strictness = choose_strictness(recipe, quantisers)
        self._shares = price_shares(plan, recipe)
        search.shares = pointer(self._shares)
        search.effort = recipe.effort if header.links else recipe.key_effort
        if header.block_copy:
            search.effort = recipe.screen_effort
        search.source = source.canvas.views[header.structure]
        search.quantisers, search.map_columns = pointer(quantisers), plan.estimates.shape[1]
        search.estimates = pointer(plan.estimates)
        search.estimated_area = 1 << 2 * (MAP_LOG - recipe.strategy.analysis_level)
        search.networks, search.notebook = pointer(networks()), pointer(recipe.strategy.notebook)
        search.intra_threshold = recipe.strategy.intra_threshold
        search.intra_guard = recipe.strategy.intra_guard
        for side, (number, motion) in enumerate(zip(plan.between, plan.motions, strict=True)):
            search.hints[side] = Hint(
                matches=motion.grid.matches, distance=2 * (plan.number - number)
            )
        self._side = copy.copy(picture.side)  # what the picture will send
        self._background = skip_background(search, recipe, plan, quantisers)
        self._twins = find_twins(search, header, plan)
        use_table(picture, self._side, recipe, plan)
        if header.links and "intra-skip" in recipe.tools:
            self._scores = intra_scores(picture, header.links[header.collocated].distance)
            search.intra_scores, search.has_intra_scores = pointer(self._scores), True

    def encode(self) -> Steps[bytes]:
        """Gives the payload, and leaves the finished picture in the target."""
        workspace, coding, prices = self._workspace, self._search.coding, self._quantisers["price"]
        yield from choose_filters(
            self._side.filters, coding.picture, self._recipe, prices, self._rehearse
        )
        if "payload" not in (extras := workspace.room.extras):
            samples = sum(plane.size for plane in self._source.canvas.planes)
            extras["payload"] = np.empty(BYTES_PER_SAMPLE * samples + 4096, np.uint8)
        workspace.attach(Role.WRITE, extras["payload"])
        start_coder(coding.coder)
        code_opening(coding, self._side)
        totals = yield from self._code_blocks()
        yield from self._filter(totals, float(np.exp(np.log(prices).mean())))
        code_closing(coding, self._side)
        size = finish_coder(coding.coder)
        assert size <= workspace.data.size
        if self._plan.kept or self._plan.as_fields:
            workspace.bequeath()
        return workspace.data[:size].tobytes()

    def _rehearse(self, effort: Effort) -> Steps[tuple[Search, np.ndarray]]:
        """Decide the blocks on trial, with the side data as it stands."""
        wavefront = Wavefront(self._search, self._workspace)
        wavefront.first.effort = effort
        code_opening(wavefront.first.coding, self._side)
        yield [*chain(*wavefront.tasks(self._recipe.sharers))]
        return wavefront.first, self._workspace.cells

    def _code_blocks(self) -> Steps[np.ndarray]:
        """Search, write and deblock. Gives the Wiener filter's totals for each run of bands."""
        search, strategy, picture = self._search, self._recipe.strategy, self._workspace.picture
        wavefront, transcript = Wavefront(search, self._workspace), self._workspace.room.transcript
        stretches = wavefront.tasks(self._recipe.sharers)
        picture.wiener_used = (self._filtered,) * 3  # pyright: ignore[reportAttributeAccessIssue]
        totals = np.zeros((len(self._runs), 3), dtype_of(Totals))
        sampling = Sampling(
            rows=strategy.wiener_rows, tiles=strategy.wiener_tiles, strictness=self._strictness
        )
        tasks, written = list[Task[Any]](), list[Task[Any]]()
        for (first, end), part in zip(self._runs, totals, strict=True):
            write = partial(write_bands, search.coding, transcript, first, end)
            written = [Task(write, [stretches[end - 1][-1], *written])]
            tasks += [*chain(*stretches[first:end]), *written]
            if self._filtered:
                measure = partial(
                    measure_bands, pointer(part), picture, search.source, first, end, sampling
                )
                tasks.append(Task(measure, written))
        yield tasks
        self.counters = wavefront.counters()
        return totals

    def _filter(self, totals: np.ndarray, price: float) -> Steps[None]:
        search, strategy, tools = self._search, self._recipe.strategy, self._workspace.picture.tools
        for plane in range(tools.plane_count if self._filtered else 0):
            design_filters(
                search,
                self._side,
                plane,
                pointer(totals),
                len(totals),
                price,
                self._strictness,
                strategy.wiener_bar,
            )
        finish = partial(finish_bands, search, self._side, price, strategy.wiener_bar)
        yield [Task(partial(finish, *run)) for run in self._runs]
