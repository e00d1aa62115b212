"""YUV to RGB and back, by the matrix, range and chroma siting of a clip's format."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...common.video import PLAIN, Chroma, Display, Frame, Siting, VideoFormat, with_colours_of

# Matrix codes of ITU-T H.273.
IDENTITY = 0
BT709 = 1
BT601 = 6
YCGCO = 8
BT2020 = 9
# And its transfer codes.
PQ = 16
HLG = 18

_RED_AND_BLUE_WEIGHTS = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
    10: (0.2627, 0.0593),
}
_SCALER_MATRICES = {
    BT709: "bt709",
    4: "fcc",
    5: "bt470",
    BT601: "smpte170m",
    7: "smpte240m",
    BT2020: "bt2020",
    10: "bt2020",
}
# Where a chroma sample lies between its two luma columns and its two luma rows.
SITES = {
    Siting.UNSPECIFIED: (0.0, 0.5),
    Siting.LEFT: (0.0, 0.5),
    Siting.CENTER: (0.5, 0.5),
    Siting.TOP_LEFT: (0.0, 0.0),
    Siting.TOP: (0.5, 0.0),
    Siting.BOTTOM_LEFT: (0.0, 1.0),
    Siting.BOTTOM: (0.5, 1.0),
}


def usual_matrix(width: int, height: int) -> int:
    """The matrix that players assume for untagged video of this size."""
    return BT709 if width >= 1280 or height > 576 else BT601


def matrix_of(format: VideoFormat) -> int:
    """The signalled matrix, or the usual one where none that we know is signalled."""
    if format.matrix in (IDENTITY, YCGCO, *_RED_AND_BLUE_WEIGHTS):
        return format.matrix
    return BT2020 if is_hdr(format) else usual_matrix(format.width, format.height)


def with_size(format: VideoFormat, width: int, height: int) -> VideoFormat:
    """An untagged format gets its matrix, if the new size would make players assume another."""
    sized = replace(format, width=width, height=height)
    is_misread = format.chroma is not Chroma.MONO and matrix_of(sized) != matrix_of(format)
    return replace(sized, matrix=matrix_of(format)) if is_misread else sized


def scaler_matrix(format: VideoFormat) -> str | None:
    """What FFmpeg's scaler calls the format's matrix, if it has it."""
    return _SCALER_MATRICES.get(matrix_of(format))


def is_hdr(format: VideoFormat) -> bool:
    return format.transfer in (PQ, HLG)


def format_shown(format: VideoFormat, display: Display) -> VideoFormat:
    """The format with the colour tags of any frame that has this display."""
    return with_colours_of(Frame((), display=display), format)


def rgb_format(format: VideoFormat) -> VideoFormat:
    """The format in which RGB pictures are coded. It holds 8-bit RGB exactly."""
    return replace(
        format,
        chroma=Chroma.YUV444,
        bit_depth=10,
        full_range=False,
        matrix=usual_matrix(format.width, format.height),
        siting=Siting.UNSPECIFIED,
    )


def rgb_to_yuv(format: VideoFormat) -> tuple[np.ndarray, np.ndarray]:
    """The 3×3 matrix and the offsets that take R, G and B in 0..1 to the format's samples."""
    matrix = matrix_of(format)
    scale = 1 << (format.bit_depth - 8)
    peak = (1 << format.bit_depth) - 1
    # The gain and the offset of each kind of plane.
    luma = (peak, 0) if format.full_range else (219 * scale, 16 * scale)
    chroma = (peak if format.full_range else 224 * scale, 128 * scale)
    if matrix == IDENTITY and format.chroma is not Chroma.MONO:
        rows = np.eye(3)[[1, 2, 0]]
        chroma = luma
    elif matrix == YCGCO:
        rows = np.array([[1, 2, 1], [-1, 2, -1], [2, 0, -2]]) / 4
    else:
        red, blue = _RED_AND_BLUE_WEIGHTS.get(matrix, _RED_AND_BLUE_WEIGHTS[BT709])
        y = np.array([red, 1 - red - blue, blue])
        rows = np.array([y, ([0, 0, 1] - y) / (2 - 2 * blue), ([1, 0, 0] - y) / (2 - 2 * red)])
    gains, offsets = np.array([luma, chroma, chroma], float).T
    return rows * gains[:, None], offsets


def to_rgb(frame: Frame, format: VideoFormat, deep: bool = False) -> np.ndarray:
    """The frame as a (height, width, 3) array, as stored: see `upright` for rotation.

    It is of uint8, or of uint16 if `deep`. The frame's own colour tags count before the format's.
    """
    if frame.display is not PLAIN:
        format = with_colours_of(frame, format)
    return _rgb_converter(format, bool(deep))(frame.planes)


