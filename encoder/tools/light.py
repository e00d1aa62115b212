"""Chooses the light in which a picture sees each of its references."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...common.frames import StoredFrame
from ...common.syntax.headers import PictureHeader
from ...common.syntax.light import MAX_COARSENESS, SAME_LIGHT
from ..analysis.light import Patches, fit_light
from ..plan import FramePlan
from ..presets import Recipe
from ..quantisers import quantiser_step


def with_lights(
    header: PictureHeader, recipe: Recipe, plan: FramePlan, frames: Mapping[int, StoredFrame]
) -> PictureHeader:
    """`frames` holds the references by offset, with the frame's own first field at 0."""
    if "light" not in recipe.tools or not any(view.flickers for view in plan.views):
        return header
    slack = recipe.strategy.light_slack * quantiser_step(header.qp, 10)
    step = 1 << int(np.clip(np.log2(2 * slack), 0, MAX_COARSENESS))
    lights = []
    for link in header.links:
        if link.offset and plan.number + link.offset not in plan.between:  # its motion is unknown
            lights.append(SAME_LIGHT)
            continue
        side = min(int(link.distance < 0), len(plan.between) - 1)
        stretch = link.distance / (2 * (plan.number - plan.between[side]))
        patches = Patches(
            plan.source.frame,
            frames[link.offset],
            plan.motions[side].grid,
            (header.structure, link.structure),
            stretch,
        )
        lights.append(fit_light(patches, step, slack))
    return header if set(lights) <= {SAME_LIGHT} else replace(header, lights=tuple(lights))
