"""The geometry of the block tree, and of the transform units in a block."""

from ...jit.language import Record, assign, inline, kernel
from ..dsp.blocks import BLOCK_AREA, Samples
from ..dsp.transform import MAX_CODED_LOG
from .state import CELL_LOG, MAX_UNITS, Block, Cell, Node, Picture, Split, Unit, plane_shifts

TO_TERNARY = Split.HORIZONTAL_TERNARY - Split.HORIZONTAL  # from a split in two, the same way


@inline
def superblock(picture: Picture, node: Node, x: int, y: int) -> None:
    """Clause 4.2. Set `node` to the root of a tree."""
    node.x, node.y = x, y
    node.log_width = node.log_height = picture.tools.max_block_log
    node.beyond_right, node.beyond_bottom = 1 << node.log_width, 0


@inline
def forced_split(picture: Picture, node: Node) -> int:
    """Clause 4.3. Blocks never cross the picture's edge."""
    past_bottom = node.y + (1 << node.log_height) > picture.planes[0].height
    past_right = node.x + (1 << node.log_width) > picture.planes[0].width
    if not (past_bottom or past_right):
        return Split.NONE
    if (past_bottom and past_right) or not picture.tools.binary_split:
        return Split.QUAD
    return Split.HORIZONTAL if past_bottom else Split.VERTICAL


@inline
def is_ternary(split: int) -> bool:
    return split >= Split.HORIZONTAL_TERNARY


@inline
def can_split(picture: Picture, node: Node, split: int) -> bool:
    """Clause 4.3. A ternary split is sent as a kind of binary one, and so needs that too."""
    if is_ternary(split):
        log_side = node.log_height if split == Split.HORIZONTAL_TERNARY else node.log_width
        return picture.tools.ternary_split and log_side >= picture.tools.min_block_log + 2
    tall = node.log_height > picture.tools.min_block_log
    wide = node.log_width > picture.tools.min_block_log
    if split == Split.QUAD:
        return tall and wide
    return picture.tools.binary_split and (tall if split == Split.HORIZONTAL else wide)


@inline
def place_child(child: Node, node: Node, across: int, down: int, index: int) -> None:
    """Clause 4.3. Part `index`, in raster order, of a node halved `across` and `down` (0 or 1)."""
    column, row = index & across, index >> across
    child.log_width, child.log_height = node.log_width - across, node.log_height - down
    child.x = node.x + (column << child.log_width)
    child.y = node.y + (row << child.log_height)
    child.beyond_right = ((across - column) << child.log_width) + (0 if row else node.beyond_right)
    child.beyond_bottom = 0 if column else ((down - row) << child.log_height) + node.beyond_bottom


@inline
def _place_strip(child: Node, node: Node, split: int, index: int) -> None:
    """Clause 4.3. Part `index` of a ternary split."""
    is_middle = index & 1
    before = index + (index >> 1)  # in quarters of the side: 0, 1 or 3
    after = 3 - before - is_middle
    assign(child, node)
    if split == Split.HORIZONTAL_TERNARY:
        log_quarter = node.log_height - 2
        child.log_height = log_quarter + is_middle
        child.y += before << log_quarter
        child.beyond_bottom += after << log_quarter
        child.beyond_right = 0 if index else node.beyond_right
    else:
        log_quarter = node.log_width - 2
        child.log_width = log_quarter + is_middle
        child.x += before << log_quarter
        child.beyond_right += after << log_quarter
        child.beyond_bottom = 0 if index else node.beyond_bottom


@inline
def child_of(picture: Picture, child: Node, node: Node, split: int, index: int) -> bool:
    """Clause 4.3. Set `child` to part `index` (0 to 3). False if there is none in the picture."""
    if is_ternary(split):  # never at the picture's edge
        _place_strip(child, node, split, min(index, 2))
        return index < 3
    across, down = int(split != Split.HORIZONTAL), int(split != Split.VERTICAL)
    place_child(child, node, across, down, index)
    inside = child.x < picture.planes[0].width and child.y < picture.planes[0].height
    return inside and index < 1 << (across + down)


@kernel
def commit_cell(picture: Picture, node: Node, cell: Cell) -> None:
    """Clause 4.4. Make a block's decisions visible to the blocks after it."""
    first = picture.cells + ((node.y >> CELL_LOG) * picture.columns + (node.x >> CELL_LOG))
    width = 1 << (node.log_width - CELL_LOG)
    columns = picture.columns
    for row in range(1 << (node.log_height - CELL_LOG)):
        for column in range(width):
            assign(first[row * columns + column], cell)


class UnitLayout(Record):
    """How one plane of a block is cut into units. With fields, the top field's come first."""

    plane: int
    area: Node  # the block in this plane's samples, and in field lines if `field`
    field: int
    across: int  # 1 if the units are half as wide as the area
    down: int
    count: int


@inline
def is_halved(picture: Picture, log_size: int, split: bool) -> int:
    """Clause 4.9. 1 if a side is cut into two units."""
    too_long = log_size > picture.tools.max_transform_log
    return int(too_long or (split and log_size > 2))


@inline
def lay_out(layout: UnitLayout, picture: Picture, node: Node, cell: Cell, plane: int) -> None:
    """Clause 4.9."""
    shift_x, shift_y = plane_shifts(picture, plane)
    layout.plane = plane
    layout.field = int(cell.field)
    shift_y += layout.field
    area = layout.area
    luma = picture.planes[0]
    area.x, area.y = node.x >> shift_x, node.y >> shift_y
    area.log_width = node.log_width - shift_x
    area.log_height = node.log_height - shift_y
    right, bottom = node.x + (1 << node.log_width), node.y + (1 << node.log_height)
    area.beyond_right = min(node.beyond_right, luma.width - right) >> shift_x
    area.beyond_bottom = min(node.beyond_bottom, luma.height - bottom) >> shift_y
    layout.across = is_halved(picture, area.log_width, cell.split and plane == 0)
    layout.down = is_halved(picture, area.log_height, cell.split and plane == 0)
    layout.count = 1 << (layout.across + layout.down + layout.field)


@inline
def place_unit(place: Node, layout: UnitLayout, index: int) -> int:
    """Clause 4.9. Set `place` to a unit's rectangle. Returns its field's parity, or 0."""
    log_per_field = layout.across + layout.down
    index_in_field = index & ((1 << log_per_field) - 1)
    place_child(place, layout.area, layout.across, layout.down, index_in_field)
    return index >> log_per_field


@inline
def unit_of(block: Block, plane: int, index: int) -> Unit:
    return block.units[plane * MAX_UNITS + index]


@inline
def levels_of(block: Block, layout: UnitLayout, index: int) -> Samples:
    log_area = layout.area.log_width - layout.across + layout.area.log_height - layout.down
    start = index << max(log_area, 5)  # at least 32 apart, since `fill` rounds up to that
    return block.levels + (layout.plane * BLOCK_AREA + start)


@inline
def coded_logs(place: Node) -> tuple[int, int]:
    """Clause 4.10. The log sizes of the part of a unit that can have levels."""
    return min(place.log_width, MAX_CODED_LOG), min(place.log_height, MAX_CODED_LOG)
