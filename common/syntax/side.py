"""The syntax of picture-wide data: the filter set and motion table first, ALF last.

Each is sent against what the picture inherits. A writer passes the values that it wants.
"""

from ...jit.language import assign, clamp, inline, kernel, same
from ..dsp.alf import ALF_TAPS, CLASSES, MOST_TAPS
from ..picture.alf import CLIP_INDICES, tap_count, tile_counts, tile_flags
from ..picture.motion.filter_sets import HALF_PARAMETERS, build_taps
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
    Context,
    Element,
    code_bit,
    code_bits,
    code_flag,
    code_signed,
    code_uniform,
    noted,
)
from .coding import Coding

_PER_FILTER = 2 * FILTER_PARAMETERS


@inline
def is_sent(picture: Picture, parameter: int) -> bool:
    """A 6-tap set leaves the outermost two half-sample taps alone."""
    return picture.tools.filter_taps == 8 or (parameter != 0 and parameter != HALF_PARAMETERS - 1)


@inline
def _code_filter_set(coding: Coding, wanted: FilterSet) -> None:
    coder, filters = coding.coder, coding.picture.side.filters
    filters.count = noted(
        coder, Element.FILTER_SET, code_uniform(coder, wanted.count, MAX_FILTERS + 1)
    )
    for index in range(filters.count):
        held = filters.changes + index * _PER_FILTER
        target = wanted.changes + index * _PER_FILTER
        differs = False
        for parameter in range(_PER_FILTER):
            differs |= held[parameter] != target[parameter]
        if noted(coder, Element.FILTER_SET, code_bits(coder, differs, 1)):
            for parameter in range(_PER_FILTER):
                if is_sent(coding.picture, parameter % FILTER_PARAMETERS):
                    change = target[parameter] - held[parameter]
                    change = code_signed(coder, coding.contexts.filter_change, change)
                    held[parameter] = clamp(
                        held[parameter] + noted(coder, Element.FILTER_SET, change), -127, 127
                    )


@inline
def _code_flag_column(coding: Coding, wanted: MotionTable) -> None:
    """Each flag's context is the flags beside it in the plane of vectors, and its old value."""
    table = coding.picture.side.table
    table.count = 0
    for row in range(TABLE_ROWS):
        x, y, near = row // TABLE_SIDE, row % TABLE_SIDE, 0
        if y:
            near += table.flags[row - 1]
        if x:
            before = table.flags + (row - TABLE_SIDE)
            near += before[0] + (before[-1] if y else 0) + (before[1] if y < TABLE_SIDE - 1 else 0)
        context = coding.contexts.table_flag[2 * near + table.flags[row]]
        table.flags[row] = code_bit(coding.coder, context, wanted.flags[row])
        table.rows[table.count] = row
        table.count += table.flags[row]
    noted(coding.coder, Element.MOTION_TABLE, table.count)


@inline
def _code_motion_table(coding: Coding, wanted: MotionTable) -> None:
    coder, picture = coding.coder, coding.picture
    if noted(coder, Element.MOTION_TABLE, code_bits(coder, picture.table_used, 1)):
        picture.table_escape = (
            noted(coder, Element.MOTION_TABLE, code_bits(coder, picture.table_escape, 1)) != 0
        )
        differs = False
        for row in range(TABLE_ROWS):
            differs |= picture.side.table.flags[row] != wanted.flags[row]
        if noted(coder, Element.MOTION_TABLE, code_bits(coder, differs, 1)):
            _code_flag_column(coding, wanted)
        picture.table_used = picture.side.table.count > 0


@kernel
def code_opening(coding: Coding, wanted: SideInfo) -> None:
    """What an inter picture sends before its blocks."""
    picture = coding.picture
    if picture.reference_count:
        if picture.tools.maif:
            _code_filter_set(coding, wanted.filters)
        if picture.tools.motion_table:
            _code_motion_table(coding, wanted.table)
        build_taps(picture)


@kernel
def code_alf_set(coding: Coding, plane: int, filters: AlfSet) -> None:
    coder, contexts = coding.coder, coding.contexts
    filters.count = 1 + code_uniform(coder, filters.count - 1, 1 if plane else MAX_ALF_FILTERS)
    noted(coder, Element.WIENER_SET, filters.count)
    filters.clip_index = noted(
        coder, Element.WIENER_SET, code_uniform(coder, filters.clip_index, CLIP_INDICES)
    )
    chosen = 0
    for texture in range(CLASSES):
        wanted = filters.filter_of_class[texture]
        if filters.count > 1 and code_bit(coder, contexts.alf_class[0], wanted != chosen):
            other = code_uniform(coder, wanted - (wanted > chosen), filters.count - 1)
            chosen = other + (other >= chosen)
        filters.filter_of_class[texture] = chosen
        if filters.count > 1:
            noted(coder, Element.WIENER_SET, chosen)
    for index in range(filters.count):
        taps = filters.taps + index * MOST_TAPS
        for at in range(tap_count(coding.picture)):
            ring = (at % ALF_TAPS >= 2) + (at % ALF_TAPS >= 6)
            tap = code_signed(coder, contexts.alf_tap + ring * SIGNED_CONTEXTS, taps[at])
            taps[at] = noted(coder, Element.WIENER_SET, clamp(tap, -127, 127))


@inline
def tile_context(coding: Coding, plane: int, column: int, row: int) -> Context:
    across = tile_counts(coding.picture.planes[plane])[0]
    flag = tile_flags(coding.picture, plane) + (row * across + column)
    near = (flag[-1] if column else 1) + (flag[-across] if row else 1)
    return coding.contexts.alf_tile[3 * (plane > 0) + near]


@kernel
def code_closing(coding: Coding, wanted: SideInfo) -> None:
    """What a picture sends after its blocks: for each plane, ALF filters and where they work."""
    coder, picture = coding.coder, coding.picture
    for plane in range(picture.tools.plane_count if picture.tools.alf else 0):
        used = noted(coder, Element.WIENER_SET, code_bits(coder, picture.alf_used[plane], 1)) != 0
        picture.alf_used[plane] = used
        if not used:
            continue
        filters = picture.side.alf[plane]
        changed = not same(filters, wanted.alf[plane])
        if filters.count == 0 or noted(coder, Element.WIENER_SET, code_bits(coder, changed, 1)):
            assign(filters, wanted.alf[plane])
            code_alf_set(coding, plane, filters)
        flags, (across, down) = tile_flags(picture, plane), tile_counts(picture.planes[plane])
        for tile in range(across * down):
            context = tile_context(coding, plane, tile % across, tile // across)
            flags[tile] = code_flag(coder, Element.WIENER_TILE, context, flags[tile] != 0)
