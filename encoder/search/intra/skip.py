"""The intra skip of Tanida et al. `tools/intra_skip.py` makes the score map that it reads."""

from ....common.picture.state import CELL_LOG
from ....jit.language import inline
from ..distortion import satd
from ..state import Search, Site


@inline
def skips_intra(search: Search, site: Site) -> bool:
    """Where the reference's motion carries on, intra is unlikely to win.

    Our guard also wants the inter match to be good: its estimate must be under `guard` times that
    of the crudest intra prediction, the block's first row repeated.
    """
    skip = search.inputs.intra_skip
    columns = search.coding.picture.columns
    first = skip.scores + ((site.node.y >> CELL_LOG) * columns + (site.node.x >> CELL_LOG))
    score = 0
    for row in range(site.height >> CELL_LOG):
        for column in range(site.width >> CELL_LOG):
            score += first[row * columns + column]
    if 256 * score <= skip.threshold * site.width * site.height:
        return False
    if skip.guard == 0:
        return True
    crudest = satd(site.source, site.stride, site.source, 0, site.width, site.height)
    return site.estimate < skip.guard * crudest
