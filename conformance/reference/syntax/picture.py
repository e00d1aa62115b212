"""Clauses 4.2 and 4.3: side data and the block tree."""

from dataclasses import replace

from ..basics.notation import clamp
from ..picture.partition import parts
from ..picture.state import AlfSet, Node, Picture, zero_lists
from ..reconstruction.neural_filter import filters_chroma
from .block import block

NONE, QUAD, HORIZONTAL, VERTICAL = 0, 1, 2, 3
HORIZONTAL_TERNARY, VERTICAL_TERNARY = 4, 5


def picture_payload(pic: Picture) -> None:
    """4.2"""
    if pic.references:
        if pic.tools.maif:
            read_filter_set(pic)
        if pic.tools.motion_table:
            read_motion_table(pic)
    log_size = pic.seq.max_block_log
    size = 1 << log_size
    for y in range(0, pic.height, size):
        for x in range(0, pic.width, size):
            pic.qp_due = pic.header.adaptive_qp
            tree(pic, Node(x, y, log_size, log_size, beyond_right=size, beyond_bottom=0))
    pic.neural_used = pic.tools.neural_filter and not pic.header.block_copy and pic.read.raw(1)
    if pic.neural_used:
        read_neural_strengths(pic)
    for plane in range(pic.seq.plane_count):
        if pic.tools.alf and not pic.header.block_copy and pic.read.raw(1):
            if pic.side.alf[plane].count == 0 or pic.read.raw(1):
                read_alf_set(pic, pic.side.alf[plane], plane)
            read_alf_tiles(pic, plane)


def read_filter_set(pic: Picture) -> None:
    """4.2"""
    pic.side.filter_count = pic.read.uniform(5)
    for index in range(pic.side.filter_count):
        if pic.read.raw(1):
            for changes in pic.side.filter_changes[index]:
                for k in range(9):
                    if pic.seq.filter_taps == 8 or k not in (0, 6):
                        change = pic.read.signed("filter_change")
                        changes[k] = clamp(changes[k] + change, -127, 127)


def read_motion_table(pic: Picture) -> None:
    """4.2"""
    if pic.read.raw(1):
        pic.table_escape = pic.read.raw(1)
        if pic.read.raw(1):
            read_flag_column(pic, pic.side.table_flags)
        pic.table = [(x - 31, y - 31) for x, y in sorted(pic.side.table_flags)]


def read_flag_column(pic: Picture, flags: set[tuple[int, int]]) -> None:
    """4.2"""
    for x in range(63):
        for y in range(63):
            near = len(flags & {(x, y - 1), (x - 1, y - 1), (x - 1, y), (x - 1, y + 1)})
            if pic.read.bit("table_flag", 2 * near + ((x, y) in flags)):
                flags.add((x, y))
            else:
                flags.discard((x, y))


def read_alf_set(pic: Picture, filters: AlfSet, plane: int) -> None:
    """4.2"""
    read = pic.read
    filters.count = 1 if plane else 1 + read.uniform(8)
    filters.clip_index = read.uniform(4)
    chosen = 0
    for texture in range(15):
        if filters.count > 1 and read.bit("alf_class", 0):
            other = read.uniform(filters.count - 1)
            chosen = other + (other >= chosen)
        filters.filter_of_class[texture] = chosen
    for index in range(filters.count):
        for k in range(18 if pic.tools.alf_clipping else 12):
            ring = (k % 12 >= 2) + (k % 12 >= 6)
            filters.taps[index][k] = clamp(read.signed("alf_tap", 8 * ring), -127, 127)


def read_neural_strengths(pic: Picture) -> None:
    """4.2"""
    for row in range((pic.height + 32 + 63) >> 6):
        left = [2, 2]
        for column in range((pic.width + 63) >> 6):
            strengths = [0, 0]
            for chroma in range(1 + filters_chroma(pic.seq)):
                n = 3 * (4 * chroma + left[chroma])
                strengths[chroma] = pic.read.unary("neural_strength", n, 4)
            pic.neural_strengths[row, column] = strengths
            left = strengths


def read_alf_tiles(pic: Picture, plane: int) -> None:
    """4.2"""
    rows, columns = ((size + 63) // 64 for size in pic.planes[plane].shape)
    on = zero_lists(rows, columns)
    for row in range(rows):
        for column in range(columns):
            left = on[row][column - 1] if column else 1
            above = on[row - 1][column] if row else 1
            on[row][column] = pic.read.bit("alf_tile", 3 * (plane > 0) + left + above)
    pic.alf_tiles[plane] = on


def tree(pic: Picture, node: Node) -> None:
    """4.3"""
    how = read_split(pic, node)
    if how == NONE:
        block(pic, node)
        return
    if how >= HORIZONTAL_TERNARY:
        children = strips(node, how)
    else:
        children = parts(node, across=int(how != HORIZONTAL), down=int(how != VERTICAL))
    for child in children:
        if child.x < pic.width and child.y < pic.height:
            tree(pic, child)


def strips(node: Node, how: int) -> list[Node]:
    """4.3: a quarter, a half and a quarter."""
    children = []
    for before, is_middle, after in (0, 0, 3), (1, 1, 1), (3, 0, 0):  # in quarters
        if how == HORIZONTAL_TERNARY:
            child = replace(
                node,
                y=node.y + before * node.height // 4,
                log_height=node.log_height + is_middle - 2,
                beyond_bottom=node.beyond_bottom + after * node.height // 4,
                beyond_right=0 if before else node.beyond_right,
            )
        else:
            child = replace(
                node,
                x=node.x + before * node.width // 4,
                log_width=node.log_width + is_middle - 2,
                beyond_right=node.beyond_right + after * node.width // 4,
                beyond_bottom=0 if before else node.beyond_bottom,
            )
        children.append(child)
    return children


def read_split(pic: Picture, node: Node) -> int:
    """4.3"""
    binary = pic.tools.binary_split
    bit = pic.read.bit
    past_bottom = node.y + node.height > pic.height
    past_right = node.x + node.width > pic.width
    if past_bottom or past_right:
        if (past_bottom and past_right) or not binary:
            return QUAD
        return HORIZONTAL if past_bottom else VERTICAL
    tall = node.log_height > pic.seq.min_block_log
    wide = node.log_width > pic.seq.min_block_log
    quad = tall and wide
    horizontal = binary and tall
    vertical = binary and wide
    if not (quad or horizontal or vertical):
        return NONE
    left, above = pic.neighbours(node)
    shorter = left.log_height < node.log_height
    narrower = above.log_width < node.log_width
    situation = 3 * (node.log_width + node.log_height - 6) + shorter + narrower
    if not bit("split", situation):
        return NONE
    if quad and (not horizontal or bit("quad", situation)):
        return QUAD
    if horizontal and vertical:
        shape = clamp(node.log_width - node.log_height, -1, 1) + 1
        how = HORIZONTAL + bit("vertical", 3 * shape + 1 + narrower - shorter)
    else:
        how = HORIZONTAL if horizontal else VERTICAL
    log_side = node.log_height if how == HORIZONTAL else node.log_width
    if pic.tools.ternary_split and log_side >= pic.seq.min_block_log + 2:
        is_square = node.log_width == node.log_height
        if bit("ternary", 2 * (log_side == 6) + is_square):
            return HORIZONTAL_TERNARY if how == HORIZONTAL else VERTICAL_TERNARY
    return how
