"""Grain synthesis, in whole numbers. It changes what is shown, and never a reference.

Each tile of a plane gets a random part of one pattern, scaled by the strength at each sample's
level. An interlaced frame gets it field by field.
"""

from typing import Annotated

from ...jit.language import I16, I32, Ptr, Record, clamp, inline, kernel, local, local_array
from ..buffers.layout import FrameRecord, view_planes
from ..headers.records import KNOTS, GrainRecord, Scan, Structure
from ..picture.state import Plane, sample_at
from .planes import OutputRecord, put_out

PATTERN, TILE = 160, 32  # so a tile has 128 places on each axis
PATTERN_AREA, TILE_AREA = PATTERN * PATTERN, TILE * TILE
DEVIATION_BITS = 6  # the pattern's deviation is 64
LEVELS = 1024  # strengths are looked up at 10 bits


class GrainPattern(Record):
    across: int
    down: int
    samples: Annotated[Ptr[I32], PATTERN_AREA]


@inline
def _next(state: int) -> int:
    return (state * 1664525 + 1013904223) & 0xFFFFFFFF


@inline
def _fill_white(noise: Ptr[I32]) -> None:
    """Nearly normal: each is a sum of four random bytes."""
    state = 1
    for at in range(PATTERN_AREA):
        total = -510
        for _ in range(4):
            state = _next(state)
            total += state >> 24
        noise[at] = total


@kernel
def _smooth(line: Ptr[I32], step: int, weight: int) -> None:
    """One row or column, whose ends join. After both, a sample is within 510 × 38²."""
    first = line[0]
    before = line[(PATTERN - 1) * step]
    for at in range(PATTERN):
        own = line[at * step]
        after = line[(at + 1) * step] if at + 1 < PATTERN else first
        line[at * step] = 16 * own + weight * (before + after)
        before = own


@inline
def _square_root(value: int) -> int:
    """Rounded down, for values below 2^62."""
    root = 0
    for place in range(30, -1, -1):
        trial = root | 1 << place
        if trial * trial <= value:
            root = trial
    return root


@kernel
def make_pattern(pattern: GrainPattern, across: int, down: int) -> None:
    """Clause 10.2. `grain_pattern`."""
    pattern.across = across
    pattern.down = down
    noise = pattern.samples
    _fill_white(noise)
    for x in range(PATTERN):
        _smooth(noise + x, PATTERN, down)
    for y in range(PATTERN):
        _smooth(noise + y * PATTERN, 1, across)
    energy = 0
    for at in range(PATTERN_AREA):
        energy += noise[at] * noise[at]
    deviation = _square_root(energy // PATTERN_AREA)
    for at in range(PATTERN_AREA):
        noise[at] = ((noise[at] << DEVIATION_BITS) + deviation // 2) // deviation


@inline
def _fill_strengths(strengths: Ptr[I16], grain: GrainRecord, index: int) -> None:
    """Clause 10.2. `strength_at`, for each level."""
    for level in range(LEVELS):
        if index:
            strengths[level] = grain.strengths[KNOTS - 1 + index]
            continue
        knot, share = level >> 8, level & 255
        mix = grain.strengths[knot] * (256 - share) + grain.strengths[knot + 1] * share
        strengths[level] = (mix + 128) >> 8


@kernel
def _put_out_plane(
    output: OutputRecord,
    index: int,
    structure: int,
    plane: Plane,
    grain: GrainRecord,
    pattern: GrainPattern,
    depth: int,
) -> None:
    """Clause 10.2. `with_grain`."""
    strengths = local_array(I16, LEVELS)
    _fill_strengths(strengths, grain, index)
    tile = local(Plane)
    tile.samples = local_array(I16, TILE_AREA)
    tile.stride = TILE
    shift = DEVIATION_BITS + 10 - depth
    state = _next((9 * grain.seed + 3 * structure + index) * 0x9E3779B1 & 0xFFFFFFFF)
    for top in range(0, plane.height, TILE):
        for left in range(0, plane.width, TILE):
            state = _next(state)
            part = pattern.samples + ((state >> 25) * PATTERN + (state >> 18 & 127))
            sign = (state >> 16 & 2) - 1
            tile.width = min(TILE, plane.width - left)
            tile.height = min(TILE, plane.height - top)
            for y in range(tile.height):
                clean, shown = sample_at(plane, left, top + y), sample_at(tile, 0, y)
                for x in range(tile.width):
                    change = sign * part[y * PATTERN + x] * strengths[clean[x] << (10 - depth)]
                    change = (change + (1 << shift >> 1)) >> shift
                    shown[x] = clamp(clean[x] + change, 0, (1 << depth) - 1)
            put_out(output, index, structure, left, top, tile, depth)


@kernel
def put_out_with_grain(
    output: OutputRecord,
    frame: FrameRecord,
    scan: int,
    grain: GrainRecord,
    pattern: GrainPattern,
    depth: int,
) -> None:
    """Clause 10.2. The pattern must be made for this grain's `across` and `down`."""
    planes = local_array(Plane, 3)
    for structure in range(Structure.FRAME + 1):
        if (structure == Structure.FRAME) == (scan == Scan.PROGRESSIVE):
            view_planes(planes, frame, structure)
            for index in range(3):
                _put_out_plane(output, index, structure, planes[index], grain, pattern, depth)
