"""The arithmetic coder: one description of the syntax writes, reads and counts alike."""

import numpy as np
import pytest
from svmc.common.syntax.coder import (
    BIT,
    SIGNED_CONTEXTS,
    Coder,
    Role,
    code_bits,
    code_signed,
    code_uniform,
    finish_coder,
    start_coder,
    transfer_bit,
)
from svmc.common.syntax.contexts import Start, starting_contexts
from svmc.jit.language import pointer

LARGEST_SIGNED = 65535


class Session:
    def __init__(self, role, data):
        self.data = np.array(data, np.uint8)
        self.coder = Coder(role=role, data=pointer(self.data), size=self.data.size)
        self.contexts = starting_contexts(Start.EVEN)[: SIGNED_CONTEXTS + 1].copy()
        start_coder(self.coder)

    def code(self, kind, value, size):
        if kind == "bit":
            return transfer_bit(self.coder, pointer(self.contexts[-1:]), value)
        if kind == "signed":
            return code_signed(self.coder, pointer(self.contexts), value)
        return {"bits": code_bits, "uniform": code_uniform}[kind](self.coder, value, size)


def write(symbols, room=1 << 16):
    writer = Session(Role.WRITE, np.full(room, 0xAA))
    assert [writer.code(*symbol) for symbol in symbols] == [value for _, value, _ in symbols]
    return writer.data[: finish_coder(writer.coder)]


def read(data, symbols):
    reader = Session(Role.READ, data)
    return [(kind, reader.code(kind, 0, size), size) for kind, _, size in symbols]


def random_symbols(rng, count, kinds=("bit", "bit", "signed", "bits", "uniform")):
    chance, symbols = rng.choice([0, 0.02, 0.5, 0.98, 1]), []
    for kind in rng.choice(kinds, count):
        size = int(rng.integers(1, 17 if kind == "bits" else 5000))
        value = {
            "bit": rng.random() < chance,
            "signed": rng.integers(-LARGEST_SIGNED, LARGEST_SIGNED + 1) >> rng.integers(17),
            "bits": rng.integers(1 << min(size, 16)),
            "uniform": rng.choice([0, size - 1, rng.integers(size)]),
        }[kind]
        symbols.append((kind, int(value), size))
    return symbols


def test_a_reader_returns_what_was_written():
    rng = np.random.default_rng(0)
    for count in [0, *range(40), 2000, 2000]:
        symbols = random_symbols(rng, count)
        assert read(write(symbols), symbols) == symbols
    ends = [("signed", sign * LARGEST_SIGNED, 0) for sign in (1, -1)]
    assert read(write(ends), ends) == ends


def test_counted_bits_are_the_written_ones():
    symbols = random_symbols(np.random.default_rng(1), 3000, ("signed", "bits", "uniform"))
    writer, counter = Session(Role.WRITE, np.zeros(1 << 16)), Session(Role.COUNT, [])
    for symbol in symbols:
        counter.contexts[:] = writer.contexts
        assert counter.code(*symbol) == symbol[1]
        assert np.array_equal(counter.contexts, writer.contexts)  # counting teaches nothing
        writer.code(*symbol)
    assert counter.coder.bits / BIT == pytest.approx(8 * finish_coder(writer.coder), rel=0.003)


@pytest.mark.parametrize("chance", [0.02, 0.2, 0.5, 0.9])
def test_biased_bits_take_little_more_than_their_entropy(chance):
    bits = np.random.default_rng(2).random(8000) < chance
    share = bits.mean()
    entropy = -(share * np.log2(share) + (1 - share) * np.log2(1 - share)) * len(bits)
    assert 0.97 < 8 * len(write([("bit", int(bit), 0) for bit in bits])) / entropy < 1.1


@pytest.mark.parametrize("run", [1, 2, 5, 60])
def test_a_carry_runs_back_through_many_bytes(run):
    """A code value just past a boundary is approached from below, through bytes of 255."""
    data = [0x5A, *[0] * run, 0, 0, 0, 0, 1]
    symbols = read(data, [("uniform", 0, 5), ("signed", 0, 0), ("bit", 0, 0)] * (30 + 10 * run))
    writer, longest = Session(Role.WRITE, np.zeros(1 << 12)), 0
    for symbol in symbols:
        writer.code(*symbol)
        longest = max(longest, np.count_nonzero(writer.data == 255))
    assert longest >= run
    assert list(writer.data[: run + 1]) == data[: run + 1]
    assert read(writer.data[: finish_coder(writer.coder)], symbols) == symbols


def test_a_full_writer_says_so_and_stays_inside_its_room():
    writer = Session(Role.WRITE, np.full(64, 0xAA))
    writer.coder.size = 8
    for symbol in random_symbols(np.random.default_rng(3), 50):
        writer.code(*symbol)
    assert finish_coder(writer.coder) > 8
    assert set(writer.data[8:]) == {0xAA}


@pytest.mark.parametrize("data", [b"", b"\xff" * 999, np.random.default_rng(4).bytes(999)], ids=len)
def test_any_bytes_read_as_values_in_range(data):
    for kind, value, size in read(list(data), random_symbols(np.random.default_rng(5), 1000)):
        limit = {"bit": 2, "signed": LARGEST_SIGNED + 1, "bits": 1 << size, "uniform": size}[kind]
        assert 0 <= (abs(value) if kind == "signed" else value) < limit
