"""Frame pictures or field pictures."""

import numpy as np

from ...common.syntax.headers import structures
from .source import Pyramid, Source


def _mean_log(costs: np.ndarray) -> float:
    return float(np.log2(costs + 1024).mean())


def _costs(current: Pyramid, reference: Pyramid) -> np.ndarray:
    return current.estimate([reference], [current.motion_to(reference, 0)], 0)["inter"]


def prefers_fields(current: Source, previous: Source) -> float:
    first, second = structures(current.frame.sequence, True)
    field = Pyramid(current.frame, second)
    others = Pyramid(current.frame, first), Pyramid(previous.frame, second)
    as_field = np.minimum(*(_costs(field, other) for other in others))
    return _mean_log(_costs(current, previous)) - _mean_log(as_field) - 0.27
