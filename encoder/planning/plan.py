"""All that is settled about one frame before it is coded."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...common.syntax.headers import MAX_OFFSET, Structure
from ..analysis.graphics import Graphics
from ..analysis.source import SourceFrame
from ..presets.strategy import Strategy
from .pictures import PicturePlan, analyse_pictures


@dataclass(eq=False)
class FramePlan:
    """Other frames are named by their numbers, so that a plan keeps no other plan alive."""

    source: SourceFrame
    between: tuple[int, ...]  # the nearest coded frames: none for a key frame, one for an anchor
    layer: int  # 0 for key frames and anchors
    used: tuple[int, ...] = ()  # all the frames that it may predict from
    spacing: int = MAX_OFFSET  # moving frames to the nearest reference; 1 in the last layer
    parent: int | None = None  # gives the probabilities and side data
    held: tuple[int, ...] = ()  # the frames that the decoder must still hold
    kept: bool = False  # the decoder must hold this one too
    lasting: bool = True  # frames other than its own repeats may predict from it
    # From the analysis:
    pictures: list[PicturePlan] = field(default_factory=list)  # in time order
    background: np.ndarray = field(default_factory=lambda: np.empty(0))  # for the CR skip
    table: np.ndarray = field(default_factory=lambda: np.empty(0))  # the motion table's rows
    as_fields: bool = False
    # The first of `between`, if exact matches are to be sought in it.
    past: SourceFrame | None = None
    neighbours: list[SourceFrame] = field(default_factory=list)  # for the pre-filter
    # Also for the pre-filter: the frames that repeat this one.
    repeats: list[SourceFrame] = field(default_factory=list)

    @property
    def number(self) -> int:
        return self.source.number

    @property
    def key(self) -> bool:
        return not self.between

    def analyse(
        self, references: list[SourceFrame], structures: tuple[Structure, ...], strategy: Strategy
    ) -> None:
        """`references` are the frames of `between`."""
        self.pictures = analyse_pictures(self.source, references, structures, strategy)
        if references and self.source.graphics is Graphics.MOSTLY:
            self.past = references[0]
