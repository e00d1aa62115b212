"""What the loop filters of a picture aim at, and what their bits are worth."""

from typing import Annotated

from ...common.picture.state import Plane
from ...jit.language import Ptr, Record, inline


class FilterGoal(Record):
    source: Annotated[Ptr[Plane], 3]
    rd_lambda: float  # the squared luma error that a bit is worth
    chroma_weight: float


@inline
def plane_lambda(goal: FilterGoal, index: int) -> float:
    return goal.rd_lambda / goal.chroma_weight if index else goal.rd_lambda
