"""The choice between frame pictures and field pictures."""

import io
from dataclasses import replace

import numpy as np
import pytest
import svmc
from round_trip import check_round_trip, make_clip
from svmc.common.syntax.headers import FrameHeader, SequenceHeader
from svmc.encoder.lookahead.structure import HYSTERESIS, StructureTrial, prefers_fields
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import Settings
from svmc.lab.footage import generate

VIDEO = svmc.VideoFormat(width=192, height=128, field_order=svmc.FieldOrder.TOP_FIRST)


def still():
    """A fixed camera, and no motion between the fields of a frame."""
    return list(generate(replace(VIDEO, field_order=svmc.FieldOrder.PROGRESSIVE), 17, "still"))


def wild():
    """Each field is from a moment of its own, far from the last."""
    shots = [frame.planes for frame in generate(VIDEO, 200, "zoom")][::5]
    frames = []
    for number in range(17):
        planes = tuple(plane.copy() for plane in shots[2 * number])
        for plane, later in zip(planes, shots[2 * number + 1], strict=True):
            plane[1::2] = later[1::2]
        frames.append(svmc.Frame(planes, number))
    return frames


def pictures_per_frame(frames, settings):
    encoder = SequenceEncoder(VIDEO, settings)
    coded = [result for frame in frames for result in encoder.push(frame)] + encoder.flush()
    sequence = SequenceHeader.parse(encoder.header.to_bytes())
    return {len(FrameHeader.parse(sequence, result.coded.data).pictures) for result in coded}


@pytest.mark.parametrize(("clip", "better"), [(still, "frame"), (wild, "field")])
def test_the_trial_picks_the_smaller_structure(clip, better):
    frames = clip()
    options = {"format": VIDEO, "field_order": "tff", "preset": "fast"}
    results = {
        structure: svmc.encode(frames, io.BytesIO(), structure=structure, **options)
        for structure in ("frame", "field")
    }
    # At one quality: a decibel costs about a sixth of a doubling.
    sizes = {name: result.size / 2 ** (result.psnr / 6) for name, result in results.items()}
    assert min(sizes, key=sizes.get) == better
    assert pictures_per_frame(frames, Settings(preset="fast")) == {1 + (better == "field")}


@pytest.mark.parametrize(("last", "counts"), [(0.3, {2}), (-0.06, {1, 2})])
def test_it_takes_two_calm_moments_to_leave_field_pictures(monkeypatch, last, counts):
    advantages = iter([0.3, 0.3, -0.06, last])

    def scripted(_):
        yield from ()
        return next(advantages)

    monkeypatch.setattr(StructureTrial, "field_advantage", scripted)
    overrides = {"structure_period": 24}
    settings = Settings(preset="fast", bframes=3, threads=1, overrides=overrides)
    assert pictures_per_frame(generate(VIDEO, 60, "zoom"), settings) == counts
    assert next(advantages, None) is None


def test_a_close_call_keeps_the_structure_of_the_group_before():
    for before in (False, True):
        close = np.linspace(-0.9, 0.9, 3) * HYSTERESIS
        assert {prefers_fields([advantage], [], before) for advantage in close} == {before}
        assert prefers_fields([(-1.1 if before else 1.1) * HYSTERESIS], [], before) != before


@pytest.mark.parametrize("size", [(1, 1), (3, 2), (7, 300), (1000, 2)])
@pytest.mark.parametrize("options", [{}, {"lossless": True}, {"bframes": 0}, {"bframes": 2}])
def test_the_trial_takes_any_shape_and_group(size, options):
    video = svmc.VideoFormat(width=size[0], height=size[1], field_order=VIDEO.field_order)
    check_round_trip(video, Settings(preset="fast", **options), make_clip("texture", video, 6))
