"""Runs every contender, and every tool's trial, on one clip."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...common.errors import InputError, SettingsError
from ...common.video import Frame, VideoFormat
from ...encoder.settings import TOOLS, Settings
from ...media.base import Warn
from ..papers.clips import Clip
from .measure import Curve
from .ours import our_curve, toggled, warm_up
from .peers import Peer

USUAL_ANCHOR = "x264-medium"
LOSSY_TOOLS = tuple(tool for tool in TOOLS if tool != "slices")


def contender(preset: str) -> str:
    return f"svmc-{preset}"


@dataclass(frozen=True, kw_only=True)
class Plan:
    presets: tuple[str, ...]
    peers: tuple[str, ...]
    tools: tuple[str, ...]  # each is switched in turn, at the first preset
    anchor: str | None
    steps: int
    threads: int | None

    def __post_init__(self) -> None:
        if not self.presets:
            raise SettingsError("the benchmark needs at least one preset")
        for preset in self.presets:
            Settings(preset=preset, threads=self.threads, enable=frozenset(self.tools))
        for name in self.peers:
            Peer.named(name)
        if self.anchor not in (None, *self.contenders):
            names = ", ".join(self.contenders)
            raise SettingsError(f"the anchor {self.anchor!r} is not in this run, which has {names}")

    @property
    def contenders(self) -> list[str]:
        return [*map(contender, self.presets), *self.peers]

    @property
    def reference(self) -> str:
        """The contender that BD-rates are given against."""
        usual = USUAL_ANCHOR if USUAL_ANCHOR in self.peers else None
        return self.anchor or usual or (self.peers or self.contenders)[0]


@dataclass(frozen=True)
class ToolTrial:
    """A tool's worth."""

    in_preset: bool
    on: Curve
    off: Curve


@dataclass
class BenchResult:
    name: str
    format: VideoFormat
    frames: int
    curves: dict[str, Curve] = field(default_factory=dict)
    trials: dict[str, ToolTrial] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)  # peers, and why


def compare(clip: Clip, plan: Plan, progress: Callable[[str], None], warn: Warn) -> BenchResult:
    """`progress` is told of each contender and tool as its turn comes."""
    if plan.peers:
        clip = _cropped(clip, warn)
    result = BenchResult(clip.name, clip.format, len(clip.frames))
    base = Settings(preset=plan.presets[0], tune="psnr", threads=plan.threads)
    warm_up(clip, base)
    for preset in plan.presets:
        progress(contender(preset))
        result.curves[contender(preset)] = our_curve(clip, replace(base, preset=preset), plan.steps)
    for name in plan.peers:
        progress(name)
        try:
            result.curves[name] = Peer.named(name).curve(clip, plan.steps, base.thread_count)
        except InputError as error:
            result.skipped[name] = str(error)
            warn(f"{clip.name}: {name} is left out: {error}")
    for tool in plan.tools:
        progress(tool)
        if switch := toggled(clip.format, base, tool):
            settings, was_on = switch
            curves = result.curves[contender(base.preset)], our_curve(clip, settings, plan.steps)
            result.trials[tool] = ToolTrial(was_on, *curves[:: 1 if was_on else -1])
    return result


def _cropped(clip: Clip, warn: Warn) -> Clip:
    """Other encoders need whole chroma samples, in each field too."""
    video = clip.format
    shift_x, shift_y = clip.format.chroma.shifts
    width = video.width - video.width % (1 << shift_x)
    height = video.height - video.height % (1 << shift_y + video.interlaced)
    if (width, height) == (video.width, video.height) or not (width and height):
        return clip
    warn(f"{clip.name} is cropped to {width}x{height}, which every encoder takes")
    video = replace(video, width=width, height=height)

    def crop(frame: Frame) -> Frame:
        pairs = zip(frame.planes, video.plane_shapes, strict=True)
        return replace(frame, planes=tuple(p[:rows, :columns] for p, (rows, columns) in pairs))

    return Clip(clip.name, video, list(map(crop, clip.frames)))
