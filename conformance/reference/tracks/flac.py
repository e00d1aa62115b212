"""FLAC's frames (RFC 9639). Their CRCs are passed over, since the track packet has its own."""

from operator import mul

import numpy as np

from ..basics.notation import Samples, ranged, require

DEPTHS = {1: 8, 2: 12, 4: 16, 5: 20, 6: 24, 7: 32}  # by their codes in a frame header
LEFT_SIDE, SIDE_RIGHT, MID_SIDE = 8, 9, 10  # lower codes count independent channels, from 0
SIDE_CHANNEL = {LEFT_SIDE: 1, SIDE_RIGHT: 0, MID_SIDE: 1}
FIXED_PREDICTORS = [[], [1], [2, -1], [3, -3, 1], [4, -6, 4, -1]]


class Bits:
    """Most significant first."""

    def __init__(self, data: bytes) -> None:
        self.digits = "".join(f"{byte:08b}" for byte in data)
        self.position = 0

    def unsigned(self, count: int) -> int:
        start = self.position
        self.position += count
        require(self.position <= len(self.digits), "a FLAC frame is cut short")
        return int(self.digits[start : self.position] or "0", 2)

    def signed(self, count: int) -> int:
        value = self.unsigned(count)
        return value - (1 << count) if 2 * value >> count else value

    def unary(self) -> int:
        zeros = self.digits.find("1", self.position) - self.position
        require(zeros >= 0, "a FLAC frame is cut short")
        self.position += zeros + 1
        return zeros


def stream_depth(setup: bytes) -> int:
    """The bits of a sample, from STREAMINFO."""
    require(len(setup) >= 34, "FLAC's setup is not a STREAMINFO block")
    return (int.from_bytes(setup[12:14], "big") >> 4 & 31) + 1


def decode_flac_frame(data: bytes, setup: bytes) -> tuple[Samples, int]:
    """Its samples, indexed [time, channel], and their depth."""
    bits = Bits(data)
    require(bits.unsigned(16) >> 1 == 0x7FFC, "a FLAC frame has no sync code")
    size_code = ranged("FLAC's block size code", bits.unsigned(4), 1, 15)
    rate_code = bits.unsigned(4)
    channel_code = ranged("FLAC's channel code", bits.unsigned(4), 0, MID_SIDE)
    depth = DEPTHS.get(bits.unsigned(3)) or stream_depth(setup)
    bits.unsigned(1)  # reserved
    skip_coded_number(bits)
    size = block_size(bits, size_code)
    bits.unsigned({12: 8, 13: 16, 14: 16}.get(rate_code, 0))  # an uncommon rate
    bits.unsigned(8)  # the header's CRC

    side = SIDE_CHANNEL.get(channel_code)
    count = channel_code + 1 if side is None else 2
    channels = [subframe(bits, size, depth + (channel == side)) for channel in range(count)]
    padding = -bits.position % 8
    bits.unsigned(padding + 16)  # with the frame's CRC
    require(bits.position == len(bits.digits), "bytes follow a FLAC frame")
    return np.stack(left_and_right(channels, channel_code), axis=1), depth


def skip_coded_number(bits: Bits) -> None:
    """As in UTF-8, the first byte's leading ones count the bytes."""
    leading_ones = 8 - (bits.unsigned(8) ^ 255).bit_length()
    bits.unsigned(8 * max(leading_ones - 1, 0))


def block_size(bits: Bits, code: int) -> int:
    if code == 1:
        return 192
    if code <= 5:
        return 144 << code
    if code <= 7:
        return bits.unsigned(8 * (code - 5)) + 1
    return 1 << code


def subframe(bits: Bits, size: int, depth: int) -> Samples:
    kind = bits.unsigned(7)
    wasted = bits.unary() + 1 if bits.unsigned(1) else 0
    depth = ranged("a FLAC subframe's depth", depth - wasted, 1, 33)
    if kind == 0:
        samples = [bits.signed(depth)] * size
    elif kind == 1:
        samples = [bits.signed(depth) for _ in range(size)]
    else:
        samples = predicted_samples(bits, kind, size, depth)
    return np.array(samples, np.int64) << wasted


def predicted_samples(bits: Bits, kind: int, size: int, depth: int) -> list[int]:
    is_fixed = 8 <= kind <= 12
    require(is_fixed or 32 <= kind <= 63, f"a FLAC subframe has the reserved type {kind}")
    order = kind - 8 if is_fixed else kind - 31
    samples = [bits.signed(depth) for _ in range(order)]
    if is_fixed:
        shift = 0
        coefficients = FIXED_PREDICTORS[order]
    else:
        precision = bits.unsigned(4) + 1
        shift = ranged("a FLAC predictor's shift", bits.signed(5), 0, 15)
        coefficients = [bits.signed(precision) for _ in range(order)]
    limit = 1 << (depth - 1)
    for residual in residuals(bits, size, order):
        sample = residual + (sum(map(mul, coefficients, reversed(samples))) >> shift)
        require(-limit <= sample < limit, "a FLAC sample is out of range")
        samples.append(sample)
    return samples


def residuals(bits: Bits, size: int, order: int) -> list[int]:
    parameter_bits = 4 + ranged("FLAC's coding method", bits.unsigned(2), 0, 1)
    partitions = 1 << bits.unsigned(4)
    fits = size % partitions == 0 and size // partitions >= order
    require(fits, "FLAC's partitions do not fit the block")
    values = []
    for partition in range(partitions):
        count = size // partitions - (0 if partition else order)
        parameter = bits.unsigned(parameter_bits)
        if parameter == (1 << parameter_bits) - 1:
            width = bits.unsigned(5)
            values += [bits.signed(width) for _ in range(count)]
        else:
            values += [rice(bits, parameter) for _ in range(count)]
    return values


def rice(bits: Bits, parameter: int) -> int:
    quotient = bits.unary()
    folded = quotient << parameter | bits.unsigned(parameter)
    return ~(folded >> 1) if folded & 1 else folded >> 1


def left_and_right(channels: list[Samples], channel_code: int) -> list[Samples]:
    if channel_code == LEFT_SIDE:
        left, side = channels
        return [left, left - side]
    if channel_code == SIDE_RIGHT:
        side, right = channels
        return [right + side, right]
    if channel_code == MID_SIDE:
        mid, side = channels
        total = mid << 1 | side & 1
        return [(total + side) >> 1, (total - side) >> 1]
    return channels
