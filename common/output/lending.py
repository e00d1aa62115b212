"""Pulldown: a frame may lend one field to the next, which shows it as its own.

So a stream of film on interlaced video stores whole film frames, and the decoder gives the combed
ones back.
"""

from ...jit.language import U8, Ptr, Record, inline, kernel, local_array, move_bytes
from ..video import MAX_SIDE
from .planes import OutputRecord

NO_FIELD = -1
_MAX_ROW_SIZE = 2 * MAX_SIDE


class Loan(Record):
    parity: int  # of the field that the last frame lent, or NO_FIELD. A lost frame lends none.
    rows: OutputRecord  # room for a frame, which holds that field


@inline
def _exchange(one: Ptr[U8], other: Ptr[U8], size: int) -> None:
    spare = local_array(U8, _MAX_ROW_SIZE)
    move_bytes(spare, one, size)
    move_bytes(one, other, size)
    move_bytes(other, spare, size)


@kernel
def pass_fields(loan: Loan, output: OutputRecord, key: bool, lent: int) -> None:
    """Clause 10.2. For each frame in display order. It lends its rows before it borrows any."""
    borrowed = NO_FIELD if key else loan.parity
    loan.parity = lent
    for index in range(3):
        plane = output.planes[index]
        size = plane.columns * output.sample_size
        for y in range(plane.rows):
            own = plane.samples + y * size
            kept = loan.rows.planes[index].samples + y * size
            if y & 1 == borrowed and y & 1 == lent:
                _exchange(own, kept, size)
            elif y & 1 == borrowed:
                move_bytes(own, kept, size)
            elif y & 1 == lent:
                move_bytes(kept, own, size)
