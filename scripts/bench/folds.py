"""Which networks score a set: for one that the score was tuned on, those that were tuned without it."""

import sys
from functools import cache
from pathlib import Path

from bench.data import WORK
from posepipe.stages import network

# The simulated `cells`, and `icbin`, `mian` and `bunny_scans`, are never fitted on.
TUNED_ON = ("hope", "ycbv", "lmo", "visp", "tyol", "pins", "totes", "piles")
IN_COLOR = ("hope", "ycbv", "visp", "pins")
SHIPPED, FOLDS = None, WORK / "folds"


def use(folder: Path | None) -> None:
    """Detect with the networks in this folder from now on."""
    if folder != network.FOLDER:
        network.FOLDER = folder
        network.load.cache_clear()
        # Here, so that no detection is timed with it.
        for name in network.SHIPPED:
            if network.file_of(name).exists():
                network.load(name)


@cache
def without(name: str) -> Path | None:
    if name not in TUNED_ON:
        return SHIPPED
    if not (FOLDS / name).is_dir():
        print(f"The figures on {name} are in-sample. For fair ones, run scripts/fit_score.py first.", file=sys.stderr)
        return SHIPPED
    return FOLDS / name
