"""Clause 3: contexts, bins and binarisations."""

from dataclasses import dataclass

from .tables import CONTEXT_COUNTS, FAST_RATES, SLOW_RATES, STARTS


@dataclass
class Context:
    fast: int
    slow: int
    age: int = 0


Contexts = dict[str, list[Context]]


def start_contexts(start: int) -> Contexts:
    """3.1"""
    chances = STARTS[start]
    return {
        group: [Context(chances[group][n] << 7, chances[group][n] << 7) for n in range(count)]
        for group, count in CONTEXT_COUNTS.items()
    }


class ArithmeticDecoder:
    """3.2 and 3.3. The specification's `contexts.group[n]` is the pair of arguments group, n."""

    def __init__(self, payload: bytes, contexts: Contexts) -> None:
        """3.2: start_decoder."""
        self.payload = iter(payload)
        self.contexts = contexts
        self.span = 1 << 32
        self.value = 0
        for _ in range(4):
            self.value = self.value << 8 | self.next_byte()

    def next_byte(self) -> int:
        """3.2"""
        return next(self.payload, 0)

    def decide(self, bound: int) -> int:
        """3.2"""
        if self.value < bound:
            result = 1
            self.span = bound
        else:
            result = 0
            self.span = self.span - bound
            self.value = self.value - bound
        self.renormalise()
        return result

    def renormalise(self) -> None:
        """3.2 and 12.8: the loop that ends `decide` and `curve_sample`."""
        while self.span < 1 << 24:
            self.span = self.span << 8
            self.value = self.value << 8 | self.next_byte()

    def bit(self, group: str, n: int) -> int:
        """3.2"""
        context = self.contexts[group][n]
        result = self.decide((self.span >> 16) * (context.fast + context.slow))
        goal = 32767 if result else 64
        context.fast += (goal - context.fast) >> FAST_RATES[context.age]
        context.slow += (goal - context.slow) >> SLOW_RATES[context.age]
        context.age = min(context.age + 1, 255)
        return result

    def raw(self, count: int) -> int:
        """3.2"""
        result = 0
        for _ in range(count):
            result = result << 1 | self.decide(self.span >> 1)
        return result

    def unary(self, group: str, n: int, count: int) -> int:
        """3.3"""
        result = 0
        while result < count - 1 and self.bit(group, n + result):
            result += 1
        return result

    def uniform(self, count: int) -> int:
        """3.3"""
        length = count.bit_length() - 1
        short = (2 << length) - count
        high = self.raw(length)
        if high < short:
            return high
        return (high << 1 | self.raw(1)) - short

    def golomb(self, group: str, n: int, last: int, order: int) -> int:
        """3.3"""
        first = 0
        prefix = 0
        while order + prefix < 15 and self.bit(group, n + min(prefix, last)):
            first += 1 << (order + prefix)
            prefix += 1
        return first + self.raw(order + prefix)

    def signed(self, group: str, n: int = 0) -> int:
        """3.3"""
        if not self.bit(group, n):
            return 0
        size = 1 + self.golomb(group, n + 1, 6, 0)
        return -size if self.raw(1) else size
