"""How large a difference the Wiener filter's limited taps may see."""

import numpy as np

from ....common.picture.restoration import STRICTNESS_LEVELS
from ...presets import Recipe

LOOSEST_QP = 42


def choose_strictness(recipe: Recipe, quantisers: np.ndarray) -> int:
    """With coring, the limit follows the quantiser's step, as the noise of coding does."""
    if "coring" not in recipe.tools:
        return recipe.strategy.wiener_strictness
    halvings = round((LOOSEST_QP - float(quantisers["qp"].mean())) / 6)
    return min(max(halvings, 0), STRICTNESS_LEVELS - 1)
