"""A mistake in a kernel gets one line, with its place and what the language lacks."""

import json

import pytest

HEAD = """import math
import numpy as np
from ..jit.language import I16, Const, Ptr, Record, inline, kernel, local, local_array
from ..jit.vectors import Vector, load, store, total, widen
if True: from .callee import doubled
NUMBERS = np.arange(4)
class Pair(Record):
    x: int
def plain(value): return value
@inline
def halved(value: int) -> int:
    return value >> 1
"""
USUAL = "@kernel\ndef mine(row: Ptr[I16], n: int) -> int:\n    {}  # here\n    return n\n"
IN_A_BODY = {
    "n = np.sum(row)": "kernels cannot use numpy",
    "n = math.sqrt(n)": "kernels cannot use math",
    "n = NUMBERS[1]": "make it a `Table`",
    "taps = [1, 2, 1]": "kernels have no lists",
    "taps = {1: 2}": "kernels have no dicts",
    "n = halved(value=n)": "no keyword arguments; pass `value` by position",
    "n = halved(n, 2)": "`halved` takes 1 argument, not 2",
    "n = halved(row)": "`value` of `halved` must be an int, not a Ptr[I16]",
    "n = plain(n)": "`plain` is plain Python",
    "n = doubled(n)": "import `doubled` by a top-level `from .module import` line",
    "n = len(row)": "kernels have no `len`",
    "n = round(n / 3)": "kernels have no `round`",
    "n = min(n, 1, 2)": "`min` takes 2 arguments, not 3",
    "n = n ** 2": "kernels have no `**`",
    "n = width": "`width` is not defined",
    "row[:4] = 0": "kernels have no slices",
    "n = row[1, 2]": "a Ptr[I16] cannot be indexed by a tuple",
    "n = row[n / 2]": "a Ptr[I16] cannot be indexed by a float",
    "row[0] = n / 2": "a float cannot be stored in a Ptr[I16]",
    "row[0] = load(row, 8)": "use `store`",
    "n = row.shape": "has no field `shape`",
    "n = local(Pair).y": "Pair has no field `y`",
    "local(Pair).y = 1": "Pair has no field `y`",
    "pair = Pair()": "use `local(Pair)`",
    "n = total(load(row, n))": "`lanes` of `load` must be a literal",
    "n = total(load(row, 8) + load(row, 16))": "8 lanes of 16 bits and 16 lanes of 16 bits",
    "n = total(load(row, 8) // 2)": "`//` cannot take a Vector and an int",
    "for value in row: n += value": "a `for` loop runs over a `range` or a tuple",
    "raise ValueError": "kernels have no exceptions",
    "if n: return row": "it returns Ptr[I16], but is annotated int",
    "n = n.bit_length()": "int has no `bit_length`",
}
IN_A_SIGNATURE = {
    "(row, n: int) -> int": "`row` needs an annotation",
    "(n: int)": "`mine` needs a return annotation",
    "(n: int = 1) -> int": "kernels have no default",
    "(row: np.ndarray) -> int": "kernels have no type `np.ndarray`",
    "(row: list[int]) -> int": "kernels have no type `list[int]`",
    "(row: Vector) -> int": "only an `@inline` function can pass a `Vector`",
}
IN_A_CALLEE = """@inline
def inner(n: int) -> int:
    return local(Pair).z  # here
@kernel
def mine(n: int) -> int:
    return inner(n)
"""
CASES = {USUAL.format(line): words for line, words in IN_A_BODY.items()}
CASES |= {f"@kernel\ndef mine{s}:  # here\n    return 0\n": w for s, w in IN_A_SIGNATURE.items()}
CASES[IN_A_CALLEE] = "Pair has no field `z`"

# In one process, since a compiler takes a second to start.
COMPILE_ALL = """
import json, sys
sys.argv = sys.argv[:1]
from toy.jit import compiler
def verdict(module):
    try:
        compiler.compile_module(module)
    except compiler._Abort as mistake:
        return str(mistake)
with compiler.numba_flags():
    print(json.dumps([verdict(f"toy.common.wrong{n}") for n in range(%d)]))
"""


def test_a_newcomers_mistakes(toy):
    for number, source in enumerate(CASES):
        (toy.sources / f"wrong{number}.py").write_text(HEAD + source)
    verdicts = json.loads(toy.run(COMPILE_ALL % len(CASES)))
    unhelpful = {}
    for number, ((source, words), verdict) in enumerate(zip(CASES.items(), verdicts, strict=True)):
        line = (HEAD + source).partition("# here")[0].count("\n") + 1
        place = f"{toy.sources / f'wrong{number}.py'}:{line}: "
        if not (verdict and verdict.startswith(place) and words in verdict and "\n" not in verdict):
            unhelpful[source] = verdict
    assert unhelpful == {}


@pytest.mark.parametrize("noise", ["", "print('imported')\n"])
def test_the_line_reaches_the_caller(toy, noise):
    path = toy.sources / "callee.py"
    path.write_text(path.read_text().replace("2 * value", "[value]") + noise)
    last = toy.start().communicate(timeout=300)[1].splitlines()[-1]
    assert f"KernelError: cannot compile toy.common.caller: {path}:8: kernels have no lists" in last
