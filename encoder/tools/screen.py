"""Turns the screen tools on for a picture, and prepares their search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.picture.state import CELL_LOG, Plane
from ...common.syntax.headers import PictureHeader
from ...jit.language import pointer
from ..analysis.graphics import Graphics
from ..planning.plan import FramePlan
from ..presets.recipe import Recipe
from ..search.picture_inputs import HashMatches
from ..search.screen.hash_matches import HASH_BITS, NO_MATCH, SIDE, link_hash_matches


def with_screen_tools(header: PictureHeader, recipe: Recipe, plan: FramePlan) -> PictureHeader:
    graphics = plan.source.graphics
    if graphics is Graphics.NONE:
        return header
    copies = "block-copy" in recipe.tools and graphics is Graphics.MOSTLY
    return replace(header, palette="palette" in recipe.tools, block_copy=copies)


class _Links(NamedTuple):
    matches: np.ndarray  # for each position: the last one before it with the same hash
    bridges: np.ndarray  # for each cell: the last position with its hash in the other plane
    latest: np.ndarray  # for each hash: its last position


def _empty_table() -> np.ndarray:
    return np.full(1 << HASH_BITS, NO_MATCH, np.int32)


def _link_plane(luma: Plane, other_latest: np.ndarray) -> _Links:
    matches = np.empty(luma.height * luma.width, np.int32)
    bridges = np.empty(matches.size >> 2 * CELL_LOG, np.int32)
    latest = _empty_table()
    row_hashes = np.empty(SIDE * luma.width, np.int32)
    link_hash_matches(
        pointer(matches),
        pointer(bridges),
        pointer(latest),
        pointer(other_latest),
        pointer(row_hashes),
        luma,
    )
    return _Links(matches, bridges, latest)


class HashIndex:
    """The hash matches of a picture with block copy. Owns the arrays behind its `record`."""

    def __init__(self, luma: Plane, header: PictureHeader, plan: FramePlan) -> None:
        reference = -1
        past_luma = luma
        past_latest = _empty_table()
        self._past = plan.past
        self._foreign = np.empty(0, np.int32)
        if plan.past:
            wanted = plan.past.number - plan.number, header.structure
            links = [(link.offset, link.structure) for link in header.links]
            if wanted in links:
                reference = links.index(wanted)
                past_luma = plan.past.frame.buffer.views[header.structure][0]
                self._foreign, _, past_latest = _link_plane(past_luma, past_latest)
        self._own, self._bridges, _ = _link_plane(luma, past_latest)
        self.record = HashMatches(
            own=pointer(self._own),
            foreign=pointer(self._foreign),
            bridges=pointer(self._bridges),
            source=past_luma,
            reference=reference,
        )
