"""Pillow's images as arrays."""

from typing import Any

import numpy as np
from PIL import Image

from ...common.errors import InputError
from ..base import ReadOptions
from ..pixels.layouts import drop_alpha


class ImageAdapter:
    """The first image decides between grey and RGB. EXIF's orientation is not applied."""

    format = None  # the arrays tell it

    def __init__(self, name: str, first: Image.Image, options: ReadOptions, as_rgb: bool) -> None:
        self._name = name
        self._options = options
        self._is_grey = first.mode in ("1", "L") and not as_rgb

    def __call__(self, image: Any) -> np.ndarray:
        if not isinstance(image, Image.Image):
            raise InputError(f"expected an image like the first, not {type(image).__name__}")
        if image.mode in ("I", "F"):
            raise InputError(f"an image of mode {image.mode} has no known white; convert it")
        if image.mode.startswith("I;16"):
            return np.dstack([np.asarray(image, np.uint16)] * 3)
        if self._is_grey and image.mode in ("1", "L"):
            return np.asarray(image.convert("L"))
        if not image.has_transparency_data:
            return np.asarray(image.convert("RGB"))
        rgba = np.asarray(image.convert("RGBA"))
        drop_alpha(self._name, rgba[..., 3], 8, self._options)
        return rgba[..., :3]
