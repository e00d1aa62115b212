"""Chooses the weighted prediction of each of a picture's references."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...common.buffers.frames import StoredFrame
from ...common.syntax.headers import PictureHeader
from ...common.syntax.weighted_prediction import MAX_COARSENESS, UNWEIGHTED
from ..analysis.weighted_prediction import Patches, fit_pred_weight
from ..planning.plan import FramePlan
from ..planning.quantisers import quantiser_step
from ..presets.recipe import Recipe


def with_pred_weights(
    header: PictureHeader,
    recipe: Recipe,
    plan: FramePlan,
    order: int,
    frames: Mapping[int, StoredFrame],
) -> PictureHeader:
    """`frames` holds the references by offset, with the frame's own first field at 0."""
    picture = plan.pictures[order]
    if "light" not in recipe.tools or not any(view.is_weighted for view in picture.views):
        return header
    slack = recipe.strategy.pred_weight_slack * quantiser_step(header.qp, 10)
    step = 1 << int(np.clip(np.log2(2 * slack), 0, MAX_COARSENESS))
    pred_weights = []
    for link in header.links:
        if link.offset and plan.number + link.offset not in plan.between:  # its motion is unknown
            pred_weights.append(UNWEIGHTED)
            continue
        view = picture.view_towards(link.distance)
        stretch = link.distance / view.distance
        structures = header.structure, link.structure
        patches = Patches(
            plan.source.frame, frames[link.offset], view.motion.grid, structures, stretch
        )
        pred_weights.append(fit_pred_weight(patches, step, slack))
    if all(pred_weight == UNWEIGHTED for pred_weight in pred_weights):
        return header
    return replace(header, pred_weights=tuple(pred_weights))
