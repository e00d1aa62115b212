"""Takes one frame's packet to its samples, for a decoder that runs by itself."""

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
from .order import expect_frame, queue_frame
from .parsing import parse_picture, start_picture
from .pool import POOL_SIZE, PooledFrame, let_go, take_frame
from .reconstruction import reconstruct_picture
from .state import Driver, has_fitted
from .store import Admission, admit_frame


@inline
def _places_needed(driver: Driver) -> int:
    """In the pool: one for the frame, and one for each reference that may get a weighted copy."""
    header = driver.header
    packet = driver.frame_packet
    fault = local(FaultRecord)
    clear(fault)
    copies = 0
    if read_frame_header(header, driver.sequence, packet.data, packet.size, fault) == Status.OK:
        for position in range(header.picture_count):
            if header.pictures[position].weighted:
                copies = max(copies, header.pictures[position].link_count)
    return 1 + copies


@kernel
def provide_for_frame(driver: Driver) -> bool:
    """Gives memory to the places in the pool that the frame will take. False: the arena is full."""
    needed = _places_needed(driver)
    for handle in range(POOL_SIZE):
        frame = driver.pool.frames[handle]
        if needed == 0 or frame.holders:
            continue
        needed -= 1
        if not frame.has_memory:
            start = driver.arena.used
            allocate_frame(frame.memory, driver.sequence, driver.arena)
            frame.has_memory = has_fitted(driver, start)
        if not frame.has_memory:
            return False
    return True


@inline
def _decode_picture(driver: Driver, packet: FramePacket, frames: FrameSet, position: int) -> None:
    """Clause 1.4. Step 2. `position` is 1 for the second of two field pictures, or else 0."""
    coding = driver.coding
    sequence = driver.sequence
    pool = driver.pool
    header = driver.header.pictures[position]
    start_picture(
        coding, sequence, driver.header, position, packet.data, packet.size, frames, driver.scratch
    )
    parse_picture(coding, driver.header, position, frames, driver.scratch)

    copies = local_array(I64, MAX_REFERENCES)
    count = 0
    for index in range(header.link_count if header.weighted else 0):
        if changes_samples(header.pred_weights[index]):
            copies[count] = take_frame(pool)
            copy = pool.frames[copies[count]]
            count += 1
            weight_reference(coding.picture, sequence, header, index, copy.memory)

    unwanted = local(OutputRecord)  # the frame is put out when its turn comes
    clear(unwanted)
    reconstruct_picture(coding.picture, driver.scratch.block_buffer, unwanted)
    for index in range(count):
        let_go(pool, copies[index])


@inline
def _decode_frame(
    driver: Driver, frame: PooledFrame, packet: FramePacket, admission: Admission
) -> bool:
    """Clause 1.4. False: it is lost, which is no new fault if a lost reference is the cause."""
    frames = local(FrameSet)
    frames.count = 1 + admission.needed_count
    for index in range(admission.needed_count):
        needed = driver.pool.frames[admission.needed_handles[index]]
        if needed.lost:
            return False
        frames.offsets[1 + index] = admission.needed_offsets[index]
        assign(frames.frames[1 + index], needed.memory)
    frames.offsets[0] = 0
    assign(frames.frames[0], frame.memory)

    for position in range(driver.header.picture_count):
        _decode_picture(driver, packet, frames, position)
    if frame_checksum(frame.memory) != driver.header.checksum:
        report(driver.fault, Status.BAD_CHECKSUM, packet.number)
    return driver.fault.status == Status.OK


@inline
def _note_output(frame: PooledFrame, packet: FramePacket, header: FrameHeaderRecord) -> None:
    frame.timestamp = packet.timestamp
    frame.key = packet.key
    frame.scan = header.scan
    frame.lent_parity = header.lent_parity if header.lends else NO_FIELD
    frame.has_grain = header.has_grain
    assign(frame.grain, header.grain)


@kernel
def take_frame_packet(driver: Driver) -> None:
    """After `provide_for_frame`. The frame joins the queue, whether decoded, skipped or lost."""
    packet = driver.frame_packet
    admission = local(Admission)
    if not expect_frame(driver.queue, packet.number, packet.key):
        report(driver.fault, Status.REPEATED_FRAME, packet.number)
        return
    handle = take_frame(driver.pool)
    frame = driver.pool.frames[handle]
    queue_frame(driver.queue, packet.number, handle)
    status = admit_frame(driver.store, admission, driver.header, driver.sequence, packet, handle)
    assign(driver.fault, admission.fault)
    frame.holders += admission.stored
    for index in range(admission.dropped_count):
        let_go(driver.pool, admission.dropped_handles[index])
    _note_output(frame, packet, driver.header)
    serves_others = driver.header.kept or driver.header.lends
    is_early = packet.number < max(driver.options.hurry_before, driver.options.skip_before)
    frame.skipped = is_early and not serves_others
    frame.lost = status != Status.OK
    if not (frame.lost or frame.skipped):
        frame.lost = not _decode_frame(driver, frame, packet, admission)
