"""Clause 12.7: bins whose odds are a sum of learnt weights."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache

from ..basics.arithmetic import ArithmeticDecoder
from ..basics.notation import clamp

Feature = tuple[object, ...]  # equal tuples are the same feature


@dataclass
class Learnt:
    """What is known of one feature."""

    weight: int = 0
    surprise: int = 0


@cache
def chance_of(steps: int) -> int:
    """12.7: the chance of a 1, of 2^22."""
    ones, zeros = (17**steps, 16**steps) if steps >= 0 else (16**-steps, 17**-steps)
    return (ones << 22) // (ones + zeros)


class Mixer:
    """12.7: the features of one plane."""

    def __init__(self, read: ArithmeticDecoder) -> None:
        self.read = read
        self.learnt: dict[Feature, Learnt] = defaultdict(Learnt)

    def mixed_bin(self, features: list[Feature], rate: int) -> int:
        """12.7"""
        observed = [self.learnt[feature] for feature in features]
        steps = clamp(sum(each.weight for each in observed) >> 10, -200, 200)
        chance = chance_of(steps)
        result = self.read.decide(self.read.span * chance >> 22)
        error = abs((result << 22) - chance) >> 10
        for each in observed:
            boost = (128 << 12) // (each.surprise + (1 << 12))
            step = error * rate * (16 + boost) >> 10
            if result:
                each.weight = min(each.weight + step, 1 << 20)
            else:
                each.weight = max(each.weight - step, -(1 << 20))
            each.surprise = min(each.surprise + error, 1 << 24)
        return result
