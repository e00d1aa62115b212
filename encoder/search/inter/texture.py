"""For the eye: a prediction that is smoother than its source is worse than its error says."""

from ....common.dsp.blocks import BLOCK, Samples, fill
from ....common.syntax.coder import BIT
from ....jit.language import I16, inline, kernel, local_array
from ..distortion import sad, satd
from ..state import Search, Site


@kernel
def texture_of(samples: Samples, stride: int, width: int, height: int) -> int:
    """The SATD of a block, less that of the means of its 8×8 parts."""
    zeros = local_array(I16, BLOCK)
    fill(zeros, BLOCK, 0)
    level = sad(samples, stride, zeros, 0, width, height) >> 2
    return satd(samples, stride, zeros, 0, width, height) - level


@inline
def smoothing_cost(search: Search, site: Site, luma: Samples) -> float:
    """As a squared error. More texture than the source has earns nothing."""
    if not search.effort.texture_weight:
        return 0.0
    if site.texture < 0:
        site.texture = texture_of(site.source, site.stride, site.width, site.height)
    lost = max(site.texture - texture_of(luma, BLOCK, site.width, site.height), 0)
    return search.effort.texture_weight * search.lambdas.estimate * BIT * lost
