import numba
import numpy as np
import pytest

from posepipe.compute.counters import count_bits, counter_of
from posepipe.compute.simd import (
    bits,
    counting,
    each,
    flagged,
    floor,
    greater,
    lane,
    lesser,
    load,
    lowest_bit,
    mark,
    pixels,
    root,
    save,
    total,
    where,
)


def test_arithmetic_is_that_of_numpy(random):
    @numba.njit
    def work(table, marks):
        a, b = load(table, 0, 1), load(table, 1, 1)
        chosen = ((a < b) & ~(a > 0.5)) | (b > 0.9)
        save(table, 2, 1, where(chosen, root(abs(a)) / b, -floor(3 * a) + counting(2) - 1))
        save(table, 3, 1, lesser(a, b) * greater(a, 0.25) + each(2))
        mark(marks, 0, 1, chosen, 7)
        return total(a), bits(chosen), lowest_bit(bits(chosen) << 3 | 1 << 20)

    for _ in range(20):
        table, marks = random.normal(size=(4, 10)).astype(np.float32), np.ones((1, 10), np.int32)
        before, (a, b) = table.copy(), table[:2, 1:9]
        chosen = ((a < b) & ~(a > 0.5)) | (b > 0.9)
        word, lowest = chosen @ (1 << np.arange(8)), chosen.argmax() + 3 if chosen.any() else 20
        assert work(table, marks) == pytest.approx((a.sum(), word, lowest), abs=1e-5)
        assert np.allclose(table[2, 1:9], np.where(chosen, np.sqrt(abs(a)) / b, np.arange(1, 9) - np.floor(3 * a)))
        assert np.allclose(table[3, 1:9], np.minimum(a, b) * np.maximum(a, 0.25) + 2)
        assert marks.tolist() == [[1, *np.where(chosen, 7, 1), 1]] and (table == before)[:, ::9].all()


@pytest.mark.parametrize("kind", [np.float32, np.int8])
def test_no_place_reads_outside_an_image(kind, random):
    @numba.njit
    def read(image, places):
        save(places, 2, 0, pixels(image, load(places, 0, 0), load(places, 1, 0)))

    stack = random.integers(-99, 99, (2, 3, 5)).astype(kind)
    places = np.array([[0, 4, 2, -1, 5, np.nan, np.inf, -1e30], [0, 5, 3, 1, 6, 1e30, np.nan, -np.inf], [0] * 8], "f4")
    read(stack, places)
    assert places[2].tolist() == stack.reshape(6, 5)[[0, 5, 3, 1, 5, 5, 0, 0], [0, 4, 2, 0, 4, 0, 4, 0]].tolist()


def test_flags_and_single_lanes_are_those_of_numpy(random):
    @numba.njit
    def read(table, flags, index):
        return bits(flagged(table, 1, 2, flags)), bits(load(table, 1, 2) == 3), lane(load(table, 1, 2), index)

    table = random.integers(0, 6, (2, 10)).astype(np.uint8)
    for index, own in enumerate([table[1, 2:]] * 8):
        places = 1 << np.arange(8)
        assert read(table, index, index) == ((own & index > 0) @ places, (own == 3) @ places, own[index])


def test_each_bit_of_a_rotated_word_has_its_counter(random):
    @numba.njit
    def count(table, words, turns):
        for k in range(len(words)):
            count_bits(table, 1, words[k], turns[k])
        return [table[1, counter_of(bit)] for bit in range(32)]

    words, turns, table = random.integers(2**32, size=200), random.integers(32, size=200), np.zeros((3, 32), np.uint8)
    expected = (words[:, None] >> (np.arange(32) + turns[:, None]) % 32 & 1).sum(axis=0)
    assert count(table, words, turns) == expected.tolist() and not table[::2].any()
