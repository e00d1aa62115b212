"""Uncoded video: what a clip is like, and one frame of it."""

from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction

import numpy as np

from .errors import InputError

MAX_SIDE = 8192
MAX_AREA = 8192 * 4320
UNSPECIFIED = 2  # ITU-T H.273's code for an unknown matrix, primaries or transfer


class Chroma(Enum):
    MONO = "400"
    YUV420 = "420"
    YUV422 = "422"
    YUV444 = "444"

    @property
    def shifts(self) -> tuple[int, int]:
        """Log2 of the horizontal and the vertical subsampling."""
        return int(self in (Chroma.YUV420, Chroma.YUV422)), int(self is Chroma.YUV420)


class FieldOrder(Enum):
    PROGRESSIVE = "progressive"
    TOP_FIRST = "tff"
    BOTTOM_FIRST = "bff"


class Siting(Enum):
    """Where a chroma sample lies among its luma samples."""

    UNSPECIFIED = "unspecified"
    LEFT = "left"
    CENTER = "center"
    TOP_LEFT = "topleft"
    TOP = "top"
    BOTTOM_LEFT = "bottomleft"
    BOTTOM = "bottom"


@dataclass(frozen=True, kw_only=True)
class VideoFormat:
    """The properties that every frame of a clip shares."""

    width: int
    height: int
    chroma: Chroma = Chroma.YUV420
    bit_depth: int = 8
    frame_rate: Fraction = Fraction(25)
    time_base: Fraction | None = None  # seconds per timestamp tick; None: one tick per frame
    field_order: FieldOrder = FieldOrder.PROGRESSIVE
    pixel_aspect: Fraction | None = None
    full_range: bool = False
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    siting: Siting = Siting.UNSPECIFIED
    rotation: int = 0  # degrees to turn clockwise for display: 0, 90, 180 or 270
    mirrored: bool = False  # flip left to right for display, before the rotation

    def __post_init__(self) -> None:
        sides = (self.width, self.height)
        if min(sides) < 1 or max(sides) > MAX_SIDE or self.width * self.height > MAX_AREA:
            raise InputError(f"size {self.width}x{self.height} is outside 1x1 to 8192x4320")
        if self.bit_depth not in (8, 10):
            raise InputError(f"bit depth {self.bit_depth} is neither 8 nor 10")

    @property
    def interlaced(self) -> bool:
        return self.field_order is not FieldOrder.PROGRESSIVE

    @property
    def tick(self) -> Fraction:
        """Seconds per unit of `Frame.timestamp`."""
        return self.time_base or 1 / self.frame_rate

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bit_depth == 8 else np.uint16)

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        """Rows and columns of each plane. Odd sizes round chroma up."""
        luma = (self.height, self.width)
        if self.chroma is Chroma.MONO:
            return (luma,)
        shift_x, shift_y = self.chroma.shifts
        chroma = (-(-self.height >> shift_y), -(-self.width >> shift_x))
        return (luma, chroma, chroma)


@dataclass(frozen=True, kw_only=True)
class Display:
    """How one frame is to be shown. None of it changes a sample."""

    pixel_aspect: Fraction | None = None  # None: the format's
    crop: tuple[int, int, int, int] = (0, 0, 0, 0)  # luma samples off the left, right, top, bottom
    # SMPTE ST 2086: x and y of red, green, blue and white in 1/50,000; then the highest and lowest
    # luminance in 1/10,000 cd/m². Zeros stand for a part that is unknown.
    mastering: tuple[int, ...] | None = None
    light_level: tuple[int, int] | None = None  # MaxCLL and MaxFALL, in cd/m²
    active_format: int | None = None  # a broadcast's AFD code
    # For each of the rest too, None stands for the format's.
    field_order: FieldOrder | None = None
    matrix: int | None = None
    primaries: int | None = None
    transfer: int | None = None
    full_range: bool | None = None


PLAIN = Display()
COLOUR_TAGS = ("matrix", "primaries", "transfer", "full_range")  # of a format, or of one frame


@dataclass(frozen=True, eq=False)
class Frame:
    """Y, U and V planes (Y alone for mono) with the format's `dtype` and `plane_shapes`."""

    planes: tuple[np.ndarray, ...]
    timestamp: int = 0  # in the format's ticks
    display: Display = field(default=PLAIN, kw_only=True)
    captions: bytes = field(default=b"", kw_only=True)  # CEA-708's cc_data, three bytes each

    def __array__(self, dtype: object = None, copy: bool | None = None) -> np.ndarray:
        """Without this, numpy would make an array of one object."""
        raise InputError("a Frame has no format; take its planes, or svmc.to_rgb(frame, format)")


def scan_of(frame: Frame, format: VideoFormat) -> FieldOrder:
    return frame.display.field_order or format.field_order


def with_colours_of(frame: Frame, format: VideoFormat) -> VideoFormat:
    """The format, with any colour tags that the frame has of its own."""
    tags = {name: getattr(frame.display, name) for name in COLOUR_TAGS}
    own = {name: value for name, value in tags.items() if value is not None}
    return replace(format, **own) if own else format


@dataclass(frozen=True)
class CodedFrame:
    """One compressed frame, as the codec hands it to the container and gets it back.

    `data` names its references by their distance in frames, so a run of frames that starts at a
    key frame can be renumbered and moved to another stream with the same sequence header.
    """

    number: int  # position in display order, from 0
    timestamp: int
    key: bool  # no frame from here on in the stream refers to, or is shown before, an earlier one
    data: bytes
    notes: bytes = b""  # its display and captions, packed
