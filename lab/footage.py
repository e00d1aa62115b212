"""Moving clips made from the photographs inside scikit-image, so that nothing is downloaded."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import cos, sin

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from skimage import data

from ..common.errors import SettingsError
from ..common.video import FieldOrder, Frame, VideoFormat
from ..media.pixels.colour import from_rgb


@dataclass(frozen=True)
class Scene:
    """A camera over one photograph, and a disc cut from another that crosses in front."""

    backdrop: str
    disc: str
    pan: tuple[float, float] = (0, 0)  # the camera's top speed, in picture widths per frame
    zoom: float = 0  # top change of scale per frame
    roll: float = 0  # top radians per frame


SCENES = {
    "pan": Scene("coffee", "chelsea", pan=(0.007, 0.003)),
    "zoom": Scene("astronaut", "coffee", pan=(0.001, 0.001), zoom=0.006, roll=0.002),
    "still": Scene("rocket", "astronaut"),
}
_SWING = 16  # frames per radian: the camera swings to and fro, so a clip may be of any length
_MARGIN = 1.4  # the backdrop's size over the picture's, which leaves room for the swing


def generate(
    format: VideoFormat, frames: int, scene: str = "pan", *, noise: float = 0, seed: int = 0
) -> Iterator[Frame]:
    """Yield frames of any format. The fields of an interlaced one are half a frame apart in time.

    `scene` is a key of SCENES. `noise` is the deviation of added sensor noise, in 8-bit steps.
    """
    if scene not in SCENES:
        raise SettingsError(f"unknown scene {scene!r}; the scenes are {', '.join(SCENES)}")
    camera = _Camera(SCENES[scene], format.width, format.height)
    random = np.random.default_rng(seed)
    second_field = int(format.field_order is FieldOrder.TOP_FIRST)
    for number in range(frames):
        rgb = camera.shoot(number)
        if format.interlaced:
            rgb[second_field::2] = camera.shoot(number + 0.5)[second_field::2]
        if noise:
            grain = noise * random.standard_normal((*rgb.shape[:2], 1), np.float32)
            rgb = np.clip(rgb + grain + 0.5, 0, 255).astype(np.uint8)
        yield from_rgb(rgb, format, timestamp=round(number / format.frame_rate / format.tick))


@cache
def _photograph(name: str) -> Image.Image:
    return Image.fromarray(getattr(data, name)())


class _Camera:
    def __init__(self, scene: Scene, width: int, height: int) -> None:
        self._scene = scene
        self._size = (width, height)
        photograph = _photograph(scene.backdrop)
        scale = _MARGIN * max(width / photograph.width, height / photograph.height)
        size = (round(photograph.width * scale) + 4, round(photograph.height * scale) + 4)
        self._backdrop = photograph.resize(size, Image.Resampling.LANCZOS)
        self._disc = _cut_disc(_photograph(scene.disc), max(8, min(width, height) * 2 // 5))

    def shoot(self, time: float) -> np.ndarray:
        """The RGB picture at a time in frames."""
        scene = self._scene
        width, height = self._size
        swing = _SWING * sin(time / _SWING)
        centre = (
            width / 2 - scene.pan[0] * width * swing,
            height / 2 - scene.pan[1] * min(width, 2 * height) * swing,
        )
        picture = self._place(self._backdrop, centre, 1 + scene.zoom * swing, scene.roll * swing)
        centre = (width * (0.5 - 0.3 * cos(time / 20 + 0.6)), height * (0.55 + 0.2 * sin(time / 9)))
        disc = self._place(self._disc, centre, 1, time / 80)
        picture.paste(disc, mask=disc)
        return np.array(picture)

    def _place(
        self, layer: Image.Image, centre: tuple[float, float], scale: float, angle: float
    ) -> Image.Image:
        """The layer, scaled and turned, with its middle at `centre` of the picture."""
        a = cos(angle) / scale
        b = sin(angle) / scale
        x, y = centre
        inverse = (a, b, layer.width / 2 - a * x - b * y, -b, a, layer.height / 2 + b * x - a * y)
        return layer.transform(
            self._size, Image.Transform.AFFINE, inverse, Image.Resampling.BICUBIC
        )


def _cut_disc(photograph: Image.Image, diameter: int) -> Image.Image:
    side = min(photograph.size)
    left = (photograph.width - side) // 2
    box = (left, 0, left + side, side)
    disc = photograph.resize((diameter, diameter), Image.Resampling.LANCZOS, box)
    mask = Image.new("L", disc.size)
    ImageDraw.Draw(mask).ellipse((2, 2, diameter - 3, diameter - 3), fill=255)
    disc.putalpha(mask.filter(ImageFilter.GaussianBlur(0.8)))
    return disc
