import os

import numpy as np
import pytest
from sample_files import ROOT
from svmc.common.dsp.blocks import copy_block
from svmc.common.dsp.transform import Basis
from svmc.jit.sources import kernel_symbols

from dsp import twins
from dsp.cases import CASES
from dsp.harness import check

SEEDS = range(3 * int(os.environ.get("SVMC_EXAMPLES", "100")))


@pytest.mark.parametrize("kernel", CASES, ids=lambda kernel: kernel.function.__name__)
def test_a_kernel_equals_its_twin(kernel):
    for seed in SEEDS:
        check(kernel, CASES[kernel], seed)


def test_every_vector_kernel_has_a_twin():
    modules = [f"common.dsp.{path.stem}" for path in (ROOT / "common" / "dsp").glob("*.py")]
    modules += ["encoder.search.distortion", "encoder.search.residual.quantiser"]
    modules += ["encoder.search.matching.gradients", "encoder.coding.quality"]
    symbols = {symbol for module in modules for symbol in kernel_symbols(f"svmc.{module}")}
    assert symbols == {kernel.symbol for kernel in CASES}


@pytest.mark.parametrize(
    ("columns", "rows", "complaint"),
    [(4, 0, "stray write"), (0, 1, "stray write"), (0, -1, "not equal")],
)
def test_the_harness_catches_a_wrong_size(columns, rows, complaint):
    def faulty(*arguments):
        copy_block(*arguments[:4], arguments[4] + columns, arguments[5] + rows)

    with pytest.raises(AssertionError, match=complaint):
        check(faulty, CASES[copy_block], 2)


@pytest.mark.parametrize("basis", Basis)
@pytest.mark.parametrize("log_size", range(1, 6))
def test_the_inverse_transform_undoes_the_forward_one(basis, log_size):
    """The twins share the kernels' matrices, so those need a test of their own."""
    across, down = twins.basis_matrix(basis, max(log_size, 2)), twins.basis_matrix(basis, log_size)
    residual = np.random.default_rng(0).integers(-1023, 1024, (len(down), len(across)))
    coefficients = twins.forward_transform(residual, across, down)
    assert abs(twins.inverse_transform(coefficients, across, down) - residual).max() <= 2
