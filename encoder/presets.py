"""From settings to a recipe: the sequence header, the search's effort and the plan's strategy."""

import inspect
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from ..common.errors import SettingsError
from ..common.headers.formats import tools_beyond
from ..common.picture.state import Mode
from ..common.syntax.sequence_header import (
    SINGLE_VECTOR_MODES,
    STREAM_TOOLS,
    Profile,
    SequenceHeader,
    mode_mask,
)
from ..common.video import VideoFormat
from .efforts import (
    COLUMNS,
    KEY_EFFORTS,
    LARGE_AREA,
    RARE_KEYS,
    SCREEN_EFFORTS,
    STRATEGIES,
    USUAL_AREA,
    column_of,
    make_effort,
    threshold_scale,
)
from .search.pruning.networks import STEPS, TrainingLog
from .search.state import Effort
from .settings import TOOLS, Settings, with_needs

MODE_SETS = {
    "frame-field": {Mode.FRAME, Mode.FIELD},
    "mpeg2": {Mode.FRAME, Mode.FIELD, Mode.DPMC},
    "svmc1": {Mode.FAMC, Mode.SPMC, Mode.NFMC, Mode.MDMC},
    "svmc2": {Mode.FRAME, Mode.FIELD, Mode.DPMC, Mode.MSMC, Mode.MNMC},
    "all": {Mode.FRAME, Mode.FIELD, *SINGLE_VECTOR_MODES},
}
OPT_IN = {"cr", "motion-table", "maif", "intra-skip"}
LEFT_OUT = {
    "fast, large": OPT_IN | {"gmc", "dependent-quant", "affine", "wedge"},
    "fast": OPT_IN | {"gmc", "dependent-quant", "affine"},
    "medium": OPT_IN,
    "slow": OPT_IN,
}
LOSSY = {
    "cr",
    "wedge",
    "dependent-quant",
    "trellis",
    "deblock",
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
}
TABLE_FRAMES = 8  # that share a motion table
GROUP_SAMPLES = 16 * 2 * 1920 * 1088  # larger pictures get shorter groups, which bounds memory


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """Decisions above the level of a block."""

    group_size: int  # moving frames from one anchor to the next
    group_span: int  # the most frames, with flashes and repeats
    past_references: int
    future_references: int
    analysis_level: int  # the lookahead works at 2^-level of full size
    motion_level: int  # and finds motion at that level; or at 2 rather than 1
    prefilter_level: int  # the same for the vectors that the pre-filter starts from: 1 or 2
    prefilter_radius: int  # frames on either side
    prefilter_spacing: int  # filter a frame that is at least this far from its references
    alf_rows: int  # of each 8 that ALF is designed on: 2, 4 or 8
    alf_spacing: int  # design it for a frame that is at least this far from its references
    # Bits that it must save in the mean tile, to be worth its time on both sides.
    alf_threshold: float
    alf_tiles: int  # about this many of a plane's tiles are measured
    dependent_layers: int  # with `quant-switch`: those that keep dependent quantisation
    structure_period: int  # frames between trials of frame against field pictures
    alf_clip_index: int = 2  # without `coring`
    lambda_scale: float = 0.08  # the squared error that a bit is worth, in squared quantiser steps
    dependent_qp: float = 0.5  # dependent quantisation works best this much coarser
    cascade: float = 1.0  # scales the fixed offsets between layers; 0 gives one quantiser for all
    crf_offset: float = 8.5  # from --crf to the quantiser of a frame that nothing refers to
    propagation: float = 2.7  # the quantiser falls this much when a block's weight doubles
    renewal: float = 0.8  # in steps: the mean residual that mends half a reference's error
    field_qp: float = 2.0  # from the first field picture of a frame to the second
    tail_weight: float = 2.0  # guessed for the last anchor in sight, if frames follow it
    texture_masking: float = 0.75  # to the eye, an error counts by this inverse power of variance
    texture_floor: float = 80.0  # a variance, at 8 bits, below which all is equally flat
    dark_protection: float = 0.7  # and by e to this power more in black
    share_power: float = 0.25  # of a block's weight in its lambda; 0.5 would follow it in full
    pred_weight_slack: float = 0.03  # in steps: a change of light that is not worth its bits
    prefilter_strength: float = 0.6  # the weight of a neighbour that matches exactly
    prefilter_fade: float = 0.7  # of that, from each layer to the next
    prefilter_tolerance: float = 0.5  # in steps: the error at which that weight halves
    prefilter_limit: float = 7.0  # in steps: samples that differ this much do not count
    field_pictures: bool = True
    bi_prediction: bool = True
    fine_vectors: bool = True  # derived vectors keep sixteenths
    inherit: bool = True  # probabilities and side data, from the last frame of the same layer
    warp_margin: float = 1.5  # send warps whose estimated saving is this many times their bits
    warp_rest: int = 2  # pictures of a layer that do without, after one whose warps did not pay
    intra_threshold: int = 200  # of 256 samples: Th in Tanida et al.
    intra_guard: float = 0.45  # see `skips_intra`; 0 for none
    filters: int = 3  # the most in an adaptive set
    weigh_filters: bool = True  # choose their number by rate and distortion
    whole_sample_taps: bool = True  # filters may also smooth or sharpen whole samples
    filter_tiles: int = 400  # the most 16×16 tiles that they are designed on
    cr_th1: float = 0.0  # Th1 in samples; 0: automatic
    cr_drift_limit: float = 0.5  # in steps: the RMS error at which background is coded again
    table_builder: str = "greedy"  # or the paper's "regulation", "freq" or "est"
    table_size: int = 0  # M, a power of two up to 1024; 0: automatic
    table_escape: bool = True
    training_log: TrainingLog = field(default_factory=TrainingLog)  # for training; needs one thread


