"""Seeded legal streams, full of choices that no sensible encoder would make."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any

from ...common.buffers.frames import StoredFrame
from ...common.buffers.workspace import Workspace, frame_set
from ...common.headers.formats import FORMAT_TOOLS
from ...common.headers.records import MAX_SLICES, SLICE_DEPTH, SLICE_UNIT
from ...common.headers.slices import most_slice_rows
from ...common.picture.state import MAX_QP, MAX_VECTOR
from ...common.runtime.scheduler import run_alone
from ...common.syntax.coding import Coding
from ...common.syntax.contexts import Start
from ...common.syntax.grain import MAX_SPREAD, MAX_STRENGTH, Grain
from ...common.syntax.headers import (
    MAX_COARSENESS,
    MAX_OFFSET,
    MAX_RETAINED,
    MAX_SLANT,
    MAX_USED,
    WARPED_REFERENCES,
    FrameHeader,
    GlobalMotion,
    PictureHeader,
    link_pictures,
    structures,
)
from ...common.syntax.sequence_header import Profile, SequenceHeader
from ...common.syntax.weighted_prediction import (
    MAX_GAIN,
    MAX_SHIFT,
    UNIT_GAIN,
    UNWEIGHTED,
    PredWeight,
)
from ...common.video import Chroma, CodedFrame, FieldOrder, VideoFormat
from ...common.writer import StreamWriter
from ...decoder.frame import FrameDecoder
from .choices import DecisionOdds, RandomWriter, draw
from .slices import RandomSliceWriter

_TOOL_CHANCES = {"lossless": 0.4, "slices": 0.15}
_REPEAT_CHANCE = 0.15  # of an empty slice
_SLICED_SIDE = 44  # room for two slices, whose samples take a plain decoder four times as long


def assorted_stream(seed: int) -> bytes:
    """Of each four seeds, one gives format 2, two the blocks of format 3, and one its slices."""
    if seed % 4 == 0:
        return random_stream(seed)
    if seed % 4 == 3:
        return random_stream(seed, max_side=_SLICED_SIDE, version=3, sliced=True)
    return random_stream(seed, version=3, sliced=False)


def random_stream(
    seed: int,
    *,
    max_side: int = 80,
    max_frames: int = 6,
    version: int = 2,
    sliced: bool | None = None,
) -> bytes:
    """Everything follows from the seed: the format, the tools, the frame order and each block."""
    rng = Random(seed)
    sequence = random_sequence(rng, max_side, version)
    while sliced not in (None, sequence.sliced):
        sequence = random_sequence(rng, max_side, version)
    odds = DecisionOdds(wild=rng.choice((0, 0.02, 0.2, 0.8)), split=rng.choice((0.3, 0.6, 0.8)))
    order = random_order(rng, rng.randint(2, max_frames))
    return pack_stream(sequence, FrameGenerator(sequence, rng, odds).frames(order))


def pack_stream(
    sequence: SequenceHeader, frames: Iterable[CodedFrame], protect: float = 0
) -> bytes:
    file = io.BytesIO()
    writer = StreamWriter(file, sequence, protect=protect)
    for frame in frames:
        writer.write(frame)
    writer.finish(spare=False)
    return file.getvalue()


def random_sequence(rng: Random, max_side: int, version: int = 2) -> SequenceHeader:
    """Draws headers until one breaks no rule."""
    while True:
        video = VideoFormat(
            width=rng.randint(1, max_side),
            height=rng.randint(1, max_side),
            chroma=rng.choice(list(Chroma)),
            bit_depth=rng.choice((8, 10)),
            field_order=rng.choice(list(FieldOrder)),
        )
        flags = set()
        for tool in FORMAT_TOOLS[version]:
            if rng.random() < _TOOL_CHANCES.get(tool, 0.7):
                flags.add(tool)
        if not video.interlaced and "scan-switch" not in flags:
            flags -= {"field", "field-pictures"}
        profile: dict[str, Any] = {
            "depth": rng.choice((8, 10)),
            "max_block_log": rng.randint(4, 6),
            "min_block_log": rng.choice((3, 3, 4)),
            "max_transform_log": rng.randint(3, 6),
            "precision": rng.randint(1, 3),
            "interpolation": rng.randint(0, 2),
            "filter_taps": rng.choice((6, 8)),
            "merge_candidates": rng.randint(0, 8),
            "warp_tile_log": rng.randint(0, 3),
            "chroma_qp_offset": rng.randint(-12, 12),
            "deblock_offset": rng.randint(-12, 12),
            "modes": rng.getrandbits(9) << 1,
        }
        if "slices" in flags:
            flags = flags & {"scan-switch"} | {"lossless", "slices"}
            profile["depth"] = SLICE_DEPTH
        sequence = SequenceHeader(format=video, flags=frozenset(flags), profile=Profile(**profile))
        if not sequence.broken_rule():
            return sequence


def random_order(rng: Random, count: int) -> list[int]:
    """Frame 0, then the others shuffled. Valid for up to 66 frames."""
    return [0, *rng.sample(range(1, count), count - 1)]


class FrameGenerator:
    """`as_fields` and `noise` are the chances of field pictures, and of a payload of any bytes."""

    def __init__(
        self,
        sequence: SequenceHeader,
        rng: Random,
        odds: DecisionOdds,
        *,
        as_fields: float = 0.4,
        noise: float = 0.05,
        writer: type[RandomWriter] = RandomWriter,
        slice_writer: type[RandomSliceWriter] = RandomSliceWriter,
    ) -> None:
        self._sequence = sequence
        self._rng = rng
        self._odds = odds
        self._as_fields = as_fields
        self._noise = noise
        self._writer = writer
        self._slice_writer = slice_writer
        self._decoder = FrameDecoder(sequence)

    def frames(self, order: Sequence[int]) -> list[CodedFrame]:
        """A key frame and the frames after it, numbered as in `order`."""
        store: dict[int, StoredFrame] = {}
        coded = []
        for number in order:
            offered = {other - number: frame for other, frame in store.items()}
            header = self._header([offset for offset in offered if abs(offset) <= MAX_OFFSET])
            references = {offset: offered[offset] for offset in header.references}
            write = self._sliced_frame if self._sequence.sliced else self.frame
            data, decoded = write(header, references)
            offered[0] = decoded
            store = {
                number + offset: frame
                for offset, frame in offered.items()
                if offset in header.retained
            }
            coded.append(CodedFrame(number=number, timestamp=number, key=not coded, data=data))
        return coded

    def _header(self, offered: list[int]) -> FrameHeader:
        """The oldest frame on offer is always held, so that distances can grow to their limit."""
        rng = self._rng
        staying = offered[:1] + [offset for offset in offered[1:] if rng.random() < 0.97]
        held = tuple(sorted(staying, key=lambda offset: (offset > 0, abs(offset))))
        count = min(len(held), rng.choice((1, 2, 2, 3, MAX_USED, MAX_USED)))
        chosen = rng.sample(held, count) if rng.random() < 0.97 else []
        used = tuple(offset for offset in held if offset in chosen)
        scan = self._sequence.format.field_order
        if self._uses("scan-switch", 0.6):
            scan = rng.choice(list(FieldOrder))
        interlaced = scan is not FieldOrder.PROGRESSIVE
        as_fields = interlaced and self._uses("field-pictures", self._as_fields)
        as_fields = as_fields or self._uses("slices", self._as_fields)
        kinds = structures(scan, as_fields)
        pictures = []
        for order, structure in enumerate(kinds):
            links = link_pictures(kinds, order, used)
            blank = PictureHeader(structure=structure, scan=scan, links=links)
            parents = (0, None, *held) if order else (None, *held)
            pictures.append(blank if self._sequence.sliced else self._picture(blank, parents))
        kept = not held or (len(held) < MAX_RETAINED and rng.random() < 0.9)
        return FrameHeader(
            held=held,
            used=used,
            kept=kept,
            pictures=tuple(pictures),
            lends=rng.randrange(2) if self._uses("pulldown", 0.5) else None,
            grain=self._grain() if self._uses("grain", 0.5) else None,
        )

    def _uses(self, tool: str, chance: float) -> bool:
        return tool in self._sequence.flags and self._rng.random() < chance

    def _grain(self) -> Grain:
        rng = self._rng
        strengths = tuple(abs(draw(rng, self._odds, 30, MAX_STRENGTH)) for _ in Grain().strengths)
        seed = rng.randrange(256)
        across, down = rng.randint(0, MAX_SPREAD), rng.randint(0, MAX_SPREAD)
        return Grain(seed, across, down, strengths)

    def _pred_weights(self, count: int) -> tuple[PredWeight, ...]:
        rng = self._rng
        step = 1 << self._rng.randrange(4)

        def pred_weight() -> PredWeight:
            changes = (draw(rng, self._odds, 80, MAX_GAIN - UNIT_GAIN) for _ in "yc")
            gains = [max(UNIT_GAIN + change, 0) for change in changes]
            luma, blue, red = (draw(rng, self._odds, 60, MAX_SHIFT) for _ in "yuv")
            chroma_gain = rng.choice(gains)  # often luma's, which has a shorter code
            fields = (gains[0], luma, chroma_gain, blue, red)
            return PredWeight(*(value // step * step for value in fields))

        return tuple(pred_weight() if rng.random() < 0.8 else UNWEIGHTED for _ in range(count))

    def _picture(self, blank: PictureHeader, parents: Sequence[int | None]) -> PictureHeader:
        rng = self._rng
        parent = self._rng.choice(parents)
        warped = min(len(blank.links), rng.choice((0, 1, WARPED_REFERENCES, WARPED_REFERENCES)))
        if "gmc" not in self._sequence.flags:
            warped = 0
        step = 4 ** rng.randint(0, MAX_COARSENESS)
        return replace(
            blank,
            qp=min(max(28 + draw(rng, self._odds, 12, MAX_QP), 0), MAX_QP),
            adaptive_qp=rng.random() < 0.5,
            parent=parent,
            start=rng.choice(list(Start)) if parent is None or rng.random() < 0.4 else None,
            collocated=rng.randrange(2) if len(blank.links) > 1 else 0,
            warps=tuple(self._warp(step) for _ in range(warped)),
            plain_quant=self._uses("quant-switch", 0.5),
            pred_weights=self._pred_weights(len(blank.links)) if self._uses("light", 0.5) else (),
            palette=self._uses("palette", 0.6),
            block_copy=self._uses("block-copy", 0.4),
        )

    def _warp(self, step: int) -> GlobalMotion:
        slants = [draw(self._rng, self._odds, 2000, MAX_SLANT) // step * step for _ in range(2)]
        shifts = [draw(self._rng, self._odds, 48, MAX_VECTOR) for _ in range(2)]
        return GlobalMotion(*slants, *shifts)

    def frame(
        self, header: FrameHeader, references: Mapping[int, StoredFrame]
    ) -> tuple[bytes, StoredFrame]:
        rng = self._rng
        sequence = self._sequence
        scratch = StoredFrame(sequence, [])
        payloads = []
        for picture in header.pictures:
            workspace = Workspace(picture, scratch, references, Coding(), [])
            payloads.append(self._writer(workspace, rng, self._odds).payload())
            workspace.save_contexts()  # to a second field
        if rng.random() < self._noise:
            payloads = [self._any_bytes() for _ in payloads]
        header = replace(header, first_size=len(payloads[0]) if len(payloads) > 1 else 0)
        body = b"".join(payloads)
        parsed = self._decoder.parse(header, body, references)  # header.size is still 0
        run_alone(self._decoder.reconstruct(parsed, shown=False))
        frame = parsed.frame
        header = replace(header, checksum=frame.checksum())
        return header.to_bytes(sequence) + body, frame

    def _sliced_frame(
        self, header: FrameHeader, references: Mapping[int, StoredFrame]
    ) -> tuple[bytes, StoredFrame]:
        rng = self._rng
        sequence = self._sequence
        height = sequence.coded_size[1]
        fewest = -(-height // (MAX_SLICES * SLICE_UNIT))
        rows = SLICE_UNIT * rng.randint(fewest, most_slice_rows(sequence.record) // SLICE_UNIT)
        header = replace(header, slice_rows=rows)
        frame = StoredFrame(sequence, [])
        frames = frame_set(frame, references, header.references)
        writer = self._slice_writer(sequence, rng, self._odds)
        payloads = [
            b""
            if header.used and rng.random() < _REPEAT_CHANCE
            else writer.payload(header, frame, frames, index)
            for index in range(-(-height // rows))
        ]
        header = replace(header, slice_sizes=tuple(map(len, payloads)))
        body = b"".join(payloads)
        parsed = self._decoder.parse(header, body, references)  # for the repeated slices' samples
        run_alone(self._decoder.reconstruct(parsed, shown=False))
        return header.to_bytes(sequence) + body, parsed.frame

    def _any_bytes(self) -> bytes:
        """Past its end a payload reads as zeros, so a short one is an extreme case too."""
        size = self._rng.choice((0, 3, 300))
        return b"\xff" * size if self._rng.random() < 0.2 else self._rng.randbytes(size)
