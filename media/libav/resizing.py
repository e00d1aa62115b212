"""A progressive recording at another size, with square pixels."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...common.video import Display, Frame, VideoFormat
from ..pixels.colour import with_size
from ..pixels.framing import NO_CROP, rounded_aspect, square_size
from ..pixels.layouts import Layout
from ..recording import Recording, with_each_frame, with_first_display
from .filters import FilterChain
from .pixels import export, planes_of
from .scaling import scaler_siting


def resized(recording: Recording, height: int | None, shorter_side: int | None) -> Recording:
    """To that height as it is shown; or else only as far as its shorter side needs."""
    first, (description, events) = with_first_display(recording)
    old = description.format
    shape = square_size(old, replace(first, crop=NO_CROP), height)
    if height is None and shorter_side and min(shape) > shorter_side:
        height = round(shape[1] * shorter_side / min(shape))
        shape = square_size(old, replace(first, crop=NO_CROP), height)
    width, height = (max(side - side % 2, 2) for side in shape)  # as 4:2:0 needs
    if old.rotation % 180:
        width, height = height, width
    new = replace(with_size(old, width, height), pixel_aspect=Fraction(1))
    first_aspect = first.pixel_aspect or old.pixel_aspect or 1
    scaler = _Scaler(old, new)

    def retagged(display: Display) -> Display:
        """Frames of another shape than the first keep it by pixels that are not square."""
        own = display.pixel_aspect or old.pixel_aspect or Fraction(1)
        aspect = rounded_aspect(own / first_aspect)
        return replace(display, pixel_aspect=None if aspect == 1 else aspect, crop=NO_CROP)

    def scaled(frame: Frame) -> Frame:
        return replace(frame, planes=scaler.planes(frame), display=retagged(frame.display))

    description = replace(description, format=new).with_displays(retagged)
    return Recording(description, with_each_frame(events, scaled))


class _Scaler:
    def __init__(self, old: VideoFormat, new: VideoFormat) -> None:
        self._old = old
        self._new = new
        self._chain: FilterChain | None = None

    def planes(self, frame: Frame) -> tuple[np.ndarray, ...]:
        old, new = self._old, self._new
        if old.plane_shapes == new.plane_shapes:
            return frame.planes
        picture = export(frame, old)
        if self._chain is None:
            siting = scaler_siting(old)
            scale = f"scale={new.width}:{new.height}:flags=bicubic+accurate_rnd"
            scale += f":in_chroma_loc={siting}:out_chroma_loc={siting}"
            self._chain = FilterChain(picture, [scale, f"format={Layout.of(new).name}"])
        return planes_of(self._chain(picture), new)
