"""The header of a frame, and of the one or two pictures that it is coded as."""

import functools
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from ..errors import StreamError, UnsupportedError
from ..headers.formats import RARE_TOOLS
from ..picture.state import MAX_QP, MAX_REFERENCES, MAX_VECTOR, WARP_BITS
from ..video import FieldOrder
from .contexts import Start
from .fields import Field, FieldCoder
from .grain import Grain, code_grain
from .sequence_header import SequenceHeader
from .weighted_prediction import PredWeight, code_pred_weights

__all__ = ["MAX_REORDER", "MAX_RETAINED", "FrameHeader", "PictureHeader", "SequenceHeader"]

MAX_RETAINED = 16
MAX_REORDER = 64
MAX_OFFSET = 255  # frames between a frame and one that it holds
MAX_USED = 4  # frames that one frame predicts from
WARPED_REFERENCES = 2
_MAX_HEADER_BYTES = {1: 256, 2: 1024}  # by format; a new tool's flag may bring fields of its own
_LARGE = 1 << 16  # a count or gap beyond this is damage, and not a stream past the limits
_TOO_MANY = f"a frame holds over {MAX_RETAINED} frames or uses over {MAX_USED}"
_HELD_COUNT, _GAP = Field("held_count", "ue", 0, _LARGE), Field("gap", "ue", 1, _LARGE, 1)
MAX_SLANT = 1 << (WARP_BITS - 1)
MAX_COARSENESS = 3  # zoom and rotation are sent in steps of 4^coarseness


class Structure(Enum):
    TOP = 0
    BOTTOM = 1
    FRAME = 2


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


def structures(scan: FieldOrder, as_fields: bool) -> tuple[Structure, ...]:
    """A frame's pictures in time order."""
    if not as_fields:
        return (Structure.FRAME,)
    return (Structure.TOP, Structure.BOTTOM)[:: 1 if scan is FieldOrder.TOP_FIRST else -1]


@functools.lru_cache(maxsize=256)
def link_pictures(
    pictures: tuple[Structure, ...], order: int, used: tuple[int, ...]
) -> tuple[Link, ...]:
    """The references of a frame's first or second picture: nearest first, past before future.

    The nearest one on the other side in time always comes second.
    """
    links = [
        Link(offset, structure, order - 2 * offset - time)
        for offset in (*used, 0)
        for time, structure in enumerate(pictures)
        if offset or time < order
    ]
    links.sort(key=lambda link: (abs(link.distance), link.distance < 0))
    if opposite := next((link for link in links if link.distance * links[0].distance < 0), None):
        links.remove(opposite)
        links.insert(1, opposite)
    return tuple(links[:MAX_REFERENCES])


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
    size: int = 0  # bytes of the header itself, once it is parsed

    @property
    def references(self) -> tuple[int, ...]:
        """Offsets of the frames that must be decoded first."""
        parents = (picture.parent for picture in self.pictures if picture.parent)
        return tuple(dict.fromkeys((*self.used, *parents)))

    @property
    def retained(self) -> tuple[int, ...]:
        return (*self.held, 0) if self.kept else self.held

    def payloads(self, data: bytes) -> tuple[bytes, ...]:
        middle = self.size + self.first_size
        return (data[self.size : middle], data[middle:])[-len(self.pictures) :]

    def to_bytes(self, sequence: SequenceHeader) -> bytes:
        coder = FieldCoder("frame header")
        self._code(coder, sequence)
        return coder.to_bytes()

    @classmethod
    def parse(cls, sequence: SequenceHeader, data: bytes) -> "FrameHeader":
        coder = FieldCoder("frame header", data[: _MAX_HEADER_BYTES[sequence.version]])
        header = _BLANK._code(coder, sequence)
        if header.size + header.first_size > len(data):
            raise StreamError("the first field is longer than its frame")
        return header

    def _code(self, coder: FieldCoder, sequence: SequenceHeader) -> "FrameHeader":
        past = _code_offsets(coder, [-offset for offset in self.held if offset < 0])
        held = (*(-o for o in past), *_code_offsets(coder, [o for o in self.held if o > 0]))
        used = tuple(offset for offset in held if coder.flag("used", offset in self.used))
        kept = coder.flag("kept", self.kept)
        if len(held) + kept > MAX_RETAINED or len(used) > MAX_USED:
            raise UnsupportedError(_TOO_MANY)
        tools = self._code_tools(coder, sequence)
        scan = self._code_scan(coder, tools, sequence.format.field_order)
        lends = None
        if "pulldown" in tools and coder.flag("lends", self.lends is not None):
            lends = int(coder.flag("lends_bottom", bool(self.lends)))
        grain = None
        if "grain" in tools and coder.flag("grain", self.grain is not None):
            grain = code_grain(coder, self.grain or Grain())
        as_fields = "field-pictures" in tools and scan is not FieldOrder.PROGRESSIVE
        as_fields = as_fields and coder.flag("as_fields", len(self.pictures) > 1)
        kinds = structures(scan, as_fields)
        pictures = []
        for order, structure in enumerate(kinds):
            blank = _blank_picture(structure, scan, link_pictures(kinds, order, used))
            parents = (None, *held) if order == 0 else (0, None, *held)
            wanted = self.pictures[order] if self.pictures else blank
            pictures.append(_code_picture(coder, tools, wanted, parents))
        first_size = (
            coder.code(Field("first_size", "ue", 0, 1 << 28), self.first_size) if as_fields else 0
        )
        checksum = coder.code(Field("checksum", "u16", 0, 0xFFFF), self.checksum)
        return FrameHeader(
            held=held,
            used=used,
            kept=kept,
            pictures=tuple(pictures),
            lends=lends,
            grain=grain,
            checksum=checksum,
            first_size=first_size,
            size=coder.size,
        )

    def _code_tools(self, coder: FieldCoder, sequence: SequenceHeader) -> frozenset[str]:
        """Those of the sequence's tools whose fields this header has."""
        usual, scan = _usual_tools(sequence.flags), sequence.format.field_order
        rare = (self.lends, self.grain) != (None, None) or any(
            p.pred_weights or p.palette or p.block_copy or p.scan != scan for p in self.pictures
        )
        return sequence.flags if usual != sequence.flags and coder.flag("rare", rare) else usual

    def _code_scan(self, coder: FieldCoder, tools: frozenset[str], usual: FieldOrder) -> FieldOrder:
        wanted = self.pictures[0].scan if self.pictures else usual
        if "scan-switch" not in tools or not coder.flag("other_scan", wanted is not usual):
            return usual
        others = [scan for scan in FieldOrder if scan is not usual]
        return others[coder.flag("scan", wanted is others[1])]


