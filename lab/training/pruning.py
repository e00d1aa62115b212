"""Trains the networks that prune the search: `python -m svmc.lab.training.pruning CLIP... > FILE`.

FILE then replaces `encoder/search/pruning/networks.json`. The networks change no stream's
meaning, so train them again whenever the search or its features change.
"""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...encoder.search.effort import SearchStep
from ...encoder.search.picture_inputs import FEATURES, NEURONS
from ...encoder.search.pruning.features import Feature
from ...encoder.search.pruning.networks import BLOCK_WORK, ONE, WEIGHT_BITS
from ...encoder.search.training import TrainingLog, TrainingSample
from ...encoder.sequence import SequenceEncoder
from ...encoder.settings import Settings
from ...jit.language import dtype_of, pointer
from ...media.opening import open_source
from ..script import command_line, training_clips

# The preset, CRF and frames of each encode of a clip.
RUNS = (("fast", 21, 33), ("medium", 26, 33), ("fast", 31, 33), ("medium", 36, 33), ("slow", 28, 5))
# With every other step taken too, ternary splits would take too long. So they have their own runs.
STRIP_RUNS = (("slow", 24, 3), ("slow", 33, 9))
# Training samples of one encode, and of each step in it.
ROOM = 4_000_000
KEPT = 20_000
# Gains above this many bits for a unit of work pass every threshold, and only distract the fit.
LARGEST_GAIN = 12
# Of a gain that a block's parts would have made as well. It still counts, as they take time.
SHARED_CREDIT = 0.4
CLOSE_GAIN = 3  # a block whose parts save less for each unit of work is as good as they
UPDATES = 30_000
BATCH = 512
LEARNING_RATE = 0.01


def collect_samples(
    clip: Path, preset: str, crf: int, frames: int, of_strips: bool = False
) -> np.ndarray:
    samples = np.empty(ROOM, dtype_of(TrainingSample))
    pruned = ~(1 << SearchStep.STRIPS) if of_strips else 0
    training_log = TrainingLog(training_samples=pointer(samples), capacity=ROOM, pruned=pruned)
    settings = Settings(
        preset=preset,
        crf=crf,
        tune="psnr",
        disable=frozenset(() if of_strips else {"ternary-split"}),
        threads=1,
        overrides={"training_log": training_log},
    )
    with open_source(clip) as source:
        encoder = SequenceEncoder(source.format, settings)
        for frame in itertools.islice(source.frames(), frames):
            encoder.push(frame)
    encoder.flush()
    samples = samples[np.random.default_rng(0).permutation(training_log.count)]
    samples = samples[samples["before"] < 1e12]
    orphans = np.arange(len(samples)) % 4 == 0  # as if their parent had not been tried whole
    samples["features"][orphans, Feature.PARENT_COST] = 0
    return np.concatenate([samples[samples["step"] == step][:KEPT] for step in SearchStep])


def work_and_gains(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each training sample's units of work, and the bits that it saved for each."""
    before = samples["before"]
    after = samples["after"]
    split = samples["split"]
    own = np.minimum(before, split) - np.minimum(after, split)
    saved = own + SHARED_CREDIT * (before - after - own)
    work = 1 + 2 ** (samples["features"][:, Feature.AREA] / ONE) / BLOCK_WORK
    stays = (before - after) / work < CLOSE_GAIN
    return work, np.where(
        samples["step"] == SearchStep.WHOLE, stays, (saved / work).clip(0, LARGEST_GAIN)
    )


def fit(features: np.ndarray, work: np.ndarray, gains: np.ndarray) -> list[np.ndarray]:
    """Poisson regression by Adam, so that 2 to the power of the output is the mean gain."""
    rng = np.random.default_rng(0)
    mean = features.mean(axis=0)
    spread = features.std(axis=0) + 0.25
    inputs = ((features - mean) / spread).astype(np.float32)
    weights = np.sqrt(work / work.mean())
    shapes = (FEATURES, NEURONS), (NEURONS,), (NEURONS,), (1,)
    layers = first, biases, second, bias = [rng.normal(0, 0.1, shape) for shape in shapes]
    speeds, sizes = ([np.zeros(shape) for shape in shapes] for _ in range(2))
    for update in range(UPDATES):
        batch = rng.integers(len(inputs), size=BATCH)
        firing = np.maximum(inputs[batch] @ first + biases, 0)
        predicted_gain = 2 ** np.minimum(firing @ second + bias, 6)
        miss = (predicted_gain - gains[batch]) * weights[batch] / BATCH
        blame = np.outer(miss, second) * (firing > 0)
        slopes = (
            inputs[batch].T @ blame + 1e-4 * first,
            blame.sum(axis=0),
            miss @ firing,
            miss.sum(),
        )
        for layer, slope, speed, size in zip(layers, slopes, speeds, sizes, strict=True):
            speed += 0.1 * (slope - speed)
            size += max(0.005, 1 / (update + 1)) * (slope**2 - size)
            layer -= LEARNING_RATE * (1 - update / UPDATES) * speed / (np.sqrt(size) + 1e-8)
    first = first / spread[:, None]
    return [first, biases - mean @ first, second, bias]


def to_integers(layers: Sequence[np.ndarray]) -> dict[str, Any]:
    """The fields of a `Network`."""
    first, biases, second, bias = (layer * (1 << WEIGHT_BITS) for layer in layers)
    paired = first.reshape(FEATURES // 2, 2, NEURONS).swapaxes(1, 2).ravel()
    fields = {"weights": paired, "biases": biases * ONE, "outputs": second, "bias": bias[0] * ONE}
    return {name: np.rint(values).astype(int).tolist() for name, values in fields.items()}


def train(samples: np.ndarray) -> dict[str, dict[str, Any]]:
    trained = {}
    for step in SearchStep:
        own = samples[samples["step"] == step]
        trained[step.name.lower()] = to_integers(fit(own["features"] / ONE, *work_and_gains(own)))
    return trained


if __name__ == "__main__":
    with command_line("training.pruning", __doc__) as parser:
        clips = training_clips(parser)
        taken = [collect_samples(clip, *run) for clip in clips for run in RUNS]
        taken += [collect_samples(clip, *run, True) for clip in clips for run in STRIP_RUNS]
    text = json.dumps(train(np.concatenate(taken)), separators=(",", ":"))
    print(text.replace('],"', '],\n  "').replace('},"', '},\n"').replace(':{"', ':{\n  "'))
