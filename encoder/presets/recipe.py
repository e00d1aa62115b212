"""From settings to a recipe: the sequence header, the search's effort and the plan's strategy."""

import inspect
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from ...common.errors import SettingsError
from ...common.headers.formats import lowest_version, tools_beyond
from ...common.picture.state import Mode
from ...common.syntax.sequence_header import (
    SINGLE_VECTOR_MODES,
    STREAM_TOOLS,
    Profile,
    SequenceHeader,
    mode_mask,
)
from ...common.video import VideoFormat
from ..search.effort import STEPS, Effort
from ..settings import TOOLS, Settings, with_needs
from .efforts import (
    KEY_EFFORTS,
    LARGE_AREA,
    LARGE_CHANGES,
    RARE_KEYS,
    SCREEN_EFFORTS,
    STRATEGIES,
    make_effort,
    preset_rows,
    threshold_scale,
)
from .strategy import Strategy

MODE_SETS = {
    "frame-field": {Mode.FRAME, Mode.FIELD},
    "mpeg2": {Mode.FRAME, Mode.FIELD, Mode.DPMC},
    "svmc1": {Mode.FAMC, Mode.SPMC, Mode.NFMC, Mode.MDMC},
    "svmc2": {Mode.FRAME, Mode.FIELD, Mode.DPMC, Mode.MSMC, Mode.MNMC},
    "all": {Mode.FRAME, Mode.FIELD, *SINGLE_VECTOR_MODES},
}
OPT_IN = {"cr", "motion-table", "soft-taps", "intra-skip", "slices"}
_NOT_MEDIUM = OPT_IN | {"maif", "neural-filter", "ternary-split"}
_NOT_FAST = _NOT_MEDIUM | {"gmc", "dependent-quant", "affine"}
LEFT_OUT = {
    "veryfast": _NOT_FAST | {"wedge", "optical-flow", "amvr", "trellis", "prefilter", "angular"},
    "fast": _NOT_FAST,
    "medium": _NOT_MEDIUM,
    "slow": OPT_IN,
    "veryslow": OPT_IN,
}
LEFT_OUT_IF_LARGE = {"fast": {"wedge"}}
# These have no use in lossless coding.
LOSSY = {
    "cr",
    "wedge",
    "amvr",
    "joint-chroma",
    "dependent-quant",
    "trellis",
    "deblock",
    "neural-filter",
    "wiener",
    "propagation",
    "prefilter",
    "transform-choice",
}
FRAMES_AT_ONCE = 2  # that a hierarchy of B frames always offers
LEAST_FILM_KEYINT = 8  # a key frame cannot borrow a field, so it may have to come early
VISUAL: dict[str, Any] = {  # fields of `Strategy`, `Effort` and `Profile`
    "propagation": 2.6,
    "renewal": 1.0,
    "share_power": 0.2,  # more starves the texture that lies beside a flat area
    "texture_weight": 0.12,  # more costs SSIM and VMAF alike
    "chroma_weight": 1.0,  # PSNR favours chroma, and the eye does not
    "chroma_qp_offset": 0,
    "deblock_offset": -2,
    "alf_sharpening": 0.03,
}
TABLE_FRAMES = 8  # that share a motion table
GROUP_SAMPLES = 16 * 2 * 1920 * 1088  # larger pictures get shorter groups, which bounds memory


