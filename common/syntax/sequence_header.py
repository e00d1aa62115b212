"""The sequence header as Python sees it. Its syntax is in `common/headers`."""

from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property

from ...jit.language import pointer
from ..errors import StreamError
from ..headers.formats import NEWEST_VERSION, STREAM_TOOLS, lowest_version, tool_mask
from ..headers.records import SequenceFields, SequenceRecord
from ..headers.sequence import (
    SEQUENCE_FIELDS,
    Rule,
    broken_rule,
    code_sequence_header,
    derive_values,
    read_sequence_header,
)
from ..picture.motion.filter_sets import Interpolation
from ..picture.state import Mode
from ..status import FaultRecord, Status
from ..status_words import error_for
from ..video import Chroma, FieldOrder, Siting, VideoFormat
from .header_writer import HeaderWriter

SINGLE_VECTOR_MODES = frozenset(Mode) - {Mode.INTRA, Mode.FRAME, Mode.FIELD, Mode.GMC}
SCANS = tuple(FieldOrder)  # by `Scan`
_MAX_INTEGER = (1 << 63) - 1  # that a record holds, and past every field's range
_RULES = {
    Rule.WORKING_DEPTH: "the working depth is 8 or 10, and at least the video's",
    Rule.TRANSFORM_SIZE: "the largest transform is at least half the largest block",
    Rule.FILTER_TAPS: "adaptive filters have 6 or 8 taps",
    Rule.MODES: "the modes include Frame or SPMC, and not intra",
    Rule.FIELDS: "only interlaced video has fields",
    Rule.LOSSLESS: (
        "lossless coding has no larger depth, 64-point transform or dependent quantisation"
    ),
    Rule.SLICES: "slices are lossless, work at 10 bits, and use no tool but scan-switch",
}


def mode_mask(modes: frozenset[Mode] | set[Mode]) -> int:
    return sum(1 << mode for mode in modes)


@dataclass(frozen=True, kw_only=True)
class Profile:
    """Sizes and precisions. The papers' conditions are particular values of these."""

    depth: int = 10  # the working bit depth
    max_block_log: int = 6
    min_block_log: int = 3
    max_transform_log: int = 6
    precision: int = 2  # vectors are sent in steps of 2^-precision samples
    interpolation: int = Interpolation.EIGHT_TAP
    filter_taps: int = 8  # of adaptive filters
    merge_candidates: int = 6  # 0: a skipped block stands still
    warp_tile_log: int = 3  # 0: global motion warps sample by sample
    chroma_qp_offset: int = 0
    deblock_offset: int = 0  # added to the quantiser that sets the filter's strength
    modes: int = 1 << Mode.FRAME  # a bit for each Mode that frame pictures with fields may use


@dataclass(frozen=True, kw_only=True)
class SequenceHeader:
    format: VideoFormat
    flags: frozenset[str]  # of STREAM_TOOLS
    profile: Profile = field(default_factory=Profile)
    max_rate: int = 0  # bits per second; 0: no promise
    buffer_size: int = 0  # bits

    @property
    def version(self) -> int:
        return lowest_version(self.flags)

    @property
    def lossless(self) -> bool:
        return "lossless" in self.flags

    @property
    def sliced(self) -> bool:
        """Whether frames are lossless slices, rather than blocks."""
        return "slices" in self.flags

    @property
    def tools(self) -> frozenset[str]:
        """The flags by the names that `--enable` knows."""
        single = "field" in self.flags and self.profile.modes & mode_mask(SINGLE_VECTOR_MODES)
        return self.flags - {"lossless", "slices", "field-pictures"} | (
            {"svmc"} if single else set()
        )

    @property
    def coded_size(self) -> tuple[int, int]:
        """Width and height rounded up to whole blocks, in each field too."""
        return self.record.coded_width, self.record.coded_height

    @cached_property
    def record(self) -> SequenceRecord:
        video = self.format
        tick = video.time_base or Fraction(0)
        aspect = video.pixel_aspect or Fraction(0)
        values = {
            **vars(video),
            **vars(self.profile),
            "tools": tool_mask(self.flags),
            "chroma": list(Chroma).index(video.chroma),
            "field_order": SCANS.index(video.field_order),
            "frames": video.frame_rate.numerator,
            "seconds": video.frame_rate.denominator,
            "tick_seconds": tick.numerator,
            "ticks": tick.denominator,
            "aspect_width": aspect.numerator,
            "aspect_height": aspect.denominator,
            "siting": list(Siting).index(video.siting),
            "quarter_turns": video.rotation // 90,
            "max_rate": self.max_rate,
            "buffer_size": self.buffer_size,
        }
        record = SequenceRecord(version=self.version)
        for name in SEQUENCE_FIELDS:
            setattr(record.header, name, min(int(values[name]), _MAX_INTEGER))
        derive_values(record)
        return record

    def to_bytes(self) -> bytes:
        writer = HeaderWriter()
        record = SequenceRecord(version=self.version, header=self.record.header)
        code_sequence_header(writer.coder, record)
        if writer.coder.fault.status:
            raise _error(writer.coder.fault, record.header)
        return writer.to_bytes()

    @classmethod
    def parse(cls, data: bytes, version: int = NEWEST_VERSION) -> "SequenceHeader":
        """Bytes after the last field are left for later releases, and ignored."""
        record = SequenceRecord()
        fault = FaultRecord()
        if read_sequence_header(record, version, pointer(data), len(data), fault):
            raise _error(fault, record.header)
        sent = record.header
        return cls(
            format=_format(sent),
            flags=frozenset(name for bit, name in enumerate(STREAM_TOOLS) if sent.tools >> bit & 1),
            profile=Profile(**{each.name: getattr(sent, each.name) for each in fields(Profile)}),
            max_rate=sent.max_rate,
            buffer_size=sent.buffer_size,
        )

    def broken_rule(self) -> str | None:
        return _RULES.get(Rule(broken_rule(self.record.header)))


def _format(sent: SequenceFields) -> VideoFormat:
    return VideoFormat(
        width=sent.width,
        height=sent.height,
        chroma=list(Chroma)[sent.chroma],
        bit_depth=sent.bit_depth,
        frame_rate=Fraction(sent.frames, sent.seconds),
        time_base=Fraction(sent.tick_seconds, sent.ticks) or None,
        field_order=SCANS[sent.field_order],
        pixel_aspect=Fraction(sent.aspect_width, sent.aspect_height) or None,
        full_range=bool(sent.full_range),
        matrix=sent.matrix,
        primaries=sent.primaries,
        transfer=sent.transfer,
        siting=list(Siting)[sent.siting],
        rotation=90 * sent.quarter_turns,
        mirrored=bool(sent.mirrored),
    )


def _error(fault: FaultRecord, sent: SequenceFields) -> StreamError:
    if fault.status == Status.BROKEN_RULE:
        return error_for(fault, rule=_RULES[Rule(fault.value)])
    if fault.status == Status.UNKNOWN_TOOL:
        newer = fault.value >= len(STREAM_TOOLS)
        origin = "from a newer release" if newer else f"which format {fault.high} lacks"
        return error_for(fault, origin=origin)
    size = f"{sent.width}x{sent.height}"
    return error_for(fault, header="sequence header", field=SEQUENCE_FIELDS[fault.field], size=size)
