"""Ways to pick a table's rows: the paper's Regulation, Freq, Est and genetic, and a greedy one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np

from ....common.picture.state import TABLE_ROWS, TABLE_SIDE
from ....jit.language import pointer
from .costs import ESCAPE, REACH, ROW_X, ROW_Y, lower_gains, table_bits

SIZES = tuple(1 << log for log in range(11))  # M
GRID_STEPS = (1, 2, 3, 4, 6, 8)  # half samples
# W is tried at these multiples of (uses of the Mth most used row) / (mean error), with each sign.
WEIGHTS = tuple(2 ** (log / 2) for log in range(-8, 7))
ESCAPE_BITS = 10  # a guess at what a vector costs outside the table
SHORTLIST = 6  # of the rows that lower the error most, this many are costed with their bits
SHORTLIST_ROWS = 128  # later rows move too few blocks for their bits to differ
PATIENCE = 4  # rows that may fail to lower the cost before a table of free size is complete
POPULATION = 32  # tables of the genetic builder; the better half breeds and survives
GENERATIONS = 300
# Ties go to the shorter vector, then to the more horizontal.
_PREFERENCE = np.lexsort((abs(ROW_Y), ROW_X**2 + ROW_Y**2))


@dataclass(frozen=True, eq=False)
class CandidateTable:
    rows: np.ndarray  # of the universal table, rising
    error: float  # squared, over all blocks
    bits: float  # of the flag column and the indexes
    cost: float


@dataclass(frozen=True, eq=False)
class BlockGroup:
    """The blocks that one table serves, in coding order."""

    errors: np.ndarray  # [block, row]
    rd_lambda: float = 0  # the squared error that a bit is worth
    escape: bool = False  # a block may send a vector of its own instead
    column_share: float = 1  # of the flag column's bits, if these blocks are only a sample

    @cached_property
    def favourites(self) -> np.ndarray:
        """The first pass: each block's best row of the universal table."""
        # A few blocks at a time, since putting the rows in order of preference copies them.
        parts = (self.errors[start : start + 256] for start in range(0, len(self.errors), 256))
        return np.concatenate([_PREFERENCE[part[:, _PREFERENCE].argmin(axis=1)] for part in parts])

    @cached_property
    def least(self) -> np.ndarray:
        return self.errors[np.arange(len(self.errors)), self.favourites]

    @cached_property
    def uses(self) -> np.ndarray:
        return np.bincount(self.favourites, minlength=TABLE_ROWS)

    @cached_property
    def ceiling(self) -> np.ndarray:
        """What each block costs if no row suits it."""
        if not self.escape:
            return self.errors.max(axis=1) + 1
        escaped = self.least + np.ceil(self.rd_lambda * ESCAPE_BITS)
        return np.minimum(escaped, 1 << 30).astype(np.int32)

    def judge(self, rows: np.ndarray) -> CandidateTable:
        """The second pass: each block takes the best of these rows."""
        rows = np.sort(rows)
        errors = self.errors.take(rows, axis=1)
        best = errors.min(axis=1)
        chosen = np.where(best < self.ceiling, rows[errors.argmin(axis=1)], ESCAPE)
        return self.costed(rows, chosen, np.minimum(best, self.ceiling))

    def costed(self, rows: np.ndarray, chosen: np.ndarray, errors: np.ndarray) -> CandidateTable:
        index_of = np.full(TABLE_ROWS + 1, ESCAPE)  # the last entry serves ESCAPE itself
        index_of[rows] = np.arange(len(rows))
        column, indexes = table_bits(rows, index_of[chosen], self.escape)
        error = float(errors.sum(dtype=np.int64))
        bits = self.column_share * column + indexes
        return CandidateTable(rows, error, bits, error + self.rd_lambda * bits)

    def judge_lowest(self, scores: np.ndarray, size: int) -> CandidateTable:
        """Rows that no block used are left out, so the table may be smaller."""
        used = _PREFERENCE[self.uses[_PREFERENCE] > 0]
        return self.judge(used[np.argsort(scores[used], kind="stable")[:size]])


def _cheapest(tables: Iterable[CandidateTable]) -> CandidateTable:
    return min(tables, key=lambda table: table.cost)


