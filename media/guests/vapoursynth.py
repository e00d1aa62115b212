"""Frames to and from VapourSynth, with the properties that its filters go by."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from typing import Any

import numpy as np

from ...common.errors import InputError, SvmcError
from ...common.video import (
    UNSPECIFIED,
    Chroma,
    Display,
    FieldOrder,
    Frame,
    Siting,
    VideoFormat,
    scan_of,
    with_colours_of,
)
from ..base import DEFAULT_RATE, ReadOptions
from ..pixels.colour import IDENTITY, matrix_of, rgb_format
from ..pixels.layouts import Converter, Layout

# Each in the order of VapourSynth's codes.
_SCANS = (FieldOrder.PROGRESSIVE, FieldOrder.BOTTOM_FIRST, FieldOrder.TOP_FIRST)
_SITINGS = (
    Siting.LEFT, Siting.CENTER, Siting.TOP_LEFT, Siting.TOP, Siting.BOTTOM_LEFT, Siting.BOTTOM,
)  # fmt: skip
_SAMPLINGS = {
    (0, 0): "444",
    (1, 0): "422",
    (1, 1): "420",
    (2, 0): "411",
    (0, 1): "440",
    (2, 2): "410",
}
_UNEVEN_TICK = Fraction(1, 120_000)  # seconds; the frames of every usual rate last whole ticks


def _library() -> Any:
    try:
        return import_module("vapoursynth")
    except ImportError:
        advice = "in SVMC's folder, pip install '.[vapoursynth]'"
        raise SvmcError(f"this needs VapourSynth: {advice}") from None


def make_clip(
    format: VideoFormat, length: int, frame_at: Callable[[int], tuple[Frame, Fraction]]
) -> Any:
    """`frame_at` gives a frame and its length in seconds. It is called in any order."""
    library = _library()
    shift_x, shift_y = format.chroma.shifts
    if format.width % (1 << shift_x) or format.height % (1 << shift_y):
        size = f"{format.width}x{format.height}"
        raise InputError(f"VapourSynth cannot hold {Layout.of(format)} at the odd size of {size}")
    if not length:
        raise InputError("VapourSynth cannot hold a video with no frames")
    is_rgb = format.matrix == IDENTITY and format.chroma is Chroma.YUV444
    family = library.GRAY if format.chroma is Chroma.MONO else library.YUV
    pixels = library.core.query_video_format(
        library.RGB if is_rgb else family, library.INTEGER, format.bit_depth, shift_x, shift_y
    )
    blank = library.core.std.BlankClip(
        width=format.width,
        height=format.height,
        format=pixels.id,
        length=length,
        fpsnum=format.frame_rate.numerator,
        fpsden=format.frame_rate.denominator,
        keep=True,
    )

    def fill(n: int, f: Any) -> Any:  # VapourSynth passes these by name
        frame, seconds = frame_at(n)
        filled = f.copy()
        order = (2, 0, 1) if is_rgb else range(len(frame.planes))  # ours are G, B and R
        for index, plane in enumerate(order):
            np.asarray(filled[index])[:] = frame.planes[plane]
        filled.props.update(_properties(frame, format, seconds, hasattr(library, "Range")))
        return filled

    return blank.std.ModifyFrame(blank, fill)


def _properties(
    frame: Frame, format: VideoFormat, seconds: Fraction, has_new_range: bool
) -> dict[str, int | float]:
    own = with_colours_of(frame, format)
    properties = {
        "_FieldBased": _SCANS.index(scan_of(frame, format)),
        "_Primaries": own.primaries,
        "_Transfer": own.transfer,
        "_DurationNum": seconds.numerator,
        "_DurationDen": seconds.denominator,
        "_AbsoluteTime": float(frame.timestamp * format.tick),
    }
    if format.chroma is not Chroma.MONO:  # its resizers refuse to guess one
        properties["_Matrix"] = matrix_of(own)
    if has_new_range:
        properties["_Range"] = int(own.full_range)
    else:
        properties["_ColorRange"] = int(not own.full_range)
    if format.siting in _SITINGS:
        properties["_ChromaLocation"] = _SITINGS.index(format.siting)
    if aspect := frame.display.pixel_aspect or format.pixel_aspect:
        properties |= {"_SARNum": aspect.numerator, "_SARDen": aspect.denominator}
    return properties


class ClipFrames:
    """A clip's frames, which VapourSynth renders ahead on its own threads."""

    def __init__(self, clip: Any) -> None:
        if not (clip.format and clip.format.id and clip.width):
            raise InputError("the clip changes its size or format; resize it to one")
        self._clip = clip
        self.frame_rate = Fraction(clip.fps) or None  # None: it varies

    def __len__(self) -> int:
        return self._clip.num_frames

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self._clip.frames()
        except _library().Error as error:
            cause = str(error).strip().splitlines()[-1:] or ["no reason given"]
            raise InputError(f"VapourSynth cannot make a frame: {cause[0]}") from error


