"""Large pieces of memory: aligned, cleared, and never lent twice at once."""

import pytest
from svmc.jit.pages import CACHE_LINE, HUGE_PAGE, Recycler, dense_zeros, sparse_zeros, touch


@pytest.mark.parametrize("make", [dense_zeros, sparse_zeros])
@pytest.mark.parametrize("size", [1, 1000, HUGE_PAGE - 1, HUGE_PAGE, 3 * HUGE_PAGE + 5])
def test_new_memory_is_zeros_from_the_start_of_a_cache_line(make, size):
    memory = make(size)
    touch(memory)
    assert (memory.size, memory.ctypes.data % CACHE_LINE, memory.any()) == (size, 0, False)


@pytest.mark.parametrize("make", [dense_zeros, sparse_zeros])
def test_too_much_is_a_memory_error(make):
    with pytest.raises(MemoryError):
        make(1 << 60)


def test_an_array_comes_back_only_when_its_last_view_is_gone():
    recycler = Recycler(64, most_spare=2)
    view = recycler.take().view("i2")[4:].reshape(7, 4).T
    view[:] = 7
    other = recycler.take()
    other[:] = 0
    assert (view == 7).all()
    address = view.ctypes.data - 8
    del view
    assert recycler.take().ctypes.data == address


def test_an_array_outlives_its_recycler():
    array = Recycler(64, most_spare=2).take()
    array[:] = 5
    assert array.sum() == 320
