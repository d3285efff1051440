"""From the simulated cells, which are full of strangers and look-alikes, to real ones.

Where a pose fits, a real cell more often holds the part. One fitted number says by what odds.
"""

import json
from functools import cache

import numpy as np

from posepipe.stages.score.network import FOLDER

FILE = FOLDER / "prior.json"
# Rivals' chances are estimated one by one and can add up to over 1. This share of a pose's doubt is never theirs.
LEAST_DOUBT = 0.1


@cache
def odds() -> float:
    return float(json.loads(FILE.read_text())["odds"])


def shifted(chances: np.ndarray, rivals: np.ndarray, odds: float) -> np.ndarray:
    """Bayes' rule, with "no pose here is right" less likely by `odds`. A pose gains nothing on its `rivals`."""
    none_right = np.maximum(1 - chances - rivals, LEAST_DOUBT * (1 - chances))
    return chances / (chances + rivals + none_right / odds)
