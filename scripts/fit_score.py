"""Fit the networks of the score, and write them into the package.

    POSEPIPE_TEST_DATA=... python scripts/fit_score.py [--check] [--work DIR] [--until NETWORK]

Nothing that it makes depends on the stored networks. What is unchanged since the last run is kept, and a run that was
stopped goes on. docs/contributing.md says when to run it. It needs scikit-learn 1.7 or later.
"""

import argparse
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

# One process for each core does better than threads, and gives the same digits every time.
# These are read when the libraries load.
os.environ.update(OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")

from fitting import cells, color, depth, shortlist, steps, training
from fitting.examples import Examples, joined

from posepipe.stages import network


def examples_in_turn() -> Iterator[tuple[str, Examples | None]]:
    """Each network's name and examples. The later ones are made with the earlier networks."""
    keys, painted = cells.keys(), cells.keys(color=True)
    cells.cells.update(keys)
    cells.models.update(keys)
    training.store("shortlist", shortlist.first_guess())
    yield "shortlist", joined(shortlist.passes.results(keys[::2]))
    depth.searches.update(keys)
    depth.features.update(keys)
    yield "pose", joined(depth.pose_examples.results(keys))
    yield "rivals", joined(depth.rival_examples.results(keys))
    color.poses_on_images.update(painted)
    color.image_features.update(painted)
    yield "color", joined(color.color_examples.results(painted))
    yield "color_rivals", joined(color.color_rival_examples.results(painted))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a stored network differs")
    parser.add_argument("--work", type=Path, default=steps.FOLDER, help="where the steps keep their results")
    parser.add_argument("--until", choices=network.SHIPPED, help="stop after this network, and write nothing")
    asked = parser.parse_args()
    steps.FOLDER = asked.work
    network.FOLDER = asked.work / "networks"
    network.FOLDER.mkdir(parents=True, exist_ok=True)
    for name, examples in examples_in_turn():
        training.fit(name, examples)
        if name == asked.until:
            return
    stored = {network.file_of(name): folder / f"{name}.json" for name, folder in network.SHIPPED.items()}
    changed = [fitted for fitted, file in stored.items() if fitted.read_bytes() != file.read_bytes()]
    print(f"Networks that differ from the stored ones: {', '.join(file.stem for file in changed) or 'none'}")
    if asked.check:
        raise SystemExit(bool(changed))
    for fitted in changed:
        shutil.copyfile(fitted, stored[fitted])


if __name__ == "__main__":
    main()
