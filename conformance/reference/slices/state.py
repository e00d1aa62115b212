"""Clause 12.3: what the processes of a slice work on."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..basics.arithmetic import ArithmeticDecoder
from ..basics.notation import Samples
from ..headers.sequence import Sequence

Vector = tuple[int, int]


class SliceReference(NamedTuple):
    """2.5 and 12.3"""

    planes: list[Samples]
    top: int  # the luma row of `planes` that lies at the slice's first
    distance: int
    parity_offset: int


@dataclass
class SlicePicture:
    """12.3: a slice's part of a frame or of a field."""

    seq: Sequence
    read: ArithmeticDecoder
    planes: list[Samples]  # they share their samples with the frame
    references: list[SliceReference]
    reference_count: int = 0
    vectors: list[dict[tuple[int, int], Vector]] = field(default_factory=list)  # [n][row, column]
    errors: list[Samples] = field(default_factory=list)  # of each plane so far
