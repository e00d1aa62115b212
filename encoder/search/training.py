"""Where a search records what each of its steps saved, for `lab/training/pruning.py`."""

from typing import Annotated

from ...jit.language import I16, U8, Ptr, Record
from .picture_inputs import FEATURES


class TrainingSample(Record):
    """What a step came to. Costs are in bits."""

    features: Annotated[Ptr[I16], FEATURES]
    step: U8
    before: float
    after: float
    split: float  # the cost of the block's parts, which would have made up for some of the loss


class TrainingLog(Record):
    training_samples: Ptr[TrainingSample]
    count: int
    capacity: int  # 0 outside training
    pruned: int  # a bit for each `SearchStep` that is pruned as usual, and not recorded
