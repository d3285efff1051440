from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np
import pytest
from bench.speed import on_threads

from posepipe.compute import threads
from posepipe.compute.jit import allocating, kernel
from posepipe.compute.thread_pool import ThreadPool
from posepipe.compute.threads import spread, together
from posepipe.compute.work_queue import SLOTS


@kernel
def add_roots(start, stop, terms, sums):
    for i in range(start, stop):
        for k in range(terms):
            sums[i] += np.sqrt(k)


@allocating
def allocate(start, stop, sizes):
    for i in range(start, stop):
        sizes[i] = np.ones(sizes[i]).sum()


@pytest.fixture(params=product([1, 2, 5], ["usual", "plain"]), ids=str, autouse=True)
def several(request, monkeypatch):
    count, kind = request.param
    if kind == "plain":
        pool = ThreadPool(count)
        monkeypatch.setattr(threads, "_pool", lambda *_: pool)
    with on_threads(count):
        yield


def is_covered_once(count, terms=2000):
    sums = np.zeros(count + 1)
    spread(add_roots, count, terms, sums)
    return np.allclose(sums[:count], np.sqrt(np.arange(terms)).sum()) and sums[count] == 0


def test_every_item_is_worked_on_once(random):
    assert all(map(is_covered_once, [0, 1, 2, *random.integers(3, 500, 200)]))


def test_more_callers_than_the_queue_has_slots_all_get_their_own_results():
    with ThreadPoolExecutor(2 * SLOTS) as pool:
        assert all(pool.map(partial(is_covered_once, terms=100_000), range(20, 100)))


def test_nested_tasks_return_in_order():
    def pair(k):
        return together(lambda: k, partial(is_covered_once, 100))

    assert together(*(partial(pair, k) for k in range(20))) == [[k, True] for k in range(20)]


@pytest.mark.parametrize("place", [0, 1, 5])
def test_the_error_of_any_task_reaches_the_caller(place):
    tasks = [partial(is_covered_once, 300)] * 6
    tasks[place] = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        together(*tasks)


def test_a_chunk_that_finds_no_memory_is_an_error():
    with pytest.raises(MemoryError):
        spread(allocate, 50, np.array([10] * 49 + [2**55]))
    assert is_covered_once(50)
