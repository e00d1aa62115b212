"""How each block's prediction error depends on the parameters of its interpolation filter.

The gradients are measured with the real prediction under slightly changed filters, so every mode,
fields and two hypotheses included, is covered by the same code.
"""

from dataclasses import dataclass

import numpy as np

from ...common.dsp.blocks import BLOCK, subtract
from ...common.picture.motion.filter_sets import build_taps
from ...common.picture.motion.inter import predict_inter
from ...common.picture.state import (
    CELL_LOG,
    FILTER_PARAMETERS,
    MAX_FILTERS,
    FilterSet,
    Mode,
    Motion,
    Node,
    Picture,
    cell_at,
)
from ...jit.language import (
    I16,
    I32,
    I64,
    Ptr,
    Record,
    assign,
    clear,
    dtype_of,
    inline,
    kernel,
    local,
    local_array,
    pointer,
    view,
)
from ...jit.vectors import dot_pairs, load, splat, total
from ..search.state import Search, source_of

PARAMETERS = 2 * FILTER_PARAMETERS  # of a filter: across, then down
TILE_LOG = 4  # blocks are measured in tiles of at most 16×16, whose sums fit in 32 bits
PROBE = 32  # each parameter is moved this far both ways; far enough for rounding not to matter
_SIGNALS = PARAMETERS + 1  # the gradients, then the error
_TILE_AREA = 1 << 2 * TILE_LOG
_SIGNAL_AREA = _SIGNALS * _TILE_AREA
_SCRATCH = BLOCK << TILE_LOG
_VARIANTS = 2 * PARAMETERS // MAX_FILTERS


class MeasuredTile(Record):
    node: Node
    block: I32


@dataclass(frozen=True, eq=False)
class FilterMoments:
    """The normal equations, with a row for each block.

    Against the fixed filter, a filter f saves the block 2·f·correlation − f·gram·f bits.
    """

    gram: np.ndarray
    correlation: np.ndarray
    skipped: np.ndarray
    blocks: np.ndarray  # how many blocks it stands for, if only some were measured

    def savings(self, filters: np.ndarray) -> np.ndarray:
        """[block, filter], in bits."""
        squares = (filters[:, :, None] * filters[:, None, :]).reshape(len(filters), -1)
        return (
            2 * self.correlation @ filters.T
            - self.gram.reshape(len(self.correlation), -1) @ squares.T
        )


def parameters_of(filters: FilterSet) -> np.ndarray:
    """[filter, parameter], on the record's own memory. Filters past `count` keep their values."""
    return view(filters.changes).reshape(MAX_FILTERS, PARAMETERS)


@inline
def _build_variants(variants: Ptr[Picture], picture: Picture) -> None:
    """Pictures whose filters, in order, move each parameter up and down from the fixed filter."""
    for index in range(_VARIANTS):
        variant = variants[index]
        assign(variant, picture)
        clear(variant.side.filters)
        variant.side.filters.count = MAX_FILTERS
        variant.tools.bdof = False
        for place in range(MAX_FILTERS):
            parameter = (index * MAX_FILTERS + place) >> 1
            change = -PROBE if place & 1 else PROBE
            variant.side.filters.changes[place * PARAMETERS + parameter] = change
        build_taps(variant)


@inline
def _add_products(sums: Ptr[I64], signals: Ptr[I16], area: int) -> None:
    """The lower triangle only."""
    for row in range(_SIGNALS):
        for column in range(row + 1):
            one, other = signals + row * _TILE_AREA, signals + column * _TILE_AREA
            products = dot_pairs(splat(0, 32), splat(0, 32))
            for at in range(0, area, 32):
                products += dot_pairs(load(one + at, 32), load(other + at, 32))
            sums[row * _SIGNALS + column] += total(products)


