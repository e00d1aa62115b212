"""Clause 4.11: palette units. A colour is a sample value, or −1 to keep the prediction."""

from collections import defaultdict

import numpy as np

from ..basics.notation import Samples
from ..picture.state import Node, Picture

Colours = dict[tuple[int, int], int]  # by y and x


def read_colours(pic: Picture, plane: int, unit: Node) -> Samples:
    """4.11"""
    chroma = int(plane > 0)
    recent = pic.recent_colours[plane]
    background = read_colour(pic, 24 * chroma, recent, [])
    colours: Colours = defaultdict(lambda: background)  # which is what lies outside the unit
    for y in range(unit.height):
        for x in range(unit.width):
            colours[y, x] = next_colour(pic, colours, x, y, chroma, recent, background)
    return np.array([[colours[y, x] for x in range(unit.width)] for y in range(unit.height)])


def next_colour(
    pic: Picture, c: Colours, x: int, y: int, chroma: int, recent: list[int], background: int
) -> int:
    """4.11"""
    west = c[y, x - 1]
    north = c[y - 1, x]
    north_east = c[y - 1, x + 1]
    north_west = c[y - 1, x - 1]
    near = (north == west) + 2 * (north_west == west) + 4 * (north_east == north)
    near += 8 * (west == background) + 16 * (c[y, x - 2] == west)
    far = (c[y - 2, x] == north) + 2 * (c[y - 1, x + 2] == north_east)
    far += 4 * (c[y - 1, x - 2] == north_west) + 8 * (c[y - 2, x + 1] == north_east)
    if pic.read.bit("as_left", 512 + near if chroma else near + 32 * far):
        return west
    refused = [west]
    for which, other in enumerate([north, north_east, north_west]):
        if other not in refused:
            if pic.read.bit("as_other", 32 * (3 * chroma + which) + near):
                return other
            refused.append(other)
    situation = 3 * chroma + 1 + (background in refused)
    return read_colour(pic, 8 * situation, recent, refused)


def read_colour(pic: Picture, n: int, recent: list[int], refused: list[int]) -> int:
    """4.11: its group is `colour_recent` from n on."""
    if pic.read.bit("colour_recent", n):
        rank = pic.read.golomb("colour_recent", n + 1, 6, 0)
        places = [place for place in range(63) if recent[place] not in refused]
        colour = recent.pop(places[rank] if rank < len(places) else 63)
    else:
        colour = new_colour(pic)
        recent.pop()
    recent.insert(0, colour)
    return colour


def new_colour(pic: Picture) -> int:
    """4.11"""
    read = pic.read
    depth = pic.seq.depth
    if read.bit("colour_new", 0):
        return -1
    high = read.raw(8) << (depth - 8)
    if depth == 10 and read.bit("colour_new", 1):
        return high + read.raw(2)
    return high
