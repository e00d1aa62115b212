"""The sequence header: the video's format, and the tools that the stream may use."""

from dataclasses import asdict, dataclass, field
from fractions import Fraction

from ..errors import InputError, StreamError, UnsupportedError
from ..headers.formats import FORMAT_TOOLS, NEWEST_VERSION, STREAM_TOOLS, lowest_version
from ..picture.motion.filter_sets import Interpolation
from ..picture.state import Mode
from ..video import Chroma, FieldOrder, Siting, VideoFormat
from .fields import Field, FieldCoder

SINGLE_VECTOR_MODES = frozenset(Mode) - {Mode.INTRA, Mode.FRAME, Mode.FIELD, Mode.GMC}
_LARGE = (1 << 62) - 1

SIZE_FIELDS = (
    Field("tools", "ue", 0, _LARGE),
    Field("width", "ue", 1, _LARGE, 1),
    Field("height", "ue", 1, _LARGE, 1),
)
FORMAT_FIELDS = (
    Field("chroma", "u2", 0, 3),
    Field("bit_depth", "u2", 8, 10, 8),
    Field("field_order", "u2", 0, 2),
    Field("frames", "ue", 1, _LARGE, 1),
    Field("seconds", "ue", 1, _LARGE, 1),
    Field("tick_seconds", "ue", 0, _LARGE),
    Field("ticks", "ue", 1, _LARGE, 1),
    Field("aspect_width", "ue", 0, _LARGE),
    Field("aspect_height", "ue", 1, _LARGE, 1),
    Field("full_range", "u1", 0, 1),
    Field("matrix", "ue", 0, 255),
    Field("primaries", "ue", 0, 255),
    Field("transfer", "ue", 0, 255),
    Field("siting", "u3", 0, 6),
    Field("quarter_turns", "u2", 0, 3),
    Field("mirrored", "u1", 0, 1),
    Field("max_rate", "ue", 0, _LARGE),
    Field("buffer_size", "ue", 0, _LARGE),
)
PROFILE_FIELDS = (
    Field("depth", "u2", 8, 10, 8),
    Field("max_block_log", "u2", 4, 6, 4),
    Field("min_block_log", "u1", 3, 4, 3),
    Field("max_transform_log", "u2", 3, 6, 3),
    Field("precision", "u2", 1, 3),
    Field("interpolation", "u2", 0, 2),
    Field("filter_taps", "u2", 6, 8, 6),
    Field("merge_candidates", "u4", 0, 8),
    Field("warp_tile_log", "u2", 0, 3),
    Field("chroma_qp_offset", "se", -12, 12),
    Field("deblock_offset", "se", -12, 12),
    Field("modes", "u10", 0, 1023),
)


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
    def tools(self) -> frozenset[str]:
        """The flags by the names that `--enable` knows."""
        single = "field" in self.flags and self.profile.modes & mode_mask(SINGLE_VECTOR_MODES)
        return self.flags - {"lossless", "field-pictures"} | ({"svmc"} if single else set())

    @property
    def coded_size(self) -> tuple[int, int]:
        """Width and height rounded up to whole blocks, in each field too."""
        across = 1 << self.profile.min_block_log
        down = max(across << ("field-pictures" in self.flags), 16 * ("field" in self.flags))
        return -(-self.format.width // across) * across, -(-self.format.height // down) * down

    def to_bytes(self) -> bytes:
        video, coder = self.format, FieldCoder("sequence header")
        tick, aspect = video.time_base or Fraction(0), video.pixel_aspect or Fraction(0)
        values = {
            **asdict(video),
            **asdict(self.profile),
            "tools": sum(1 << STREAM_TOOLS.index(name) for name in self.flags),
            "chroma": list(Chroma).index(video.chroma),
            "field_order": list(FieldOrder).index(video.field_order),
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
        coder.table(
            SIZE_FIELDS + FORMAT_FIELDS + PROFILE_FIELDS,
            {name: int(value) for name, value in values.items() if isinstance(value, int)},
        )
        return coder.to_bytes()

    @classmethod
    def parse(cls, data: bytes, version: int = NEWEST_VERSION) -> "SequenceHeader":
        """Bytes after the last field are left for later releases, and ignored."""
        coder = FieldCoder("sequence header", data[:256])
        size = coder.table(SIZE_FIELDS, {})
        known = len(FORMAT_TOOLS[version])
        if unknown := size["tools"] >> known:
            number = known + (unknown & -unknown).bit_length() - 1
            cause = (
                "from a newer release" if number >= len(STREAM_TOOLS) else "which format 1 lacks"
            )
            raise UnsupportedError(f"the stream uses tool flag {number}, {cause}")
        values = coder.table(FORMAT_FIELDS, {})
        header = cls(
            format=_format(size["width"], size["height"], values),
            flags=frozenset(
                name for bit, name in enumerate(STREAM_TOOLS) if size["tools"] >> bit & 1
            ),
            profile=Profile(**coder.table(PROFILE_FIELDS, {})),
            max_rate=values["max_rate"],
            buffer_size=values["buffer_size"],
        )
        if broken := header.broken_rule():
            raise StreamError(f"the sequence header breaks a rule: {broken}")
        return header

    def broken_rule(self) -> str | None:
        profile, flags = self.profile, self.flags
        rules = {
            "the working depth is 8 or 10, and at least the video's": (
                profile.depth != 9 and profile.depth >= self.format.bit_depth
            ),
            "the largest transform is at least half the largest block": (
                profile.max_transform_log >= profile.max_block_log - 1
            ),
            "adaptive filters have 6 or 8 taps": profile.filter_taps != 7,
            "the modes include Frame or SPMC, and not intra": (
                profile.modes & mode_mask({Mode.FRAME, Mode.SPMC}) and not profile.modes & 1
            ),
            "only interlaced video has fields": (
                self.format.interlaced
                or "scan-switch" in flags
                or not flags & {"field", "field-pictures"}
            ),
            "lossless coding has no larger depth, 64-point transform or dependent quantisation": (
                not self.lossless
                or (
                    profile.depth == self.format.bit_depth
                    and profile.max_transform_log <= 5
                    and "dependent-quant" not in flags
                )
            ),
        }
        return next((rule for rule, holds in rules.items() if not holds), None)


def _format(width: int, height: int, values: dict[str, int]) -> VideoFormat:
    try:
        return VideoFormat(
            width=width,
            height=height,
            chroma=list(Chroma)[values["chroma"]],
            bit_depth=values["bit_depth"],
            frame_rate=Fraction(values["frames"], values["seconds"]),
            time_base=Fraction(values["tick_seconds"], values["ticks"]) or None,
            field_order=list(FieldOrder)[values["field_order"]],
            pixel_aspect=Fraction(values["aspect_width"], values["aspect_height"]) or None,
            full_range=bool(values["full_range"]),
            matrix=values["matrix"],
            primaries=values["primaries"],
            transfer=values["transfer"],
            siting=list(Siting)[values["siting"]],
            rotation=90 * values["quarter_turns"],
            mirrored=bool(values["mirrored"]),
        )
    except InputError as error:
        raise UnsupportedError(f"the stream's {error}") from None
