"""Finds the values that a plane uses, such as every fourth in 8-bit video stored at 10 bits."""

from ...common.headers.records import SLICE_DEPTH
from ...common.lossless.state import PEAK, VALUES, Layer, SliceCoding, layer_row
from ...jit.language import I32, bit_length, kernel, local_array

# An unused value wastes the chance that its neighbours have. Listing the used ones takes a few
# hundred bits, which so many samples beside a gap make up for.
_WORTH_LISTING = 400


@kernel
def choose_alphabet(coding: SliceCoding) -> None:
    alphabet = coding.model.alphabet
    counts = local_array(I32, VALUES)
    for value in range(VALUES):
        counts[value] = 0
    for y in range(coding.height):
        row = layer_row(coding, Layer.SAMPLES, y)
        for x in range(coding.width):
            counts[row[x]] += 1

    lowest, highest = PEAK, 0
    ones = 1 << (SLICE_DEPTH - 1)
    for value in range(VALUES):
        if counts[value]:
            lowest = min(lowest, value)
            highest = value
            ones |= value
    log = bit_length(ones & -ones) - 1
    alphabet.step_log = log
    alphabet.lowest, alphabet.highest = lowest >> log, highest >> log

    wasted = 0
    last_count = 0
    gap = 0
    for steps in range(alphabet.lowest, alphabet.highest + 1):
        count = counts[steps << log]
        alphabet.used[steps] = count > 0
        if count:
            wasted += min(count, last_count) * min(gap, 3)
            last_count = count
        gap = 0 if count else gap + 1
    alphabet.has_gaps = wasted > _WORTH_LISTING
