"""A picture's coding decisions, drawn as transparent layers for the player and the report."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from ...common.video import VideoFormat
from ...decoder.analysis import MODE_NAMES, PictureAnalysis
from ...media.pixels.colour import upright
from .stats import lines_per_row

Colour = tuple[int, int, int]

MODE_COLOURS: dict[str, Colour] = {
    "intra": (230, 40, 50),
    "frame": (50, 110, 240),
    "field": (40, 200, 90),
    "famc": (250, 220, 40),
    "spmc": (250, 140, 30),
    "nfmc": (40, 220, 230),
    "mdmc": (240, 70, 220),
    "dpmc": (140, 70, 220),
    "msmc": (180, 240, 110),
    "mnmc": (160, 100, 50),
    "gmc": (0, 130, 130),
    "cr": (255, 160, 180),
}
OTHER_MODE = (120, 120, 0)  # so that a new mode shows before it is given a colour
FILTER_COLOURS = [MODE_COLOURS[name] for name in ("spmc", "field", "mdmc", "nfmc", "famc", "dpmc")]
VECTOR_COLOURS = [(255, 255, 60), (60, 255, 255)]
BORDER = (255, 255, 255, 110)
KEPT = (20, 40, 200)
TINT_ALPHA = 110


def mode_colour(name: str) -> Colour:
    return MODE_COLOURS.get(name, OTHER_MODE)


def filter_colour(index: int) -> Colour:
    """`index` counts the picture's own filters from 1."""
    return FILTER_COLOURS[(index - 1) % len(FILTER_COLOURS)]


def display_size(video: VideoFormat) -> tuple[int, int]:
    """Width and height in square pixels, upright."""
    width = max(round(video.width * (video.pixel_aspect or 1)), 1)
    return stored_way_up((width, video.height), video)


def stored_way_up(size: tuple[int, int], video: VideoFormat) -> tuple[int, int]:
    """Swaps the sides for a quarter turn, in either direction."""
    return (size[1], size[0]) if video.rotation % 180 else size


def fit(size: tuple[int, int], room: tuple[int, int]) -> tuple[int, int]:
    """The largest size of the same shape that fits."""
    scale = min(room[0] / size[0], room[1] / size[1])
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


class _Canvas:
    def __init__(self, picture: PictureAnalysis, video: VideoFormat, size: tuple[int, int]) -> None:
        self.image = Image.new("RGBA", size)
        self.pen = ImageDraw.Draw(self.image)
        self.blocks = blocks = picture.blocks
        self.scale = np.array(size) / (video.width, video.height / lines_per_row(picture))
        self.corners = np.stack([blocks["x"], blocks["y"]], 1) * self.scale
        self.sides = np.stack([blocks["width"], blocks["height"]], 1) * self.scale

    def boxes(self, chosen: np.ndarray | slice) -> Iterator[list[int]]:
        edges = np.hstack([self.corners, self.corners + self.sides])
        return iter(np.rint(edges[chosen]).astype(int).tolist())

    def tint(self, chosen: np.ndarray, colour: Colour) -> None:
        for left, top, right, bottom in self.boxes(chosen):
            box = (left, top, max(right - 1, left), max(bottom - 1, top))
            self.pen.rectangle(box, (*colour, TINT_ALPHA))


def _draw_modes(canvas: _Canvas) -> None:
    for mode in np.unique(canvas.blocks["mode"]):
        canvas.tint(canvas.blocks["mode"] == mode, mode_colour(MODE_NAMES[mode]))


def _draw_filters(canvas: _Canvas) -> None:
    for index in np.unique(canvas.blocks["filter"]):
        if index > 0:
            canvas.tint(canvas.blocks["filter"] == index, filter_colour(int(index)))


def _draw_cr_mask(canvas: _Canvas) -> None:
    canvas.tint(canvas.blocks["mode"] == MODE_NAMES.index("cr"), KEPT)


def _draw_borders(canvas: _Canvas) -> None:
    for box in canvas.boxes(slice(None)):
        canvas.pen.rectangle(box, outline=BORDER)


def _draw_vectors(canvas: _Canvas) -> None:
    centres = canvas.corners + canvas.sides / 2
    for side, colour in enumerate(VECTOR_COLOURS):
        tips = centres + canvas.blocks["vector"][:, side] * canvas.scale
        used = canvas.blocks["reference"][:, side] >= 0
        for x, y, tip_x, tip_y in np.hstack([centres, tips])[used].tolist():
            canvas.pen.line((x, y, tip_x, tip_y), colour)
            canvas.pen.rectangle((x - 1, y - 1, x, y), colour)


class Layer(NamedTuple):
    title: str
    draw: Callable[[_Canvas], None]


# From the bottom up.
LAYERS = {
    "modes": Layer("Modes", _draw_modes),
    "filters": Layer("Filter choice", _draw_filters),
    "cr": Layer("CR mask", _draw_cr_mask),
    "blocks": Layer("Block borders", _draw_borders),
    "vectors": Layer("Vectors", _draw_vectors),
}
TINTS = ("modes", "filters", "cr")  # the picture turns grey under these, so that colours read true


def draw_overlay(
    picture: PictureAnalysis, video: VideoFormat, layers: Collection[str], size: tuple[int, int]
) -> Image.Image:
    """An upright RGBA image of the given size."""
    canvas = _Canvas(picture, video, stored_way_up(size, video))
    for name, layer in LAYERS.items():
        if name in layers:
            layer.draw(canvas)
    return Image.fromarray(np.ascontiguousarray(upright(np.asarray(canvas.image), video)))


def legend(picture: PictureAnalysis, layers: Collection[str]) -> list[tuple[str, Colour]]:
    """The meaning of each colour that the layers show in this picture."""
    blocks = picture.blocks
    entries = []
    modes = [MODE_NAMES[mode] for mode in np.unique(blocks["mode"])]
    if "modes" in layers:
        entries += [(name, mode_colour(name)) for name in modes]
    if "filters" in layers:
        indices = np.unique(blocks["filter"]).tolist()
        entries += [(f"filter {index}", filter_colour(index)) for index in indices if index > 0]
    if "cr" in layers and "cr" in modes:
        entries.append(("kept by CR", KEPT))
    if "vectors" in layers:
        used = [side for side in (0, 1) if (blocks["reference"][:, side] >= 0).any()]
        entries += [(f"vector {side + 1}", VECTOR_COLOURS[side]) for side in used]
    return entries
