"""Kernel code means the same on every CPU, and the checked build stops what is out of bounds."""

import pickle

import numpy as np
import pytest

RUN_OPERATIONS = """
import pickle
import numpy as np
from toy.jit.language import pointer
from toy.common.operations import ROW, scalars, vectors

vector_cases, scalar_cases = pickle.load(open("cases", "rb"))
results = [], []
for arrays in vector_cases:
    out = np.zeros((19, ROW), np.int32)
    vectors(pointer(out), *map(pointer, arrays), len(arrays[0]))
    results[0].append([*out, arrays[-1]])
for a, b in scalar_cases:
    results[1].append(np.zeros(7, np.int64))
    scalars(pointer(results[1][-1]), a, b)
pickle.dump(results, open("results", "wb"))
"""


def plain_vectors(a, b, wide, small):
    def groups(*parts):
        return np.hstack([part.reshape(len(a) // 8, -1) for part in parts]).ravel()

    def zipped(half, run):
        return np.stack([v.reshape(-1, 2, 4 // run, run)[:, half] for v in (a, b)], 2).ravel()

    def dot_pairs(left, right):
        return (left.astype(np.int32) * right).reshape(-1, 2).sum(axis=1, dtype=np.int32)

    lanes = np.arange(len(a), dtype=np.int16)
    mask = (a > b) @ (1 << np.arange(len(a)))
    return [
        a + b,
        a - b * 3,
        (a & b) | 5,
        (a << 3) >> (b & 15),
        np.maximum(-a, np.minimum(abs(b).clip(max=9000), b + 5)),
        np.where(a < b, a.clip(-100, 2000), 7),
        small,
        np.resize(a[1:3], len(a)) + lanes - 2,
        wide.clip(-32768, 32767),
        dot_pairs(a, b),
        zipped(0, 1),
        zipped(1, 2),
        groups(dot_pairs(a, a >> 14), dot_pairs(b, a >> 15)).clip(-32768, 32767),
        np.stack([a, b], axis=1).ravel(),
        a[lanes ^ 5] + b.reshape(-1, 8)[:, [2, 3, 3, 4, 4, 5, 5, 6]].ravel(),
        a[:4].repeat(8),
        np.trunc((wide >> 9) / (b | 1)),
        np.array([a.sum(dtype=np.int16), mask]).astype(np.int32),
        np.concatenate([a[-4:], b[1:5]]),
        b.astype(np.uint8),
    ]


def random_lanes(rng, dtype, count):
    limits = np.iinfo(dtype)
    values = rng.integers(limits.min, limits.max, count, dtype) >> rng.integers(0, limits.bits)
    ends = rng.choice([limits.min, limits.max], count)
    return np.where(rng.random(count) < 0.3, ends, values).astype(dtype)


BUILDS = {
    "native": {},
    "generic": {"NUMBA_CPU_NAME": "generic"},
    "interpreted": {"SVMC_INTERPRET": "1"},
}


@pytest.mark.parametrize("build", BUILDS)
def test_operations_equal_numpy_and_python(toy, build):
    rng, kinds = np.random.default_rng(1), (np.int16, np.int16, np.int32, np.uint8)
    vectors = [[random_lanes(rng, kind, lanes) for kind in kinds] for lanes in (8, 16, 32) * 100]
    scalars = [(a, b) for a in (*range(-9, 10), 1 << 40, -(1 << 40)) for b in (-4, -1, 1, 3)]
    (toy.folder / "cases").write_bytes(pickle.dumps((vectors, scalars)))
    toy.run(RUN_OPERATIONS, **BUILDS[build])
    vector_results, scalar_results = pickle.loads((toy.folder / "results").read_bytes())
    for arrays, rows in zip(vectors, vector_results, strict=True):
        for index, (row, expected) in enumerate(zip(rows, plain_vectors(*arrays), strict=True)):
            np.testing.assert_array_equal(row[: len(expected)], expected, f"operation {index}")
    for (a, b), row in zip(scalars, scalar_results, strict=True):
        plain = [a // b, a % b, a >> 2, int(a / b), a.bit_length(), (a, b, 7)[a % 3]]
        assert list(row) == [*plain, (a < b) + (not a) + ~b]


TOUCH = """
import numpy as np
from toy.common.caller import touch
from toy.jit.language import pointer

numbers = pointer(np.zeros(64, np.int16)[16:32])
touch(numbers, 0, {way}), touch(numbers, {last}, {way})
print("inside", flush=True)
touch(numbers, {outside}, {way})
"""


@pytest.mark.parametrize("mode", ["SVMC_CHECK_BOUNDS", "SVMC_INTERPRET"])
def test_a_step_out_of_bounds_is_stopped_and_placed(toy, mode):
    # Scalar load and store, vector load and store, and an array on the stack.
    for way, last in enumerate([15, 15, 8, 8, 15]):
        outside = -1 if way in (1, 2) else last + 1
        script = TOUCH.format(way=way, last=last, outside=outside)
        process = toy.start(script, **{mode: "1"})
        output, messages = process.communicate(timeout=300)
        assert (output, process.returncode != 0) == ("inside\n", True)
        assert "out of bounds" in messages
        assert "caller.py" in messages


LODGE = """
from toy.common.lodger import move_in
from toy.jit.language import Arena, new_arena

empty = Arena()
move_in(empty, 33, 0)
arena, memory = new_arena({size})
print(empty.used, move_in(arena, 4, 8), *memory[128:136], flush=True)
arena.used = 0
move_in(arena, {count}, 10)
"""
LODGED = "256 513 0 0 1 2 3 4 5 6"


def test_an_arena_measures_and_hands_out_memory(toy):
    assert toy.run(LODGE.format(size=192, count=5)) == LODGED


@pytest.mark.parametrize("mode", ["SVMC_CHECK_BOUNDS", "SVMC_INTERPRET"])
@pytest.mark.parametrize(("size", "count"), [(192, 4), (136, 5)])
def test_an_allocation_ends_with_its_array_or_its_arena(toy, mode, size, count):
    process = toy.start(LODGE.format(size=size, count=count), **{mode: "1"})
    output, messages = process.communicate(timeout=300)
    assert (output.strip(), process.returncode != 0) == (LODGED, True)
    assert "out of bounds" in messages
