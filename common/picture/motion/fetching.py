"""Fetches a moved rectangle from a reference, or from one field of it."""

from ....jit.language import I16, Ptr, Record, inline, kernel, local_array
from ...dsp.blocks import Samples
from ...dsp.interpolation import (
    APRON_AREA,
    APRON_STRIDE,
    TAPS,
    TAPS_BEFORE,
    copy_clamped,
    interpolate,
    used_taps,
)
from ..state import (
    AXIS_TAPS,
    FRACTION_BITS,
    PHASES,
    Node,
    Picture,
    Plane,
    Reference,
    plane_shifts,
)
from .filter_sets import chroma_taps

HALF_LINE = PHASES // 2
WHOLE_FRAME = -1


class Window(Record):
    """A rectangle to predict in one plane, and how to interpolate it."""

    x: int
    y: int
    width: int
    height: int
    plane: int
    shift_x: int
    shift_y: int
    parity: int  # the field that it lies in, or WHOLE_FRAME
    peak: int
    across: Ptr[I16]
    down: Ptr[I16]


@inline
def open_window(
    window: Window, picture: Picture, node: Node, plane: int, filter_index: int
) -> None:
    """Clause 6.2."""
    shift_x, shift_y = plane_shifts(picture, plane)
    window.x, window.y = node.x >> shift_x, node.y >> shift_y
    window.width = 1 << (node.log_width - shift_x)
    window.height = 1 << (node.log_height - shift_y)
    window.plane = plane
    window.shift_x, window.shift_y = shift_x, shift_y
    window.parity = WHOLE_FRAME
    window.peak = picture.tools.peak
    luma_taps = picture.taps + 2 * AXIS_TAPS * filter_index
    window.across = chroma_taps(picture) if plane else luma_taps
    window.down = chroma_taps(picture) if plane else luma_taps + AXIS_TAPS


@inline
def narrow_to_field(window: Window) -> None:
    """Clause 6.3. Halve a window, for one field's lines. The caller then sets `parity`."""
    window.y >>= 1
    window.height >>= 1
    window.shift_y += 1


@inline
def _lies_inside(start: int, last_start: int, taps: Ptr[I16]) -> bool:
    """On one axis. At a whole sample the taps reach nowhere."""
    if TAPS_BEFORE <= start <= last_start - (TAPS - 1 - TAPS_BEFORE):
        return True
    return 0 <= start <= last_start and not used_taps(taps)


@kernel
def fetch(
    target: Samples, target_stride: int, window: Window, plane: Plane, parity: int, x: int, y: int
) -> None:
    """Clause 6.2. Interpolate the window from a plane or field, moved by x and y sixteenths."""
    samples = plane.samples
    stride = plane.stride
    height = plane.height
    if parity != WHOLE_FRAME:
        samples += parity * stride
        stride *= 2
        height >>= 1
    left, top = window.x + (x >> FRACTION_BITS), window.y + (y >> FRACTION_BITS)
    across = window.across + TAPS * (x & (PHASES - 1))
    down = window.down + TAPS * (y & (PHASES - 1))
    last_left, last_top = plane.width - window.width, height - window.height
    if _lies_inside(left, last_left, across) and _lies_inside(top, last_top, down):
        source = samples + (top * stride + left)
    else:  # emulate the edge: copy all that the taps reach, with clamped coordinates
        apron = local_array(I16, APRON_AREA)
        copy_clamped(
            apron,
            APRON_STRIDE,
            samples,
            stride,
            plane.width,
            height,
            left - TAPS_BEFORE,
            top - TAPS_BEFORE,
            window.width + TAPS - 1,
            window.height + TAPS - 1,
        )
        source = apron + TAPS_BEFORE * (APRON_STRIDE + 1)
        stride = APRON_STRIDE
    interpolate(
        target,
        target_stride,
        source,
        stride,
        window.width,
        window.height,
        across,
        down,
        window.peak,
    )


@inline
def fetch_moved(
    target: Samples,
    stride: int,
    window: Window,
    reference: Reference,
    opposite: int,
    x: int,
    y: int,
) -> None:
    """Clause 6.4. Fetch at a luma vector. Top field lines lie half a line above bottom ones.

    That half line is the plane's own, so chroma gets it after its vector is scaled.
    """
    parity = window.parity
    offset = reference.parity_offset
    if opposite:
        offset = HALF_LINE if parity else -HALF_LINE
        parity = 1 - parity
    x, y = x >> window.shift_x, (y >> window.shift_y) + offset
    fetch(target, stride, window, reference.planes[window.plane], parity, x, y)
