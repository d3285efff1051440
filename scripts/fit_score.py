"""Fit the networks of the score, and write them into the package.

    POSEPIPE_TEST_DATA=... python scripts/fit_score.py

They are fitted on simulated cells, and then tuned on the labelled test sets. For each of those sets, networks that
were tuned without it go to out/benchmark/folds/, where the benchmark finds them. The examples are the detector's own
candidates. Run this again after changing a feature or the search, and with `color` to fit only the networks of the
colour image. It needs scikit-learn 1.7 or later.
"""

import os
import shutil
import sys

# One process for each core does better than threads. These are read when the libraries load.
os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")

from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from bench import folds
from bench.data import WORK
from fitting import color, corpus, examples, labelled, training

from posepipe.stages import network

# Every nth cell is kept out of the fit, to check it on.
HELD_OUT = 10


def collect(
    from_cell: Callable[[int], list[tuple[str, examples.Examples]]], cells: range = corpus.CELLS
) -> dict[str, examples.Examples]:
    with Pool() as pool:
        found = [one for own in pool.imap(from_cell, cells) for one in own]
    return {name: examples.joined([own for key, own in found if key == name]) for name in dict(found)}


def fit(name: str, found: examples.Examples) -> None:
    held_out = found.cells % HELD_OUT == 0
    fitted_on = found.take(~held_out)
    with Pool() as pool:
        members = pool.map(partial(training.fit_member, name, fitted_on), range(training.RECIPES[name].members))
    net = training.assembled(training.untrained(fitted_on), members)
    training.store(name, net)
    print(
        f"{name}: {len(found.cells):,} examples. Held out: {training.calibration(net, found.take(held_out))}",
        flush=True,
    )


def tune(simulated: dict[str, examples.Examples]) -> None:
    """From the networks that know only the simulation: once without each labelled set, and last on them all."""
    searches = {name: labelled.search_set(name) for name in folds.TUNED_ON}
    untuned = {name: network.load(name) for name in simulated}

    def tune_into(folder: Path | None, names: list[str]) -> None:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        folds.use(folder)
        training.store("shortlist", untuned["shortlist"])
        for name, from_set in (("pose", labelled.pose_examples), ("rivals", labelled.rival_examples)):
            found = examples.joined([from_set(searches[one]) for one in names])
            training.store(name, training.tuned(name, untuned[name], simulated[name], found))

    for left_out in searches:
        tune_into(folds.FOLDS / left_out, [name for name in searches if name != left_out])
    tune_into(folds.SHIPPED, list(searches))


def fit_depth() -> None:
    simulated = collect(examples.search_cell)
    fit("shortlist", simulated["shortlist"])
    fit("pose", simulated["pose"])
    # The rivals' network reads the pose's.
    simulated |= collect(examples.rivals_in_cell)
    fit("rivals", simulated["rivals"])
    tune(simulated)


def fit_color() -> None:
    """The labelled sets are searched with networks that never saw them, as a user's frames will be."""
    simulated = collect(color.poses_in_cell, corpus.PAINTED)
    fit("color", simulated["color"])
    simulated |= collect(color.rivals_in_cell, corpus.PAINTED)
    fit("color_rivals", simulated["color_rivals"])
    untuned, searches = {name: network.load(name) for name in simulated}, {}
    for name in folds.IN_COLOR:
        folds.use(folds.without(name))
        searches[name] = color.search_set(name)
    for left_out in (*searches, None):
        folds.use(folds.SHIPPED if left_out is None else folds.FOLDS / left_out)
        frames = [frame for name, own in searches.items() if name != left_out for frame in own]
        for name, from_set in (("color", color.pose_examples), ("color_rivals", color.rival_examples)):
            training.store(name, training.tuned(name, untuned[name], simulated[name], from_set(frames)))


def main() -> None:
    # Prepared models of a thousand shapes do not belong in the user's cache.
    os.environ["POSEPIPE_CACHE"] = str(WORK / "models")
    if sys.argv[1:] != ["color"]:
        shutil.rmtree(color.REFINED, ignore_errors=True)
        fit_depth()
    fit_color()


if __name__ == "__main__":
    main()
