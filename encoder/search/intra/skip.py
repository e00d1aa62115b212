"""The intra skip of Tanida et al. `tools/intra_skip.py` makes the score map that it reads."""

from ....common.picture.state import CELL_LOG
from ....jit.language import inline
from ..distortion import satd
from ..state import Search, Site


@inline
def skips_intra(search: Search, site: Site) -> bool:
    """Where the reference's motion carries on, intra is unlikely to win.

    Our guard also wants the inter match to be good: its estimate must be under `intra_guard`
    times that of the crudest intra prediction, the block's first row repeated.
    """
    columns, node, score = search.coding.picture.columns, site.node, 0
    first = search.inputs.intra_skip.scores + (
        (node.y >> CELL_LOG) * columns + (node.x >> CELL_LOG)
    )
    for row in range(site.height >> CELL_LOG):
        for column in range(site.width >> CELL_LOG):
            score += first[row * columns + column]
    if 256 * score <= search.inputs.intra_skip.threshold * site.width * site.height:
        return False
    if search.inputs.intra_skip.guard == 0:
        return True
    return site.estimate < search.inputs.intra_skip.guard * satd(
        site.source, site.stride, site.source, 0, site.width, site.height
    )
