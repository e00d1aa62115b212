"""The frame store: which frames stay for later ones to refer to.

The store knows a frame by a handle that the host gives it, and tells the host when it lets one go.
It needs only headers, so a host can run it far ahead of the samples.
"""

from typing import Annotated

from ...common.buffers.picture_setup import MAX_NEEDED
from ...common.headers.frame import read_frame_header
from ...common.headers.records import MAX_RETAINED, FrameHeaderRecord, SequenceRecord
from ...common.status import FaultRecord, Status, report
from ...common.stream.packets import FramePacket
from ...jit.language import Ptr, Record, clear, inline, kernel


class FrameStore(Record):
    """It starts as zeros."""

    count: int
    numbers: Annotated[Ptr[int], MAX_RETAINED]
    handles: Annotated[Ptr[int], MAX_RETAINED]


class Admission(Record):
    """What a frame needs of the store, and how it has changed it."""

    fault: FaultRecord
    has_header: bool
    stored: bool  # the store now holds this frame's handle
    needed_count: int  # frames that must be decoded first, all of which are still in the store
    needed_offsets: Annotated[Ptr[int], MAX_NEEDED]
    needed_handles: Annotated[Ptr[int], MAX_NEEDED]
    dropped_count: int
    dropped_handles: Annotated[Ptr[int], MAX_RETAINED]


@kernel
def _need(store: FrameStore, admission: Admission, number: int, offset: int) -> None:
    for index in range(admission.needed_count):
        if admission.needed_offsets[index] == offset:
            return
    for index in range(store.count):
        if store.numbers[index] == number + offset:
            admission.needed_offsets[admission.needed_count] = offset
            admission.needed_handles[admission.needed_count] = store.handles[index]
            admission.needed_count += 1
            return
    report(admission.fault, Status.MISSING_REFERENCE, number + offset)


@inline
def _holds(header: FrameHeaderRecord, offset: int) -> bool:
    found = False
    for index in range(header.held_count):
        found |= header.held[index] == offset
    return found


@kernel
def _keep_only_held(
    store: FrameStore, admission: Admission, header: FrameHeaderRecord, number: int
) -> None:
    count = 0
    for index in range(store.count):
        if _holds(header, store.numbers[index] - number):
            store.numbers[count] = store.numbers[index]
            store.handles[count] = store.handles[index]
            count += 1
        else:
            admission.dropped_handles[admission.dropped_count] = store.handles[index]
            admission.dropped_count += 1
    store.count = count


@kernel
def admit_frame(
    store: FrameStore,
    admission: Admission,
    header: FrameHeaderRecord,
    sequence: SequenceRecord,
    frame: FramePacket,
    handle: int,
) -> int:
    """Clause 2.4. Reads a frame's header, finds its references and updates the store.

    A frame that lacks a reference is stored all the same, so that the host can tell that the frames
    which need it are lost for the same cause. No number may come twice. Returns the status.
    """
    clear(admission)
    if frame.key:
        header.held_count = 0
        _keep_only_held(store, admission, header, frame.number)
    if read_frame_header(header, sequence, frame.data, frame.size, admission.fault) != Status.OK:
        return admission.fault.status
    admission.has_header = True

    for index in range(header.held_count):
        if header.used[index]:
            _need(store, admission, frame.number, header.held[index])
    for order in range(header.picture_count):
        if header.pictures[order].parent != 0:
            _need(store, admission, frame.number, header.pictures[order].parent)

    _keep_only_held(store, admission, header, frame.number)
    if header.kept:
        store.numbers[store.count] = frame.number
        store.handles[store.count] = handle
        store.count += 1
        admission.stored = True
    return admission.fault.status