def _grid_shape(size: int) -> tuple[int, int]:
    """Columns and lines: square, or twice as wide as tall."""
    down = 1 << ((size.bit_length() - 1) // 2)
    return size // down, down


def _grid(group: BlockGroup, size: int, steps: tuple[int, ...]) -> CandidateTable:
    x, y = (
        np.maximum((np.arange(count) - count // 2) * step, -REACH) + REACH
        for count, step in zip(_grid_shape(size), steps, strict=True)
    )
    return group.judge((x[:, None] * TABLE_SIDE + y).ravel())


def regulation(group: BlockGroup, size: int) -> CandidateTable:
    """The whole universal table, thinned to a grid through zero."""
    return _grid(group, size, tuple(-(-TABLE_SIDE // (count + 1)) for count in _grid_shape(size)))


def narrowed(group: BlockGroup, size: int) -> CandidateTable:
    """A stronger Regulation, which may give up range for a finer step if that suits the group."""
    steps = [step for step in GRID_STEPS if _grid_shape(size)[0] * step <= TABLE_SIDE + 1]
    return _cheapest([regulation(group, size), *(_grid(group, size, (s, s)) for s in steps)])


def freq(group: BlockGroup, size: int) -> CandidateTable:
    return group.judge_lowest(-group.uses, size)


def est_scores(group: BlockGroup, weight: float) -> np.ndarray:
    """The paper's E = F·B - A + W · (mean error of the A blocks that used the row)."""
    sums = np.bincount(group.favourites, group.least, TABLE_ROWS)
    return len(group.errors) - group.uses + weight * sums / np.maximum(group.uses, 1)


def est_by_weight(group: BlockGroup, size: int) -> dict[float, CandidateTable]:
    """The table for each W that is tried, as a weight of a block's summed squared error."""
    unit = max(np.sort(group.uses)[-size], 1) / max(group.least.mean(), 1)
    weights = (0, *(sign * unit * weight for weight in WEIGHTS for sign in (-1, 1)))
    return {weight: group.judge_lowest(est_scores(group, weight), size) for weight in weights}


def est(group: BlockGroup, size: int) -> CandidateTable:
    """With the W that costs least. W = 0 gives Freq, and is among those tried."""
    return _cheapest(est_by_weight(group, size).values())


def genetic(group: BlockGroup, size: int) -> CandidateTable:
    """Breeds tables for the least error, from the rows that the first pass used.

    The paper names this builder and its aim, but not its operators. Here a child has the rows that
    its parents share and a random choice of their others, and then one row is replaced.
    """
    used = np.flatnonzero(group.uses)
    if len(used) <= size:
        return group.judge(used)
    errors = group.errors.T[used]  # [gene, block]
    chances = group.uses[used] / len(group.errors)
    random = np.random.default_rng(0)

    def scored(genes: np.ndarray) -> tuple[int, np.ndarray]:
        best = group.ceiling.copy()
        for gene in genes:
            np.minimum(best, errors[gene], out=best)
        return best.sum(dtype=np.int64), genes

    def child_of(mother: np.ndarray, father: np.ndarray) -> np.ndarray:
        shared = np.intersect1d(mother, father, assume_unique=True)
        others = random.permutation(np.setxor1d(mother, father, assume_unique=True))
        genes = np.concatenate([shared, others])[:size]
        mutation = group.favourites[random.integers(len(group.errors))]  # as likely as it is used
        gene = np.searchsorted(used, mutation)
        if gene not in genes:
            genes[random.integers(size)] = gene
        return genes

    population = [
        scored(random.choice(len(used), size, replace=False, p=chances)) for _ in range(POPULATION)
    ]
    for _ in range(GENERATIONS):
        population = sorted(population, key=itemgetter(0))[: POPULATION // 2]
        couples = random.integers(len(population), size=(len(population), 2))
        population += [scored(child_of(population[a][1], population[b][1])) for a, b in couples]
    _, fittest = min(population, key=itemgetter(0))
    return group.judge(used[fittest])


def _grow(group: BlockGroup) -> Iterator[CandidateTable]:
    """Ever larger tables, each with the one more row that leaves the least cost."""
    errors = group.errors
    count = len(group.errors)
    best = group.ceiling
    chosen = np.full(count, ESCAPE)
    rows = np.empty(0, int)
    gains = np.zeros(TABLE_ROWS, np.int64)  # what each row would take off the error
    lower_gains(pointer(gains), pointer(errors), pointer(best), pointer(np.zeros_like(best)), count)
    gains = -gains
    while gains.any():
        length = SHORTLIST if group.rd_lambda and len(rows) < SHORTLIST_ROWS else 1
        tries = []
        for row in _PREFERENCE[np.argsort(-gains[_PREFERENCE], kind="stable")[:length]]:
            if gains[row]:
                lowered = np.minimum(best, errors[:, row])
                moved = np.where(lowered < best, row, chosen)
                table = group.costed(np.sort(np.append(rows, row)), moved, lowered)
                tries.append((table, moved, lowered))
        table, chosen, lowered = min(tries, key=lambda tried: tried[0].cost)
        lower_gains(pointer(gains), pointer(errors), pointer(best), pointer(lowered), count)
        best = lowered
        rows = table.rows
        yield table


def greedy(group: BlockGroup, size: int) -> CandidateTable:
    """Of `size` rows, unless fewer leave nothing to gain. With size 0, of as many as pay."""
    kept = None
    for table in _grow(group):
        if size or kept is None or table.cost < kept.cost:
            kept = table
        give_up_at = min(len(kept.rows) + PATIENCE + len(kept.rows) // 4, SIZES[-1])
        if len(table.rows) >= (size or give_up_at):
            break
    return kept or freq(group, 1)


BUILDERS: dict[str, Callable[[BlockGroup, int], CandidateTable]] = {
    "regulation": regulation,
    "narrowed": narrowed,
    "freq": freq,
    "est": est,
    "genetic": genetic,
    "greedy": greedy,
}


def build_table(group: BlockGroup, builder: str, size: int) -> CandidateTable:
    """`size` is one of SIZES, or 0 for the one that costs least."""
    if size or builder == "greedy":
        return BUILDERS[builder](group, size)
    return _cheapest(BUILDERS[builder](group, size) for size in SIZES)