_BLANK = FrameHeader()  # what a reader gives as the values to send


@functools.lru_cache(maxsize=8)
def _usual_tools(flags: frozenset[str]) -> frozenset[str]:
    return flags.difference(RARE_TOOLS)


def _code_offsets(coder: FieldCoder, wanted: list[int]) -> list[int]:
    """Rising distances, as gaps. In a hierarchy a gap is often twice the one before."""
    count = coder.code(_HELD_COUNT, len(wanted))
    if count > MAX_RETAINED:
        raise UnsupportedError(_TOO_MANY)
    offsets, gap = [0], 0
    for index in range(count):
        new = wanted[index] - offsets[-1] if wanted else 0
        if gap and coder.flag("doubled", new == 2 * gap):
            gap *= 2
        else:
            gap = coder.code(_GAP, new)
        offsets.append(offsets[-1] + gap)
    if offsets[-1] > MAX_OFFSET:
        raise UnsupportedError(f"a frame holds one that is over {MAX_OFFSET} frames away")
    return offsets[1:]


@functools.lru_cache(maxsize=256)
def _blank_picture(
    structure: Structure, scan: FieldOrder, links: tuple[Link, ...]
) -> PictureHeader:
    return PictureHeader(structure=structure, scan=scan, links=links)


def _code_picture(
    coder: FieldCoder,
    tools: frozenset[str],
    picture: PictureHeader,
    parents: tuple[int | None, ...],
) -> PictureHeader:
    qp = coder.code(Field("qp", "u6", 0, MAX_QP), picture.qp)
    adaptive_qp = coder.flag("adaptive_qp", picture.adaptive_qp)
    plain_quant = "quant-switch" in tools and coder.flag("plain_quant", picture.plain_quant)
    parent = parents[
        coder.code(Field("parent", "ue", 0, len(parents) - 1), parents.index(picture.parent))
    ]
    start = None
    if parent is None or not coder.flag("inherits", picture.start is None):
        start = Start(coder.code(Field("start", "u3", 0, len(Start) - 1), picture.start or 0))
    collocated = len(picture.links) > 1 and coder.flag("collocated", bool(picture.collocated))
    warps = code_warps(coder, picture.links, picture.warps) if "gmc" in tools else ()
    pred_weights = (
        code_pred_weights(coder, len(picture.links), picture.pred_weights)
        if "light" in tools
        else ()
    )
    palette = "palette" in tools and coder.flag("palette", picture.palette)
    block_copy = "block-copy" in tools and coder.flag("block_copy", picture.block_copy)
    return PictureHeader(
        structure=picture.structure,
        links=picture.links,
        qp=qp,
        adaptive_qp=adaptive_qp,
        plain_quant=plain_quant,
        parent=parent,
        start=start,
        collocated=int(collocated),
        warps=warps,
        pred_weights=pred_weights,
        scan=picture.scan,
        palette=palette,
        block_copy=block_copy,
    )


def code_warps(
    coder: FieldCoder, links: tuple[Link, ...], wanted: tuple[GlobalMotion, ...]
) -> tuple[GlobalMotion, ...]:
    """The second warp is sent as a difference from the first, scaled to its own distance."""
    count = 0
    while count < min(len(links), WARPED_REFERENCES) and coder.flag("warped", count < len(wanted)):
        count += 1
    if not count:
        return ()
    slants = [value for warp in wanted for value in (warp.zoom, warp.rotation)]
    coarsest = max(n for n in range(MAX_COARSENESS + 1) if not any(v % 4**n for v in slants))
    step = 4 ** coder.code(Field("coarseness", "u2", 0, MAX_COARSENESS), coarsest)
    steps, limits = (step, step, 1, 1), (MAX_SLANT // step,) * 2 + (MAX_VECTOR,) * 2
    warps, sent = [], [0] * 4
    for index in range(count):
        for at, (name, limit) in enumerate(zip(GlobalMotion._fields, limits, strict=True)):
            predicted = sent[at] * links[index].distance // links[0].distance
            value = wanted[index][at] // steps[at] if wanted else 0
            sent[at] = coder.code(Field(name, "se", -limit, limit, predicted), value)
        warps.append(GlobalMotion(*(value * size for value, size in zip(sent, steps, strict=True))))
    return tuple(warps)
