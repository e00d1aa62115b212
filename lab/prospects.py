"""Trains the networks that steer the search: `python -m svmc.lab.prospects CLIP... > FILE`.

FILE then replaces `encoder/search/steering/prospects.json`. The networks change no stream's
meaning, so train them again whenever the search or its signs change.
"""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..encoder.search.steering.prospects import (
    BLOCK_WORK,
    NEURONS,
    ONE,
    SIGNS,
    WEIGHT_BITS,
    Lesson,
    Notebook,
    Step,
)
from ..encoder.search.steering.signs import Sign
from ..encoder.sequence import SequenceEncoder
from ..encoder.settings import Settings
from ..jit.language import dtype_of, pointer
from ..media.sources import open_source
from .script import command_line, training_clips

# The preset, CRF and frames of each encode of a clip.
RUNS = (("fast", 21, 33), ("medium", 26, 33), ("fast", 31, 33), ("medium", 36, 33), ("slow", 28, 5))
ROOM, KEPT = 4_000_000, 20_000  # lessons of one encode, and of each step in it
# Gains above this many bits for a unit of work pass every bar, and would only distract the fit.
LARGEST_GAIN = 12
# Of a gain that a block's parts would have made as well. It still counts, as they take time.
SHARED_CREDIT = 0.4
CLOSE_GAIN = 3  # a block whose parts save less for each unit of work is as good as they
UPDATES, BATCH, LEARNING_RATE = 12_000, 512, 0.01


def take_lessons(clip: Path, preset: str, crf: int, frames: int) -> np.ndarray:
    lessons = np.empty(ROOM, dtype_of(Lesson))
    notebook = Notebook(lessons=pointer(lessons), capacity=ROOM)
    settings = Settings(
        preset=preset, crf=crf, tune="psnr", threads=1, overrides={"notebook": notebook}
    )
    with open_source(clip) as source:
        encoder = SequenceEncoder(source.format, settings)
        for frame in itertools.islice(source.frames(), frames):
            encoder.push(frame)
    encoder.flush()
    lessons = lessons[np.random.default_rng(0).permutation(notebook.count)]
    lessons = lessons[lessons["before"] < 1e12]
    orphans = np.arange(len(lessons)) % 4 == 0  # as if their parent had not been tried whole
    lessons["signs"][orphans, Sign.PARENT_COST] = 0
    return np.concatenate([lessons[lessons["step"] == step][:KEPT] for step in Step])


def work_and_gains(lessons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each lesson's units of work, and the bits that it saved for each."""
    before, after, split = lessons["before"], lessons["after"], lessons["split"]
    own = np.minimum(before, split) - np.minimum(after, split)
    saved = own + SHARED_CREDIT * (before - after - own)
    work = 1 + 2 ** (lessons["signs"][:, Sign.AREA] / ONE) / BLOCK_WORK
    stays = (before - after) / work < CLOSE_GAIN
    return work, np.where(
        lessons["step"] == Step.WHOLE, stays, (saved / work).clip(0, LARGEST_GAIN)
    )


def fit(signs: np.ndarray, work: np.ndarray, gains: np.ndarray) -> list[np.ndarray]:
    """Poisson regression by Adam, so that 2 to the power of the output is the mean gain."""
    rng = np.random.default_rng(0)
    mean, spread = signs.mean(axis=0), signs.std(axis=0) + 0.25
    inputs, weights = ((signs - mean) / spread).astype(np.float32), np.sqrt(work / work.mean())
    shapes = (SIGNS, NEURONS), (NEURONS,), (NEURONS,), (1,)
    layers = first, biases, second, bias = [rng.normal(0, 0.1, shape) for shape in shapes]
    speeds, sizes = ([np.zeros(shape) for shape in shapes] for _ in range(2))
    for update in range(UPDATES):
        batch = rng.integers(len(inputs), size=BATCH)
        firing = np.maximum(inputs[batch] @ first + biases, 0)
        foretold = 2 ** np.minimum(firing @ second + bias, 6)
        miss = (foretold - gains[batch]) * weights[batch] / BATCH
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
    paired = first.reshape(SIGNS // 2, 2, NEURONS).swapaxes(1, 2).ravel()
    fields = {"weights": paired, "biases": biases * ONE, "outputs": second, "bias": bias[0] * ONE}
    return {name: np.rint(values).astype(int).tolist() for name, values in fields.items()}


def train(lessons: np.ndarray) -> dict[str, dict[str, Any]]:
    trained = {}
    for step in Step:
        own = lessons[lessons["step"] == step]
        trained[step.name.lower()] = to_integers(fit(own["signs"] / ONE, *work_and_gains(own)))
    return trained


if __name__ == "__main__":
    with command_line("prospects", __doc__) as parser:
        taken = [take_lessons(clip, *run) for clip in training_clips(parser) for run in RUNS]
    text = json.dumps(train(np.concatenate(taken)), separators=(",", ":"))
    print(text.replace('],"', '],\n  "').replace('},"', '},\n"').replace(':{"', ':{\n  "'))
