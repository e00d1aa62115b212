"""Gathers what the search of a picture reads, from the frame's plan and from the tools."""

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.buffers.workspace import Workspace
from ...jit.language import array_of, pointer
from ..planning.plan import FramePlan
from ..planning.quantisers import lambda_shares
from ..presets.recipe import Recipe
from ..search.picture_inputs import HashMatches, Hint, IntraSkip, PictureInputs
from ..search.pruning.networks import networks
from ..tools.background import background_mask
from ..tools.intra_skip import intra_scores
from ..tools.screen import HashIndex


class SearchInputs:
    """Owns every array that its `record` points to, so it must outlive the picture's search."""

    def __init__(
        self,
        recipe: Recipe,
        plan: FramePlan,
        order: int,
        workspace: Workspace,
        source: StoredFrame,
        quantisers: np.ndarray,
    ) -> None:
        header = workspace.header
        picture = workspace.picture
        strategy = recipe.strategy
        planes = source.buffer.views[header.structure]
        self.quantisers = quantisers
        self._source = source
        self._analysis = analysis = plan.pictures[order]
        self._lambda_shares = lambda_shares(analysis, recipe)
        self._background = background_mask(picture, planes[0], recipe, plan, quantisers)
        self._hash_index = HashIndex(planes[0], header, plan) if header.block_copy else None
        self._intra_scores = np.empty(0, np.uint8)
        if header.links and "intra-skip" in recipe.tools:
            self._intra_scores = intra_scores(picture, header.links[header.collocated].distance)
        hints = [
            Hint(matches=view.motion.grid.matches, distance=view.distance)
            for view in analysis.views
        ]
        self.record = PictureInputs(
            source=planes,
            quantisers=pointer(quantisers),
            map_columns=analysis.estimates.shape[1],
            lambda_shares=pointer(self._lambda_shares),
            hints=array_of(Hint, hints, 2),
            estimates=pointer(analysis.estimates),
            estimated_area=strategy.estimated_area,
            has_background=bool(self._background.any()),
            background=pointer(self._background),
            intra_skip=IntraSkip(
                enabled=self._intra_scores.size > 0,
                scores=pointer(self._intra_scores),
                threshold=strategy.intra_threshold,
                guard=strategy.intra_guard,
            ),
            hash_matches=self._hash_index.record if self._hash_index else HashMatches(),
            networks=pointer(networks()),
        )