@dataclass(frozen=True, kw_only=True)
class Recipe:
    settings: Settings
    tools: frozenset[str]
    header: SequenceHeader
    effort: Effort
    key_effort: Effort
    screen_effort: Effort
    strategy: Strategy
    threads: int  # this and the next say how work is cut into tasks, and change no byte
    sharers: int  # parts of one picture that should be ready at once


def _tools(video: VideoFormat, settings: Settings) -> frozenset[str]:
    wanted = frozenset(chain.from_iterable(map(with_needs, settings.enable)))
    left_out = LEFT_OUT[column_of(settings.preset, video.width * video.height)]
    tools = (TOOLS.keys() - left_out | wanted) - settings.disable
    if not video.interlaced:
        if settings.structure == "field":
            raise SettingsError("field pictures need interlaced video; see --field-order")
        if not settings.flagged_scan or "scan-switch" not in tools or settings.format_version == 1:
            tools.discard("field")
    if settings.bframes == 0 or settings.keyint < LEAST_FILM_KEYINT:  # both look ahead
        tools.discard("pulldown")
    if settings.lossless:
        tools -= LOSSY
    if settings.format_version == 1:
        if new := sorted(wanted.intersection(tools_beyond(1))):
            raise SettingsError(f"{new[0]} needs format 2")
        tools.difference_update(tools_beyond(1))
    if settings.qp is not None:  # one quantiser for a whole picture, and the source as it is
        tools -= {"propagation", "prefilter"} - wanted
    return frozenset(tool for tool in tools if tools.issuperset(with_needs(tool)))


def _group_size(video: VideoFormat, settings: Settings) -> int:
    if settings.bframes is not None:
        return settings.bframes + 1
    return min(16, 1 << max((GROUP_SAMPLES // (video.width * video.height)).bit_length() - 1, 2))


def _sharers(threads: int, area: int) -> int:
    """A spare part smooths the ends of groups, but in a small picture costs more than it saves."""
    return -(-threads // FRAMES_AT_ONCE) + (threads > 1 and area > USUAL_AREA)


def _strategy(video: VideoFormat, settings: Settings, column: int) -> Strategy:
    area = video.width * video.height
    size = settings.overrides.get("group_size", _group_size(video, settings))
    roomy = max(size, min(3 * size, GROUP_SAMPLES // (2 * area)))
    rows = {name: values[column] for name, values in STRATEGIES.items()}
    rows["alf_threshold"] *= threshold_scale(area)
    rows["group_size"] = size
    rows["group_span"] = roomy if settings.bframes is None and size > 1 else size
    return Strategy(**rows | _overrides(settings, Strategy))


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
    return header


def _given_effort(settings: Settings, tools: frozenset[str]) -> dict[str, Any]:
    """What holds for every kind of picture, whatever the preset."""
    given: dict[str, Any] = {"trellis": "trellis" in tools}
    if settings.lossless:  # a skip needs the true prediction; the networks know only lossy costs
        given |= {"short_taps": False, "bdof_trials": 1, "thresholds": (0,) * STEPS}
    return given | _overrides(settings, Effort)


def _overrides(settings: Settings, *kinds: type) -> dict[str, Any]:
    names = {name for kind in kinds for name in inspect.get_annotations(kind)}
    tuning = VISUAL if settings.tune == "visual" and not settings.lossless else {}
    return {
        name: value for name, value in {**tuning, **settings.overrides}.items() if name in names
    }


def make_recipe(video: VideoFormat, settings: Settings) -> Recipe:
    if unknown := settings.overrides.keys() - _overrides(settings, Effort, Strategy, Profile):
        raise SettingsError(f"unknown override {min(unknown)!r}")
    area, tools = video.width * video.height, _tools(video, settings)
    column, threads = COLUMNS.index(column_of(settings.preset, area)), settings.thread_count
    strategy, given = _strategy(video, settings, column), _given_effort(settings, tools)
    rare = settings.keyint >= RARE_KEYS and area <= LARGE_AREA
    key_rows = KEY_EFFORTS[settings.preset] if rare else {}
    return Recipe(
        settings=settings,
        tools=tools,
        header=_header(video, settings, tools, strategy),
        effort=make_effort(column, area, given),
        key_effort=make_effort(column, area, key_rows | given),
        screen_effort=make_effort(column, area, SCREEN_EFFORTS[settings.preset] | given),
        strategy=strategy,
        threads=threads,
        sharers=4 * threads - 3 if strategy.group_size == 1 else _sharers(threads, area),
    )
