"""Lambda, the distortion that a bit is worth: in a superblock, and in each of its blocks."""

from ...common.picture.state import Node
from ...common.syntax.coder import BIT
from ...jit.language import assign, inline
from .picture_inputs import MAP_LOG, Quantiser
from .state import Search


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
    lambdas = search.superblock_lambdas
    lambdas.rd = quantiser.rd_lambda / BIT
    lambdas.estimate = search.effort.estimate_weight * square_root(quantiser.rd_lambda) / BIT
    assign(search.lambdas, lambdas)


@inline
def set_lambda(search: Search, node: Node) -> None:
    """Bits are cheaper where more frames inherit the error, or the eye sees more of it."""
    picture = search.coding.picture
    inputs = search.inputs
    bottom = min(node.y + (1 << node.log_height), picture.planes[0].height)
    right = min(node.x + (1 << node.log_width), picture.planes[0].width)
    total = 0.0
    count = 0
    for y in range(node.y, bottom, 1 << MAP_LOG):
        for x in range(node.x, right, 1 << MAP_LOG):
            total += inputs.lambda_shares[(y >> MAP_LOG) * inputs.map_columns + (x >> MAP_LOG)]
            count += 1
    # SATD goes with the root of the squared error, and so does its lambda.
    root = count / total
    search.lambdas.rd = search.superblock_lambdas.rd * root * root
    search.lambdas.estimate = search.superblock_lambdas.estimate * root
