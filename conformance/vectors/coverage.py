"""Which parts of the format a stream uses, and which parts the suite must use."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from ...common.dsp.intra import DIRECTIONS
from ...common.headers.formats import STREAM_TOOLS
from ...common.headers.sequence import SEQUENCE_SYNTAX
from ...common.lossless import motion as slice_motion
from ...common.lossless.state import BLOCK_MODES, MAX_PREDICTIONS, MAX_PREDICTORS, BlockMode
from ...common.picture.intra import ChromaMode
from ...common.picture.joint_chroma import ROTATIONS
from ...common.picture.motion.candidates import MAX_MERGE, MMVD_OFFSETS
from ...common.picture.motion.wedge import WEDGES
from ...common.picture.neural.tiles import STRENGTHS
from ...common.picture.residual import DPCM_KINDS, KINDS
from ...common.picture.state import (
    MAX_FILTERS,
    MAX_QP,
    MAX_REFERENCES,
    MAX_VECTOR,
    PHASES,
    Mode,
    Refinement,
    Split,
)
from ...common.stream.container import LONG_PAYLOAD
from ...common.syntax.block.levels import MAX_SIZE
from ...common.syntax.block.motion import VECTOR_STEPS
from ...common.syntax.coder import Element
from ...common.syntax.contexts import Start
from ...common.syntax.grain import MAX_SPREAD, MAX_STRENGTH
from ...common.syntax.headers import MAX_OFFSET, MAX_RETAINED, MAX_SLANT, MAX_USED, FrameHeader
from ...common.syntax.sequence_header import Profile, SequenceHeader
from ...common.syntax.weighted_prediction import MAX_GAIN, MAX_SHIFT
from ...common.video import Chroma, FieldOrder
from ...decoder.analysis import MODE_NAMES, PictureAnalysis
from ...decoder.reader import Reader

_FLAGS = "cr_skip skip intra merge bi_prediction field_select residual field_transform "
_FLAGS += "transform_split coded group wiener_tile affine block_copy palette"
# Every value of an element that selects something, and the ends of the others' ranges.
_VALUES: dict[str, Iterable[int]] = {
    **dict.fromkeys(_FLAGS.split(), (0, 1)),
    "split": Split,
    "direction": range(DIRECTIONS),
    "chroma_mode": ChromaMode,
    "candidate": range(MAX_MERGE),
    "refinement": Refinement,
    "nudge": range(MMVD_OFFSETS),
    "mode": range(Mode.FRAME, len(Mode)),
    "reference": range(MAX_REFERENCES),
    "table_row": (-1, 0),
    "predictor": range(3),
    "dmv": (-1, 0, 1),
    "filter": range(MAX_FILTERS),
    "transform_kind": range(KINDS),
    "last_position": (0, 1023),
    "level": (-2 * MAX_SIZE, 0, 2 * MAX_SIZE),
    "wiener_set": (-127, 127),
    "wedge": range(WEDGES),
    "neural_strength": range(STRENGTHS),
    "coarseness": range(VECTOR_STEPS),
    "rotation": range(ROTATIONS),
}
_SLICE_NAMES = {
    "mode": "slice mode",
    "reference": "slice references",
    "filter_set": "slice predictors",
}
_MOST_FRAMING = 16  # bytes of a packet that are not its payload
_NOT_CHOICES = {"chroma_qp_offset", "deblock_offset", "modes"}
_UNUSED_VALUES = {"depth=9", "filter_taps=7"}


def _each(name: str, values: Iterable[Any]) -> set[str]:
    return {f"{name}={int(value) if isinstance(value, int) else value}" for value in values}


def required() -> set[str]:
    """The features of which each must occur in some vector."""
    names = {element.name.lower() for element in Element}
    for name, values in _VALUES.items():
        names |= _each(name, values)
    for name in asdict(Profile()):
        if name not in _NOT_CHOICES:
            syntax = SEQUENCE_SYNTAX[name]
            names |= _each(name, range(syntax.low, syntax.high + 1)) - _UNUSED_VALUES
    return names.union(
        _required_of_sequences(),
        _required_of_frames(),
        _required_of_format_2(),
        _required_of_slices(),
    )


def _required_of_sequences() -> set[str]:
    names = {"odd size"}
    for tool in STREAM_TOOLS:
        names |= _each(f"tool {tool}", (0, 1))
    for chroma in Chroma:
        names |= _each(f"{chroma.value} depths", ("8/8", "8/10", "10/10"))
    return names


def _required_of_frames() -> set[str]:
    names = {"longest vector", "gmc skip", "long packet", "later key frame"}
    names |= {f"retained={MAX_RETAINED}", f"distance={MAX_OFFSET}", f"slant={MAX_SLANT}"}
    for order in ("tff", "bff"):
        names |= _each(f"{order} block", MODE_NAMES)
        names |= _each(f"{order} picture", ("top", "bottom", "frame"))
    for flag in ("adaptive_qp", "collocated", "kept", "timed"):
        names |= _each(flag, (0, 1))
    sides = (8, 16, 32, 64)
    return names.union(
        _each("block", (f"{width}x{height}" for width in sides for height in sides)),
        _each("lossless kind", range(DPCM_KINDS)),
        _each("kind", "IPB"),
        _each("qp", (0, MAX_QP)),
        _each("start", (*Start, None)),
        _each("parent", ("none", "first field", "frame")),
        _each("warps", range(3)),
        _each("used", range(MAX_USED + 1)),
        _each("filters", range(MAX_FILTERS + 1)),
    )


def _required_of_format_2() -> set[str]:
    scans = [scan.value for scan in FieldOrder]
    names = _each("scan", (f"{own} in {usual}" for own in scans for usual in scans))
    for flag in ("plain_quant", "palette picture", "copy picture", "lends"):
        names |= _each(flag, (0, 1))
    for gain in ("gain", "chroma_gain"):
        names |= _each(gain, (0, MAX_GAIN))
    for shift in ("shift", "blue_shift", "red_shift"):
        names |= _each(shift, (-MAX_SHIFT, MAX_SHIFT))
    return names.union(
        _each("grain", scans),
        _each("grain across", (0, MAX_SPREAD)),
        _each("grain down", (0, MAX_SPREAD)),
        _each("grain strength", (0, MAX_STRENGTH)),
    )


def _required_of_slices() -> set[str]:
    return {"repeated slice", "longest slice vector"}.union(
        _each("slice mode", range(BLOCK_MODES)),
        _each("slice references", range(MAX_PREDICTIONS + 1)),
        _each("slice predictors", (0, MAX_PREDICTORS)),
        _each("sliced pictures", (1, 2)),
    )


def features(stream: bytes) -> set[str]:
    with Reader(io.BytesIO(stream), threads=1) as reader:
        sequence = reader.sequence
        found = set(_of_sequence(sequence))
        for decoded in reader.decode(inspect=True, trace=True):
            assert decoded.header
            found.update(_of_header(decoded.header), _of_format_2(sequence, decoded.header))
            found |= _each("timed", [decoded.frame.timestamp != decoded.number])
            if decoded.size > LONG_PAYLOAD + _MOST_FRAMING:
                found.add("long packet")
            if decoded.key and decoded.number:
                found.add("later key frame")
            for picture in decoded.analysis:
                if sequence.sliced:
                    found.update(_of_slices(decoded.header, picture))
                else:
                    found.update(_of_picture(sequence, picture))
    return found


def _of_sequence(sequence: SequenceHeader) -> Iterator[str]:
    video = sequence.format
    yield from (f"tool {tool}={int(tool in sequence.flags)}" for tool in STREAM_TOOLS)
    yield from (f"{name}={value}" for name, value in asdict(sequence.profile).items())
    yield f"{video.chroma.value} depths={video.bit_depth}/{sequence.profile.depth}"
    if video.width % 2 and video.height % 2:
        yield "odd size"


def _of_header(header: FrameHeader) -> Iterator[str]:
    yield f"used={len(header.used)}"
    yield f"retained={len(header.retained)}"
    yield f"kept={int(header.kept)}"
    yield from _each("distance", map(abs, header.used))
    for picture in header.pictures:
        yield f"kind={picture.kind}"
        yield f"qp={picture.qp}"
        yield f"warps={len(picture.warps)}"
        yield f"adaptive_qp={int(picture.adaptive_qp)}"
        yield f"collocated={picture.collocated}"
        yield from _each("start", [picture.start])
        yield "parent=" + {None: "none", 0: "first field"}.get(picture.parent, "frame")
        yield from _each("slant", (abs(warp.zoom) for warp in picture.warps))


def _of_format_2(sequence: SequenceHeader, header: FrameHeader) -> Iterator[str]:
    scan = header.pictures[0].scan.value
    grain = header.grain
    yield f"scan={scan} in {sequence.format.field_order.value}"
    yield f"lends={header.lends}"
    if grain:
        yield f"grain={scan}"
        yield f"grain across={grain.across}"
        yield f"grain down={grain.down}"
        yield from _each("grain strength", grain.strengths)
    for picture in header.pictures:
        yield f"plain_quant={picture.plain_quant:d}"
        yield f"palette picture={picture.palette:d}"
        yield f"copy picture={picture.block_copy:d}"
        for pred_weight in picture.pred_weights:
            yield from (f"{name}={value}" for name, value in pred_weight._asdict().items())


def _of_slices(header: FrameHeader, picture: PictureAnalysis) -> Iterator[str]:
    yield f"slices={len(header.slice_sizes)}"
    yield f"sliced pictures={len(header.pictures)}"
    if 0 in header.slice_sizes:
        yield "repeated slice"
    notes = Counter(element[:2] for element in picture.trace)
    yield from (f"{_SLICE_NAMES[name]}={value}" for name, value in notes if name in _SLICE_NAMES)
    yield from {name for name, _ in notes} & {"samples"}
    if 2 * notes["mode", BlockMode.PATTERN] > sum(
        n for key, n in notes.items() if key[0] == "mode"
    ):
        yield "mostly patterns"
    if (
        abs(picture.blocks["vector"]).max() * (1 << slice_motion.VECTOR_BITS)
        == slice_motion.MAX_VECTOR
    ):
        yield "longest slice vector"


def _of_picture(sequence: SequenceHeader, picture: PictureAnalysis) -> Iterator[str]:
    order = sequence.format.field_order.value
    blocks = picture.blocks
    for name, value in {element[:2] for element in picture.trace}:
        yield from (name, f"{name}={value}")
        if name == "transform_kind" and sequence.lossless:
            yield f"lossless kind={value}"
    yield f"{order} picture={picture.structure.name.lower()}"
    yield f"filters={len(picture.filter_set)}"
    yield from _each(f"{order} block", (MODE_NAMES[mode] for mode in set(blocks["mode"])))
    yield from (f"block={w}x{h}" for w, h in set(blocks[["width", "height"]].tolist()))
    if (blocks["skip"] & (blocks["mode"] == Mode.GMC)).any():
        yield "gmc skip"
    if abs(blocks["vector"]).max() * PHASES == MAX_VECTOR:
        yield "longest vector"
