"""The codes of header fields (clause 2). As in the arithmetic coder, each takes a value and returns
a value: a writer returns what it was given, and a reader what it read.

Whatever the bits, the result is within the field's range, so no header can send a kernel out of
bounds. After the first fault every field is the lowest value of its range.
"""

from ...jit.language import U8, Ptr, Record, bit_length, clear, inline, kernel
from ..status import FaultRecord, Status, report

UE, SE = 0, -1  # a field's code is one of these, or else its number of bits
_MAX_ZEROS = 62  # so that a value fits in 63 bits


class BitCoder(Record):
    writing: bool
    data: Ptr[U8]  # for a writer, zeros
    size: int  # bytes
    position: int  # bits
    fault: FaultRecord


@inline
def start_reader(coder: BitCoder, data: Ptr[U8], size: int) -> None:
    clear(coder)
    coder.data = data
    coder.size = size


@kernel
def _transfer(coder: BitCoder, value: int, count: int) -> int:
    """Clause 2. `u(count)`."""
    if coder.position + count > 8 * coder.size:
        report(coder.fault, Status.SHORT_HEADER, 0)
        return 0
    result = 0
    for place in range(count - 1, -1, -1):
        at = coder.position >> 3
        shift = 7 - (coder.position & 7)
        if coder.writing:
            coder.data[at] |= (value >> place & 1) << shift
        result = result << 1 | coder.data[at] >> shift & 1
        coder.position += 1
    return result


@inline
def _transfer_golomb(coder: BitCoder, value: int) -> int:
    """Clause 2. `ue()`."""
    wanted_zeros = bit_length(value + 1) - 1
    zeros = 0
    while _transfer(coder, int(zeros == wanted_zeros), 1) == 0:
        zeros += 1
        if zeros > _MAX_ZEROS:
            report(coder.fault, Status.HUGE_VALUE, 0)
        if coder.fault.status != Status.OK:
            return 0
    return (1 << zeros) - 1 + _transfer(coder, value + 1, zeros)


@inline
def _transfer_value(coder: BitCoder, value: int, code: int) -> int:
    if code > 0:
        return _transfer(coder, value, code)
    if code == SE:
        value = 2 * abs(value) - (value > 0)
    rank = _transfer_golomb(coder, value)
    if code == UE:
        return rank
    return (rank >> 1) + 1 if rank & 1 else -(rank >> 1)


@kernel
def code_field(
    coder: BitCoder, field: int, value: int, code: int, base: int, low: int, high: int
) -> int:
    """Clause 2. What is sent is the value less `base`. `field` only names it in a fault."""
    fault = coder.fault
    if fault.status != Status.OK:
        return low
    if not coder.writing:
        value = base + _transfer_value(coder, 0, code)
    if not low <= value <= high:
        report(fault, Status.OUT_OF_RANGE, value)
    elif coder.writing:
        _transfer_value(coder, value - base, code)
    if fault.status == Status.OK:
        return value
    fault.field = field
    fault.low = low
    fault.high = high
    return low


@kernel
def code_u1(coder: BitCoder, field: int, flag: bool) -> bool:
    """Clause 2."""
    return code_field(coder, field, int(flag), 1, 0, 0, 1) == 1


@kernel
def code_u(coder: BitCoder, field: int, value: int, bits: int, high: int) -> int:
    """Clause 2."""
    return code_field(coder, field, value, bits, 0, 0, high)


@kernel
def code_ue(coder: BitCoder, field: int, value: int, low: int, high: int) -> int:
    """Clause 2. Sent as its distance from `low`."""
    return code_field(coder, field, value, UE, low, low, high)


@kernel
def code_se(coder: BitCoder, field: int, value: int, predicted: int, low: int, high: int) -> int:
    """Clause 2. Sent as its difference from `predicted`."""
    return code_field(coder, field, value, SE, predicted, low, high)
