"""Adaptive binary arithmetic coding, through one coder that writes, reads or counts.

Every `code_*` function takes a value and returns a value. A writer or a counter returns what it
was given; a reader ignores that and returns what it read. So each piece of syntax is written
once. Whatever the bytes, a reader returns a value within the element's range.
"""

from enum import IntEnum
from typing import Annotated

import numpy as np

from ...jit.language import I32, U8, U16, Ptr, Record, Table, bit_length, inline, kernel

PROBABILITY_BITS = 15
# Each estimate moves 2^-rate of the way to what it sees. Rates start quick, and slow down with age.
FAST_RATES = Table(U8, [4] * 16 + [5] * 240)
SLOW_RATES = Table(U8, [5] * 16 + [6] * 32 + [7] * 80 + [8] * 128)
MAX_AGE = 255
CHANCE_BITS = 22  # of the chances that lossless slices work out; the range never has fewer
BIT = 4096  # the unit of counted bits
FULL_RANGE = 1 << 32
_RENORMALISE_BELOW = 1 << 24
MAX_PREFIX = 15
_START_BYTES = 4  # that a reader takes in before its first bin
_LEAST_CHANCE = 64  # what an estimate tends to under a run of zeros, so that it never reaches 0
_MOST_CHANCE = (1 << PROBABILITY_BITS) - 1
# -log2 of a chance, by the chance in 1024ths.
BIT_COSTS = Table(I32, lambda: np.rint(-np.log2((np.arange(1024) + 0.5) / 1024) * BIT))


class Role(IntEnum):
    READ = 0
    WRITE = 1
    COUNT = 2  # adds up `bits`, and leaves the probabilities alone


class Element(IntEnum):
    """The syntax elements, for bits by kind and for traces, which show these names to users."""

    FILTER_SET = 0
    MOTION_TABLE = 1
    SPLIT = 2
    CR_SKIP = 3
    SKIP = 4
    INTRA = 5
    DIRECTION = 6
    CHROMA_MODE = 7
    MERGE = 8
    CANDIDATE = 9
    REFINEMENT = 10
    NUDGE = 11  # the MMVD index
    MODE = 12
    BI_PREDICTION = 13
    REFERENCE = 14
    TABLE_ROW = 15
    PREDICTOR = 16
    FIELD_SELECT = 17
    VECTOR = 18
    DMV = 19
    FILTER = 20
    RESIDUAL = 21
    FIELD_TRANSFORM = 22
    TRANSFORM_SPLIT = 23
    QP_CHANGE = 24
    CODED = 25
    TRANSFORM_KIND = 26
    LAST_POSITION = 27
    GROUP = 28
    LEVEL = 29
    WIENER_SET = 30  # ALF filters
    WIENER_TILE = 31  # ALF on or off
    AFFINE = 32
    SLOPE = 33  # an affine term
    WEDGE = 34
    BLOCK_COPY = 35
    PALETTE = 36
    SAMPLES = 37  # all those of one plane of a lossless slice
    NEURAL_STRENGTH = 38
    COARSENESS = 39
    ROTATION = 40  # of joint chroma


class Context(Record):
    """Two estimates of the chance of a 1, each of 32768."""

    fast: U16
    slow: U16
    age: U16  # bins seen


class TraceEntry(Record):
    element: I32
    value: I32
    bits: I32


class Log(Record):
    noted: int  # bits that earlier elements took
    bits: Annotated[Ptr[int], len(Element)]
    notes: Ptr[TraceEntry]
    count: int  # may pass `capacity`; those past it are not kept
    capacity: int


class Coder(Record):
    role: int
    bits: int
    range: int
    low: int  # a reader keeps the code value's distance from it here
    position: int  # may pass `size`: a reader then sees zeros, and a writer has overflowed
    size: int
    data: Ptr[U8]
    logging: bool
    log: Log


@inline
def _next_byte(coder: Coder) -> int:
    """Clause 3.2."""
    coder.position += 1
    return coder.data[coder.position - 1] if coder.position <= coder.size else 0


@kernel
def start_coder(coder: Coder) -> None:
    """Clause 3.2."""
    coder.range = FULL_RANGE
    coder.low = 0
    coder.position = 0
    if coder.role == Role.READ:
        for _ in range(_START_BYTES):
            coder.low = coder.low << 8 | _next_byte(coder)


