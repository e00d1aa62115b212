"""Lambda, the distortion that a bit is worth: in a superblock, and in each of its blocks."""

from ...common.picture.state import Node
from ...common.syntax.coder import BIT
from ...jit.language import inline
from .state import MAP_LOG, Quantiser, Search


@inline
def square_root(value: float) -> float:
    root = max(value, 1.0)
    for _ in range(20):
        root = (root + value / root) / 2
    return root


@inline
def set_quantiser(search: Search, quantiser: Quantiser) -> None:
    """What a change of quantiser costs is left to the writer, who knows the one before."""
    search.qp = search.coding.picture.qp = quantiser.qp
    search.rd_lambda = search.superblock_lambda = quantiser.rd_lambda / BIT
    search.estimate_lambda = search.effort.estimate_weight * square_root(quantiser.rd_lambda) / BIT
    search.superblock_estimate_lambda = search.estimate_lambda


@inline
def set_lambda(search: Search, node: Node) -> None:
    """Bits are cheaper where more frames inherit the error, or the eye sees more of it."""
    picture, total, count = search.coding.picture, 0.0, 0
    bottom = min(node.y + (1 << node.log_height), picture.planes[0].height)
    right = min(node.x + (1 << node.log_width), picture.planes[0].width)
    for y in range(node.y << picture.is_field, bottom << picture.is_field, 1 << MAP_LOG):
        for x in range(node.x, right, 1 << MAP_LOG):
            total += search.shares[(y >> MAP_LOG) * search.map_columns + (x >> MAP_LOG)]
            count += 1
    root = count / total
    search.rd_lambda = search.superblock_lambda * root * root
    search.estimate_lambda = search.superblock_estimate_lambda * root
