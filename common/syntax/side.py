"""The syntax of picture-wide data: the filter set and motion table first, loop filters last.

Each is sent against what the picture inherits. A writer passes the values that it wants.
"""

from ...jit.language import assign, clamp, inline, kernel, same
from ..dsp.alf import ALF_TAPS, CLASSES, MOST_TAPS
from ..picture.alf import CLIP_INDICES, tap_count, tile_counts, tile_flags
from ..picture.bands import band_count
from ..picture.motion.filter_sets import HALF_PARAMETERS, build_taps
from ..picture.neural.tiles import (
    STRENGTHS,
    USUAL_STRENGTH,
    filters_chroma,
    tile_columns,
    tile_rows,
)
from ..picture.state import (
    FILTER_PARAMETERS,
    MAX_ALF_FILTERS,
    MAX_FILTERS,
    TABLE_ROWS,
    TABLE_SIDE,
    AlfSet,
    FilterSet,
    MotionTable,
    Picture,
    SideInfo,
)
from .coder import (
    SIGNED_CONTEXTS,
    Coder,
    Context,
    Element,
    code_bit,
    code_bits,
    code_flag,
    code_signed,
    code_unary,
    code_uniform,
    noted,
)
from .coding import Coding

_PER_FILTER = 2 * FILTER_PARAMETERS
_MAX_TAP = 127  # either way, of an ALF tap or a change to an interpolation tap


@inline
def is_sent(picture: Picture, parameter: int) -> bool:
    """Clause 4.2. A 6-tap set leaves the outermost two half-sample taps alone."""
    outermost = parameter == 0 or parameter == HALF_PARAMETERS - 1
    return picture.tools.filter_taps == 8 or not outermost


@inline
def _code_raw_flag(coder: Coder, element: int, flag: bool) -> bool:
    """Clause 3.2. One bit at even odds that is a whole syntax element."""
    return noted(coder, element, code_bits(coder, flag, 1)) != 0


@inline
def _code_filter_set(coding: Coding, wanted: FilterSet) -> None:
    """Clause 4.2. The adaptive interpolation filters (MAIF), as changes to those inherited."""
    coder = coding.coder
    filters = coding.picture.side.filters
    count = code_uniform(coder, wanted.count, MAX_FILTERS + 1)
    filters.count = noted(coder, Element.FILTER_SET, count)
    for index in range(filters.count):
        held = filters.changes + index * _PER_FILTER
        target = wanted.changes + index * _PER_FILTER
        differs = False
        for parameter in range(_PER_FILTER):
            differs |= held[parameter] != target[parameter]
        if not _code_raw_flag(coder, Element.FILTER_SET, differs):
            continue
        for parameter in range(_PER_FILTER):
            if is_sent(coding.picture, parameter % FILTER_PARAMETERS):
                change = target[parameter] - held[parameter]
                change = code_signed(coder, coding.contexts.filter_change, change)
                noted(coder, Element.FILTER_SET, change)
                held[parameter] = clamp(held[parameter] + change, -_MAX_TAP, _MAX_TAP)


@inline
def _code_flag_column(coding: Coding, wanted: MotionTable) -> None:
    """Clause 4.2. Which vectors are in the motion table.

    Each flag's context is the flags beside it in the plane of vectors, and its old value.
    """
    table = coding.picture.side.table
    table.count = 0
    for row in range(TABLE_ROWS):
        x, y = row // TABLE_SIDE, row % TABLE_SIDE
        near = table.flags[row - 1] if y else 0
        if x:
            before = table.flags + (row - TABLE_SIDE)
            near += before[0]
            if y:
                near += before[-1]
            if y < TABLE_SIDE - 1:
                near += before[1]
        context = coding.contexts.table_flag[2 * near + table.flags[row]]
        table.flags[row] = code_bit(coding.coder, context, wanted.flags[row])
        table.rows[table.count] = row  # kept only if the count then grows
        table.count += table.flags[row]
    noted(coding.coder, Element.MOTION_TABLE, table.count)


@inline
def _code_motion_table(coding: Coding, wanted: MotionTable) -> None:
    """Clause 4.2. Whether blocks use the motion table, and a new one if it changes."""
    coder = coding.coder
    picture = coding.picture
    if not _code_raw_flag(coder, Element.MOTION_TABLE, picture.table_used):
        return
    picture.table_escape = _code_raw_flag(coder, Element.MOTION_TABLE, picture.table_escape)
    differs = False
    for row in range(TABLE_ROWS):
        differs |= picture.side.table.flags[row] != wanted.flags[row]
    if _code_raw_flag(coder, Element.MOTION_TABLE, differs):
        _code_flag_column(coding, wanted)
    picture.table_used = picture.side.table.count > 0


