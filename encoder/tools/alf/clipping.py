"""How large a difference ALF's limited taps may see."""

import numpy as np

from ....common.picture.alf import CLIP_INDICES
from ...presets.recipe import Recipe

LOOSEST_QP = 42


def choose_clip_index(recipe: Recipe, quantisers: np.ndarray) -> int:
    """With ALF clipping, the limit follows the quantiser's step, as the noise of coding does."""
    if "coring" not in recipe.tools:
        return recipe.strategy.alf_clip_index
    halvings = round((LOOSEST_QP - float(quantisers["qp"].mean())) / 6)
    return min(max(halvings, 0), CLIP_INDICES - 1)
