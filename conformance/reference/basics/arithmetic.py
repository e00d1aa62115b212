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
        self.payload, self.contexts = iter(payload), contexts
        self.span, self.value = 1 << 32, 0
        for _ in range(4):
            self.value = self.value << 8 | self.next_byte()

    def next_byte(self) -> int:
        return next(self.payload, 0)

    def decide(self, bound: int) -> int:
        if self.value < bound:
            result, self.span = 1, bound
        else:
            result, self.span, self.value = 0, self.span - bound, self.value - bound
        while self.span < 1 << 24:
            self.span, self.value = self.span << 8, self.value << 8 | self.next_byte()
        return result

    def bit(self, group: str, n: int) -> int:
        context = self.contexts[group][n]
        result = self.decide((self.span >> 16) * (context.fast + context.slow))
        goal = 32767 if result else 64
        context.fast += (goal - context.fast) >> FAST_RATES[context.age]
        context.slow += (goal - context.slow) >> SLOW_RATES[context.age]
        context.age = min(context.age + 1, 255)
        return result

    def raw(self, count: int) -> int:
        result = 0
        for _ in range(count):
            result = result << 1 | self.decide(self.span >> 1)
        return result

    def unary(self, group: str, n: int, count: int) -> int:
        result = 0
        while result < count - 1 and self.bit(group, n + result):
            result += 1
        return result

    def uniform(self, count: int) -> int:
        length = count.bit_length() - 1
        short = (2 << length) - count
        high = self.raw(length)
        return high if high < short else (high << 1 | self.raw(1)) - short

    def golomb(self, group: str, n: int, last: int, order: int) -> int:
        first = prefix = 0
        while order + prefix < 15 and self.bit(group, n + min(prefix, last)):
            first += 1 << (order + prefix)
            prefix += 1
        return first + self.raw(order + prefix)

    def signed(self, group: str, n: int = 0) -> int:
        if not self.bit(group, n):
            return 0
        size = 1 + self.golomb(group, n + 1, 6, 0)
        return -size if self.raw(1) else size
