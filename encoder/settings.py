"""What a user asks of the encoder. Importing this is cheap, so that `--help` can list the tools."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..common.errors import SettingsError
from ..common.headers.formats import NEWEST_VERSION, OLDEST_VERSION, lowest_version, tools_beyond
from ..common.parity.protection import DEFAULT_PROTECTION, check_protection
from ..common.runtime.threads import thread_count
from ..common.video import FieldOrder

if TYPE_CHECKING:
    from ..common.runtime.kernels import Side

TOOLS = {
    "field": "field prediction and transforms in blocks, and field pictures",
    "svmc": "the seven single-vector modes for interlaced video",
    "maif": "adaptive interpolation filter sets",
    "soft-taps": "the softer fixed interpolation filter of H.264's drafts, for eighth samples",
    "motion-table": "vectors as rows of a table for each 8 frames",
    "gmc": "global motion compensation",
    "cr": "skip the background under global motion, to favour the foreground",
    "intra-skip": "skip the intra search where motion carries on",
    "binary-split": "oblong blocks",
    "ternary-split": "cut a block into a quarter, a half and a quarter",
    "transform-split": "transforms of half a block's size",
    "transform-choice": "sine and identity transforms beside the cosine",
    "dependent-quant": "dependent quantisation",
    "trellis": "rate-distortion quantisation",
    "angular": "directional and planar intra prediction",
    "cfl": "chroma from luma",
    "joint-chroma": "code what the residuals of Cb and Cr share only once",
    "temporal": "motion candidates from a reference picture",
    "nudge": "small changes to merged motion",
    "optical-flow": "correct two-sided prediction without sending anything",
    "amvr": "send a block's vectors in coarser steps",
    "affine": "motion that zooms, turns or shears within a block",
    "wedge": "part a block along a line, between two motions",
    "quant-switch": "dependent quantisation only in the pictures where it pays for its time",
    "light": "predict from references made brighter or darker, for fades and flashes",
    "scan-switch": "interlaced or progressive coding, scene by scene",
    "pulldown": "store the film frames of telecined video",
    "palette": "code the samples of text and flat graphics by their few colours",
    "block-copy": "copy from elsewhere in the same picture of a screen",
    "deblock": "the deblocking filter",
    "neural-filter": "a trained loop filter, on the frames that most others predict from",
    "wiener": "the Wiener loop filter",
    "coring": "Wiener taps that treat small differences apart from large ones",
    "propagation": "finer quantisers for blocks that later frames predict from",
    "prefilter": "take noise out of the frames that most others predict from",
    "scene-cut": "key frames at scene cuts",
    "asides": "build groups around flashes and held frames",
    "slices": "with --lossless, predict sample by sample, in slices that survive alone",
}
NEEDS = {
    "svmc": "field",
    "cr": "gmc",
    "dependent-quant": "trellis",
    "quant-switch": "dependent-quant",
    "coring": "wiener",
    "ternary-split": "binary-split",
    "joint-chroma": "trellis",
}
_SLICES_TOOLS = {"slices", "field", "svmc", "scan-switch"}  # to enable another asks for blocks
PRESETS = ("veryfast", "fast", "medium", "slow", "veryslow")
MODE_SETS = ("frame-field", "mpeg2", "svmc1", "svmc2", "all")
DEFAULT_CRF = 23.0
DEFAULT_KEYINT = 250
MAX_BFRAMES = 31


def with_needs(tool: str) -> list[str]:
    """A tool, and those that it cannot work without."""
    return [tool, *with_needs(NEEDS[tool])] if tool in NEEDS else [tool]


@dataclass(frozen=True, kw_only=True)
class Settings:
    crf: float | None = None
    qp: int | None = None
    bitrate: int | None = None  # bits per second
    lossless: bool = False
    preset: str = "medium"
    tune: str = "visual"
    grain: bool = False
    enable: frozenset[str] = frozenset()
    disable: frozenset[str] = frozenset()
    keyint: int | None = None
    bframes: int | None = None
    maxrate: int | None = None  # bits per second
    bufsize: int | None = None  # bits
    svmc_modes: str = "all"
    structure: str = "auto"
    cr_drift: str = "bounded"
    threads: int | None = None
    format_version: int = NEWEST_VERSION
    protect: float | None = None  # percent of parity; see `protection`
    flagged_scan: FieldOrder | None = None  # the source's own flag, if the pictures may overrule it
    # For experiments, and not promised to last: values for fields of Profile, Effort or Strategy.
    overrides: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check_number("crf", 0, 51, whole=False)
        self._check_number("qp", 0, 51)
        self._check_number("keyint", 1, 1 << 30)
        self._check_number("bframes", 0, MAX_BFRAMES)
        self._check_number("threads", 1, 1024)
        self._check_number("format_version", OLDEST_VERSION, NEWEST_VERSION)
        for name in ("bitrate", "maxrate", "bufsize"):
            self._check_number(name, 1, 1 << 40)
        self._check_choice("preset", PRESETS)
        self._check_choice("tune", ("visual", "psnr"))
        self._check_choice("svmc_modes", MODE_SETS)
        self._check_choice("structure", ("auto", "frame", "field"))
        self._check_choice("cr_drift", ("bounded", "unbounded"))
        check_protection(self.protection)
        self._check_rate()
        self._check_tools()

    @property
    def thread_count(self) -> int:
        return thread_count(self.threads, most_by_default=16)

    @property
    def protection(self) -> float:
        """The percentage of parity that the stream gets."""
        if self.protect is None:
            return DEFAULT_PROTECTION if self.lossless else 0
        return self.protect

    @property
    def key_interval(self) -> int:
        """The most frames from one key frame to the next."""
        return self.keyint or DEFAULT_KEYINT

    @property
    def sliced(self) -> bool:
        """Whether frames are coded as lossless slices, rather than as blocks."""
        asks_for_blocks = self.overrides or self.enable - _SLICES_TOOLS
        return self.lossless and self.can_use("slices") and not asks_for_blocks

    @property
    def kernels(self) -> "Side":
        return "lossless encoder" if self.sliced else "encoder"

    def can_use(self, tool: str) -> bool:
        """Whether the chosen format has a tool, and it is not disabled."""
        return tool not in self.disable and tool not in tools_beyond(self.format_version)

    def _check_number(self, name: str, low: int, high: int, whole: bool = True) -> None:
        value = getattr(self, name)
        if value is None and name != "format_version":
            return
        numeric = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
        if value is None or not numeric or not low <= value <= high:
            kind = "a whole number" if whole else "a number"
            raise SettingsError(f"{name} must be {kind} from {low} to {high}, not {value!r}")

    def _check_choice(self, name: str, choices: tuple[str, ...]) -> None:
        if (value := getattr(self, name)) not in choices:
            raise SettingsError(f"{name} must be one of {', '.join(choices)}, not {value!r}")

    def _check_rate(self) -> None:
        given = [name for name in ("crf", "qp", "bitrate") if getattr(self, name) is not None]
        if self.lossless:
            given.append("lossless")
        if len(given) > 1:
            raise SettingsError(f"{' and '.join(given)} exclude each other: give one")
        if (self.maxrate is None) != (self.bufsize is None):
            raise SettingsError("maxrate and bufsize go together: give both")
        if self.maxrate and given in (["qp"], ["lossless"]):
            raise SettingsError(f"maxrate needs crf or bitrate, not {given[0]}")
        if self.maxrate and self.bitrate and self.bitrate > self.maxrate:
            raise SettingsError("bitrate is above maxrate")

    def _check_tools(self) -> None:
        if unknown := sorted((self.enable | self.disable) - TOOLS.keys()):
            raise SettingsError(f"unknown tool {unknown[0]!r}; the tools are {', '.join(TOOLS)}")
        if both := sorted(self.enable & self.disable):
            raise SettingsError(f"{both[0]} is both enabled and disabled")
        for tool, needed in NEEDS.items():
            if tool in self.enable and needed in self.disable:
                raise SettingsError(f"{tool} needs {needed}, which is disabled")
        if self.structure == "field" and "field" in self.disable:
            raise SettingsError("field pictures need the tool field, which is disabled")
        if self.grain and (self.lossless or not self.can_use("grain")):
            version = lowest_version(["grain"])
            raise SettingsError(
                f"grain is made anew by the decoder, so it needs format {version} and lossy coding"
            )
        if "slices" in self.enable and not self.sliced:
            raise SettingsError("slices needs format 3 and --lossless, and has no tools of blocks")
        if self.lossless and "cr" in self.enable:
            raise SettingsError("cr discards the background's changes, so it cannot be lossless")
