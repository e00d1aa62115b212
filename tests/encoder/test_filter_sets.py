"""The filter designer finds what it should, and what it designs is worth its bits."""

from dataclasses import replace

import numpy as np
import pytest
from svmc.common.picture.motion.filter_sets import build_taps
from svmc.common.picture.state import Tools
from svmc.common.video import Chroma, FieldOrder, Frame, VideoFormat
from svmc.encoder.coding import picture
from svmc.encoder.lookahead import window
from svmc.encoder.presets.recipe import make_recipe
from svmc.encoder.settings import Settings
from svmc.encoder.tools.filter_moments import PARAMETERS, FilterMoments, measure, parameters_of
from svmc.encoder.tools.filter_sets import Designer, starting_filters
from svmc.lab.metrics import bd_rate
from svmc.lab.papers.clips import Clip
from svmc.lab.papers.maif import BASELINE, scheme_settings
from svmc.lab.papers.runs import run_codec

GREY = VideoFormat(width=128, height=96, chroma=Chroma.MONO)
STRATEGY = make_recipe(GREY, Settings()).strategy
NOTHING = np.zeros((0, PARAMETERS))
MAIF = frozenset({"maif"})


def gliding(speeds, frames=6, video=GREY):
    """Fine texture in upright bands, each moving right at its own speed in samples per frame."""
    rng = np.random.default_rng(3)
    y, x = np.mgrid[: video.height, : video.width]
    speed = np.array(speeds)[x * len(speeds) // video.width]
    waves = rng.uniform(-1.9, 1.9, (30, 3))
    pictures = (
        128 + 9 * sum(np.sin(a * (x - speed * n) + b * y + 9 * c) for a, b, c in waves)
        for n in range(frames)
    )
    planes = [np.rint(picture).clip(0, 255).astype(np.uint8) for picture in pictures]
    return Clip("gliding", video, [Frame((plane,), n) for n, plane in enumerate(planes)])


def wishing_for(filters, strength, blocks_each=40):
    wishes = np.repeat(filters, blocks_each, axis=0).astype(float)
    gram = np.tile(strength * np.eye(PARAMETERS), (len(wishes), 1, 1))
    return FilterMoments(gram, strength * wishes, np.zeros(len(wishes), bool), np.ones(len(wishes)))


def design(moments, inherited=None, taps=8, start=NOTHING, **strategy):
    held = np.zeros((4, PARAMETERS)) if inherited is None else inherited
    designer = Designer(moments, held, Tools(filter_taps=taps), replace(STRATEGY, **strategy))
    return designer.best(start).filters


def half_sample_filter(seed):
    parameters = np.random.default_rng(seed).integers(-20, 21, (2, PARAMETERS // 2))
    parameters[:, -2:] = 0
    return parameters.ravel()


def test_blocks_that_agree_get_one_filter():
    wanted = half_sample_filter(1)
    assert design(wishing_for([wanted], 1)).tolist() == [wanted.tolist()]


def test_two_camps_get_a_filter_each():
    one, other = half_sample_filter(1), half_sample_filter(2)
    found = design(wishing_for([one, other], 1)).tolist()
    assert one.tolist() in found and other.tolist() in found


def test_a_filter_that_saves_less_than_it_costs_is_not_sent():
    assert len(design(wishing_for([half_sample_filter(1)], 1e-4))) == 0


def test_an_inherited_filter_is_kept_over_a_slightly_better_one():
    inherited = np.tile(half_sample_filter(1), (4, 1)).astype(float)
    wanted = inherited[0] + (np.arange(PARAMETERS) == 3)
    found = design(wishing_for([wanted], 0.05), inherited, start=inherited[:1])
    assert found.tolist() == inherited[:1].tolist()


def test_the_papers_six_taps_leave_the_outer_and_whole_sample_taps_alone():
    found = design(wishing_for([np.full(PARAMETERS, 10)], 1), taps=6, whole_sample_taps=False)
    assert found.tolist() == [[0, 10, 10, 10, 10, 10, 0, 0, 0] * 2]


@pytest.mark.parametrize("taps", [6, 8])
def test_starting_filters_move_the_half_sample_by_a_quarter(taps):
    changes = starting_filters(Tools(interpolation=1, filter_taps=taps)).reshape(4, 2, -1)[..., :7]
    shifts = changes @ np.array([-3, -2, -1, 1, 2, 3, 4]) / 128
    assert np.abs(shifts - np.array([[0, 0], [1, 1], [-1, -1], [1, -1]]) / 4).max() < 0.07


@pytest.mark.parametrize("order", [FieldOrder.PROGRESSIVE, FieldOrder.BOTTOM_FIRST])
def test_moments_predict_the_real_predictions_error(order, monkeypatch):
    """Under a new filter, the gradients measured anew are those that the old ones predicted."""
    checked = []

    def check(_, coded, recipe, plan, rd_lambdas, pre_encode):
        if not coded.reference_count:
            return
        search, cells = yield from pre_encode(recipe.effort)
        rd_lambdas = np.full(rd_lambdas.shape, 1e9)  # all blocks weigh the same
        before = measure(search, cells, rd_lambdas, 1000)
        filters = search.coding.picture.side.filters
        filters.count, parameters_of(filters)[0] = 1, half_sample_filter(1) // 2
        build_taps(search.coding.picture)
        after = measure(search, cells, rd_lambdas, 1000)
        moved = before.gram.sum(axis=0) @ parameters_of(filters)[0]
        missed = (after.correlation - before.correlation).sum(axis=0)
        checked.append(np.linalg.norm(missed) / np.linalg.norm(moved))

    monkeypatch.setattr(picture, "choose_filters", check)
    clip = gliding([0.3, -1.6], 3, replace(GREY, field_order=order))
    run_codec(clip, Settings(qp=24, enable=MAIF, structure="frame"))
    assert len(checked) >= 2
    # The miss depends on the blocks that the search chose. In the worst picture it is 0.16, and
    # 0.15 with no pruning, so training the networks again moves it by about 0.01.
    assert max(checked) < 0.2


def test_sets_reach_between_quarter_samples_where_one_filter_cannot():
    clip = gliding([0.125, 0.25, 0.375, 0.5])

    def curve(scheme):
        runs = (run_codec(clip, scheme_settings(scheme, qp)) for qp in (16, 34))
        return [(run.bits, run.psnr) for run in runs]

    fixed = curve(BASELINE)
    assert bd_rate(fixed, curve("MAIF 8-tap")) < bd_rate(fixed, curve("AIF 6-tap")) - 5


def test_a_still_picture_sends_no_filters():
    run = run_codec(gliding([0]), Settings(qp=24, enable=MAIF))
    assert {len(picture.filter_set) for picture in run.inter_pictures} == {0}


@pytest.mark.parametrize(
    "settings",
    [{"qp": 12}, {"qp": 12, "structure": "field"}, {"qp": 12, "bframes": 0}, {"lossless": True}],
)
def test_the_decoder_follows_and_threads_change_nothing(settings):
    clip = gliding([0.125, 0.375], video=replace(GREY, field_order=FieldOrder.TOP_FIRST))
    one, two = (run_codec(clip, Settings(enable=MAIF, threads=n, **settings)) for n in (1, 2))
    assert any(len(picture.filter_set) for picture in one.inter_pictures)
    assert one.frame_bits == two.frame_bits and np.array_equal(one.errors, two.errors)


@pytest.mark.parametrize(
    ("order", "settings", "expected"),
    [
        (FieldOrder.TOP_FIRST, {"preset": "slow"}, True),
        (FieldOrder.TOP_FIRST, {"preset": "medium"}, False),
        (FieldOrder.TOP_FIRST, {"preset": "slow", "disable": MAIF}, False),
        (FieldOrder.TOP_FIRST, {"preset": "slow", "structure": "field"}, False),
        (FieldOrder.TOP_FIRST, {"preset": "slow", "lossless": True}, False),
        (FieldOrder.PROGRESSIVE, {"preset": "slow"}, False),
    ],
)
def test_sets_are_on_by_themselves_only_where_they_pay(order, settings, expected):
    recipe = make_recipe(replace(GREY, field_order=order), Settings(**settings))
    assert ("maif" in recipe.header.flags) == expected


def test_unasked_only_frame_pictures_get_a_set(monkeypatch):
    clip = gliding([0.125, 0.375], video=replace(GREY, field_order=FieldOrder.TOP_FIRST))

    def sends_filters(as_fields):
        monkeypatch.setattr(window, "prefers_fields", lambda *_: as_fields)
        run = run_codec(clip, Settings(qp=12, preset="slow"))
        return any(len(picture.filter_set) for picture in run.inter_pictures)

    assert sends_filters(as_fields=False) and not sends_filters(as_fields=True)