@kernel
def measure_tiles(
    search: Search, variants: Ptr[Picture], tiles: Ptr[MeasuredTile], count: int, sums: Ptr[I64]
) -> None:
    picture = search.coding.picture
    motion = local(Motion)
    signals = local_array(I16, _SIGNAL_AREA)
    raised = local_array(I16, _SCRATCH)
    lowered = local_array(I16, _SCRATCH)
    _build_variants(variants, picture)
    for index in range(count):
        node = tiles[index].node
        width, height = 1 << node.log_width, 1 << node.log_height
        assign(motion, cell_at(picture, node.x, node.y).motion)
        predict_inter(raised, BLOCK, picture, node, motion, 0)
        subtract(
            signals + PARAMETERS * _TILE_AREA,
            source_of(search, node, 0),
            search.inputs.source[0].stride,
            raised,
            BLOCK,
            width,
            height,
        )
        for parameter in range(PARAMETERS):
            variant = variants[2 * parameter // MAX_FILTERS]
            motion.filter = 2 * parameter % MAX_FILTERS
            predict_inter(raised, BLOCK, variant, node, motion, 0)
            motion.filter += 1
            predict_inter(lowered, BLOCK, variant, node, motion, 0)
            subtract(signals + parameter * _TILE_AREA, raised, BLOCK, lowered, BLOCK, width, height)
        _add_products(sums + tiles[index].block * _SIGNALS * _SIGNALS, signals, width * height)


def _list_tiles(cells: np.ndarray) -> np.ndarray:
    """Of the inter blocks. `block` is the number of the block's first cell."""
    y, x = np.indices(cells.shape) << CELL_LOG
    block_across, block_down = cells["log_width"].astype(int), cells["log_height"].astype(int)
    across, down = np.minimum(block_across, TILE_LOG), np.minimum(block_down, TILE_LOG)
    corners = (x % (1 << across) == 0) & (y % (1 << down) == 0)
    corners &= cells["motion"]["mode"] != Mode.INTRA
    left, top = x >> block_across << block_across, y >> block_down << block_down
    first = (top >> CELL_LOG) * cells.shape[1] + (left >> CELL_LOG)
    tiles = np.zeros(np.count_nonzero(corners), dtype_of(MeasuredTile))
    for name, values in {"x": x, "y": y, "log_width": across, "log_height": down}.items():
        tiles["node"][name] = values[corners]
    tiles["block"] = first[corners]
    return tiles


def measure(
    search: Search, cells: np.ndarray, rd_lambdas: np.ndarray, most_tiles: int
) -> FilterMoments | None:
    """Of a picture whose blocks are decided. `rd_lambdas` has one for each superblock.

    A small error stays as distortion, at that lambda. A large one is coded as residual, and then
    costs bits only by its logarithm.
    """
    picture = search.coding.picture
    tiles = _list_tiles(cells)
    if not tiles.size:
        return None
    drawn = np.random.default_rng(0).permutation(len(tiles))[:most_tiles]
    scale = len(tiles) / len(drawn)
    tiles = tiles[np.sort(drawn)]
    firsts, tiles["block"] = np.unique(tiles["block"], return_inverse=True)
    sums = np.zeros((len(firsts), _SIGNALS, _SIGNALS), np.int64)
    variants = np.empty(_VARIANTS, dtype_of(Picture))
    measure_tiles(search, pointer(variants), pointer(tiles), len(tiles), pointer(sums))

    blocks = cells.ravel()[firsts]
    rows, columns = np.divmod(firsts, cells.shape[1])
    log = picture.tools.max_block_log - CELL_LOG
    rd_lambda = rd_lambdas[rows >> log, columns >> log]
    areas = np.bincount(
        tiles["block"], 2.0 ** (tiles["node"]["log_width"] + tiles["node"]["log_height"])
    )
    weights = scale / (rd_lambda + sums[:, -1, -1] / areas)
    gradients = sums[:, :-1, :-1]
    gram = (gradients + np.tril(gradients, -1).mT) * (weights / (2 * PROBE) ** 2)[:, None, None]
    # The errors were measured under the filters that the blocks had, so count back from those.
    held = parameters_of(picture.side.filters)[blocks["motion"]["filter"]]
    if not picture.side.filters.count:
        held = np.zeros_like(held)
    correlation = sums[:, -1, :-1] * (weights / (2 * PROBE))[:, None] + np.einsum(
        "bij,bj->bi", gram, held
    )
    shares = scale * areas / 2.0 ** (blocks["log_width"] + blocks["log_height"])
    return FilterMoments(gram, correlation, blocks["skip"], shares)
