"""Turns the screen tools on for a picture, and prepares their search."""

from dataclasses import replace

import numpy as np

from ...common.picture.state import CELL_LOG, Plane
from ...common.syntax.headers import PictureHeader
from ...jit.language import pointer
from ..analysis.graphics import Graphics
from ..plan import FramePlan
from ..presets import Recipe
from ..search.screen.hash_matches import HASH_BITS, NO_MATCH, SIDE, HashMatches, link_hash_matches
from ..search.state import Search


def with_screen_tools(header: PictureHeader, recipe: Recipe, plan: FramePlan) -> PictureHeader:
    if (graphics := plan.source.graphics) is Graphics.NONE:
        return header
    copies = "block-copy" in recipe.tools and graphics is Graphics.MOSTLY
    return replace(header, palette="palette" in recipe.tools, block_copy=copies)


def _link(luma: Plane, foreign: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The hash match of each position, that of each cell in `foreign`, and this plane's table."""
    links, rows = (np.empty(count * luma.width, np.int32) for count in (luma.height, SIDE))
    bridges = np.empty(links.size >> 2 * CELL_LOG, np.int32)
    latest = np.full(1 << HASH_BITS, NO_MATCH, np.int32)
    link_hash_matches(
        pointer(links), pointer(bridges), pointer(latest), pointer(foreign), pointer(rows), luma
    )
    return links, bridges, latest


def find_hash_matches(
    search: Search, header: PictureHeader, plan: FramePlan
) -> tuple[np.ndarray, ...]:
    """The caller keeps the returned arrays alive."""
    if not header.block_copy:
        return ()
    foreign = table = np.full(1 << HASH_BITS, NO_MATCH, np.int32)
    reference = -1
    source = search.source[0]
    if plan.past:
        offset = plan.past.number - plan.number
        links = [(link.offset, link.structure) for link in header.links]
        if (offset, header.structure) in links:
            reference = links.index((offset, header.structure))
            source = plan.past.frame.buffer.views[header.structure][0]
            foreign, _, table = _link(source, table)
    own, bridges, _ = _link(search.source[0], table)
    search.hash_matches = HashMatches(
        own=pointer(own),
        foreign=pointer(foreign),
        bridges=pointer(bridges),
        reference=reference,
        source=source,
    )
    return own, foreign, bridges
