"""The steps of scripts/fit_score.py, and what it may read."""

import pytest
from bench import data
from fitting import steps
from fitting.steps import Key, Step

KEYS = [Key(source, number) for source in ("simulated", "real/set") for number in range(4)]


@pytest.fixture
def counted(tmp_path, monkeypatch):
    """A step that gives what its `factor` file says, and lists the cells that it has worked on since the last look."""
    monkeypatch.setattr(steps, "FOLDER", tmp_path)
    log, factor = tmp_path / "log", tmp_path / "factor"

    @Step
    def product(key):
        with log.open("a") as file:
            file.write(f"{key.number}\n")
        return key.number * int(factor.read_text()) + int(factor.read_text())

    def run(times):
        log.write_text("")
        factor.write_text(str(times))
        return list(product.results(KEYS)), sorted(set(map(int, log.read_text().split())))

    return product, run


def test_a_step_repeats_only_what_is_missing_or_has_changed(counted):
    step, run = counted
    assert run(2) == ([2, 4, 6, 8] * 2, [0, 1, 2, 3])
    assert run(2) == ([2, 4, 6, 8] * 2, [0])
    step.file(KEYS[2]).unlink()
    assert run(2) == ([2, 4, 6, 8] * 2, [0, 2])
    assert run(3) == ([3, 6, 9, 12] * 2, [0, 1, 2, 3])


def test_a_step_is_redone_after_one_that_it_reads_though_its_own_sample_is_the_same(counted):
    product, run = counted

    @Step
    def beyond_the_first(key):
        return product(key) * key.number

    for times in (2, 3):
        products, _ = run(times)
        assert list(beyond_the_first.results(KEYS)) == [products[k] * key.number for k, key in enumerate(KEYS)]


def test_no_set_that_accuracy_is_reported_on_is_fitted_on(test_data):
    from fitting import cells

    sources = {key.source.split("/")[0] for color in (False, True) for key in cells.keys(color=color)}
    assert sources == {"simulated", "real_fit", "lmo", "tyol", "ycbv", "hope", "visp", "totes"}
    assert not set(data.FITTED_ON) & {*data.REAL_TEST, "cells", "piles", "catalogue"}
