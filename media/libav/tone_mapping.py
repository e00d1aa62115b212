"""HDR for an SDR screen. The colour science is here, as a table that FFmpeg's lut3d applies."""

import functools
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import av
import numpy as np

from ...common.video import COLOUR_TAGS, Chroma, Display, Frame, VideoFormat, with_colours_of
from ..pixels import colour
from ..pixels.layouts import Layout
from ..recording import Recording, with_each_frame
from .filters import FilterChain
from .pixels import planes_of
from .scaling import scaler_input, scaler_siting, scaler_source

SDR_WHITE = 203.0  # cd/m²; where ITU-R BT.2408 puts white paper
USUAL_PEAK = 1000.0  # where a frame does not say, and HLG's nominal one
TABLE_SIDE = 33
_BT709 = 1  # its code for the matrix, the primaries and the transfer alike
_P3 = 12  # the code of its primaries
_WHITE = (0.3127, 0.3290)
_PRIMARIES = {
    _BT709: ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    _P3: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),
}
_BT2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))
# PQ's constants, from SMPTE ST 2084.
_M1 = 2610 / 16384
_M2 = 2523 / 32
_C1 = 107 / 128
_C2 = 2413 / 128
_C3 = 299 / 16


def _from_pq(signal: np.ndarray) -> np.ndarray:
    root = signal ** (1 / _M2)
    return 10_000 * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1)


def _to_pq(light: np.ndarray | float) -> np.ndarray:
    power = (np.asarray(light) / 10_000) ** _M1
    return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2


def _from_hlg(signal: np.ndarray, luminance: np.ndarray) -> np.ndarray:
    """ITU-R BT.2100's light on a display of the nominal peak."""
    high = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    scene = np.where(signal <= 0.5, signal**2 / 3, high)
    return USUAL_PEAK * scene * (scene @ luminance)[:, None] ** 0.2


def _to_xyz(primaries: tuple[tuple[float, float], ...]) -> np.ndarray:
    columns = np.array([(x / y, 1, (1 - x - y) / y) for x, y in (*primaries, _WHITE)]).T
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])


def _rolled_off(light: np.ndarray, peak: float) -> np.ndarray:
    """ITU-R BT.2390's curve: unchanged up to a knee, then a spline that ends at SDR's white."""
    top = _to_pq(peak)
    level = np.minimum(_to_pq(light) / top, 1)
    most = _to_pq(SDR_WHITE) / top
    knee = 1.5 * most - 0.5
    t = (level - knee) / (1 - knee)
    spline = (2 * t**3 - 3 * t**2 + 1) * knee + (t**3 - 2 * t**2 + t) * (1 - knee)
    spline += (3 * t**2 - 2 * t**3) * most
    return _from_pq(np.where(level > knee, spline, level) * top)


@functools.lru_cache(maxsize=4)
def _table(transfer: int, primaries: int, peak: float) -> str:
    """From HDR's R'G'B' to BT.709's, as a .cube file."""
    steps = np.linspace(0, 1, TABLE_SIDE)
    blues, greens, reds = np.meshgrid(steps, steps, steps, indexing="ij")  # red runs fastest
    signal = np.stack([reds, greens, blues], -1).reshape(-1, 3)
    to_xyz = _to_xyz(_PRIMARIES.get(primaries, _BT2020))
    bt709_to_xyz = _to_xyz(_PRIMARIES[_BT709])
    light = _from_pq(signal) if transfer == colour.PQ else _from_hlg(signal, to_xyz[1])
    luminance = (light @ to_xyz[1])[:, None]
    light = light @ np.linalg.solve(bt709_to_xyz, to_xyz).T
    # A colour that BT.709 lacks moves towards the grey of its own luminance, and keeps its hue.
    least = np.minimum(light.min(axis=1, keepdims=True), 0)
    light = luminance + (light - luminance) * luminance / np.maximum(luminance - least, 1e-9)
    # The curve is for the strongest of R, G and B, and scales all three alike.
    strongest = np.maximum(light.max(axis=1, keepdims=True), 1e-9)
    light = light * _rolled_off(strongest, peak) / strongest
    shown = (light / SDR_WHITE).clip(0, 1) ** (1 / 2.4)
    rows = (f"{red:.5f} {green:.5f} {blue:.5f}" for red, green, blue in shown.tolist())
    return "\n".join([f"LUT_3D_SIZE {TABLE_SIDE}", *rows, ""])


