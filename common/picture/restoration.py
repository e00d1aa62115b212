"""Runs the Wiener filter over a deblocked picture, in place."""

from ...jit.language import I16, U8, Ptr, inline, kernel, local_array
from ..dsp.blocks import Samples, copy_block
from ..dsp.interpolation import copy_clamped
from ..dsp.wiener import CLASSES, WIENER_REACH, WIENER_TAPS, classify_squares, wiener_filter
from .state import Picture, Plane, WienerSet

TILE = 64  # the filter is switched on or off for each square of this many samples
MARGIN = 16  # columns left of a strip's samples
STRICTNESS_LEVELS = 4
_CLASS_TAPS = CLASSES * WIENER_TAPS


@inline
def tile_counts(plane: Plane) -> tuple[int, int]:
    return (plane.width + TILE - 1) // TILE, (plane.height + TILE - 1) // TILE


@inline
def tile_flags(picture: Picture, plane: int) -> Ptr[U8]:
    across, down = tile_counts(picture.planes[0])
    return picture.wiener_tiles + plane * across * down


@inline
def strip_stride(plane: Plane) -> int:
    return tile_counts(plane)[0] * TILE + 2 * MARGIN


def strip_size(width: int) -> int:
    """Samples that `restore_picture` needs for its work."""
    return (width + TILE + 2 * MARGIN) * (TILE + 2 * WIENER_REACH + 1)


@inline
def load_strip(strip: Samples, plane: Plane, top: int, first_row: int) -> Samples:
    """Copy a row of tiles with its surroundings, from `first_row` of those. Returns its origin."""
    stride = strip_stride(plane)
    copy_clamped(strip + first_row * stride, stride, plane.samples, plane.stride, plane.width,
                 plane.height, -MARGIN, top - WIENER_REACH + first_row, stride,
                 TILE + 2 * WIENER_REACH - first_row)  # fmt: skip
    return strip + (WIENER_REACH * stride + MARGIN)


@inline
def difference_limit(picture: Picture, strictness: int) -> int:
    return (picture.tools.peak + 1) >> (3, 5, 6, 7)[strictness]


@kernel
def expand_taps(taps: Ptr[I16], filters: WienerSet) -> None:
    for texture in range(CLASSES):
        for tap in range(WIENER_TAPS):
            chosen = filters.filter_of_class[texture]
            taps[texture * WIENER_TAPS + tap] = filters.taps[chosen * WIENER_TAPS + tap]


@kernel
def restore_tile(
    target: Samples, target_stride: int, source: Samples, stride: int, width: int, height: int,
    picture: Picture, filters: WienerSet, taps: Ptr[I16],
) -> None:  # fmt: skip
    classes, limit = local_array(U8, 8), difference_limit(picture, filters.strictness)
    for square in range(8):
        classes[square] = 0
    for y in range(0, height, 8):
        if filters.count > 1:
            classify_squares(classes, source + y * stride, stride, width, picture.tools.depth)
        wiener_filter(target + y * target_stride, target_stride, source + y * stride, stride, width,
                      min(8, height - y), classes, taps, limit, picture.tools.peak)  # fmt: skip


@inline
def _restore_plane(picture: Picture, index: int, strip: Samples) -> None:
    plane, filters, taps = (
        picture.planes[index],
        picture.side.wiener[index],
        local_array(I16, _CLASS_TAPS),
    )
    expand_taps(taps, filters)
    stride, (across, down) = strip_stride(plane), tile_counts(plane)
    for row in range(down):
        top = row * TILE
        if row:  # the rows above are filtered by now, but the last strip still has them
            copy_block(strip, stride, strip + TILE * stride, stride, stride, WIENER_REACH)
        source = load_strip(strip, plane, top, WIENER_REACH if row else 0)
        for column in range(across):
            if tile_flags(picture, index)[row * across + column]:
                left = column * TILE
                restore_tile(plane.samples + (top * plane.stride + left), plane.stride,
                             source + left, stride, min(TILE, plane.width - left),
                             min(TILE, plane.height - top), picture, filters, taps)  # fmt: skip


@kernel
def restore_picture(picture: Picture, strip: Samples) -> None:
    for plane in range(picture.tools.plane_count):
        if picture.wiener_used[plane]:
            _restore_plane(picture, plane, strip)
