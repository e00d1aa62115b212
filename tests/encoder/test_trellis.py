import copy

import numpy as np
import pytest
from dsp.twins import scan_indices
from svmc.common.picture.state import Unit
from svmc.common.syntax.block.levels import Shape, code_levels, scan_order
from svmc.common.syntax.coder import BIT, Coder, Role, finish_coder, start_coder
from svmc.common.syntax.contexts import Contexts, Start, starting_contexts
from svmc.encoder.search.residual.trellis import choose_levels
from svmc.jit.language import pointer

WORTH = 2.5 * BIT  # of a squared half step, as at the usual lambda
OVERHEAD = BIT


class Job:
    """Coefficients that fall off with frequency, and what the trellis makes of them."""

    def __init__(self, rng, dependent, contexts):
        logs = int(rng.integers(2, 6)), int(rng.integers(1, 6))
        self.tables = [t.astype(np.int16) for t in (scan_order(*logs), scan_indices(*logs))]
        self.tables = [np.pad(table, (0, 16)) for table in self.tables]
        self.shape = Shape(
            log_width=logs[0],
            log_height=logs[1],
            group_log=2 + min(logs[1], 2),
            dependent=dependent,
            scan=pointer(self.tables[0]),
            indices=pointer(self.tables[1]),
        )
        y, x = np.mgrid[: 1 << logs[1], : 1 << logs[0]]
        self.count, self.half_step = x.size, rng.choice([0.7, 8.0, 50.0, 900.0])
        spread = rng.choice([0.3, 1, 3, 10, 1e4]) / (1 + (x + y) * rng.choice([0, 0.2, 1]))
        values = (rng.laplace(0, spread) * self.half_step).clip(-32767, 32767)
        self.coefficients = np.pad(values.ravel().astype(np.int16), (0, 32))
        self.unit, self.levels, self.contexts = Unit(), np.full(1100, 77, np.int16), contexts
        self.cost = choose_levels(
            self.unit,
            pointer(self.levels),
            pointer(self.coefficients),
            contexts,
            self.shape,
            float(self.half_step),
            WORTH,
            OVERHEAD,
        )

    def code(self, role, contexts, unit, levels, data):
        coder = Coder(role=role, data=pointer(data), size=data.size)
        start_coder(coder)
        code_levels(coder, contexts, self.shape, unit, pointer(levels))
        return coder

    def true_cost(self, levels, unit):
        """Bits and error, against sending nothing."""
        wanted = self.coefficients[: self.count] / self.half_step
        bits = self.code(Role.COUNT, self.contexts, unit, levels, np.zeros(1, np.uint8)).bits
        return bits + OVERHEAD + WORTH * ((wanted - levels[: self.count]) ** 2 - wanted**2).sum()


def jobs(dependent):
    """Each with the probabilities that those before it leave, and the bytes that it writes."""
    rng = np.random.default_rng(dependent)
    contexts = Contexts.from_buffer_copy(starting_contexts(Start.EVEN))
    for _ in range(500):
        job = Job(rng, dependent, copy.copy(contexts))
        assert job.cost <= 0
        assert (job.unit.count > 0) == (job.cost < 0)
        if job.unit.count:
            data = np.zeros(1 << 14, np.uint8)
            writer = job.code(Role.WRITE, contexts, job.unit, job.levels, data)
            yield job, data[: finish_coder(writer)]


each_quantiser = pytest.mark.parametrize("dependent", [0, 1], ids=["plain", "dependent"])


@each_quantiser
def test_the_chosen_levels_read_back(dependent):
    odd = 0
    for job, data in jobs(dependent):
        unit, levels = Unit(), np.full(1100, 55, np.int16)
        job.code(Role.READ, job.contexts, unit, levels, data)
        assert np.array_equal(levels[: job.count], job.levels[: job.count])
        assert (unit.count, unit.columns, unit.rows) == (
            job.unit.count,
            job.unit.columns,
            job.unit.rows,
        )
        odd += (levels[: job.count] & 1).any()
    assert bool(odd) == bool(dependent)


@each_quantiser
def test_the_choice_beats_sending_nothing_by_about_what_it_claims(dependent):
    claimed, true = np.array(
        [(job.cost, job.true_cost(job.levels, job.unit)) for job, _ in jobs(dependent)]
    ).T
    assert len(true) > 250
    # Contexts come from the leading path, so a claim may be a little off.
    assert true.max() < 2 * BIT
    assert np.median(abs(claimed - true)) < BIT


def test_the_choice_beats_rounding():
    ours, plain = [], []
    for job, _ in jobs(0):
        levels = 2 * np.rint(job.coefficients / job.half_step / 2).clip(-16383, 16383)
        unit = Unit(count=job.tables[1][np.flatnonzero(levels)].max() + 1)
        ours.append(job.true_cost(job.levels, job.unit))
        plain.append(job.true_cost(levels.astype(np.int16), unit))
    assert np.mean(np.less_equal(ours, plain)) > 0.9
    assert np.median(np.subtract(plain, ours)) > 0
