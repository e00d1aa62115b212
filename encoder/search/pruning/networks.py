"""Whether a step of the search is worth its time.

A small network reads a block's features, and predicts the bits that the step would save for each
unit of work. Costs are counted at the block's own lambda, which already says how much later frames
depend on it. So one threshold spreads the effort over layers, sizes and kinds of content.
`lab/training/pruning.py` trains the network on the samples that a search logs.
"""

import functools
import json
from pathlib import Path

import numpy as np

from ....common.syntax.coder import BIT, BIT_COSTS
from ....jit.language import I16, Ptr, bit_length, dtype_of, inline, kernel
from ....jit.vectors import clip, dot_pairs, load, load_pair, narrow, total
from ..effort import SearchStep
from ..picture_inputs import FEATURES, NEURONS, Network

NETWORKS_FILE = Path(__file__).with_name("networks.json")
# Fraction bits.
FEATURE_BITS = 5
WEIGHT_BITS = 8
ONE = 1 << FEATURE_BITS
_PAIRS = 2 * NEURONS
BLOCK_WORK = 256  # samples; what a block costs whatever its size, and the unit of work


@functools.cache
def networks() -> np.ndarray:
    """One for each `SearchStep`."""
    trained = json.loads(NETWORKS_FILE.read_bytes())
    found = np.zeros(len(SearchStep), dtype_of(Network))
    for step in SearchStep:
        for name, values in trained[step.name.lower()].items():
            found[name][step] = values
    return found


@inline
def log_feature(value: float) -> int:
    """log2(1 + value), with `FEATURE_BITS` fraction bits. A guessed cost may be just below 0."""
    sixteenths = int(min(max(value, 0.0), 1e12) * 16) + 16
    length = bit_length(sixteenths)
    return ((length - 4) * BIT - BIT_COSTS[(sixteenths << 10) >> length]) * ONE // BIT


@kernel
def predict_gain(network: Network, features: Ptr[I16]) -> int:
    """log2 of the bits saved by each `BLOCK_WORK` samples of work, as a feature."""
    sums = load(network.biases, NEURONS)
    for pair in range(0, FEATURES, 2):
        weights = load(network.weights + pair * NEURONS, _PAIRS)
        sums += dot_pairs(load_pair(features + pair, _PAIRS), weights)
    firing = clip(narrow(sums >> WEIGHT_BITS), 0, 32767)
    return (total(dot_pairs(firing, load(network.outputs, NEURONS))) + network.bias) >> WEIGHT_BITS
