"""Clause 12.7: samples that are guessed from the pattern of their neighbours."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ..basics.notation import clamp
from ..basics.tables import PATTERN_NEIGHBOURS, PATTERN_STRETCHES
from .layers import Layers
from .mixing import Feature, Mixer
from .model import MAGNITUDES, PREDICTION, SAMPLES
from .state import SlicePicture

NEIGHBOUR_FACTORS = [0x2F0B4C47 ** (k + 1) % (1 << 32) for k in range(len(PATTERN_NEIGHBOURS))]


@dataclass
class Candidate:
    sample: int | None = None
    confidence: int = 0


class Match(NamedTuple):
    """An entry of `matches`."""

    tag: int  # the low 16 bits of its hash
    sample: int
    confidence: int


class Patterns:
    """12.7: what one plane learns."""

    def __init__(self, pic: SlicePicture, plane: int, layers: Layers) -> None:
        """12.7: start_patterns."""
        self.pic = pic
        self.plane = plane
        self.layers = layers
        self.match_bits = min((layers.plane_width * layers.plane_height).bit_length() + 1, 20)
        self.matches: list[Match | None] = [None] * (1 << self.match_bits)
        self.mixer = Mixer(pic.read)
        self.guide = cache(self.uncached_guide)

    def pattern_sample(self, x: int, y: int) -> tuple[int, int]:
        """12.7: the sample, and how hard it was to guess."""
        hashes = self.pattern_hashes(x, y)
        candidates = [self.remembered(hash) for hash in hashes] + self.nearby_candidates(x, y)
        sample, hardness = self.offered_or_spelt(candidates, x, y)
        for hash in hashes:
            self.remember(hash, sample)
        return sample, hardness

    def offered_or_spelt(self, candidates: list[Candidate], x: int, y: int) -> tuple[int, int]:
        """12.7: the offers of pattern_sample."""
        misses = [
            min(self.layers.layer_at(MAGNITUDES, x + dx, y + dy), 2)
            for dx, dy in [(-1, 0), (0, -1), (1, -1)]
        ]
        refused = 0
        for offer in range(10):
            offered = candidates[offer].sample
            if offered is None:
                continue
            if self.mixer.mixed_bin(offer_features(candidates, offer, refused, misses), 5):
                return offered, min(refused, 1)
            refused += 1
            for candidate in candidates:
                if candidate.sample == offered:
                    candidate.sample = None
        return self.spelt_sample(x, y), 2

    def remember(self, hash: int, sample: int) -> None:
        """12.7: the last loop of pattern_sample."""
        known = self.remembered(hash)
        confidence = 1
        if known.sample is not None:
            confidence = min(known.confidence + 1, 7) if known.sample == sample else 0
        self.matches[hash >> (32 - self.match_bits)] = Match(hash & 0xFFFF, sample, confidence)

    def remembered(self, hash: int) -> Candidate:
        """12.7"""
        entry = self.matches[hash >> (32 - self.match_bits)]
        if entry is None or entry.tag != hash & 0xFFFF:
            return Candidate()
        return Candidate(entry.sample, entry.confidence)

    def nearby_candidates(self, x: int, y: int) -> list[Candidate]:
        """12.7"""

        def at(dx: int, dy: int) -> int:
            return self.layers.layer_at(SAMPLES, x + dx, y + dy)

        def moved(dx: int, dy: int) -> int:
            return self.layers.layer_at(PREDICTION, x + dx, y + dy)

        def same_guide(dx: int, dy: int) -> bool:
            return self.guide(x + dx, y + dy) == self.guide(x, y)

        def candidate(sample: int, first: bool, second: bool, third: bool) -> Candidate:
            return Candidate(sample, first + 2 * second + 4 * third)

        left, above, corner = at(-1, 0), at(0, -1), at(-1, -1)
        predicted = Candidate()
        if self.pic.reference_count:
            sample = self.layers.without_spare_bits(moved(0, 0))
            predicted = candidate(
                sample, moved(-1, 0) == left, moved(0, -1) == above, moved(1, -1) == at(1, -1)
            )
        return [
            predicted,
            candidate(left, above == corner, left == at(-2, 0), same_guide(-1, 0)),
            candidate(above, left == corner, above == at(0, -2), same_guide(0, -1)),
        ]

    def uncached_guide(self, x: int, y: int) -> int:
        """12.7: guide."""
        if self.plane == 0:
            return 0
        planes = self.pic.planes
        shift_x, shift_y = self.pic.seq.plane_shifts(self.plane)
        x = clamp(x, 0, self.layers.plane_width - 1)
        y = clamp(y, 0, self.layers.plane_height - 1)
        result = planes[1].item(y, x) if self.plane == 2 else 0
        for down in range(1 << shift_y):
            for across in range(1 << shift_x):
                luma = planes[0].item((y << shift_y) + down, (x << shift_x) + across)
                result = (result * 40503 + luma) % (1 << 32)
        return (result * 40503 >> 8) & 0x7FFF

    def pattern_hashes(self, x: int, y: int) -> list[int]:
        """12.7: pattern_hash of each pattern. Their stretches overlap, so they share the terms."""
        layer_at = self.layers.layer_at
        neighbours = zip(PATTERN_NEIGHBOURS, NEIGHBOUR_FACTORS, strict=True)
        terms = [layer_at(SAMPLES, x + dx, y + dy) * factor for (dx, dy), factor in neighbours]
        hashes = []
        for pattern, (start, end) in enumerate(PATTERN_STRETCHES):
            total = 7 * self.guide(x, y) + pattern + sum(terms[start:end])
            ahead = self.guide(x + 1, y) + (self.guide(x, y + 1) << 15) if pattern < 2 else 0
            hashes.append(mix(mix(total) + ahead))
        return hashes

    def spelt_sample(self, x: int, y: int) -> int:
        """12.7"""
        spare_bits = self.pic.seq.spare_bits
        left, above, right, corner = (
            self.layers.layer_at(SAMPLES, x + dx, y + dy)
            for dx, dy in [(-1, 0), (0, -1), (1, -1), (-1, -1)]
        )
        node = 1
        for position in range(9, spare_bits - 1, -1):
            threshold = ((2 * node + 1) << position) - 1024
            features: list[Feature] = [("node", node)]
            for k, likely in enumerate([left, above, right, left + above - corner]):
                distance = likely - threshold
                size = (distance if distance >= 0 else -distance - 1).bit_length()
                features.append(("distance", k, position, size, distance < 0))
            features.append(("pair", mix(mix(2 * left) + node) >> 17))
            features.append(("pair", mix(mix(2 * above + 1) + node) >> 17))
            node = 2 * node + self.mixer.mixed_bin(features, 13)
        return (node << spare_bits) - 1024


def mix(number: int) -> int:
    """12.7"""
    return (number ^ number >> 15) % (1 << 32) * 0x2F0B4C47 % (1 << 32)


def offer_features(
    candidates: list[Candidate], offer: int, refused: int, misses: list[int]
) -> list[Feature]:
    """12.7"""
    offered = candidates[offer]
    agrees = [each.sample == offered.sample for each in candidates]
    features: list[Feature] = []
    for k, each in enumerate(candidates):
        opinion = 2 if each.sample is None else int(agrees[k])
        features.append(("opinion", k, opinion, each.confidence, refused > 0))
    features.append(("agreement", tuple(agrees), refused > 0))
    features.append(("misses", tuple(misses), min(refused, 3)))
    features.append(("offer", offer, offered.confidence, min(refused, 3)))
    return features