@functools.lru_cache(maxsize=16)
def _rgb_converter(format: VideoFormat, deep: bool) -> Callable[[Sequence[np.ndarray]], np.ndarray]:
    from .rgb import Conversion, fill_rgb, set_matrix  # here, since most callers need no kernel

    shapes = format.plane_shapes
    dtype = format.dtype
    shift_x, shift_y = format.chroma.shifts
    site_x, site_y = SITES[format.siting]
    conversion = Conversion(
        depth=format.bit_depth,
        shift_x=shift_x,
        shift_y=shift_y,
        by_field=format.interlaced and shapes[-1][0] > 1,
        site_x=round(2 * site_x),
        site_y=round(4 * site_y),
        deep=deep,
    )
    forward, zeros = rgb_to_yuv(format)
    grey = np.array([[1 / forward[0].sum(), 0, 0]] * 3)
    set_matrix(conversion, grey if format.chroma is Chroma.MONO else np.linalg.inv(forward), zeros)

    def convert(planes: Sequence[np.ndarray]) -> np.ndarray:
        samples = [np.ascontiguousarray(plane, dtype) for plane in planes]
        if (given := tuple(plane.shape for plane in samples)) != shapes:
            raise InputError(f"the planes have shapes {given}, and the format {shapes}")
        rgb = np.empty((*shapes[0], 3), np.uint16 if deep else np.uint8)
        fill_rgb(rgb, samples, conversion)
        return rgb

    return convert


def from_rgb(rgb: np.ndarray, format: VideoFormat, timestamp: int = 0) -> Frame:
    """A frame of the format from a (height, width, 3) array of uint8 or uint16.

    With a 10-bit 4:4:4 format, `to_rgb` gives 8-bit input back exactly.
    """
    shape = (format.height, format.width, 3)
    if not isinstance(rgb, np.ndarray):
        raise InputError(f"an RGB frame must be a numpy array, not {type(rgb).__name__}")
    if rgb.shape != shape or rgb.dtype not in (np.uint8, np.uint16):
        raise InputError(
            f"an RGB frame must be uint8 or uint16 of shape {shape}, "
            f"not {rgb.dtype} of shape {rgb.shape}"
        )
    forward, offsets = rgb_to_yuv(format)
    forward = (forward / np.iinfo(rgb.dtype).max).astype(np.float32)
    red, green, blue = (rgb[..., channel].astype(np.float32) for channel in range(3))
    planes = []
    for index in range(len(format.plane_shapes)):
        weights = forward[index]
        plane = weights[0] * red + weights[1] * green + weights[2] * blue
        if index:
            plane = _downsample(plane, format)
        plane += np.float32(offsets[index] + 0.5)
        planes.append(np.clip(plane, 0, (1 << format.bit_depth) - 1).astype(format.dtype))
    return Frame(tuple(planes), timestamp)


def shown(image: np.ndarray, frame: Frame, format: VideoFormat) -> np.ndarray:
    """A view of the frame's image as a player has it: cropped, mirrored and turned."""
    left, right, top, bottom = frame.display.crop
    return upright(image[top : format.height - bottom, left : format.width - right], format)


def upright(image: np.ndarray, format: VideoFormat) -> np.ndarray:
    """A view of the image, mirrored and turned as the format says it is to be shown."""
    return np.rot90(image[:, ::-1] if format.mirrored else image, -format.rotation // 90)


def _field_site(parity: int) -> float:
    """Interlaced 4:2:0 chroma lies a quarter of the way down in the top field, 3/4 in the other."""
    return 0.25 + 0.5 * parity


def _downsample(plane: np.ndarray, format: VideoFormat) -> np.ndarray:
    shift_x, shift_y = format.chroma.shifts
    site_x, site_y = SITES[format.siting]
    rows, columns = format.plane_shapes[1]
    if shift_x:
        plane = _decimate(plane, columns, site_x, 1)
    if shift_y and format.interlaced and rows > 1:
        woven = np.empty((rows, columns), np.float32)
        for parity in (0, 1):
            field = woven[parity::2]
            field[:] = _decimate(plane[parity::2], len(field), _field_site(parity), 0)
        return woven
    return _decimate(plane, rows, site_y, 0) if shift_y else plane


def _decimate(plane: np.ndarray, length: int, site: float, axis: int) -> np.ndarray:
    """Halve one axis with a triangle filter centred on each chroma site."""
    first = 2 * np.arange(length)
    taps = {step: max(0.0, 2 - abs(step - site)) / 4 for step in (-1, 0, 1, 2)}
    terms = [weight * plane.take(first + step, axis, mode="clip") for step, weight in taps.items()]
    return np.add.reduce(terms)
