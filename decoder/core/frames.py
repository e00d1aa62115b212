"""Takes one frame's packet to its samples, for a decoder that runs by itself."""

from enum import IntEnum

from ...common.buffers.layout import allocate_frame, frame_checksum
from ...common.buffers.picture_setup import FrameSet
from ...common.buffers.weighting import weight_reference
from ...common.headers.frame import read_frame_header
from ...common.headers.pred_weights import changes_samples
from ...common.headers.records import FrameHeaderRecord
from ...common.output.lending import NO_FIELD
from ...common.output.planes import OutputRecord
from ...common.picture.state import MAX_REFERENCES
from ...common.status import FaultRecord, Status, report
from ...common.stream.packets import FramePacket
from ...jit.language import I64, assign, clear, inline, kernel, local, local_array
from .inspection import allocate_inspection, inspect_picture, start_notes
from .lookahead import Need, need_for_samples
from .order import expect_frame, queue_frame
from .parsing import parse_picture, start_picture
from .pool import POOL_SIZE, PooledFrame, let_go, take_frame
from .reconstruction import reconstruct_picture
from .slices import decode_slice
from .state import Driver, has_fitted
from .store import Admission, admit_frame


class Outcome(IntEnum):
    """What became of a frame's packet. After a lack, nothing has changed, and it may come again."""

    DECODED = 0
    TAKEN = 1  # without samples
    LACKS_BYTES = 2
    LACKS_MEMORY = 3


@inline
def _weighted_copies(header: FrameHeaderRecord) -> int:
    """The most that one of the frame's pictures may need."""
    copies = 0
    for position in range(header.picture_count):
        if header.pictures[position].weighted:
            copies = max(copies, header.pictures[position].link_count)
    return copies


@inline
def _provide_places(driver: Driver, count: int) -> bool:
    """Gives memory to the pool's first free places. False: the arena is full."""
    for handle in range(POOL_SIZE):
        frame = driver.pool.frames[handle]
        if count == 0 or frame.holders:
            continue
        count -= 1
        if not frame.has_memory:
            start = driver.arena.used
            allocate_frame(frame.memory, driver.sequence, driver.arena)
            frame.has_memory = has_fitted(driver, start)
        if not frame.has_memory:
            return False
    return True


@inline
def _provide_inspection(driver: Driver) -> bool:
    if driver.inspects and driver.inspection.note_capacity == 0:
        start = driver.arena.used
        allocate_inspection(driver.inspection, driver.sequence, driver.arena)
        if not has_fitted(driver, start):
            driver.inspection.note_capacity = 0
            return False
    return True


@inline
def _parse_picture(driver: Driver, frames: FrameSet, position: int) -> None:
    """Clause 1.4. Step 2. `position` is 1 for the second of two field pictures, or else 0."""
    coding = driver.coding
    header = driver.header
    packet = driver.frame_packet
    scratch = driver.scratch
    start_picture(
        coding, driver.sequence, header, position, packet.data, packet.size, frames, scratch
    )
    if driver.inspects:
        start_notes(driver.inspection, coding, position)
    count = parse_picture(coding, header, position, frames, scratch)
    if driver.inspects:
        entries = scratch.block_buffer.entries
        picture = header.pictures[position]
        inspect_picture(driver.inspection, coding, picture, position, entries, count)


@inline
def _reconstruct_picture(driver: Driver, position: int) -> None:
    """Clause 1.4. Step 2."""
    picture = driver.coding.picture
    pool = driver.pool
    header = driver.header.pictures[position]
    copies = local_array(I64, MAX_REFERENCES)
    count = 0
    for index in range(header.link_count if header.weighted else 0):
        if changes_samples(header.pred_weights[index]):
            copies[count] = take_frame(pool)
            copy = pool.frames[copies[count]]
            count += 1
            weight_reference(picture, driver.sequence, header, index, copy.memory)

    unwanted = local(OutputRecord)  # the frame is put out when its turn comes
    clear(unwanted)
    reconstruct_picture(picture, driver.scratch.block_buffer, unwanted)
    for index in range(count):
        let_go(pool, copies[index])


