"""Fit the three networks of the score, and write them to posepipe/stages/score/.

    POSEPIPE_TEST_DATA=... python scripts/fit_score.py

They are fitted on simulated cells alone; the test data only lends four backgrounds on which no figure is measured.
The examples are the detector's own candidates under the present networks. The rivals' network reads the pose's, so it
is fitted last. Run this again after changing a measure or the search. It needs scikit-learn 1.7 or later.
"""

import os

# One process for each core does better than threads. These are read when the libraries load.
os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")

from collections.abc import Callable
from functools import partial
from multiprocessing import Pool

from bench.data import WORK
from fitting import corpus, examples, training

# Every nth cell is kept out of the fit, to check it on.
HELD_OUT = 10


def collect(from_cell: Callable[[int], list[tuple[str, examples.Examples]]]) -> dict[str, examples.Examples]:
    with Pool() as pool:
        found = [one for own in pool.imap(from_cell, corpus.CELLS) for one in own]
    return {name: examples.joined([own for key, own in found if key == name]) for name in dict(found)}


def fit(name: str, found: examples.Examples) -> None:
    held_out = found.cells % HELD_OUT == 0
    fitted_on = found.take(~held_out)
    with Pool() as pool:
        members = pool.map(partial(training.fit_member, name, fitted_on), range(training.MEMBERS[name]))
    net = training.assembled(fitted_on, members)
    training.store(name, net)
    print(
        f"{name}: {len(found.cells):,} examples. Held out: {training.calibration(net, found.take(held_out))}",
        flush=True,
    )


if __name__ == "__main__":
    # Prepared models of a thousand shapes do not belong in the user's cache.
    os.environ["POSEPIPE_CACHE"] = str(WORK / "models")
    for from_cell in (examples.search_cell, examples.rivals_in_cell):
        for name, found in collect(from_cell).items():
            fit(name, found)