@kernel
def code_opening(coding: Coding, wanted: SideInfo) -> None:
    """Clause 4.2. What an inter picture sends before its blocks."""
    picture = coding.picture
    if picture.reference_count:
        if picture.tools.maif:
            _code_filter_set(coding, wanted.filters)
        if picture.tools.motion_table:
            _code_motion_table(coding, wanted.table)
        build_taps(picture)


@kernel
def code_alf_set(coding: Coding, plane: int, filters: AlfSet) -> None:
    """Clause 4.2. One plane's ALF filters, and which class of texture takes which."""
    coder = coding.coder
    contexts = coding.contexts
    most = 1 if plane else MAX_ALF_FILTERS
    filters.count = 1 + code_uniform(coder, filters.count - 1, most)
    noted(coder, Element.WIENER_SET, filters.count)
    filters.clip_index = code_uniform(coder, filters.clip_index, CLIP_INDICES)
    noted(coder, Element.WIENER_SET, filters.clip_index)
    chosen = 0
    for texture in range(CLASSES):
        if filters.count > 1:
            wanted = filters.filter_of_class[texture]
            if code_bit(coder, contexts.alf_class[0], wanted != chosen):
                # Its rank among the filters other than that of the class before.
                rank = code_uniform(coder, wanted - (wanted > chosen), filters.count - 1)
                chosen = rank + (rank >= chosen)
            noted(coder, Element.WIENER_SET, chosen)
        filters.filter_of_class[texture] = chosen
    for index in range(filters.count):
        taps = filters.taps + index * MOST_TAPS
        for at in range(tap_count(coding.picture)):
            ring = (at % ALF_TAPS >= 2) + (at % ALF_TAPS >= 6)  # 1, 2 or 3 steps from the centre
            tap = code_signed(coder, contexts.alf_tap + ring * SIGNED_CONTEXTS, taps[at])
            taps[at] = clamp(tap, -_MAX_TAP, _MAX_TAP)
            noted(coder, Element.WIENER_SET, taps[at])


@inline
def tile_context(coding: Coding, plane: int, column: int, row: int) -> Context:
    """Clause 4.2. By whether ALF is on in the tiles left and above. Outside, it counts as on."""
    across = tile_counts(coding.picture.planes[plane])[0]
    flag = tile_flags(coding.picture, plane) + (row * across + column)
    left = flag[-1] if column else 1
    above = flag[-across] if row else 1
    return coding.contexts.alf_tile[3 * (plane > 0) + left + above]


@inline
def _code_neural_strengths(coding: Coding) -> None:
    """Clause 4.2. Whether the picture has the neural filter, and how strongly in each tile."""
    coder = coding.coder
    picture = coding.picture
    picture.neural_used = _code_raw_flag(coder, Element.NEURAL_STRENGTH, picture.neural_used)
    if not picture.neural_used:
        return
    across = tile_columns(picture)
    for tile in range(across * tile_rows(picture, band_count(picture))):
        strengths = picture.neural_strengths + 2 * tile
        for chroma in range(1 + filters_chroma(picture)):
            left = strengths[chroma - 2] if tile % across else USUAL_STRENGTH
            bins = coding.contexts.neural_strength + (STRENGTHS * chroma + left) * (STRENGTHS - 1)
            strength = code_unary(coder, bins, strengths[chroma], STRENGTHS)
            strengths[chroma] = noted(coder, Element.NEURAL_STRENGTH, strength)
        if not filters_chroma(picture):
            strengths[1] = 0


@inline
def _code_alf(coding: Coding, wanted: SideInfo) -> None:
    """Clause 4.2. For each plane, ALF filters and where they work."""
    coder = coding.coder
    picture = coding.picture
    for plane in range(picture.tools.plane_count):
        picture.alf_used[plane] = _code_raw_flag(coder, Element.WIENER_SET, picture.alf_used[plane])
        if not picture.alf_used[plane]:
            continue
        filters = picture.side.alf[plane]
        changed = not same(filters, wanted.alf[plane])
        if filters.count == 0 or _code_raw_flag(coder, Element.WIENER_SET, changed):
            assign(filters, wanted.alf[plane])
            code_alf_set(coding, plane, filters)
        flags = tile_flags(picture, plane)
        across, down = tile_counts(picture.planes[plane])
        for tile in range(across * down):
            context = tile_context(coding, plane, tile % across, tile // across)
            flags[tile] = code_flag(coder, Element.WIENER_TILE, context, flags[tile] != 0)


@kernel
def code_closing(coding: Coding, wanted: SideInfo) -> None:
    """Clause 4.2. What follows the blocks."""
    if coding.picture.tools.neural_filter:
        _code_neural_strengths(coding)
    if coding.picture.tools.alf:
        _code_alf(coding, wanted)
