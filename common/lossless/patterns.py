"""Codes text and flat graphics, in which the same neighbours are followed by the same sample.

A table remembers what last followed each pattern of neighbours, small and large. These candidates
are offered in turn, each by one bin. A sample that none of them matches is spelt out bit by bit.
Every bin's odds are a sum of learnt weights, one for each feature that is observed with it.
"""

from fractions import Fraction
from math import floor
from typing import Annotated

from ...jit.language import (
    I8,
    I32,
    I64,
    U8,
    Ptr,
    Record,
    Table,
    bit_length,
    clamp,
    clear,
    inline,
    kernel,
    local,
)
from ..dsp.blocks import Samples
from ..headers.records import SLICE_DEPTH
from ..syntax.coder import CHANCE_BITS, code_chance
from .layers import make_guide
from .state import FEATURES, Layer, SliceCoding, layer_row, match_bits_for

# Neighbours as (x, y). A pattern is a stretch of this list, with the guide at the sample's place.
NEIGHBOURS = (
    (0, -4), (0, -3), (0, -2), (0, -1), (-1, 0), (-1, -1), (1, -1), (-2, 0), (0, -2), (2, -1),
    (-2, -1), (-1, -2), (1, -2), (-3, 0), (0, -3), (2, -2), (-2, -2), (3, -1), (-4, 0), (-5, 0),
    (-6, 0), (-8, 0), (-4, -1), (4, -1), (5, -1), (7, -1), (4, -2), (-4, -2), (2, -3), (-2, -3),
    (4, -3), (-4, -3), (0, -4), (1, -4), (-1, -4), (0, -5), (3, -5), (-3, -5), (0, -6), (0, -7),
    (-1, 0), (-2, 0), (-3, 0), (-4, 0),
)  # fmt: skip
STRETCHES = ((3, 40), (3, 14), (3, 7), (40, 44), (0, 4), (3, 5), (0, 0))  # most telling first
_NEIGHBOURS, _STRETCHES = Table(I8, NEIGHBOURS), Table(U8, STRETCHES)
_NEIGHBOUR_COUNT, _PATTERNS = len(NEIGHBOURS), len(STRETCHES)
_FACTOR = 0x2F0B4C47
_FACTORS = Table(I64, [pow(_FACTOR, n + 1, 1 << 32) for n in range(_NEIGHBOUR_COUNT)])

# The candidates after the patterns' own:
_PREDICTED, _LEFT, _ABOVE, _CANDIDATES = range(_PATTERNS, _PATTERNS + 4)
_NONE = -1
_MOST_CONFIDENCE = 7
_SAMPLE_MASK = (1 << SLICE_DEPTH) - 1
_CONFIDENCE_SHIFT, _CHECK_SHIFT = SLICE_DEPTH, SLICE_DEPTH + 3  # in an entry of the table

# Where each kind of feature starts.
_OPINIONS, _MISSES, _OFFERS, _AGREEMENTS, _NODES, _DISTANCES, _PAIRS = (
    0, 512, 640, 1024, 3072, 4096, 32768,
)  # fmt: skip
_MOST_FEATURES = _CANDIDATES + 3
_FEATURE_BITS = 10  # a weight counts so many fraction bits of a step
_MOST_STEPS = 200  # each multiplies the odds by 17/16
_ERROR_BITS = 12
_OFFER_RATE, _SPELLING_RATE = 5, 13  # of learning
_MOST_SURPRISE = 1 << 24
_MOST_WEIGHT = 1 << 20


def _chance_at(steps: int) -> int:
    odds = Fraction(17, 16) ** steps
    return floor(odds / (odds + 1) * (1 << CHANCE_BITS))


_CHANCES = Table(I32, lambda: [_chance_at(n) for n in range(-_MOST_STEPS, _MOST_STEPS + 1)])


class _Bin(Record):
    count: int
    features: Annotated[Ptr[I32], _MOST_FEATURES]


class _Candidates(Record):
    samples: Annotated[Ptr[int], _CANDIDATES]
    confidences: Annotated[Ptr[int], _CANDIDATES]
    hashes: Annotated[Ptr[int], _PATTERNS]


@kernel
def start_patterns(coding: SliceCoding) -> None:
    """Clause 12.7. Each plane learns afresh."""
    make_guide(coding)
    coding.match_bits = match_bits_for(coding.width * coding.height)
    for slot in range(1 << coding.match_bits):
        coding.matches[slot] = 0
    for index in range(FEATURES):
        clear(coding.features[index])


