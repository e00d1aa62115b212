"""Offers the motion of a screen's block that has an exact match in a reference."""

from ....common.picture.motion.candidates import plain_mode
from ....common.picture.state import FRACTION_BITS, Modes, sample_at
from ....jit.language import inline, local
from ..distortion import sad
from ..modes import reset_modes
from ..screen.copies import BestCopy, follow_hash_matches
from ..state import NO_COST, Search, Site
from .sent import offer_sent


@inline
def _offer_move(search: Search, site: Site, x: int, y: int) -> None:
    modes = local(Modes)
    reset_modes(modes)
    motion = modes.cell.motion
    hypothesis = modes.cell.motion.hypotheses[0]
    motion.mode = plain_mode(search.coding.picture, False)
    hypothesis.reference = search.inputs.hash_matches.reference
    hypothesis.x, hypothesis.y = x << FRACTION_BITS, y << FRACTION_BITS
    offer_sent(search, site, modes)


@inline
def has_hash_matches(search: Search) -> bool:
    return search.coding.picture.block_copy and search.inputs.hash_matches.reference >= 0


@inline
def offer_if_unchanged(search: Search, site: Site) -> bool:
    """What the reference's coding lost is not worth another search in every frame."""
    past = search.inputs.hash_matches.source
    before = sample_at(past, site.node.x, site.node.y)
    unchanged = not sad(site.source, site.stride, before, past.stride, site.width, site.height)
    if unchanged:
        _offer_move(search, site, 0, 0)
    return unchanged


@inline
def offer_hash_match(search: Search, site: Site) -> None:
    """Text gives a search no slope to go down, and windows jump."""
    best = local(BestCopy)
    best.x = 0
    best.y = 0
    best.cost = NO_COST
    follow_hash_matches(best, search, site, True)
    if best.cost < NO_COST:
        _offer_move(search, site, best.x, best.y)
