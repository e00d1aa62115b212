"""The lookahead's view of field pictures."""

import numpy as np
import pytest
from svmc.common.buffers.frames import StoredFrame
from svmc.common.syntax.headers import structures
from svmc.common.video import FieldOrder, VideoFormat
from svmc.encoder.analysis.source import SourceFrame
from svmc.encoder.planning.plan import FramePlan
from svmc.encoder.planning.propagation import propagate
from svmc.encoder.presets.recipe import make_recipe
from svmc.encoder.settings import Settings

SIDE = 128
ORDERS = [FieldOrder.TOP_FIRST, FieldOrder.BOTTOM_FIRST]


def waves(time, speed):
    """Smooth, so that either field shows all of it. It moves right by `speed` in each field."""
    y, x = np.mgrid[:SIDE, :SIDE]
    x = x - speed * time
    return 128 + 45 * np.sin(x / 7 + np.sin(y / 9)) + 45 * np.sin(y / 6 + np.sin(x / 11))


def analysed(order, field_at):
    """A key frame and the frame after it, as field pictures."""
    recipe = make_recipe(VideoFormat(width=SIDE, height=SIDE, field_order=order), Settings())
    pictures = structures(order, as_fields=True)
    plans = []
    for number in range(2):
        luma = np.empty((SIDE, SIDE), np.uint8)
        for place, parity in enumerate(pictures):
            luma[parity::2] = field_at(2 * number + place)[parity::2]
        grey = np.full((SIDE // 2, SIDE // 2), 128, np.uint8)
        stored = StoredFrame(recipe.header, [])
        stored.load((luma, grey, grey))
        plan = FramePlan(SourceFrame(number, number, stored), tuple(range(number)), 0)
        plan.analyse([earlier.source for earlier in plans], pictures, recipe.strategy)
        plans.append(plan)
    propagate(plans, 64.0, recipe.strategy, open_ended=False)
    return [picture for plan in plans for picture in plan.pictures]


@pytest.mark.parametrize("order", ORDERS)
def test_a_fields_vectors_are_true_motion_from_the_field_before(order):
    first, *later = analysed(order, lambda time: waves(time, speed=2))
    assert first.views == []
    for picture in later:
        (view,) = picture.views
        assert view.distance == 1
        assert abs(np.median(view.motion.matches["x"]) + 2 * 16) <= 4
        assert abs(np.median(view.motion.matches["y"])) <= 4  # a half line would be 8


@pytest.mark.parametrize("order", ORDERS)
def test_still_detail_is_inherited_from_the_field_of_the_same_parity(order):
    noise = np.random.default_rng(0).integers(0, 256, (SIDE, SIDE))
    weights = [picture.weights.mean() for picture in analysed(order, lambda _: noise)]
    assert weights == pytest.approx([2, 2, 1, 1], abs=0.1)