@inline
def _observe(bin: _Bin, feature: int) -> None:
    bin.features[bin.count] = feature
    bin.count += 1


@kernel
def _code_bin(coding: SliceCoding, bin: _Bin, rate: int, bit: int) -> int:
    """Clause 12.7. `mixed_bin`."""
    features = coding.features
    odds = 0
    for index in range(bin.count):
        odds += features[bin.features[index]].weight
    chance = _CHANCES[_MOST_STEPS + clamp(odds >> _FEATURE_BITS, -_MOST_STEPS, _MOST_STEPS)]
    bit = code_chance(coding.coder, chance, bit)
    error = abs((bit << CHANCE_BITS) - chance) >> (CHANCE_BITS - _ERROR_BITS)
    for index in range(bin.count if error else 0):
        feature = features[bin.features[index]]
        boost = (128 << _ERROR_BITS) // (feature.surprise + (1 << _ERROR_BITS))
        step = error * rate * (16 + boost) >> 10
        weight = feature.weight + (step if bit else -step)
        feature.weight = clamp(weight, -_MOST_WEIGHT, _MOST_WEIGHT)
        feature.surprise = min(feature.surprise + error, _MOST_SURPRISE)
    return bit


@inline
def _mixed(value: int) -> int:
    folded = (value ^ value >> 15) & 0xFFFFFFFF
    return folded * _FACTOR & 0xFFFFFFFF


@inline
def _slot_of(coding: SliceCoding, hash: int) -> Ptr[I32]:
    return coding.matches + (hash >> (32 - coding.match_bits))


@inline
def _check_of(hash: int) -> int:
    """Never 0, which marks an empty entry."""
    return (hash & 0xFFFF) + 1


@inline
def _look_up(coding: SliceCoding, found: _Candidates, place: Samples) -> None:
    """Clause 12.7. The patterns' candidates."""
    guide = place + Layer.GUIDE * coding.layer_size
    ahead = guide[1] + (guide[coding.stride] << 15)
    for pattern in range(_PATTERNS):
        total = guide[0] * _PATTERNS + pattern
        for index in range(_STRETCHES[2 * pattern], _STRETCHES[2 * pattern + 1]):
            x, y = _NEIGHBOURS[2 * index], _NEIGHBOURS[2 * index + 1]
            total += place[y * coding.stride + x] * _FACTORS[index]
        hash = _mixed(_mixed(total) + (ahead if pattern < 2 else 0))
        entry = _slot_of(coding, hash)[0]
        is_known = entry >> _CHECK_SHIFT == _check_of(hash)
        found.hashes[pattern] = hash
        found.samples[pattern] = entry & _SAMPLE_MASK if is_known else _NONE
        found.confidences[pattern] = entry >> _CONFIDENCE_SHIFT & 7 if is_known else 0


@inline
def _confidence(first: bool, second: bool, third: bool) -> int:
    return first + 2 * second + 4 * third


@inline
def _look_around(coding: SliceCoding, found: _Candidates, place: Samples) -> None:
    """Clause 12.7. The other candidates."""
    up = -coding.stride
    guide = place + Layer.GUIDE * coding.layer_size
    left, above, corner = place[-1], place[up], place[up - 1]
    found.samples[_LEFT] = left
    found.confidences[_LEFT] = _confidence(
        above == corner, left == place[-2], guide[-1] == guide[0]
    )
    found.samples[_ABOVE] = above
    found.confidences[_ABOVE] = _confidence(
        left == corner, above == place[2 * up], guide[up] == guide[0]
    )
    found.samples[_PREDICTED] = _NONE
    found.confidences[_PREDICTED] = 0
    if coding.reference_count:
        moved = place + Layer.PREDICTION * coding.layer_size
        found.samples[_PREDICTED] = moved[0] & -1 << coding.spare_bits
        found.confidences[_PREDICTED] = _confidence(
            moved[-1] == left, moved[up] == above, moved[up + 1] == place[up + 1]
        )


