"""A frame's header as Python sees it. Its syntax is in `common/headers`."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from ...jit.language import pointer
from ..errors import StreamError
from ..headers.fields import Field
from ..headers.frame import code_frame_header, read_frame_header
from ..headers.records import (
    MAX_OFFSET,
    MAX_REORDER,
    MAX_RETAINED,
    MAX_USED,
    WARPED_REFERENCES,
    FrameHeaderRecord,
    LinkRecord,
    PictureHeaderRecord,
    Scan,
    Start,
    Structure,
)
from ..headers.reference_list import build_reference_list
from ..headers.warps import MAX_COARSENESS, MAX_SLANT, code_warps
from ..picture.state import Warp
from ..status import FaultRecord, Status
from ..status_words import error_for
from ..video import FieldOrder
from .grain import Grain
from .header_writer import HeaderWriter
from .sequence_header import SCANS, SequenceHeader
from .weighted_prediction import PredWeight

__all__ = [
    "MAX_COARSENESS",
    "MAX_OFFSET",
    "MAX_REORDER",
    "MAX_RETAINED",
    "MAX_SLANT",
    "MAX_USED",
    "WARPED_REFERENCES",
    "FrameHeader",
    "PictureHeader",
    "SequenceHeader",
    "Structure",
]

_STRUCTURES = tuple(Structure)  # indexing these is quicker than calling the enum
_STARTS = tuple(Start)


class GlobalMotion(NamedTuple):
    """Zoom and rotation in 2^-16; pan and tilt in sixteenths of a frame sample."""

    zoom: int
    rotation: int
    pan: int
    tilt: int


class Link(NamedTuple):
    """A reference picture: a frame by its offset, or one field of it."""

    offset: int
    structure: Structure
    distance: int  # in fields; positive for the past


@dataclass(frozen=True, kw_only=True)
class PictureHeader:
    structure: Structure
    scan: FieldOrder  # this and the next follow from the frame's header
    links: tuple[Link, ...]
    qp: int = 0
    adaptive_qp: bool = False
    plain_quant: bool = False  # this picture does without dependent quantisation
    parent: int | None = None  # the offset of the frame whose side data it inherits; 0: its own
    start: Start | None = Start.EVEN  # None: it inherits the parent's probabilities too
    collocated: int = 0  # the reference whose motion gives temporal candidates
    warps: tuple[GlobalMotion, ...] = ()  # for the first references
    pred_weights: tuple[PredWeight, ...] = ()  # for all references, or for none
    palette: bool = False
    block_copy: bool = False  # this picture then does without loop filters

    def has_field_blocks(self, sequence: SequenceHeader) -> bool:
        woven = self.structure is Structure.FRAME and self.scan is not FieldOrder.PROGRESSIVE
        return woven and "field" in sequence.flags

    @property
    def kind(self) -> str:
        return "B" if any(link.distance < 0 for link in self.links) else "P" if self.links else "I"

    @classmethod
    def of(cls, record: PictureHeaderRecord) -> "PictureHeader":
        warps = (record.warps[index] for index in range(record.warp_count))
        weighted = range(record.link_count if record.weighted else 0)
        return cls(
            structure=_STRUCTURES[record.structure],
            scan=SCANS[record.scan],
            links=_links_of(record),
            qp=record.qp,
            adaptive_qp=record.adaptive_qp,
            plain_quant=record.plain_quant,
            parent=record.parent if record.has_parent else None,
            start=None if record.inherits else _STARTS[record.start],
            collocated=record.collocated,
            warps=tuple(GlobalMotion(w.zoom, w.rotation, w.pan, w.tilt) for w in warps),
            pred_weights=tuple(PredWeight.of(record.pred_weights[index]) for index in weighted),
            palette=record.palette,
            block_copy=record.block_copy,
        )

    def to_record(self) -> PictureHeaderRecord:
        return PictureHeaderRecord(
            structure=self.structure,
            scan=SCANS.index(self.scan),
            link_count=len(self.links),
            links=tuple(LinkRecord(**link._asdict()) for link in self.links),
            qp=self.qp,
            adaptive_qp=self.adaptive_qp,
            plain_quant=self.plain_quant,
            has_parent=self.parent is not None,
            parent=self.parent or 0,
            inherits=self.start is None and self.parent is not None,
            start=self.start or Start.EVEN,
            collocated=self.collocated,
            warp_count=len(self.warps),
            warps=tuple(Warp(present=True, **warp._asdict()) for warp in self.warps),
            weighted=bool(self.pred_weights),
            pred_weights=tuple(weight.to_record() for weight in self.pred_weights),
            palette=self.palette,
            block_copy=self.block_copy,
        )


def _links_of(record: PictureHeaderRecord) -> tuple[Link, ...]:
    links = map(record.links.__getitem__, range(record.link_count))
    return tuple(Link(link.offset, _STRUCTURES[link.structure], link.distance) for link in links)


def structures(scan: FieldOrder, as_fields: bool) -> tuple[Structure, ...]:
    """A frame's pictures in time order."""
    if not as_fields:
        return (Structure.FRAME,)
    return (Structure.TOP, Structure.BOTTOM)[:: -1 if scan is FieldOrder.BOTTOM_FIRST else 1]