class ClipAdapter:
    """Takes one pass over a clip's frames."""

    def __init__(self, name: str, first: Any, rate: Fraction | None, options: ReadOptions) -> None:
        library = _library()
        pixels = first.format
        self._is_rgb = pixels.color_family == library.RGB
        depths = (8, 16) if self._is_rgb else range(8, 17)
        if pixels.sample_type != library.INTEGER or pixels.bits_per_sample not in depths:
            wanted = "RGB24 or RGB48" if self._is_rgb else "integers of 8 to 16 bits"
            raise InputError(f"the clip is {pixels.name}; resize it to {wanted}")
        self._has_own_times = rate is None
        self._has_own_scans = options.field_order is None
        self._time = Fraction(0)
        self.format = _describe(first, rate)
        if self._is_rgb:
            self.format = rgb_format(self.format)
            return
        sampling = _SAMPLINGS.get((pixels.subsampling_w, pixels.subsampling_h))
        if sampling is None:
            raise InputError(f"the clip is {pixels.name}; resize it to 4:2:0, 4:2:2 or 4:4:4")
        layout = Layout("400" if pixels.num_planes == 1 else sampling, pixels.bits_per_sample)
        siting = self.format.siting if any(layout.coded_chroma.shifts) else Siting.UNSPECIFIED
        self.format = replace(
            self.format, chroma=layout.coded_chroma, bit_depth=layout.coded_depth, siting=siting
        )
        self._convert = Converter(name, layout, self.format, options)

    def __call__(self, frame: Any) -> Frame:
        planes = [np.asarray(frame[index]) for index in range(frame.format.num_planes)]
        timestamp = round(self._time / self.format.tick) if self._has_own_times else 0
        self._time += _length_of(frame) or 1 / self.format.frame_rate
        scan = _scan_of(frame) if self._has_own_scans else None
        display = Display(field_order=None if scan is self.format.field_order else scan)
        # RGB is left for the caller to convert, who keeps the account of what that loses.
        samples = (np.dstack(planes),) if self._is_rgb else self._convert(planes)
        return Frame(samples, timestamp, display=display)


def _describe(first: Any, rate: Fraction | None) -> VideoFormat:
    properties = dict(first.props)
    length = _length_of(first)
    terms = (properties.get("_SARNum", 0), properties.get("_SARDen", 0))
    siting = properties.get("_ChromaLocation")
    return VideoFormat(
        width=first.width,
        height=first.height,
        frame_rate=rate or (1 / length if length else DEFAULT_RATE),
        time_base=None if rate else _UNEVEN_TICK,
        field_order=_scan_of(first),
        pixel_aspect=Fraction(*terms) if min(terms) > 0 else None,
        full_range=properties.get("_Range") == 1 or properties.get("_ColorRange") == 0,
        matrix=int(properties.get("_Matrix", UNSPECIFIED)),
        primaries=int(properties.get("_Primaries", UNSPECIFIED)),
        transfer=int(properties.get("_Transfer", UNSPECIFIED)),
        siting=dict(enumerate(_SITINGS)).get(siting, Siting.UNSPECIFIED),  # pyright: ignore
    )


def _scan_of(frame: Any) -> FieldOrder:
    code = frame.props.get("_FieldBased", 0)
    return dict(enumerate(_SCANS)).get(code, FieldOrder.PROGRESSIVE)


def _length_of(frame: Any) -> Fraction | None:
    terms = (frame.props.get("_DurationNum", 0), frame.props.get("_DurationDen", 0))
    return Fraction(*terms) if min(terms) > 0 else None
