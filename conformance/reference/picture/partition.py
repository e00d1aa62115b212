"""Clauses 4.3 and 4.9: how nodes and blocks are cut, which syntax and reconstruction share."""

from .state import Block, Cell, Node, Picture


def parts(node: Node, across: int, down: int) -> list[Node]:
    """4.3: halve the width if across is 1, and the height if down is 1."""
    log_width = node.log_width - across
    log_height = node.log_height - down
    return [
        Node(
            node.x + (column << log_width),
            node.y + (row << log_height),
            log_width,
            log_height,
            beyond_right=((across - column) << log_width) + (0 if row else node.beyond_right),
            beyond_bottom=0 if column else ((down - row) << log_height) + node.beyond_bottom,
        )
        for row in range(down + 1)
        for column in range(across + 1)
    ]


def is_halved(pic: Picture, log_size: int, plane: int, cell: Cell) -> int:
    """4.9"""
    too_long = log_size > pic.seq.max_transform_log
    return int(too_long or (cell.split and plane == 0 and log_size > 2))


def units_of(b: Block, plane: int) -> list[tuple[int | None, Node]]:
    """4.9: pairs of a parity and a unit."""
    pic = b.pic
    node = b.node
    cell = b.cell
    sx, sy = pic.seq.plane_shifts(plane)
    sy += cell.field
    area = Node(
        node.x >> sx,
        node.y >> sy,
        node.log_width - sx,
        node.log_height - sy,
        beyond_right=min(node.beyond_right, pic.width - node.x - node.width) >> sx,
        beyond_bottom=min(node.beyond_bottom, pic.height - node.y - node.height) >> sy,
    )
    across = is_halved(pic, area.log_width, plane, cell)
    down = is_halved(pic, area.log_height, plane, cell)
    parities = (0, 1) if cell.field else (None,)
    return [(parity, unit) for parity in parities for unit in parts(area, across, down)]


def has_choice(pic: Picture, plane: int, unit: Node) -> bool:
    """4.9"""
    small = max(unit.log_width, unit.log_height) <= 5
    return bool(pic.tools.lossless or (pic.tools.transform_choice and plane == 0 and small))
