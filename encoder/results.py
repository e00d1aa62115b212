"""What an encoder gives for each frame."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..common.video import CodedFrame, FieldOrder, Frame


@dataclass(frozen=True, eq=False)
class FirstPassFrame:
    """What a second pass needs to know of a frame."""

    number: int
    timestamp: int
    level: float
    curve: np.ndarray | None = None  # from rate control: its bits at each level, less the headers


@dataclass(frozen=True, kw_only=True)
class EncodedFrame:
    coded: CodedFrame
    kind: str  # of its first picture: "I", "P" or "B"
    qp: float  # the mean
    squared_errors: tuple[int, ...]  # for each plane, at the video's own depth
    scan: FieldOrder  # for display
    lends: int | None
    recon: Frame | None  # as it is stored, before any field is lent
    record: FirstPassFrame
    counters: Counter[str]  # the search's
