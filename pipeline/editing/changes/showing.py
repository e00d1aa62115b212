"""Changes to how the pictures are shown: crop, aspect, rotation and colour tags."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from ....common.errors import SettingsError
from ....common.tracks.provenance import Changed, Concern, Edit
from ....media.pixels.framing import Crop, crop_text, parse_aspect, parse_crop, pixel_aspect_for
from ...reading.sampling import borders_of
from ..assembly import Assembly
from ..copying.original import Original
from ..displays import with_displays

# The code points of ITU-T H.273, by FFmpeg's names.
_SD = {"unspecified": 2, "bt709": 1, "bt470bg": 5, "smpte170m": 6, "smpte240m": 7}
COLOUR_NAMES = {
    "matrix": _SD | {"rgb": 0, "fcc": 4, "bt601": 6, "bt2020nc": 9, "bt2020": 9, "bt2020c": 10},
    "primaries": _SD | {"bt470m": 4, "film": 8, "bt2020": 9, "smpte431": 11, "smpte432": 12},
    "transfer": _SD
    | {"bt470m": 4, "bt601": 6, "linear": 8, "iec61966-2-1": 13, "srgb": 13, "bt2020-10": 14}
    | {"smpte2084": 16, "pq": 16, "arib-std-b67": 18, "hlg": 18},
}
_RANGES = {"limited": False, "tv": False, "full": True, "pc": True}


@dataclass(frozen=True, kw_only=True)
class Showing:
    """None leaves a thing as it is."""

    crop: str | Sequence[int] | None = None
    aspect: str | float | Fraction | None = None
    rotate: int | None = None
    mirror: bool | None = None
    matrix: str | int | None = None
    primaries: str | int | None = None
    transfer: str | int | None = None
    range: str | None = None


def change_showing(assembly: Assembly, original: Original, wanted: Showing) -> Iterator[Edit]:
    if wanted == Showing():
        return
    colours = {
        name: _colour_code(name, getattr(wanted, name))
        for name in COLOUR_NAMES
        if getattr(wanted, name) is not None
    }
    format = replace(original.format, **colours)
    of_frames: dict[str, Any] = dict.fromkeys(colours)  # their own values give way
    words = [f"{name} {code}" for name, code in colours.items()]

    if wanted.range is not None:
        if wanted.range not in _RANGES:
            raise SettingsError(f"--range {wanted.range} is neither limited nor full")
        is_full = _RANGES[wanted.range]
        if "light" not in original.sequence.flags:  # weighted prediction reads the header's
            format = replace(format, full_range=is_full)
        of_frames["full_range"] = None if is_full == format.full_range else is_full
        words.append("full range" if is_full else "limited range")
    if wanted.rotate is not None:
        if wanted.rotate not in range(-270, 361, 90):
            raise SettingsError(f"--rotate {wanted.rotate} is not 0, 90, 180 or 270")
        format = replace(format, rotation=int(wanted.rotate) % 360)
        words.append(f"rotation {format.rotation}")
    if wanted.mirror is not None:
        format = replace(format, mirrored=bool(wanted.mirror))
        words.append("a mirror image" if format.mirrored else "no mirror image")
    if wanted.crop is not None:
        of_frames["crop"] = _crop(assembly, original, wanted.crop)
        words.append(f"crop {crop_text(of_frames['crop'])}")
    if wanted.aspect is not None:
        aspect = parse_aspect(wanted.aspect)
        crop = of_frames.get("crop") or _first_crop(original)
        format = replace(format, pixel_aspect=pixel_aspect_for(aspect, format, crop))
        of_frames["pixel_aspect"] = None
        words.append(f"aspect {aspect.numerator}:{aspect.denominator}")

    assembly.sequence = replace(assembly.sequence, format=format)
    if of_frames:
        items = assembly.items
        assembly.items = with_displays(items, format, lambda shown: replace(shown, **of_frames))
    yield Edit(Concern.CHANGED, f"shown with {', '.join(words)}", changed=Changed.DISPLAY)


def _colour_code(tag: str, value: str | int) -> int:
    text = str(value).lower().replace("bt.", "bt")
    if text.isdecimal() and int(text) <= 255:
        return int(text)
    if text not in COLOUR_NAMES[tag]:
        names = ", ".join(COLOUR_NAMES[tag])
        raise SettingsError(f"--{tag} {value} is not a code from 0 to 255, or one of {names}")
    return COLOUR_NAMES[tag][text]


def _crop(assembly: Assembly, original: Original, wanted: str | Sequence[int]) -> Crop:
    request = parse_crop(wanted)
    if not request.is_auto:
        return request.within(original.format, assembly.warnings.append)
    with original.refusing_damage():
        crop = borders_of(original.reader)
    found = f"is {crop_text(crop)}" if any(crop) else "finds no black border"
    assembly.warnings.append(f"--crop auto {found}")
    return crop


def _first_crop(original: Original) -> Crop:
    with original.refusing_damage(), closing(original.reader.headers()) as frames:
        return next(frames).frame.display.crop
