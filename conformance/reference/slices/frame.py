"""Clauses 12.2 and 12.3: a frame's slices."""

from ..basics.arithmetic import ArithmeticDecoder, Context
from ..basics.notation import Samples, field_of, require
from ..headers.frame import FrameHeader
from ..headers.references import complete_references, reference_list
from ..headers.sequence import Sequence
from ..picture.state import Frame
from .model import PlaneModel
from .motion import motion
from .samples import plane_samples
from .state import SlicePicture, SliceReference

CONTEXT_GROUPS = {
    "split": 4,
    "moved": 8,
    "vector": 16,
    "as_left": 4,
    "as_above": 1,
    "mode": 22,
    "value_used": 4,
    "weight": 32,
}


def decode_slices(seq: Sequence, header: FrameHeader, frames: dict[int, Frame]) -> None:
    """12.3. `frames` holds the stored frames by offset, and the current one at 0."""
    for index, payload in enumerate(header.payloads):
        current = Slice(seq, header, frames, index)
        if payload:
            require(current.read_slice(payload), f"the check of slice {index} is wrong")
        else:
            current.copy_slice()


class Slice:
    """12.3"""

    def __init__(
        self, seq: Sequence, header: FrameHeader, frames: dict[int, Frame], index: int
    ) -> None:
        self.seq = seq
        self.header = header
        self.frames = frames
        self.first_row = index * header.slice_rows

    def rows_of(self, offset: int, parity: int | None = None) -> list[Samples]:
        """12.2: this slice's rows of each plane of a frame, or those of one parity."""
        end_row = self.first_row + self.header.slice_rows
        result = []
        for plane, samples in enumerate(self.frames[offset].planes):
            _, sy = self.seq.plane_shifts(plane)
            result.append(field_of(samples[self.first_row >> sy : end_row >> sy], parity))
        return result

    def copy_slice(self) -> None:
        """12.3: a slice of size 0."""
        header = self.header
        nearest = reference_list(header.used, header.as_fields, header.first_parity, 0)[0]
        for samples, source in zip(self.rows_of(0), self.rows_of(nearest.offset), strict=True):
            samples[:] = source

    def read_slice(self, payload: bytes) -> bool:
        """12.3: whether the check agrees."""
        contexts = {
            group: [Context(16384, 16384) for _ in range(count)]
            for group, count in CONTEXT_GROUPS.items()
        }
        read = ArithmeticDecoder(payload, contexts)
        check = 1
        for order in range(2 if self.header.as_fields else 1):
            parity = order ^ self.header.first_parity if self.header.as_fields else None
            planes = self.rows_of(0, parity)
            pic = SlicePicture(self.seq, read, planes, self.references(order, parity))
            motion(pic)
            for plane, samples in enumerate(planes):
                model = PlaneModel(pic, plane)
                plane_samples(pic, plane, model)
                for row in samples.tolist():
                    weighted = sum((2 * x + 1) * sample for x, sample in enumerate(row))
                    check = (check * 40503 + weighted) % (1 << 32)
        return read.raw(32) == check

    def references(self, order: int, parity: int | None) -> list[SliceReference]:
        """12.3. `parity` is the current picture's."""
        header = self.header
        found = reference_list(header.used, header.as_fields, header.first_parity, order)[:4]
        complete_references(found, parity, warps=[], pred_weights=[])
        result = []
        for each in found:
            if each.offset == 0:
                planes = self.rows_of(0, each.parity)
                top = 0
            else:
                whole = self.frames[each.offset].planes
                planes = [field_of(samples, each.parity) for samples in whole]
                top = self.first_row >> header.as_fields
            result.append(SliceReference(planes, top, each.distance, each.parity_offset))
        return result
