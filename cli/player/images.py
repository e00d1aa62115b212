"""Decoded frames to screen pixels, through FFmpeg's scaler."""

from contextlib import ExitStack
from dataclasses import replace

import av
import numpy as np

from ...common.video import PLAIN, Chroma, Display, Frame, VideoFormat
from ...lab.inspection.overlays import stored_way_up
from ...media.libav.filters import FilterChain
from ...media.libav.pixels import export
from ...media.libav.tone_mapping import peak_of, tone_step
from ...media.pixels import colour
from ...media.pixels.viewing import cropped_format


def _is_rgb(video: VideoFormat) -> bool:
    """Matrices that the scaler lacks are undone before it sees the frame."""
    return video.chroma is not Chroma.MONO and not colour.scaler_matrix(video)


def to_image(frame: Frame, video: VideoFormat) -> av.VideoFrame:
    if _is_rgb(video):
        rgb = av.VideoFrame.from_ndarray(colour.to_rgb(frame, video), "rgb24")
        return rgb.reformat(format="gbrp", threads=1)
    if video.chroma is Chroma.MONO:  # FFmpeg takes grey to be full range, whatever it is told
        neutral = np.full_like(frame.planes[0], 1 << video.bit_depth - 1)
        frame = Frame((frame.planes[0], neutral, neutral))
        video = replace(video, chroma=Chroma.YUV444)
    return export(frame, video)


class Scaler:
    """Applies the signalled matrix, range, chroma siting, crop and rotation, and tone-maps HDR."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        self._chain: tuple[object, FilterChain] | None = None  # with what it was made for

    def pixels(
        self, image: av.VideoFrame, size: tuple[int, int], woven: bool, display: Display = PLAIN
    ) -> np.ndarray:
        """Rows of upright pixels, each a uint32 with the bytes B, G, R and A."""
        video = self._video
        purpose = size, woven, display.crop, peak_of(video, display)
        if self._chain is None or self._chain[0] != purpose:
            with ExitStack() as stack:
                tones = (
                    [stack.enter_context(tone_step(video, purpose[3]))]
                    if colour.is_hdr(video)
                    else []
                )
                self._chain = (
                    purpose,
                    FilterChain(image, self._filters(size, woven, display, tones)),
                )
        rows = self._chain[1](image).to_ndarray().view(np.uint32)[..., 0]
        return np.ascontiguousarray(colour.upright(rows, video))

    def _filters(
        self, size: tuple[int, int], woven: bool, display: Display, tones: list[str]
    ) -> list[str]:
        video, (left, right, top, bottom) = self._video, display.crop
        width, height = stored_way_up(size, video)
        source = "in_range=full"
        if not _is_rgb(video):
            source = (
                f"in_color_matrix={colour.scaler_matrix(video) or 'bt709'}"
                f":in_range={'full' if video.full_range else 'limited'}"
                f":in_chroma_loc={video.siting.value.replace('unspecified', 'left')}"
            )
        crop = [f"crop=iw-{left + right}:ih-{top + bottom}:{left}:{top}:exact=1"] * any(
            display.crop
        )
        resize = f"scale=w={width}:h={height}:flags=bicubic"
        # Tones are mapped after resizing, which mostly leaves fewer pixels.
        to_screen = (
            ["format=gbrp10le", *tones, "scale", "format=bgra"] if tones else ["format=bgra"]
        )
        if woven:
            # Each field has chroma lines of its own, so convert before resizing.
            by_field = int(video.height % 4 == 0)  # the scaler garbles other heights
            return [f"scale={source}:interl={by_field}", *to_screen, *crop, resize, "format=bgra"]
        return [*crop, f"{resize}:{source}", *to_screen]


def shown_format(video: VideoFormat, display: Display) -> VideoFormat:
    """With the size and the aspect that one frame is shown at."""
    aspect = display.pixel_aspect or video.pixel_aspect
    return replace(cropped_format(video, display.crop), pixel_aspect=aspect)