def peak_of(video: VideoFormat, display: Display) -> float:
    """The brightest that the picture may be, in cd/m²."""
    stated: list[float] = []
    if display.light_level:
        stated.append(display.light_level[0])
    if display.mastering:
        stated.append(display.mastering[8] / 10_000)
    believable = (value for value in stated if 100 <= value <= 10_000)
    peak = next(believable, USUAL_PEAK) if video.transfer == colour.PQ else USUAL_PEAK
    return max(peak, 1.1 * SDR_WHITE)


@contextmanager
def tone_step(video: VideoFormat, peak: float) -> Iterator[str]:
    """A filter from planar RGB to the same. Build its chain inside the block."""
    with tempfile.TemporaryDirectory(prefix="svmc-") as folder:
        path = Path(folder, "tones.cube")
        path.write_text(_table(video.transfer, video.primaries, peak), "ascii")
        escaped = "".join(f"\\{c}" if c in "\\':" else c for c in str(path))
        yield f"lut3d=file={escaped}"


def _sdr_format(video: VideoFormat) -> VideoFormat:
    if not colour.is_hdr(video):
        return video
    return replace(video, full_range=False, matrix=_BT709, primaries=_BT709, transfer=_BT709)


def tone_mapped(recording: Recording) -> Recording:
    """Each HDR frame becomes BT.709. The others stay as they are."""
    description, events = recording
    old = description.format
    new = _sdr_format(old)
    mapper = _ToneMapper()

    def retagged(display: Display) -> Display:
        own = colour.format_shown(old, display)
        if colour.is_hdr(own):
            display = replace(display, mastering=None, light_level=None)
        tags = {}
        for name in COLOUR_TAGS:
            value = getattr(_sdr_format(own), name)
            tags[name] = None if value == getattr(new, name) else value
        return replace(display, **tags)

    def mapped(frame: Frame) -> Frame:
        own = with_colours_of(frame, old)
        planes = mapper.planes(frame, own) if colour.is_hdr(own) else frame.planes
        return replace(frame, planes=planes, display=retagged(frame.display))

    description = replace(description, format=new).with_displays(retagged)
    return Recording(description, with_each_frame(events, mapped))


class _ToneMapper:
    """Keeps its filters for as long as the frames' colour tags and peak stay the same."""

    def __init__(self) -> None:
        self._made_for: tuple[VideoFormat, float] | None = None
        self._chain: FilterChain | None = None

    def planes(self, frame: Frame, video: VideoFormat) -> tuple[np.ndarray, ...]:
        image = scaler_input(frame, video)
        peak = peak_of(video, frame.display)
        if self._chain is None or self._made_for != (video, peak):
            self._made_for = video, peak
            self._chain = _tone_chain(image, video, peak)
        return planes_of(self._chain(image), video)


def _tone_chain(like: av.VideoFrame, video: VideoFormat, peak: float) -> FilterChain:
    scale = f"scale=flags=accurate_rnd+full_chroma_int:interl={int(video.interlaced)}"
    siting = scaler_siting(video)
    coloured = replace(video, chroma=Chroma.YUV444) if video.chroma is Chroma.MONO else video
    with tone_step(video, peak) as tones:
        steps = [
            f"{scale}:{scaler_source(video)}",
            "format=gbrp12le",
            tones,
            f"{scale}:out_color_matrix=bt709:out_range=limited:out_chroma_loc={siting}",
            f"format={Layout.of(coloured).name}",
        ]
        return FilterChain(like, steps)
