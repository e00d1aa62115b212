"""What every kind of candidate needs: a fresh set of modes, its bits, and a place for the best."""

from ...common.picture.state import Modes
from ...common.syntax.block.blocks import code_modes
from ...jit.language import assign, clear, inline
from .state import Search, Site


@inline
def reset_modes(modes: Modes) -> None:
    """One hypothesis to reference 0, sent and with a residual. The caller sets the mode."""
    clear(modes)
    modes.cell.motion.hypotheses[1].reference = -1
    modes.rows[0] = modes.rows[1] = -1  # of the motion table
    modes.residual = True


@inline
def mode_bits(search: Search, site: Site, modes: Modes) -> int:
    """Also derives what the modes imply, such as a merged block's motion."""
    search.coding.coder.bits = 0
    code_modes(search.coding, site.node, modes, site.around)
    return search.coding.coder.bits


@inline
def keep_if_better(site: Site, modes: Modes, cost: float) -> None:
    if cost < site.cost:
        assign(site.best, modes)
        site.cost = cost


@inline
def hypothesis_count(modes: Modes) -> int:
    return 2 if modes.cell.motion.hypotheses[1].reference >= 0 else 1
