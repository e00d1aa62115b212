"""What of a picture is shown, and in what shape, as the user says it: `--crop` and `--aspect`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

from ...common.errors import SettingsError
from ...common.video import MAX_AREA, MAX_SIDE, Display, VideoFormat
from ..base import Warn, ignore

Crop = tuple[int, int, int, int]  # as in `Display`: luma samples off the left, right, top, bottom
NO_CROP: Crop = (0, 0, 0, 0)

_MARGINS = re.compile(r"([0-9]{1,5}),([0-9]{1,5}),([0-9]{1,5}),([0-9]{1,5})")
_WINDOW = re.compile(r"([0-9]{1,5})x([0-9]{1,5})(?:\+([0-9]{1,5})\+([0-9]{1,5}))?")
_NUMBER = r"([0-9]{1,9}(?:\.[0-9]{1,20})?)"
_RATIO = re.compile(rf"{_NUMBER}(?:[:/]{_NUMBER})?")
_WIDEST = 100  # times the height; and the tallest, times the width
_LARGEST_TERM = 65535  # of a pixel aspect, as in H.264 and HEVC


@dataclass(frozen=True)
class CropRequest:
    """A crop of a picture whose size is not yet known. It counts samples as they are stored."""

    text: str
    margins: Crop = NO_CROP
    size: tuple[int, int] | None = None  # of what stays, in place of margins
    corner: tuple[int, int] | None = None  # of that; None: it is centred

    @property
    def is_auto(self) -> bool:
        """The caller must then look at the pictures, with `borders.py`."""
        return self.text == "auto"

    def within(self, format: VideoFormat, warn: Warn = ignore) -> Crop:
        """Its margins. Any that would split chroma samples or swap fields shrink, with a line."""
        asked = self._margins_in(format)
        left, right, top, bottom = asked
        whole = f"the picture of {format.width}x{format.height}"
        if min(asked) < 0:
            raise SettingsError(f"--crop {self.text} reaches outside {whole}")
        if left + right >= format.width or top + bottom >= format.height:
            raise SettingsError(f"--crop {self.text} leaves nothing of {whole}")
        crop = aligned(asked, format)
        if crop != asked:
            kept = "fields and chroma" if format.interlaced else "chroma samples"
            warn(f"--crop {self.text} becomes {crop_text(crop)}, to keep the {kept} whole")
        return crop

    def _margins_in(self, format: VideoFormat) -> Crop:
        if self.size is None:
            return self.margins
        spare_x = format.width - self.size[0]
        spare_y = format.height - self.size[1]
        step_x, step_y = crop_steps(format)
        centred = (spare_x // 2 // step_x * step_x, spare_y // 2 // step_y * step_y)
        left, top = self.corner or centred
        return left, spare_x - left, top, spare_y - top


def parse_crop(crop: str | Sequence[int]) -> CropRequest:
    """From LEFT,RIGHT,TOP,BOTTOM as text or numbers; WxH, centred; WxH+X+Y; "auto" or "none"."""
    is_numbers = isinstance(crop, tuple | list) and all(isinstance(n, Integral) for n in crop)
    text = ",".join(map(str, crop)) if is_numbers else str(crop).lower().replace(" ", "")
    if text in ("auto", "none"):
        return CropRequest(text)
    if found := _MARGINS.fullmatch(text):
        left, right, top, bottom = map(int, found.groups())
        return CropRequest(text, margins=(left, right, top, bottom))
    if found := _WINDOW.fullmatch(text):
        corner = (int(found[3]), int(found[4])) if found[3] else None
        return CropRequest(text, size=(int(found[1]), int(found[2])), corner=corner)
    raise SettingsError(f"--crop {crop} is not LEFT,RIGHT,TOP,BOTTOM, WxH, WxH+X+Y, auto or none")


def crop_text(crop: Crop) -> str:
    """As `parse_crop` reads it."""
    return ",".join(map(str, crop))


def crop_steps(format: VideoFormat) -> tuple[int, int]:
    """The columns and the rows that go together: whole chroma samples, of both fields."""
    shift_x, shift_y = format.chroma.shifts
    return 1 << shift_x, (2 if format.interlaced else 1) << shift_y


def aligned(crop: Crop, format: VideoFormat) -> Crop:
    """The largest crop within this one whose edges lie on the format's steps."""
    left, right, top, bottom = crop
    step_x, step_y = crop_steps(format)
    return (
        left - left % step_x,
        max(right - (right - format.width) % step_x, 0),
        top - top % step_y,
        max(bottom - (bottom - format.height) % step_y, 0),
    )


def widest(one: Crop, other: Crop) -> Crop:
    """The margins that hide all that either does."""
    left, right, top, bottom = map(max, one, other)
    return left, right, top, bottom


def crop_over(crop: Crop, display: Display, format: VideoFormat) -> Crop:
    """The margins that hide what this crop does, and what a frame's own does."""
    left, right, top, bottom = both = widest(crop, display.crop)
    if left + right >= format.width or top + bottom >= format.height:
        own = crop_text(display.crop)
        raise SettingsError(f"--crop leaves nothing inside the picture's own crop of {own}")
    return both


def square_size(
    format: VideoFormat, display: Display, height: int | None = None
) -> tuple[int, int]:
    """Of a frame as it is shown, in square pixels. Without a height, it keeps its stored rows."""
    left, right, top, bottom = display.crop
    aspect = display.pixel_aspect or format.pixel_aspect or 1
    sides = [(format.width - left - right) * aspect, format.height - top - bottom]
    if format.rotation % 180:
        sides.reverse()
    scale = Fraction(height) / sides[1] if height else 1
    width, height = (max(round(side * scale), 1) for side in sides)
    if max(width, height) > MAX_SIDE or width * height > MAX_AREA:
        raise SettingsError(f"with square pixels it would be {width}x{height}; lower --height")
    return width, height


def parse_aspect(aspect: str | float | Fraction) -> Fraction:
    """Width over height, from such as "16:9", "2.39:1", "4/3" or 1.85."""
    found = _RATIO.fullmatch(str(aspect).replace(" ", ""))
    width, height = (Fraction(found[1]), Fraction(found[2] or 1)) if found else (0, 0)
    if not (0 < width <= _WIDEST * height and height <= _WIDEST * width):
        raise SettingsError(f"--aspect {aspect} is not a picture's shape like 16:9 or 1.85")
    return Fraction(width, height)


def pixel_aspect_for(aspect: Fraction, format: VideoFormat, crop: Crop = NO_CROP) -> Fraction:
    """The pixel aspect that gives the picture this shape, once it is cropped and turned."""
    left, right, top, bottom = crop
    stored = 1 / aspect if format.rotation % 180 else aspect
    return rounded_aspect(stored * (format.height - top - bottom) / (format.width - left - right))


def rounded_aspect(exact: Fraction) -> Fraction:
    """The nearest pixel aspect that every container holds."""
    if exact > 1:
        return 1 / max((1 / exact).limit_denominator(_LARGEST_TERM), Fraction(1, _LARGEST_TERM))
    return max(exact.limit_denominator(_LARGEST_TERM), Fraction(1, _LARGEST_TERM))
