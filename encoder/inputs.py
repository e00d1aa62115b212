"""Checks on what a Python caller hands to the encoder. The kernels check nothing."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypedDict, get_type_hints

import numpy as np

from ..common.errors import InputError, SettingsError, SvmcError
from ..common.tracks.notes import pack_notes, unpack_notes
from ..common.video import Display, Frame, VideoFormat
from .settings import Settings

Planes = Frame | Sequence[np.ndarray] | np.ndarray


class Options(TypedDict, total=False):
    """The settings of the public API. Each means what the flag of `svmc encode` means."""

    crf: float | None
    qp: int | None
    bitrate: int | None
    lossless: bool
    preset: str
    tune: str
    grain: bool
    enable: Iterable[str]
    disable: Iterable[str]
    keyint: int
    bframes: int | None
    maxrate: int | None
    bufsize: int | None
    svmc_modes: str
    structure: str
    cr_drift: str
    threads: int | None
    format_version: int
    protect: float | None


def make_settings(options: Options) -> Settings:
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name not in Options.__annotations__:
            known = ", ".join(Options.__annotations__)
            raise SettingsError(f"unknown setting {name!r}; the settings are {known}")
        values[name] = _checked_setting(name, value)
    return Settings(**values)


def _checked_setting(name: str, value: Any) -> Any:
    kind = Options.__annotations__[name]
    if name in ("enable", "disable"):
        tools = value.split(",") if isinstance(value, str) else value
        if isinstance(tools, Iterable):
            tools = list(tools)
            if all(isinstance(tool, str) for tool in tools):
                return frozenset(filter(None, map(str.strip, tools)))
        raise SettingsError(f"{name} must be a list of tool names, not {value!r}")
    if isinstance(value, Real) and not isinstance(value, bool):  # numpy's numbers too
        value = int(value) if isinstance(value, Integral) else float(value)
        if name in ("crf", "protect") or isinstance(value, kind):
            return value
    elif isinstance(value, kind) and isinstance(value, bool) == (kind is bool):
        return value
    raise SettingsError(f"{name} must be {getattr(kind, '__name__', kind)}, not {value!r}")


def checked_format(format: VideoFormat) -> VideoFormat:
    """The format with every field in range, and whole numbers of any type in the field's own."""
    if not isinstance(format, VideoFormat):
        raise SettingsError(f"format must be a VideoFormat, not {type(format).__name__}")
    kinds = get_type_hints(VideoFormat).items()
    return VideoFormat(
        **{name: _checked_field(name, getattr(format, name), kind) for name, kind in kinds}
    )


def _checked_field(name: str, value: Any, kind: Any) -> Any:
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = Fraction(int(value)) if issubclass(Fraction, kind) else int(value)
    if not isinstance(value, kind):
        rule = getattr(kind, "__name__", kind)
    elif isinstance(value, Fraction) and not all(0 < n < 2**32 for n in value.as_integer_ratio()):
        rule = "positive, with terms below 2**32"
    elif name in ("matrix", "primaries", "transfer") and value not in range(256):
        rule = "from 0 to 255"
    elif name == "rotation" and value not in (0, 90, 180, 270):
        rule = "0, 90, 180 or 270"
    else:
        return value
    raise SettingsError(f"the format's {name} must be {rule}, not {value!r}")


class FrameChecker:
    """Turns a caller's planes into frames that are safe to code and that the caller cannot alter.

    A frame without a timestamp, or with the default of 0, follows the one before at the format's
    rate.
    """

    def __init__(self, format: VideoFormat) -> None:
        self._format = format
        self._period = max(1 / format.frame_rate / format.tick, Fraction(1))
        self._number = 0
        self._time = -self._period

    def __call__(self, given: Planes) -> Frame:
        planes = given.planes if isinstance(given, Frame) else given
        extras = given if isinstance(given, Frame) else Frame(())  # its timestamp and notes
        if isinstance(planes, np.ndarray):
            planes = (planes,)
        try:
            planes = self._copy_planes(planes)
            display, captions = self._checked_notes(extras)
            self._time = self._next_time(extras.timestamp)
        except InputError as error:
            raise InputError(f"frame {self._number}: {error}") from None
        self._number += 1
        return Frame(planes, round(self._time), display=display, captions=captions)

    def _checked_notes(self, frame: Frame) -> tuple[Display, bytes]:
        """Whatever would not come back from the file as it is, is refused."""
        with suppress(SvmcError, TypeError, AttributeError):
            notes = unpack_notes(pack_notes(frame), self._format)
            if notes == (frame.display, frame.captions):
                return notes
        raise InputError("its display or captions are not of the documented types and ranges")

    def _copy_planes(self, planes: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
        format = self._format
        shapes = self._format.plane_shapes
        if not isinstance(planes, tuple | list):
            raise InputError(f"expected a Frame or a tuple of planes, not {type(planes).__name__}")
        if len(planes) != len(shapes):
            is_rgb = len(planes) == 1 and getattr(planes[0], "ndim", 0) == 3
            advice = "; from_rgb() converts an RGB picture" if is_rgb else ""
            raise InputError(f"the format has {len(shapes)} planes, not {len(planes)}{advice}")
        for name, plane, shape in zip("YUV", planes, shapes, strict=False):
            if not isinstance(plane, np.ndarray):
                raise InputError(f"plane {name} must be a numpy array, not {type(plane).__name__}")
            if plane.dtype != format.dtype:
                raise InputError(f"plane {name} must be {format.dtype}, not {plane.dtype}")
            if plane.shape != shape:
                raise InputError(f"plane {name} must have shape {shape}, not {plane.shape}")
        copies = tuple(np.array(plane, order="C") for plane in planes)
        if format.bit_depth > 8:
            top = max(map(np.max, copies))
            if top >= 1 << format.bit_depth:
                raise InputError(f"the sample {top} does not fit in {format.bit_depth} bits")
        return copies

    def _next_time(self, timestamp: int) -> Fraction:
        if not isinstance(timestamp, Integral) or abs(int(timestamp)) >= 1 << 60:
            raise InputError(f"a timestamp must be a whole number of ticks, not {timestamp!r}")
        last = round(self._time)
        if self._number == 0 or timestamp > last:
            return Fraction(int(timestamp))
        if timestamp == 0:
            return self._time + self._period
        raise InputError(f"timestamps must rise, but {timestamp} follows {last}")
