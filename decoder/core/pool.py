"""The frames of a decoder that runs by itself. A frame's place in the pool is its handle."""

from typing import Annotated

from ...common.buffers.layout import FrameRecord
from ...common.headers.records import MAX_RETAINED, GrainRecord
from ...common.picture.state import MAX_REFERENCES
from ...jit.language import Ptr, Record, inline, kernel
from .order import MAX_WAITING

# Those in the store, those that wait for their turn, and one picture's weighted references.
POOL_SIZE = MAX_RETAINED + MAX_WAITING + MAX_REFERENCES


class PooledFrame(Record):
    holders: int  # the store, the reorder queue, or a picture that it is a weighted copy for
    has_memory: bool  # which it keeps for the next frame in its place
    memory: FrameRecord
    lost: bool
    skipped: bool  # at most parsed, since its samples are not needed
    # What its output needs of its packet and its header:
    timestamp: int
    key: bool
    scan: int
    lent_parity: int
    has_grain: bool
    grain: GrainRecord


class FramePool(Record):
    """It starts as zeros."""

    frames: Annotated[Ptr[PooledFrame], POOL_SIZE]


@kernel
def take_frame(pool: FramePool) -> int:
    """The first free place, so that few ever get memory. The caller is its one holder."""
    handle = 0
    while pool.frames[handle].holders:
        handle += 1
    pool.frames[handle].holders = 1
    return handle


@inline
def let_go(pool: FramePool, handle: int) -> None:
    assert pool.frames[handle].holders > 0
    pool.frames[handle].holders -= 1
