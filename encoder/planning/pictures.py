"""Analyses a frame as it will be coded: as one picture, or field by field."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...common.syntax.headers import Structure
from ..analysis.source import Pyramid, ReferenceView, SourceFrame
from ..presets.strategy import Strategy


class Prediction(NamedTuple):
    """Of a picture from no reference, a past one, or a past and a future one."""

    views: list[ReferenceView]
    estimates: np.ndarray


@dataclass(eq=False)
class PicturePlan:
    """What the analysis knows of one picture. Maps go by 16×16 of its own samples."""

    time: int  # in fields
    nearest: Prediction
    # Of a field. Where little moves, only these references have its very lines.
    same_parity: Prediction | None = None
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))  # how much each block matters
    aq_weights: np.ndarray = field(default_factory=lambda: np.empty(0))  # its own share of that

    @property
    def views(self) -> list[ReferenceView]:
        return self.nearest.views

    @property
    def estimates(self) -> np.ndarray:
        return self.nearest.estimates

    def view_towards(self, distance: int) -> ReferenceView:
        """The one that best suits a reference: on its side in time, and about as far."""
        views = self.views + (self.same_parity.views if self.same_parity else [])
        return min(
            views, key=lambda view: (view.distance * distance < 0, abs(view.distance - distance))
        )


def _search(source: Pyramid, references: list[Pyramid], strategy: Strategy) -> Prediction:
    seen = [source.look_at(other, strategy.motion_level) for other in references]
    weighted = [picture for picture, _ in seen]
    views = [view for _, view in seen]
    motions = [view.motion for view in views]
    return Prediction(views, source.estimate(weighted, motions, strategy.analysis_level))


def _extrapolate(
    source: Pyramid, references: list[Pyramid], known: list[ReferenceView], strategy: Strategy
) -> Prediction:
    """From motion that is known over about the same times, which spares a search."""
    views = []
    for reference, view in zip(references, known, strict=True):
        distance = source.time - reference.time
        views.append(
            ReferenceView(distance, view.motion.scaled(distance / view.distance), 1, False)
        )
    motions = [view.motion for view in views]
    return Prediction(views, source.estimate(references, motions, strategy.analysis_level))


def analyse_pictures(
    source: SourceFrame,
    references: list[SourceFrame],
    structures: tuple[Structure, ...],
    strategy: Strategy,
) -> list[PicturePlan]:
    """In time order. `references` are none, a past frame, or a past and a future one."""
    past = [frame.pictures(structures)[-1] for frame in references[:1]]
    future = [frame.pictures(structures)[0] for frame in references[1:]]
    plans = []
    for order, picture in enumerate(source.pictures(structures)):
        plan = PicturePlan(picture.time, _search(picture, past + future, strategy))
        plans.append(plan)
        if references and picture.structure is not Structure.FRAME:
            alike = [frame.pictures(structures)[order] for frame in references]
            plan.same_parity = _extrapolate(picture, alike, plans[0].views, strategy)
        past = [picture]
    return plans