@inline
def _describe_offer(bin: _Bin, found: _Candidates, offer: int, refused: int, misses: int) -> None:
    """Clause 12.7. Each candidate agrees with the offer, differs, or has nothing more to say."""
    is_later = int(refused > 0)
    agreeing = 0
    bin.count = 0
    for other in range(_CANDIDATES):
        agrees = found.samples[other] == found.samples[offer]
        opinion = 2 if found.samples[other] == _NONE else int(agrees)
        strength = (other * 3 + opinion) * 8 + found.confidences[other]
        _observe(bin, _OPINIONS + 2 * strength + is_later)
        agreeing = 2 * agreeing + agrees
    _observe(bin, _AGREEMENTS + 2 * agreeing + is_later)
    _observe(bin, _MISSES + 4 * misses + min(refused, 3))
    _observe(bin, _OFFERS + 4 * (8 * offer + found.confidences[offer]) + min(refused, 3))


@inline
def _observe_distance(bin: _Bin, source: int, position: int, distance: int) -> None:
    """Of a likely value from the least one whose bit at this position is 1."""
    size = bit_length(distance if distance >= 0 else ~distance)
    _observe(bin, _DISTANCES + ((source * 16 + position) * 16 + size) * 2 + (distance < 0))


@kernel
def _code_spelt(coding: SliceCoding, place: Samples, sample: int) -> int:
    """Clause 12.7. `spelt_sample`: the highest bit first."""
    up = -coding.stride
    left, above = place[-1], place[up]
    bin = local(_Bin)
    node = 1
    for position in range(SLICE_DEPTH - 1, coding.spare_bits - 1, -1):
        threshold = ((2 * node + 1) << position) - (1 << SLICE_DEPTH)
        bin.count = 0
        _observe(bin, _NODES + node)
        _observe_distance(bin, 0, position, left - threshold)
        _observe_distance(bin, 1, position, above - threshold)
        _observe_distance(bin, 2, position, place[up + 1] - threshold)
        _observe_distance(bin, 3, position, left + above - place[up - 1] - threshold)
        _observe(bin, _PAIRS + (_mixed(_mixed(2 * left) + node) >> 17))
        _observe(bin, _PAIRS + (_mixed(_mixed(2 * above + 1) + node) >> 17))
        node = 2 * node + _code_bin(coding, bin, _SPELLING_RATE, sample >> position & 1)
    return (node << coding.spare_bits) - (1 << SLICE_DEPTH)


@inline
def _remember(coding: SliceCoding, found: _Candidates, sample: int) -> None:
    """Clause 12.7. A pattern that has just been wrong is trusted less than a new one."""
    for pattern in range(_PATTERNS):
        hash = found.hashes[pattern]
        slot = _slot_of(coding, hash)
        confidence = 1
        if slot[0] >> _CHECK_SHIFT == _check_of(hash):
            was_right = slot[0] & _SAMPLE_MASK == sample
            confidence = min((slot[0] >> _CONFIDENCE_SHIFT & 7) + 1, _MOST_CONFIDENCE) * was_right
        slot[0] = _check_of(hash) << _CHECK_SHIFT | confidence << _CONFIDENCE_SHIFT | sample


@inline
def _code_by_pattern(coding: SliceCoding, place: Samples, misses: int) -> int:
    """Clause 12.7. Stores the sample. Returns 0 for the first offer, 1 for another, 2 for none."""
    found = local(_Candidates)
    bin = local(_Bin)
    _look_up(coding, found, place)
    _look_around(coding, found, place)
    refused = 0
    for offer in range(_CANDIDATES):
        sample = found.samples[offer]
        if sample == _NONE:
            continue
        _describe_offer(bin, found, offer, refused, misses)
        if _code_bin(coding, bin, _OFFER_RATE, int(place[0] == sample)):
            place[0] = sample
            _remember(coding, found, sample)
            return min(refused, 1)
        refused += 1
        for other in range(offer, _CANDIDATES):
            if found.samples[other] == sample:
                found.samples[other] = _NONE
    place[0] = _code_spelt(coding, place, place[0])
    _remember(coding, found, place[0])
    return 2


@kernel
def code_pattern_run(coding: SliceCoding, x: int, y: int, count: int) -> None:
    """Clause 12.7. A sample's magnitude here says how hard it was to guess, from 0 to 2."""
    samples = layer_row(coding, Layer.SAMPLES, y)
    magnitudes = layer_row(coding, Layer.MAGNITUDES, y)
    for at in range(x, x + count):
        above = magnitudes + (at - coding.stride)
        misses = 9 * min(magnitudes[at - 1], 2) + 3 * min(above[0], 2) + min(above[1], 2)
        magnitudes[at] = _code_by_pattern(coding, samples + at, misses)
