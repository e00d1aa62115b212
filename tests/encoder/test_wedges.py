"""The wedge search against plain arithmetic, and against the prediction that it rates."""

import itertools

import numpy as np
import pytest
from dsp.harness import Draw
from svmc.common.dsp.blocks import BLOCK
from svmc.common.picture.motion.wedge import FIRST_LINE, WEDGES
from svmc.encoder.search.inter.wedges import BestWedge, best_wedge, patch_weights
from svmc.encoder.search.state import Site

SHAPES = list(itertools.product([8, 16, 32, 64], repeat=2))


def plain_gains(source, own, other, line_cost):
    """The squared error that each wedge removes."""
    height, width = source.shape
    products = np.stack([(source - own) * (other - own), (other - own) ** 2], axis=-1)
    sums = products.reshape(8, height // 8, 8, width // 8, 2).sum(axis=(1, 3)).reshape(64, 2)
    gains = (patch_weights() * sums).sum(axis=(1, 2)) / 64
    return gains - line_cost * (np.arange(WEDGES) >= FIRST_LINE), abs(sums).max()


def search(draw, source, own, other, line_cost):
    area, (height, width) = draw.area(source), source.shape
    site = Site(source=area.at(), stride=area.stride, width=width, height=height)
    found = BestWedge()
    best_wedge(found, site, draw.area(own, BLOCK).at(), draw.area(other, BLOCK).at(), line_cost)
    return found.wedge, found.gain


@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_equals_its_twin_but_for_rounding(shape):
    for seed in range(20):
        draw = Draw(seed)
        blocks, rd_lambda = [draw.samples(*shape) for _ in range(3)], draw.pick([0, 500], 0)
        wedge, gain = search(draw, *blocks, rd_lambda)
        gains, largest = plain_gains(*blocks, rd_lambda)
        rounding = 1 + largest / 64  # 128 terms, each cut to 15 bits and weighed by at most 2
        assert gain == pytest.approx(gains[wedge], abs=rounding)
        assert gain >= gains.max() - rounding


def test_each_planted_wedge_is_found():
    own, other = np.full((32, 32), 100), np.full((32, 32), 228)
    planted = patch_weights()[..., 0].reshape(WEDGES, 8, 8).repeat(4, 1).repeat(4, 2)
    found = [search(Draw(0), own + weights, own, other, 0)[0] for weights in planted]
    assert found[1:] == list(range(1, WEDGES))
