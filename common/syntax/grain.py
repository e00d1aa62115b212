"""The grain that a decoder adds to a frame's output, as Python sees it."""

from typing import NamedTuple

from ...jit.language import view
from ..headers.grain import MAX_SPREAD, MAX_STRENGTH
from ..headers.records import KNOTS, GrainRecord

__all__ = ["KNOTS", "MAX_SPREAD", "MAX_STRENGTH", "Grain"]


class Grain(NamedTuple):
    """See `GrainRecord`."""

    seed: int = 0
    across: int = 0
    down: int = 0
    strengths: tuple[int, ...] = (0,) * (KNOTS + 2)

    @classmethod
    def of(cls, record: GrainRecord) -> "Grain":
        strengths = tuple(view(record.strengths).tolist())
        return cls(record.seed, record.across, record.down, strengths)

    def to_record(self) -> GrainRecord:
        return GrainRecord(**self._asdict())
