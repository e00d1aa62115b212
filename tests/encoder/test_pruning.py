"""The networks that prune the search, and the search for fractions that it leans on."""

import numpy as np
import pytest
import svmc
from svmc.common.buffers.frames import padded_plane, plane_record
from svmc.encoder.analysis.matching import point_probe
from svmc.encoder.search.effort import SearchStep
from svmc.encoder.search.matching.fractions import fetch_and_step
from svmc.encoder.search.matching.probe import Probe
from svmc.encoder.search.picture_inputs import FEATURES, Network
from svmc.encoder.search.pruning.networks import ONE, log_feature, networks, predict_gain
from svmc.encoder.sequence import SequenceEncoder
from svmc.encoder.settings import Settings
from svmc.jit.language import pointer
from svmc.lab.footage import generate
from svmc.lab.training import pruning
from svmc.media.sinks import open_sink

FORMAT = svmc.VideoFormat(width=256, height=192)


def predicted_gain(network, features):
    return np.array([predict_gain(network, pointer(row)) for row in features]) / ONE


def test_features_are_bounded_for_any_cost():
    values = [-1e9, -0.1, 0, 1, 7, 1e30, float("inf")]
    assert [round(log_feature.function(value) / ONE) for value in values] == [0, 0, 0, 1, 3, 40, 40]


def test_a_trained_network_predicts_the_mean_gain_in_its_kernel(monkeypatch):
    monkeypatch.setattr(pruning, "UPDATES", 2500)
    rng = np.random.default_rng(0)
    features = rng.integers(0, 4 * ONE, (30_000, FEATURES)).astype(np.int16)
    truth = abs(features[:, 3] - features[:, 20]) / ONE - 2
    layers = pruning.fit(features / ONE, np.ones(len(features)), rng.poisson(2**truth))
    fields = pruning.to_integers(layers)
    network = Network(**{n: tuple(v) if isinstance(v, list) else v for n, v in fields.items()})
    assert abs(predicted_gain(network, features[:500]) - truth[:500]).mean() < 0.35


def test_the_networks_find_the_gains_in_footage_that_they_never_saw(tmp_path):
    with open_sink(tmp_path / "clip.y4m", FORMAT) as write:
        for frame in generate(FORMAT, 9, "zoom", noise=1.5):
            write(frame)
    training_samples = pruning.collect_samples(tmp_path / "clip.y4m", "medium", 26, 9)
    for step in (SearchStep.MOTION, SearchStep.QUARTERS, SearchStep.HALVES):
        own = training_samples[training_samples["step"] == step]
        work, gains = pruning.work_and_gains(own)
        order = np.argsort(-predicted_gain(pointer(networks(), step), own["features"].copy()))
        taken = order[: np.searchsorted(work[order].cumsum(), work.sum() / 2)]
        assert (work * gains)[taken].sum() > 0.7 * (work * gains).sum(), step


def test_bars_spare_much_of_the_search_for_few_bits():
    def run(**overrides):
        encoder = SequenceEncoder(FORMAT, Settings(crf=28, threads=1, overrides=overrides))
        frames = generate(FORMAT, 9, "zoom", noise=1.5)
        results = [r for frame in frames for r in encoder.push(frame)] + encoder.flush()
        return sum(r.counters["matches"] for r in results), sum(len(r.coded.data) for r in results)

    (work, size), (all_work, best_size) = run(), run(thresholds=(0,) * len(SearchStep))
    assert work < 0.75 * all_work and size < 1.03 * best_size


@pytest.mark.parametrize("shift", [(4, 0), (-8, 4), (0, -4), (4, 8), (0, 0)])
def test_one_gradient_step_finds_a_shift_of_up_to_half_a_sample(shift):
    def waves(across, down):
        y, x = np.mgrid[:48, :48]
        x, y, plane = x + across / 16, y + down / 16, padded_plane(48, 48)
        plane[:] = 512 + 200 * np.sin(0.9 * x + 0.3 * y) + 200 * np.sin(0.2 * x - 0.8 * y)
        return plane

    current, reference, probe = waves(*shift), waves(0, 0), Probe()
    point_probe(probe, plane_record(current), plane_record(reference), 16, 16, 16, 1023)
    fetch_and_step(probe)
    assert (probe.x, probe.y) == shift
