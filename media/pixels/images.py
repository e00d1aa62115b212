"""RGB pictures at another size, through Pillow."""

import numpy as np
from PIL import Image

from ...common.video import Frame, VideoFormat
from .colour import shown, to_rgb
from .framing import square_size


def resized_rgb(rgb: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """To a width and a height, by a bicubic filter that is widened to prevent aliasing."""
    if size == (rgb.shape[1], rgb.shape[0]):
        return rgb
    if rgb.dtype == np.uint8:
        return np.array(Image.fromarray(rgb).resize(size, Image.Resampling.BICUBIC))
    channels = (Image.fromarray(rgb[..., index].astype(np.float32)) for index in range(3))
    resized = (channel.resize(size, Image.Resampling.BICUBIC) for channel in channels)
    scaled = np.dstack(list(map(np.asarray, resized)))
    return (scaled + 0.5).clip(0, 65535).astype(np.uint16)


def viewed_rgb(frame: Frame, format: VideoFormat, height: int | None = None) -> np.ndarray:
    """As a player has it: cropped, turned, and with square pixels."""
    size = square_size(format, frame.display, height)
    return resized_rgb(shown(to_rgb(frame, format), frame, format), size)
