"""BOP's 6D detection task of 2024: average precision, where nothing is known of what an image holds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from posepipe.evaluation.bop_errors import MILLIMETRE_STEPS, MIN_VISIBLE, PIXEL_STEPS, STEPS, Comparison, assigned
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Frame, Table

# Only the best so many results of an image count.
MOST_RESULTS, MOST_FOR_XYZIBD = 100, 200
# COCO's, at which the precision is read.
RECALL_LEVELS = np.linspace(0, 1, 101)
RIGHT, WRONG, IGNORED = 1, 0, -1


class Judged(NamedTuple):
    """One part in one image: its results' scores, their verdicts (3 measures, 10 thresholds, n), and the instances."""

    scores: np.ndarray
    verdicts: np.ndarray
    wanted: int


def counted_results(dataset: BopDataset, frame: Frame, results: Table) -> Counter[str]:
    """Each part's share of the image's best."""
    scores = [
        (s, part) for part in dataset.parts if (frame.key, part) in results for s in results[frame.key, part].values
    ]
    most = MOST_FOR_XYZIBD if dataset.name == "xyzibd" else MOST_RESULTS
    return Counter(part for _, part in sorted(scores, key=lambda one: -one[0])[:most])


def judged(compared: Comparison, count: int) -> Judged:
    """Of the best so many results. One on an instance that is all but hidden counts for nothing."""
    part, is_wanted = compared.part, compared.truth.values >= MIN_VISIBLE
    verdicts = np.empty((3, len(STEPS), count), int)
    if count:
        spatial, projected = compared.errors(count)
        # The last is for a result that is assigned to no instance.
        by_instance = np.append(np.where(is_wanted, RIGHT, IGNORED), WRONG)
        measures = (spatial, STEPS * part.diameter), (projected, PIXEL_STEPS), (spatial, MILLIMETRE_STEPS)
        verdicts[:] = [[by_instance[assigned(errors, step)] for step in steps] for errors, steps in measures]
    return Judged(compared.results.values[:count], verdicts, int(is_wanted.sum()))


def average_precisions(by_part: Mapping[str, Sequence[Judged]]) -> dict[str, np.ndarray]:
    """By MSSD, MSPD and MSSD in millimetres, for each part that has an instance to find."""
    return {part: _over_thresholds(own) for part, own in by_part.items() if any(one.wanted for one in own)}


def _over_thresholds(images: Sequence[Judged]) -> np.ndarray:
    order = np.argsort(-np.concatenate([one.scores for one in images]), kind="stable")
    verdicts, wanted = np.concatenate([one.verdicts for one in images], axis=2), sum(one.wanted for one in images)
    return np.array([np.mean([average_precision(row[order], wanted) for row in measure]) for measure in verdicts])


def average_precision(verdicts: np.ndarray, wanted: int) -> float:
    """Of verdicts by falling score: the mean, over the levels of recall, of the best precision at or beyond each."""
    right = np.cumsum(verdicts[verdicts != IGNORED] == RIGHT)
    precision = np.append(right / np.arange(1, len(right) + 1), 0)
    best_beyond = np.maximum.accumulate(precision[::-1])[::-1]
    return float(best_beyond[np.searchsorted(right / wanted, RECALL_LEVELS)].mean())
