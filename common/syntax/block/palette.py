"""The syntax of a palette unit, whose levels are its samples.

Each sample equals a neighbour, or a recent colour, or is new. So the palette is never sent as such:
it is the list of recent colours, which carries on from unit to unit.
"""

from ....jit.language import I16, Ptr, inline, kernel, local_array
from ...dsp.blocks import Samples, copy_block, fill
from ...picture.residual import KEEP, PALETTE_LOG
from ...picture.state import Cell, Node, Picture, Unit, is_intra
from ..coder import (
    SIGNED_CONTEXTS,
    Context,
    Element,
    Role,
    code_bit,
    code_bits,
    code_flag,
    code_golomb,
    noted,
)
from ..coding import RECENT_COLOURS, Coding
from ..contexts import FEW_PATTERNS, PATTERNS

_BORDER = 2  # samples around the unit, in the background's colour
_STRIDE = (1 << PALETTE_LOG) + 2 * _BORDER
_AREA = _STRIDE * _STRIDE + 32


@inline
def can_be_palette(picture: Picture, place: Node) -> bool:
    """Clause 4.9."""
    return picture.palette and max(place.log_width, place.log_height) <= PALETTE_LOG


@inline
def code_palette_flag(coding: Coding, cell: Cell, plane: int, wanted: bool) -> bool:
    """Clause 4.9. Whether a coded unit is a palette unit."""
    used = coding.recent.palette_used
    context = coding.contexts.palette[4 * plane + 2 * is_intra(cell) + used[plane]]
    flag = code_flag(coding.coder, Element.PALETTE, context, wanted)
    if coding.coder.role != Role.COUNT:
        used[plane] = flag
    return flag


@inline
def _code_new_colour(coding: Coding, colour: int) -> int:
    """Clause 4.11. `KEEP`, or 8 bits and, unless they are zero, any lower ones."""
    coder = coding.coder
    contexts = coding.contexts.colour_new
    extra = coding.picture.tools.depth - 8
    if code_bit(coder, contexts[0], colour == KEEP):
        return KEEP
    high = code_bits(coder, colour >> extra, 8) << extra
    low = colour & ((1 << extra) - 1)
    if extra > 0 and code_bit(coder, contexts[1], low != 0):
        return high | code_bits(coder, low, extra)
    return high


@inline
def _is_among(colour: int, others: Samples, count: int) -> bool:
    found = False
    for index in range(count):
        found |= others[index] == colour
    return found


@kernel
def code_colour(
    coding: Coding,
    contexts: Ptr[Context],
    recent: Samples,
    refused: Samples,
    count: int,
    colour: int,
) -> int:
    """Clause 4.11. By its rank among the recent colours that are not `refused`, or else whole.

    It then becomes the latest.
    """
    coder = coding.coder
    place = 0
    rank = 0
    while place < RECENT_COLOURS and recent[place] != colour:
        rank += not _is_among(recent[place], refused, count)
        place += 1
    if code_bit(coder, contexts[0], place < RECENT_COLOURS):
        rank = code_golomb(coder, coder.role, contexts + 1, SIGNED_CONTEXTS - 2, rank, 0)
        place = 0
        while place < RECENT_COLOURS - 1 and (rank or _is_among(recent[place], refused, count)):
            rank -= not _is_among(recent[place], refused, count)
            place += 1
        colour = recent[place]
    else:
        colour = _code_new_colour(coding, colour)
        place = RECENT_COLOURS - 1
    for later in range(place, 0, -1):
        recent[later] = recent[later - 1]
    recent[0] = colour
    return colour


@inline
def _pattern(at: Samples, background: int) -> int:
    """Clause 4.11. Which of the samples before one are equal.

    The lowest five bits tell of the nearest.
    """
    left, above = at[-1], at - _STRIDE
    near = (above[0] == left) + 2 * (above[-1] == left) + 4 * (above[1] == above[0])
    near += 8 * (left == background) + 16 * (at[-2] == left)
    far = (above[-_STRIDE] == above[0]) + 2 * (above[2] == above[1])
    far += 4 * (above[-2] == above[-1]) + 8 * (above[1 - _STRIDE] == above[1])
    return near + FEW_PATTERNS * far


@inline
def _code_sample(
    coding: Coding, chroma: int, recent: Samples, at: Samples, background: int, colour: int
) -> int:
    """Clause 4.11. The same as the sample on the left, as one of three above, or another colour."""
    coder = coding.coder
    contexts = coding.contexts
    pattern = _pattern(at, background)
    near = pattern & (FEW_PATTERNS - 1)
    context = contexts.as_left[PATTERNS + near if chroma else pattern]
    if code_bit(coder, context, colour == at[-1]):
        return at[-1]
    refused = local_array(I16, 4)
    count = 1
    refused[0] = at[-1]
    for which in range(3):
        other = at[(0, 1, -1)[which] - _STRIDE]  # above, above right, above left
        if not _is_among(other, refused, count):
            context = contexts.as_other[(3 * chroma + which) * FEW_PATTERNS + near]
            if code_bit(coder, context, colour == other):
                return other
            refused[count] = other
            count += 1
    situation = 3 * chroma + 1 + _is_among(background, refused, count)
    bins = contexts.colour_recent + situation * SIGNED_CONTEXTS
    return code_colour(coding, bins, recent, refused, count, colour)


@inline
def _majority(samples: Samples, count: int) -> int:
    """The colour of more than half the samples, if there is one: Boyer and Moore's vote."""
    leader = samples[0]
    lead = 0
    for index in range(count):
        if lead == 0:
            leader = samples[index]
        lead += 1 if samples[index] == leader else -1
    return leader


@kernel
def code_palette(coding: Coding, plane: int, place: Node, unit: Unit, samples: Samples) -> None:
    """Clause 4.11. A background colour, and then each sample in raster order."""
    width, height = 1 << place.log_width, 1 << place.log_height
    chroma = int(plane > 0)
    recent = coding.recent.colours + plane * RECENT_COLOURS
    trial = local_array(I16, RECENT_COLOURS)
    if coding.coder.role == Role.COUNT:  # counting must leave the list as it is
        copy_block(trial, 0, recent, 0, RECENT_COLOURS, 1)
        recent = trial
    contexts = coding.contexts.colour_recent + 3 * chroma * SIGNED_CONTEXTS
    background = _majority(samples, width * height)
    background = code_colour(coding, contexts, recent, recent, 0, background)  # none is refused
    bordered = local_array(I16, _AREA)
    fill(bordered, _STRIDE * (height + _BORDER), background)
    for y in range(height):
        for x in range(width):
            at = bordered + ((y + _BORDER) * _STRIDE + x + _BORDER)
            at[0] = _code_sample(coding, chroma, recent, at, background, samples[y * width + x])
            samples[y * width + x] = at[0]
    unit.count = width * height
    unit.columns = width
    unit.rows = height
    noted(coding.coder, Element.PALETTE, background)
