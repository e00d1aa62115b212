"""Clause 1.4: the decoding process."""

from .basics.notation import InvalidStream, Samples, require
from .container.packets import FramePacket, read_stream
from .headers.frame import FrameHeader
from .headers.sequence import Sequence, sequence_header
from .output import frame_checksum, visible_planes, with_lent_field
from .picture.motion import save_temporal_motion
from .picture.state import Frame, Picture
from .picture.store import Store, stored_frames, update_store
from .reconstruction.alf import apply_alf
from .reconstruction.deblocking import deblock_picture
from .reconstruction.neural_filter import apply_neural_filter
from .slices.frame import decode_slices
from .syntax.picture import picture_payload


def decode(data: bytes) -> list[list[Samples]]:
    """A stream's frames in display order, each a list of planes of 8-bit or 16-bit integers.

    Raises InvalidStream if the stream is damaged or breaks a rule.
    """
    version, header, packets = read_stream(data)
    return decode_frames(sequence_header(header, version), packets)


def decode_frames(seq: Sequence, packets: list[FramePacket]) -> list[list[Samples]]:
    """1.4 for each packet, and then 10.2: the frames in display order."""
    store: Store = {}
    own: dict[int, list[Samples]] = {}
    lends: dict[int, int | None] = {}
    for packet in packets:
        if packet.key:
            store.clear()
        try:
            header = FrameHeader(seq, packet.frame_data)
            frame = decode_frame(seq, packet.number, header, store)
        except InvalidStream as error:
            raise InvalidStream(f"frame {packet.number} at byte {packet.offset}: {error}") from None
        own[packet.number] = visible_planes(seq, header, frame.planes)
        lends[packet.number] = header.lends

    output = [own[number] for number in range(len(packets))]
    for number in (packet.number for packet in packets if not packet.key):
        parity = lends[number - 1]
        if parity is not None:
            output[number] = with_lent_field(own[number], own[number - 1], parity)
    return output


def decode_frame(seq: Sequence, number: int, header: FrameHeader, store: Store) -> Frame:
    """1.4"""
    frames = stored_frames(store, number, header)
    frame = Frame(seq)
    frames[0] = frame
    if seq.tools.slices:
        decode_slices(seq, header, frames)
    else:
        decode_pictures(seq, header, frames)
    update_store(store, number, header, frame)
    return frame


def decode_pictures(seq: Sequence, header: FrameHeader, frames: dict[int, Frame]) -> None:
    """1.4: step 2, and the checksum. `frames` is by offset, with the current one at 0."""
    frame = frames[0]
    for picture_header, payload in zip(header.pictures, header.payloads, strict=True):
        pic = Picture(seq, picture_header, payload, frames)
        picture_payload(pic)
        if seq.tools.deblock and not picture_header.block_copy:
            deblock_picture(pic)
        if pic.neural_used:
            apply_neural_filter(pic)
        apply_alf(pic)
        frame.contexts = pic.contexts
        frame.side = pic.side
        frame.temporal_motion = save_temporal_motion(pic)
    require(frame_checksum(frame.planes) == header.checksum, "the picture checksum is wrong")
