"""Remembers what each node of a superblock cost, since many splits lead to the same node.

Its neighbours and its depth then differ, so its cost does too, but seldom by much.
"""

from ...common.picture.state import CELL_LOG, Node
from ...common.picture.tree import child_of
from ...jit.language import clear, inline, local
from .state import Search, cell_index


@inline
def forget_visits(search: Search) -> None:
    if search.effort.visit_trust:
        clear(search.scratch[0].visits)


@inline
def _place(node: Node) -> int:
    shape = 4 * (node.log_width - CELL_LOG) + node.log_height - CELL_LOG
    return 64 * shape + cell_index(node.x, node.y)


@inline
def note_visit(search: Search, node: Node, cost: float) -> None:
    """`cost` is at the present lambda."""
    search.scratch[0].visits.bits[_place(node)] = cost / search.lambdas.rd


@inline
def expected_cost(search: Search, node: Node, split: int, first: int) -> float:
    """Of a split's parts from index `first` on. One that was never visited counts for nothing."""
    child = local(Node)
    bits = 0.0
    for index in range(first, 4 if search.effort.visit_trust else 0):
        if child_of(search.coding.picture, child, node, split, index):
            bits += search.scratch[0].visits.bits[_place(child)]
    return bits * search.lambdas.rd * search.effort.visit_trust
