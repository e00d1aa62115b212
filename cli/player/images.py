"""Decoded frames to screen pixels, through FFmpeg's scaler."""

from contextlib import ExitStack
from dataclasses import replace

import av
import numpy as np

from ...common.video import PLAIN, Display, VideoFormat
from ...lab.inspection.overlays import stored_way_up
from ...media.libav.filters import FilterChain
from ...media.libav.scaling import scaler_source
from ...media.libav.tone_mapping import peak_of, tone_step
from ...media.pixels import colour
from ...media.pixels.viewing import Crop, cropped_format

Size = tuple[int, int]


class Scaler:
    """Applies a frame's matrix, range, chroma siting, crop and rotation, and tone-maps HDR."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        self._chain: FilterChain | None = None
        self._made_for: object = None

    def pixels(
        self, image: av.VideoFrame, size: Size, woven: bool, display: Display = PLAIN
    ) -> np.ndarray:
        """Rows of upright pixels, each a uint32 with the bytes B, G, R and A."""
        video = colour.format_shown(self._video, display)
        peak = peak_of(video, display)
        purpose = video, peak, size, woven, display.crop
        if self._chain is None or self._made_for != purpose:
            with ExitStack() as stack:
                tones = stack.enter_context(tone_step(video, peak)) if colour.is_hdr(video) else ""
                self._chain = FilterChain(image, _filters(video, size, woven, display.crop, tones))
            self._made_for = purpose
        rows = self._chain(image).to_ndarray().view(np.uint32)[..., 0]
        return np.ascontiguousarray(colour.upright(rows, video))


def _filters(video: VideoFormat, size: Size, woven: bool, crop: Crop, tones: str) -> list[str]:
    source = scaler_source(video)
    left, right, top, bottom = crop
    cropping = []
    if any(crop):
        cropping.append(f"crop=iw-{left + right}:ih-{top + bottom}:{left}:{top}:exact=1")
    width, height = stored_way_up(size, video)
    resize = f"scale=w={width}:h={height}:flags=bicubic"
    to_screen = ["format=gbrp10le", tones, "scale", "format=bgra"] if tones else ["format=bgra"]
    if woven:
        # Each field has chroma lines of its own, so convert before resizing.
        by_field = int(video.height % 4 == 0)  # the scaler garbles other heights
        return [f"scale={source}:interl={by_field}", *to_screen, *cropping, resize, "format=bgra"]
    # Tones are mapped after resizing, which mostly leaves fewer pixels.
    return [*cropping, f"{resize}:{source}", *to_screen]


def shown_format(video: VideoFormat, display: Display) -> VideoFormat:
    """With the size and the aspect that one frame is shown at."""
    aspect = display.pixel_aspect or video.pixel_aspect
    return replace(cropped_format(video, display.crop), pixel_aspect=aspect)