@inline
def hand_over(taker: Coder, coder: Coder) -> None:
    """Let another coder go on from where this one is."""
    taker.range = coder.range
    taker.low = coder.low
    taker.position = coder.position
    taker.data = coder.data
    taker.size = coder.size


@inline
def _put_byte(coder: Coder) -> None:
    if coder.position < coder.size:
        coder.data[coder.position] = coder.low >> 24
        carry = coder.low >> 32  # runs back through the bytes already written
        at = coder.position - 1
        while carry:
            carry = coder.data[at] == 255
            coder.data[at] += 1
            at -= 1
    coder.position += 1
    coder.low = (coder.low & 0xFFFFFF) << 8


@kernel
def emit_byte(coder: Coder) -> None:
    _put_byte(coder)


@kernel
def finish_coder(coder: Coder) -> int:
    """End with the fewest bytes, since a reader sees zeros after them. Returns their number."""
    coder.low = (coder.low + _RENORMALISE_BELOW - 1) & -_RENORMALISE_BELOW
    emit_byte(coder)
    while 0 < coder.position <= coder.size and coder.data[coder.position - 1] == 0:
        coder.position -= 1
    return coder.position


@inline
def _renormalise(coder: Coder, role: int) -> None:
    """Clause 3.2."""
    while coder.range < _RENORMALISE_BELOW:
        coder.range <<= 8
        if role == Role.READ:
            coder.low = coder.low << 8 | _next_byte(coder)
        else:
            emit_byte(coder)


@inline
def _divide(coder: Coder, role: int, bound: int, bit: int) -> int:
    """Clause 3.2. A 1 takes the range below `bound`, and a 0 the rest."""
    # `& (bit - 1)` keeps a term for a 0 and drops it for a 1. A branch would mispredict.
    if role == Role.READ:
        bit = int(coder.low < bound)
        coder.low -= bound & (bit - 1)
    else:
        coder.low += bound & (bit - 1)
    coder.range = bound + ((coder.range - 2 * bound) & (bit - 1))
    _renormalise(coder, role)
    return bit


@inline
def point_in_range(coder: Coder, chance: int) -> int:
    """Clause 12.8."""
    return coder.range * chance >> CHANCE_BITS


@inline
def read_interval(coder: Coder, start: int, end: int) -> None:
    """Clause 12.8. Narrows the range to the part between two points, which holds the code value."""
    coder.low -= start
    coder.range = end - start
    _renormalise(coder, Role.READ)


@inline
def write_interval(coder: Coder, start: int, end: int) -> None:
    """Clause 12.8. A byte is due after about every other sample, so a branch would mispredict."""
    coder.low += start
    coder.range = end - start
    if 0 < coder.position < coder.size and coder.data[coder.position - 1] < 255:
        is_due = int(coder.range < _RENORMALISE_BELOW)
        coder.data[coder.position - 1] += coder.low >> 32
        coder.data[coder.position] = coder.low >> 24
        coder.position += is_due
        coder.range <<= 8 * is_due
        coder.low = coder.low << 8 * is_due & (FULL_RANGE - 1)
    while coder.range < _RENORMALISE_BELOW:
        coder.range <<= 8
        _put_byte(coder)


@inline
def code_chance(coder: Coder, chance: int, bit: int) -> int:
    """Clause 12.7. One bin, with this chance of a 1."""
    if coder.role == Role.COUNT:
        coder.bits += BIT_COSTS[chance >> (CHANCE_BITS - 10) ^ (0 if bit else 1023)]
        return bit
    return _divide(coder, coder.role, point_in_range(coder, chance), bit)


@inline
def log2_bits(value: int) -> int:
    """Of a positive value, in units of `BIT`."""
    length = bit_length(value)
    return length * BIT - BIT_COSTS[(value << 10) >> length]


@inline
def bit_cost(context: Context, bit: int) -> int:
    chance_of_one = (context.fast + context.slow) >> 6  # of 1024
    return BIT_COSTS[chance_of_one ^ (0 if bit else 1023)]


@inline
def code_bin(coder: Coder, role: int, context: Context, bit: int) -> int:
    """Clause 3.2. `code_bit` for inner loops, where a constant role leaves no branch."""
    if role == Role.COUNT:
        coder.bits += bit_cost(context, bit)
        return bit
    fast, slow = context.fast, context.slow
    bound = (coder.range >> (PROBABILITY_BITS + 1)) * (fast + slow)  # by the mean of the two
    bit = _divide(coder, role, bound, bit)
    goal = _MOST_CHANCE if bit else _LEAST_CHANCE
    age = context.age
    context.fast = fast + ((goal - fast) >> FAST_RATES[age])
    context.slow = slow + ((goal - slow) >> SLOW_RATES[age])
    context.age = min(age + 1, MAX_AGE)
    return bit