@functools.lru_cache(maxsize=256)
def link_pictures(
    pictures: tuple[Structure, ...], order: int, used: tuple[int, ...]
) -> tuple[Link, ...]:
    """The references of a frame's first or second picture: nearest first, past before future.

    The nearest one on the other side in time always comes second.
    """
    if len(used) > MAX_USED:
        raise error_for(FaultRecord(status=Status.MANY_REFERENCES))
    header = FrameHeaderRecord(
        held_count=len(used),
        held=used,
        used=(True,) * len(used),
        scan=Scan.BOTTOM_FIRST if pictures[0] is Structure.BOTTOM else Scan.TOP_FIRST,
        picture_count=len(pictures),
    )
    build_reference_list(header, order)
    return _links_of(header.pictures[order])


def warps_size(header: PictureHeader) -> int:
    """The bytes that a picture's warps take in its header, rounded up."""
    writer = HeaderWriter()
    code_warps(writer.coder, header.to_record())
    return len(writer.to_bytes())


@dataclass(frozen=True, kw_only=True)
class FrameHeader:
    held: tuple[int, ...] = ()  # offsets of the frames that stay: past, then future; nearest first
    used: tuple[int, ...] = ()  # those of them that this frame predicts from
    kept: bool = False  # this frame stays too
    pictures: tuple[PictureHeader, ...] = ()
    lends: int | None = None  # the parity of a field that the next frame shows as its own
    grain: Grain | None = None
    checksum: int = 0
    first_size: int = 0  # bytes of the first field's payload
    slice_rows: int = 0
    slice_sizes: tuple[int, ...] = ()  # bytes; none in a frame of blocks
    size: int = 0  # bytes of the header itself, once it is parsed

    @property
    def references(self) -> tuple[int, ...]:
        """Offsets of the frames that must be decoded first."""
        parents = (picture.parent for picture in self.pictures if picture.parent)
        return tuple(dict.fromkeys((*self.used, *parents)))

    @property
    def retained(self) -> tuple[int, ...]:
        return (*self.held, 0) if self.kept else self.held

    def to_bytes(self, sequence: SequenceHeader) -> bytes:
        record = self._to_record()
        if not self.pictures:
            record.scan = sequence.record.header.field_order
        writer = HeaderWriter()
        code_frame_header(writer.coder, sequence.record, record)
        if writer.coder.fault.status:
            raise header_error(writer.coder.fault)
        return writer.to_bytes()

    @classmethod
    def parse(cls, sequence: SequenceHeader, data: bytes) -> "FrameHeader":
        record = FrameHeaderRecord()
        fault = FaultRecord()
        if read_frame_header(record, sequence.record, pointer(data), len(data), fault):
            raise header_error(fault)
        return cls.of(record)

    @classmethod
    def of(cls, record: FrameHeaderRecord) -> "FrameHeader":
        """It keeps the record, which must not change afterwards."""
        held = tuple(map(record.held.__getitem__, range(record.held_count)))
        pictures = map(record.pictures.__getitem__, range(record.picture_count))
        used = record.used
        header = cls(
            held=held,
            used=tuple(offset for index, offset in enumerate(held) if used[index]),
            kept=record.kept,
            pictures=tuple(map(PictureHeader.of, pictures)),
            lends=record.lent_parity if record.lends else None,
            grain=Grain.of(record.grain) if record.has_grain else None,
            checksum=record.checksum,
            first_size=record.first_size,
            slice_rows=record.slice_rows,
            slice_sizes=tuple(map(record.slice_sizes.__getitem__, range(record.slice_count))),
            size=record.size,
        )
        vars(header)["record"] = record
        return header

    @functools.cached_property
    def record(self) -> FrameHeaderRecord:
        return self._to_record()

    def _to_record(self) -> FrameHeaderRecord:
        if len(self.held) > MAX_RETAINED:
            raise error_for(FaultRecord(status=Status.MANY_REFERENCES))
        held = tuple(sorted(self.held, key=lambda offset: offset > 0))
        return FrameHeaderRecord(
            past_count=sum(offset < 0 for offset in self.held),
            held_count=len(self.held),
            held=held,
            used=tuple(offset in self.used for offset in held),
            kept=self.kept,
            scan=SCANS.index(self.pictures[0].scan) if self.pictures else Scan.PROGRESSIVE,
            lends=self.lends is not None,
            lent_parity=self.lends or 0,
            has_grain=self.grain is not None,
            grain=(self.grain or Grain()).to_record(),
            picture_count=len(self.pictures),
            pictures=tuple(picture.to_record() for picture in self.pictures),
            first_size=self.first_size,
            checksum=self.checksum,
            slice_rows=self.slice_rows,
            slice_count=len(self.slice_sizes),
            slice_sizes=self.slice_sizes,
            size=self.size,
        )


def header_error(fault: FaultRecord) -> StreamError:
    return error_for(fault, header="frame header", field=Field(fault.field).name.lower())
