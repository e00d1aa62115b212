"""Scene cuts, the structure of groups, and the scheduler that runs them."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from round_trip import encode, make_clip
from svmc.common.syntax.headers import MAX_OFFSET, MAX_REORDER, MAX_RETAINED, MAX_USED
from svmc.common.video import VideoFormat
from svmc.encoder.analysis.scenes import SceneReader, SceneRole, shrunk, small_level
from svmc.encoder.planning.gop import GopPlanner
from svmc.encoder.presets.recipe import make_recipe
from svmc.encoder.settings import MAX_BFRAMES, PRESETS, Settings

TINY = VideoFormat(width=8, height=8)


def scene(seed, count, speed=1):
    """Patches of 16×16, panning."""
    patches = np.random.default_rng(seed).integers(30, 220, (9, 60), np.uint8)
    wide = patches.repeat(16, axis=0).repeat(16, axis=1)
    return [wide[:, n * speed : n * speed + 192] for n in range(count)]


def having(role, pictures):
    reader, judged = SceneReader(), []
    for number, luma in enumerate(pictures):
        judged += reader.push(
            number, shrunk(luma, 1 << small_level(luma.shape)), 8 if luma.dtype == np.uint8 else 10
        )
    return [number for number, found in [*judged, *reader.flush()] if found is role]


def cuts(pictures):
    return having(SceneRole.CUT, pictures)


def test_cuts_are_found_at_both_depths():
    pictures = scene(1, 12) + scene(2, 20, 4) + scene(3, 10)
    assert cuts(pictures) == cuts([luma.astype(np.uint16) * 4 for luma in pictures]) == [12, 32]


def test_pans_fades_noise_and_flat_pictures_are_no_cuts():
    rng, still = np.random.default_rng(0), scene(1, 1)[0]
    assert cuts([still] * 10 + scene(1, 20, 12)) == []
    assert cuts([(still * (1 - n / 29)).astype(np.uint8) for n in range(30)]) == []
    assert cuts(rng.integers(0, 256, (20, 144, 192), np.uint8)) == []
    assert cuts([np.full((1, 1), 10 * n, np.uint8) for n in range(20)]) == []


@pytest.mark.parametrize("flashes", [[10], [10, 11], [9, 10, 11], [10, 15]])
def test_a_flash_is_no_cut(flashes):
    pictures = scene(1, 20)
    for number in flashes:
        pictures[number] = np.minimum(pictures[number], 105) + 150
    assert (having(SceneRole.FLASH, pictures), cuts(pictures)) == (flashes, [])


@pytest.mark.parametrize("hold", [2, 3, 4])
def test_held_frames_are_found_under_noise(hold):
    rng = np.random.default_rng(0)
    drawings = scene(1, 8, 5)
    pictures = [
        luma + rng.integers(0, 9, luma.shape, np.uint8) for luma in drawings for _ in range(hold)
    ]
    assert having(SceneRole.REPEAT, pictures) == [n for n in range(7 * hold) if n % hold]
    noisy_still = [drawings[0] + rng.integers(0, 9, (144, 192), np.uint8) for _ in range(12)]
    assert having(SceneRole.REPEAT, noisy_still) == having(SceneRole.REPEAT, drawings) == []


def test_a_strobe_makes_no_run_of_key_frames():
    assert cuts(scene(1, 10) + [scene(2 + n % 2, 1)[0] for n in range(30)]) in ([10], [11])


@pytest.mark.parametrize(("disable", "keys"), [((), [0, 12, 27]), (("scene-cut",), [0, 15, 30])])
def test_a_cut_starts_a_key_frame_and_a_new_interval(disable, keys):
    video = VideoFormat(width=192, height=144)
    frames = make_clip("flat", video, 32)
    for frame, luma in zip(frames, scene(1, 12) + scene(2, 20), strict=True):
        frame.planes[0][:] = luma
    _, encoded = encode(
        video, Settings(keyint=15, preset="fast", disable=frozenset(disable)), frames
    )
    assert [result.coded.number for result in encoded if result.coded.key] == keys


def plans_of(preset, bframes, keyint, count, asides):
    planner = GopPlanner(make_recipe(TINY, Settings(preset=preset, bframes=bframes)).strategy)
    roles = np.random.default_rng(count).choice(
        [SceneRole.MOVING, SceneRole.FLASH, SceneRole.REPEAT],
        count,
        p=[1 - asides, asides / 4, asides * 3 / 4],
    )
    sources = [SimpleNamespace(number=number, role=role) for number, role in enumerate(roles)]
    for start in range(0, count, keyint):
        key, *rest = sources[start : start + keyint]
        yield from planner.plan_key(key)
        for first in range(0, len(rest), bframes + 1):
            yield from planner.plan_group(rest[first : first + bframes + 1])


@pytest.mark.parametrize("bframes", range(MAX_BFRAMES + 1))
@pytest.mark.parametrize("asides", [0, 0.6])
def test_a_plan_needs_only_what_the_decoder_holds(bframes, asides):
    lengths = [(keyint, keyint + 2) for keyint in range(1, 2 * bframes + 5)] + [(1000, 300)] * 3
    for (keyint, count), preset in zip(lengths, itertools.cycle(PRESETS)):
        held, waiting = set(), set(range(count))
        for plan in plans_of(preset, bframes, keyint, count, asides):
            assert plan.key == (plan.number % keyint == 0) == (not plan.used)
            assert plan.number - min(waiting) <= (0 if plan.key else min(bframes, MAX_REORDER))
            assert set(plan.between) <= set(plan.used) and len(plan.used) <= MAX_USED
            assert {*plan.used, plan.parent} - {None} <= set(plan.held) <= held
            assert not (plan.key and plan.held)
            held = {*plan.held, *[plan.number] * plan.kept}
            assert len(held) <= MAX_RETAINED
            assert all(abs(number - plan.number) <= MAX_OFFSET for number in held)
            waiting.remove(plan.number)
        assert not waiting