@inline
def code_raw(coder: Coder, role: int, value: int, count: int) -> int:
    """Clause 3.2. `count` bits at even odds, the highest first."""
    if role == Role.COUNT:
        coder.bits += count * BIT
        return value
    result = 0
    for position in range(count - 1, -1, -1):
        bit = _divide(coder, role, coder.range >> 1, (value >> position) & 1)
        result = result << 1 | bit
    return result


@inline
def code_golomb(
    coder: Coder, role: int, contexts: Ptr[Context], last: int, value: int, order: int
) -> int:
    """Clause 3.3. Exp-Golomb.

    The prefix's nth bin uses context min(n, last), and the suffix is raw.
    """
    prefix = first = 0
    while order + prefix < MAX_PREFIX:
        size = 1 << (order + prefix)
        if not code_bin(coder, role, contexts[min(prefix, last)], value >= first + size):
            break
        first += size
        prefix += 1
    return first + code_raw(coder, role, value - first, order + prefix)


@kernel
def transfer_bit(coder: Coder, context: Context, bit: int) -> int:
    """Clause 3.2. Read or write one bin."""
    return code_bin(coder, int(coder.role == Role.WRITE), context, bit)


@inline
def code_bit(coder: Coder, context: Context, bit: int) -> int:
    """Clause 3.2. One bin, whose context adapts to it."""
    if coder.role == Role.COUNT:
        return code_bin(coder, Role.COUNT, context, bit)
    return transfer_bit(coder, context, bit)


@kernel
def code_bits(coder: Coder, value: int, count: int) -> int:
    """Clause 3.2. `code_raw` in the coder's own role."""
    return code_raw(coder, coder.role, value, count)


@inline
def code_unary(coder: Coder, contexts: Ptr[Context], value: int, count: int) -> int:
    """Clause 3.3. One of `count` values: that many ones and a zero, a context for each bin."""
    result = 0
    while result < count - 1 and code_bit(coder, contexts[result], value > result):
        result += 1
    return result


@kernel
def code_uniform(coder: Coder, value: int, count: int) -> int:
    """Clause 3.3. One of `count` values, in truncated binary."""
    length = bit_length(count) - 1
    short = (2 << length) - count  # the values below this take one bit less
    high = code_bits(coder, value if value < short else (value + short) >> 1, length)
    if high < short:
        return high
    low = code_bits(coder, (value + short) & 1, 1)
    return (high << 1 | low) - short


SIGNED_CONTEXTS = 8


@kernel
def code_signed(coder: Coder, contexts: Ptr[Context], value: int) -> int:
    """Clause 3.3. Zero or not, the size less one as Exp-Golomb, and the sign."""
    if not code_bit(coder, contexts[0], value != 0):
        return 0
    size = 1 + code_golomb(coder, coder.role, contexts + 1, SIGNED_CONTEXTS - 2, abs(value) - 1, 0)
    negative = code_raw(coder, coder.role, value < 0, 1)
    return -size if negative else size


@kernel
def write_note(coder: Coder, element: int, value: int) -> None:
    """Charge an element with the bits used since the one before, to a fraction of a bit."""
    log = coder.log
    unused = log2_bits(coder.range - 1)
    # A reader's position is ahead of a writer's by the bytes that the range spans.
    spanned = coder.position if coder.role == Role.READ else coder.position + _START_BYTES
    taken = spanned * 8 * BIT - unused
    bits = max(taken - log.noted, 0)
    log.bits[element] += bits
    log.noted += bits
    if log.count < log.capacity:
        note = log.notes[log.count]
        note.element = element
        note.value = value
        note.bits = bits
    log.count += 1


@inline
def noted(coder: Coder, element: int, value: int) -> int:
    """Name the element that has just been coded, for `svmc info`."""
    if coder.logging:
        write_note(coder, element, value)
    return value


@inline
def code_flag(coder: Coder, element: int, context: Context, flag: bool) -> bool:
    """Clause 3.2. One bin that is a whole syntax element."""
    return noted(coder, element, code_bit(coder, context, flag)) != 0
