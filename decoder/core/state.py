"""All that a decoder which runs by itself keeps between two calls."""

from ...common.buffers.layout import ScratchRecord
from ...common.headers.records import FrameHeaderRecord, SequenceRecord
from ...common.lossless.state import SliceCoding
from ...common.output.grain import GrainPattern
from ...common.output.lending import Loan
from ...common.output.planes import OutputRecord
from ...common.status import FaultRecord
from ...common.stream.packets import FramePacket, PacketRecord
from ...common.stream.scanner import Scanner
from ...common.syntax.coding import Coding
from ...jit.language import Arena, Record, inline
from .inspection import Inspection
from .order import Due, ReorderQueue
from .pool import FramePool
from .store import FrameStore


class Options(Record):
    """What a host may change between any two calls."""

    max_area: int  # luma samples in a picture
    max_payload: int  # bytes in a packet
    max_memory: int  # bytes in all
    grain: int  # 0 leaves out synthetic film grain
    packets_only: int  # 1 gives every packet and decodes none; fixed by the first sequence header
    hurry_before: int  # frames below this number are SKIPPED, unless later ones need their samples
    skip_before: int  # the same, but those that had to be decoded are SKIPPED too


class Driver(Record):
    options: Options
    arena: Arena
    lent: int  # bytes, in this arena and all before it
    wanted: int  # bytes, after NEEDS_MEMORY
    scanner: Scanner
    packet: PacketRecord
    holds_packet: bool  # it has been read, and is yet to be dealt with
    frame_packet: FramePacket  # its number is -1 if `packet` is no frame's
    fault: FaultRecord
    ended: bool  # by an end packet, or for want of one
    past_end: bool  # data after that has been reported
    has_sequence: bool
    decodes: bool  # not `packets_only`, as that stood when the sequence header came
    sequence: SequenceRecord
    store: FrameStore
    queue: ReorderQueue
    pool: FramePool
    header: FrameHeaderRecord
    coding: Coding
    scratch: ScratchRecord
    slice_coding: SliceCoding  # in place of those two, in a stream of lossless slices
    due: Due
    timestamp: int
    output: OutputRecord
    loan: Loan
    skipped_borrower: int  # the frame after the last skipped one that would have lent it a field
    pattern: GrainPattern
    inspects: bool  # set by a host that wants the event INSPECTED
    inspection: Inspection


@inline
def has_fitted(driver: Driver, start: int) -> bool:
    """Whether all that was allocated since `arena.used` was `start` fits. If not, it is undone."""
    driver.wanted = driver.arena.used - start
    fits = driver.arena.used <= driver.arena.size
    if not fits:
        driver.arena.used = start
    return fits