@dataclass(frozen=True, kw_only=True)
class Recipe:
    settings: Settings
    tools: frozenset[str]
    header: SequenceHeader
    effort: Effort
    key_effort: Effort
    screen_effort: Effort
    strategy: Strategy
    threads: int  # says how work is cut into tasks, and changes no byte

    def parallel_parts(self, layer: int) -> int:
        """How many parts of one picture should be ready to run at once."""
        if self.strategy.group_size == 1:  # no other frame has work for the threads
            return 4 * self.threads - 3
        # A spare part helps where few frames can run side by side, and elsewhere only costs tasks.
        has_spare = self.threads > 1 and layer < self.strategy.shared_layers
        return -(-self.threads // FRAMES_AT_ONCE) + has_spare


def _tools(video: VideoFormat, settings: Settings) -> frozenset[str]:
    """The preset's tools and those asked for, less those that cannot work on this clip."""
    wanted = frozenset(chain.from_iterable(map(with_needs, settings.enable)))
    left_out = LEFT_OUT[settings.preset]
    if video.width * video.height > LARGE_AREA:
        left_out = left_out | LEFT_OUT_IF_LARGE.get(settings.preset, set())
    tools = {tool for tool in (TOOLS.keys() - left_out) | wanted if settings.can_use(tool)}
    if not video.interlaced:
        if settings.structure == "field":
            raise SettingsError("field pictures need interlaced video; see --field-order")
        may_turn_interlaced = settings.flagged_scan and "scan-switch" in tools
        if not may_turn_interlaced:
            tools.discard("field")
    has_woven_pictures = video.interlaced and "field" in tools and settings.structure != "field"
    if settings.lossless or not has_woven_pictures:  # filter sets pay nowhere else
        tools -= {"maif"} - wanted
    if too_new := sorted(wanted.intersection(tools_beyond(settings.format_version))):
        raise SettingsError(f"{too_new[0]} needs format {lowest_version(too_new[:1])}")
    if settings.bframes == 0 or settings.key_interval < LEAST_FILM_KEYINT:  # both look ahead
        tools.discard("pulldown")
    if settings.lossless:
        tools -= LOSSY
    if settings.qp is not None:  # one quantiser for a whole picture, and the source as it is
        tools -= {"propagation", "prefilter"} - wanted
    return frozenset(tool for tool in tools if tools.issuperset(with_needs(tool)))


def _group_size(video: VideoFormat, settings: Settings, longest: int) -> int:
    """A power of two, unless the user chose it."""
    if settings.bframes is not None:
        return settings.bframes + 1
    affordable = GROUP_SAMPLES // (video.width * video.height)
    return next((size for size in (16, 8) if size <= min(affordable, longest)), 4)


def _strategy(video: VideoFormat, settings: Settings) -> Strategy:
    area = video.width * video.height
    rows = preset_rows(STRATEGIES, settings.preset, area)
    size = settings.overrides.get("group_size", _group_size(video, settings, rows["longest_group"]))
    # Repeats and flashes may make a group up to three times as long, if memory allows.
    roomy = max(size, min(3 * size, GROUP_SAMPLES // (2 * area)))
    rows["alf_threshold"] *= threshold_scale(area)
    rows["group_size"] = size
    rows["group_span"] = roomy if settings.bframes is None and size > 1 else size
    strategy = Strategy(**rows | _overrides(settings, Strategy))
    if strategy.analysis_level not in (0, 1) or strategy.motion_level not in (0, 1, 2):
        raise SettingsError("analysis_level is 0 or 1, and motion_level 0, 1 or 2")
    return strategy


def _header(
    video: VideoFormat, settings: Settings, tools: frozenset[str], strategy: Strategy
) -> SequenceHeader:
    modes = MODE_SETS[settings.svmc_modes if "svmc" in tools else "frame-field"]
    profile = Profile(modes=mode_mask(modes), chroma_qp_offset=-1, deblock_offset=-1)
    if settings.lossless:
        profile = replace(profile, depth=video.bit_depth, max_transform_log=5)
    as_fields = "field" in tools and strategy.field_pictures and settings.structure != "frame"
    implied = {
        "lossless": settings.lossless,
        "field-pictures": as_fields,
        "grain": settings.grain,
        "bi-prediction": strategy.bi_prediction,
        "fine-vectors": strategy.fine_vectors,
    }
    header = SequenceHeader(
        format=video,
        flags=frozenset(name for name in STREAM_TOOLS if implied.get(name, name in tools)),
        profile=replace(profile, **_overrides(settings, Profile)),
        max_rate=settings.maxrate or 0,
        buffer_size=settings.bufsize or 0,
    )
    if broken := header.broken_rule():
        raise SettingsError(f"the settings break a rule of the format: {broken}")
    # With fewer, a merged block can have no residual, so the search may find no exact block at all.
    if settings.lossless and header.profile.merge_candidates < 2:
        raise SettingsError("lossless blocks need at least 2 merge_candidates")
    return header


def _given_effort(settings: Settings, tools: frozenset[str]) -> dict[str, Any]:
    """What holds for every kind of picture, whatever the preset."""
    given: dict[str, Any] = {"trellis": "trellis" in tools}
    if settings.lossless:  # a skip needs the true prediction; the networks know only lossy costs
        given |= {"short_taps": False, "bdof_trials": 1, "thresholds": (0,) * STEPS}
    return given | _overrides(settings, Effort)


def _overrides(settings: Settings, *kinds: type) -> dict[str, Any]:
    """The tuning's values and then the caller's, for the fields of these classes."""
    names = {name for kind in kinds for name in inspect.get_annotations(kind)}
    tuning = VISUAL if settings.tune == "visual" and not settings.lossless else {}
    values = {**tuning, **settings.overrides}
    return {name: value for name, value in values.items() if name in names}


def make_recipe(video: VideoFormat, settings: Settings) -> Recipe:
    if unknown := settings.overrides.keys() - _overrides(settings, Effort, Strategy, Profile):
        raise SettingsError(f"unknown override {min(unknown)!r}")
    area = video.width * video.height
    tools = _tools(video, settings)
    preset = settings.preset
    strategy = _strategy(video, settings)
    given = _given_effort(settings, tools)
    is_hurried = area > LARGE_AREA and preset in LARGE_CHANGES
    key_rows = KEY_EFFORTS[preset] if settings.key_interval >= RARE_KEYS and not is_hurried else {}
    return Recipe(
        settings=settings,
        tools=tools,
        header=_header(video, settings, tools, strategy),
        effort=make_effort(preset, area, given),
        key_effort=make_effort(preset, area, key_rows | given),
        screen_effort=make_effort(preset, area, SCREEN_EFFORTS[preset] | given),
        strategy=strategy,
        threads=settings.thread_count,
    )
