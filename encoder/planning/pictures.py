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
    def all_views(self) -> list[ReferenceView]:
        return self.views + (self.same_parity.views if self.same_parity else [])

    @property
    def estimates(self) -> np.ndarray:
        return self.nearest.estimates

    def view_towards(self, distance: int) -> ReferenceView:
        """The one that best suits a reference: on its side in time, and about as far."""
        return min(
            self.all_views,
            key=lambda view: (view.distance * distance < 0, abs(view.distance - distance)),
        )


def _estimate(
    source: Pyramid, seen: list[tuple[Pyramid, ReferenceView]], strategy: Strategy
) -> Prediction:
    weighted = [picture for picture, _ in seen]
    views = [view for _, view in seen]
    motions = [view.motion for view in views]
    return Prediction(views, source.estimate(weighted, motions, strategy.analysis_level))


def _same_parity(
    source: Pyramid, references: list[Pyramid], known: list[ReferenceView], strategy: Strategy
) -> Prediction:
    """Motion that is `known` over the same distance spares a search."""
    by_distance = {view.distance: view for view in known if not view.is_weighted}
    seen = []
    for reference in references:
        view = by_distance.get(source.time - reference.time)
        seen.append((reference, view) if view else source.look_at(reference, strategy.motion_level))
    return _estimate(source, seen, strategy)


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
        seen = [picture.look_at(other, strategy.motion_level) for other in past + future]
        plan = PicturePlan(picture.time, _estimate(picture, seen, strategy))
        plans.append(plan)
        if references and picture.structure is not Structure.FRAME:
            alike = [frame.pictures(structures)[order] for frame in references]
            plan.same_parity = _same_parity(picture, alike, plans[0].all_views, strategy)
        past = [picture]
    return plans
