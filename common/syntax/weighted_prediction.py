"""The weights of one reference, as Python sees them."""

from typing import NamedTuple

from ..headers.pred_weights import MAX_COARSENESS, MAX_GAIN, MAX_SHIFT, UNIT_GAIN
from ..headers.records import PredWeightRecord

__all__ = ["MAX_COARSENESS", "MAX_GAIN", "MAX_SHIFT", "UNIT_GAIN", "UNWEIGHTED", "PredWeight"]


class PredWeight(NamedTuple):
    """See `PredWeightRecord`."""

    gain: int = UNIT_GAIN
    shift: int = 0
    chroma_gain: int = UNIT_GAIN
    blue_shift: int = 0
    red_shift: int = 0

    @classmethod
    def of(cls, record: PredWeightRecord) -> "PredWeight":
        return cls(*(getattr(record, name) for name in cls._fields))

    def to_record(self) -> PredWeightRecord:
        return PredWeightRecord(**self._asdict())


UNWEIGHTED = PredWeight()
