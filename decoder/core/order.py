"""Puts frames from coding order into display order, and gives up on those that cannot come.

Like the store, it knows a frame by the host's handle. See Container, "Frame packet" and "Damage".
"""

from typing import Annotated

from ...common.headers.records import MAX_REORDER
from ...jit.language import Ptr, Record, kernel

MISSING = -1  # the handle of frames whose packets never came
MAX_WAITING = MAX_REORDER + 1


class ReorderQueue(Record):
    """It starts as zeros, but for `next`. All that is due must be taken before the next frame."""

    next: int  # the lowest number that is neither put out nor given up
    limit: int  # no frame below this can come any more
    count: int
    numbers: Annotated[Ptr[int], MAX_WAITING]  # of the frames that wait, falling
    handles: Annotated[Ptr[int], MAX_WAITING]


class Due(Record):
    """The next place in the output: one frame, or a run of missing ones."""

    number: int
    count: int
    handle: int


@kernel
def expect_frame(queue: ReorderQueue, number: int, key: bool) -> bool:
    """A frame's arrival may show that others are missing. False: its number is taken."""
    taken = number < queue.next
    for index in range(queue.count):
        taken |= queue.numbers[index] == number
    if not taken:
        queue.limit = max(queue.limit, number if key else number - MAX_REORDER)
    return not taken


@kernel
def queue_frame(queue: ReorderQueue, number: int, handle: int) -> None:
    """After `expect_frame`."""
    place = queue.count
    while place > 0 and queue.numbers[place - 1] < number:
        queue.numbers[place] = queue.numbers[place - 1]
        queue.handles[place] = queue.handles[place - 1]
        place -= 1
    queue.numbers[place] = number
    queue.handles[place] = handle
    queue.count += 1


@kernel
def close_queue(queue: ReorderQueue, frame_count: int) -> int:
    """No more frames will come. Returns the least count that the frames so far allow."""
    received = queue.numbers[0] + 1 if queue.count else queue.next
    queue.limit = max(frame_count, received)
    return received


@kernel
def take_due(queue: ReorderQueue, due: Due) -> bool:
    """Clause 10.2. False: the next frame may yet come."""
    end = queue.limit
    if queue.count:
        end = min(end, queue.numbers[queue.count - 1])
    due.number = queue.next
    if queue.count and queue.numbers[queue.count - 1] == queue.next:
        queue.count -= 1
        due.handle = queue.handles[queue.count]
        due.count = 1
    else:
        due.handle = MISSING
        due.count = max(end - queue.next, 0)
    queue.next += due.count
    return due.count > 0
