"""Frame pictures or field pictures, judged by how well each would be predicted."""

import numpy as np

from ...common.syntax.headers import structures
from .source import Pyramid, Source

NOISE_FLOOR = 1024  # SATD of a 16×16 at 10 bits, below which a residual is never coded
# In log2 of the residual. Frame pictures have field tools too, and transform still areas better,
# so fields must predict this much better to win.
FRAME_LEAD = 0.15
LOYALTY = 0.03  # favours the structure of the group before


def _costs(current: Pyramid, reference: Pyramid) -> np.ndarray:
    estimates = current.estimate([reference], [current.motion_to(reference, 0)], 0)
    return np.log2(estimates["inter"] * (1023 / current.peak) + NOISE_FLOOR)


def field_advantage(current: Source, previous: Source) -> float:
    """How much smaller the residual is by fields, of which the second may read the first."""
    first, second = structures(current.frame.sequence, True)
    field = Pyramid(current.frame, second, current.number)
    same_parity = _costs(field, Pyramid(previous.frame, second, previous.number))
    either = np.minimum(same_parity, _costs(field, Pyramid(current.frame, first, current.number)))
    return float(_costs(current, previous).mean() - (same_parity.mean() + either.mean()) / 2)


def prefers_fields(own: list[float], later: list[float], before: bool | None) -> bool:
    """From the advantages measured in a group, and in those that will predict from it."""
    advantages = 2 * own + later
    loyalty = 0 if before is None else LOYALTY if before else -LOYALTY
    return bool(advantages) and sum(advantages) / len(advantages) + loyalty > FRAME_LEAD
