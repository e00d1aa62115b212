"""Gives weighted prediction the frames that it copies references into."""

from ..headers.pred_weights import changes_samples
from ..headers.records import PictureHeaderRecord, Structure
from ..picture.state import Picture
from ..syntax.sequence_header import SequenceHeader
from ..syntax.weighted_prediction import PredWeight
from .frames import StoredFrame
from .weighting import pivot_of, weight_planes, weight_reference


def pivots(sequence: SequenceHeader) -> tuple[int, ...]:
    """For each plane, the 10-bit level that a gain leaves alone."""
    return tuple(pivot_of(sequence.record, plane) for plane in range(3))


def apply_pred_weight(
    target: StoredFrame, frame: StoredFrame, structure: Structure, pred_weight: PredWeight
) -> None:
    """Copy a frame, or one of its fields."""
    copies, planes = target.buffer.views[structure], frame.buffer.views[structure]
    weight_planes(copies, planes, frame.sequence.record, pred_weight.to_record())


def weight_references(
    picture: Picture, header: PictureHeaderRecord, target: StoredFrame
) -> list[StoredFrame]:
    """Gives the copies, which come from the target's pool and must outlive the picture's blocks."""
    copies: dict[int, StoredFrame] = {}  # by offset: the two fields of a frame share one
    for index in range(header.link_count if header.weighted else 0):
        if changes_samples(header.pred_weights[index]):
            offset = header.links[index].offset
            if offset not in copies:
                copies[offset] = target.new_blank()
            copy = copies[offset].buffer.record
            weight_reference(picture, target.sequence.record, header, index, copy)
    return list(copies.values())