@inline
def _decode_blocks(driver: Driver, frame: PooledFrame, frames: FrameSet) -> bool:
    """Clause 1.4. False: its samples fail their checksum."""
    header = driver.header
    for position in range(header.picture_count):
        if header.kept or not frame.skipped:
            _parse_picture(driver, frames, position)
        if not frame.skipped:
            _reconstruct_picture(driver, position)
    return frame.skipped or frame_checksum(frame.memory) == header.checksum


@inline
def _decode_slices(driver: Driver, frames: FrameSet) -> bool:
    """Clause 12.3. False: one of them fails its check. They have no blocks to inspect."""
    data = driver.frame_packet.data
    driver.inspection.picture_count = 0
    driver.inspection.block_count = 0
    driver.inspection.note_count = 0
    for index in range(driver.header.slice_count):
        if not decode_slice(
            driver.slice_coding, driver.sequence, driver.header, data, frames, index
        ):
            return False
    return True


@inline
def _uses(header: FrameHeaderRecord, offset: int) -> bool:
    """Whether it predicts from a frame, and does not just inherit from it."""
    found = False
    for index in range(header.held_count):
        found |= header.held[index] == offset and header.used[index]
    return found


@inline
def _decode_frame(driver: Driver, frame: PooledFrame, admission: Admission) -> bool:
    """Clause 1.4. False: it is lost, which is no new fault if a lost reference is the cause."""
    header = driver.header
    frames = local(FrameSet)
    frames.count = 1 + admission.needed_count
    for index in range(admission.needed_count):
        needed = driver.pool.frames[admission.needed_handles[index]]
        if needed.lost:
            return False
        frame.skipped |= needed.skipped and _uses(header, admission.needed_offsets[index])
        frames.offsets[1 + index] = admission.needed_offsets[index]
        assign(frames.frames[1 + index], needed.memory)
    frames.offsets[0] = 0
    assign(frames.frames[0], frame.memory)

    if header.slice_count:
        is_sound = frame.skipped or _decode_slices(driver, frames)
    else:
        is_sound = _decode_blocks(driver, frame, frames)
    if not is_sound:
        report(driver.fault, Status.BAD_CHECKSUM, driver.frame_packet.number)
    return driver.fault.status == Status.OK


@inline
def _note_output(frame: PooledFrame, packet: FramePacket, header: FrameHeaderRecord) -> None:
    frame.timestamp = packet.timestamp
    frame.key = packet.key
    frame.scan = header.scan
    frame.lent_parity = header.lent_parity if header.lends else NO_FIELD
    frame.has_grain = header.has_grain
    assign(frame.grain, header.grain)


@inline
def _admit(driver: Driver, skipped: bool) -> int:
    """The frame joins the queue, whether it is decoded, skipped or lost. Returns the `Outcome`."""
    packet = driver.frame_packet
    admission = local(Admission)
    if not expect_frame(driver.queue, packet.number, packet.key):
        report(driver.fault, Status.REPEATED_FRAME, packet.number)
        return Outcome.TAKEN
    handle = take_frame(driver.pool)
    frame = driver.pool.frames[handle]
    queue_frame(driver.queue, packet.number, handle)
    status = admit_frame(driver.store, admission, driver.header, driver.sequence, packet, handle)
    assign(driver.fault, admission.fault)
    frame.holders += admission.stored
    for index in range(admission.dropped_count):
        let_go(driver.pool, admission.dropped_handles[index])
    _note_output(frame, packet, driver.header)
    frame.skipped = skipped
    frame.lost = status != Status.OK or not _decode_frame(driver, frame, admission)
    return Outcome.TAKEN if frame.lost or frame.skipped else Outcome.DECODED


@kernel
def take_frame_packet(driver: Driver) -> int:
    """Returns the `Outcome`."""
    header = driver.header
    packet = driver.frame_packet
    fault = local(FaultRecord)  # the store reads the header again, and reports its faults
    clear(fault)
    need = Need.SOME
    places = 1
    if read_frame_header(header, driver.sequence, packet.data, packet.size, fault) == Status.OK:
        need = need_for_samples(driver)
        places += _weighted_copies(header)
    if need == Need.UNKNOWN:
        return Outcome.LACKS_BYTES
    if not (_provide_places(driver, places) and _provide_inspection(driver)):
        return Outcome.LACKS_MEMORY
    return _admit(driver, need == Need.NONE)
