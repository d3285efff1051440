"""The Siléane protocol: precision and recall by scene, with the paper's distance."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.io.datasets.dataset import Instances
from posepipe.space import PoseSpace

MIN_VISIBLE = 0.5


class Matches(NamedTuple):
    """One scene's results, best first: 1 for right, 0 for wrong, -1 for right on an instance too hidden to count.

    `visible` and `found` describe its true instances.
    """

    scores: np.ndarray
    verdicts: np.ndarray
    visible: np.ndarray
    found: np.ndarray

    @property
    def wanted(self) -> int:
        return int(np.count_nonzero(self.visible >= MIN_VISIBLE))


def match(space: PoseSpace, threshold: float, truth: Instances, results: Instances) -> Matches:
    """Each result goes to its nearest instance. Of those within the threshold of one instance, one is right.

    The protocol credits the nearest of them; crediting the best-scored gives the same counts at every score.
    """
    order = np.argsort(-results.values, kind="stable")
    verdicts, found = np.zeros(len(order), int), np.zeros(len(truth.values), bool)
    if len(order) and len(found):
        for i, distances in enumerate(space.pairwise(results.poses[order], truth.poses)):
            nearest = distances.argmin()
            if distances[nearest] <= threshold and not found[nearest]:
                found[nearest], verdicts[i] = True, 1 if truth.values[nearest] >= MIN_VISIBLE else -1
    return Matches(results.values[order], verdicts, truth.values, found)


def curve(scenes: Sequence[Matches], keep: int | None = None) -> np.ndarray:
    """Rows of score threshold, mean precision and mean recall, from the highest score down.

    With `keep`, each scene has only its best results, and needs no more than that many instances.
    """
    scores, steps, start = [], [], np.zeros(2)
    for scene in scenes:
        verdicts = scene.verdicts[:keep]
        right, counted = (np.append(0, np.cumsum(mask)) for mask in (verdicts == 1, verdicts >= 0))
        wanted = min(scene.wanted, keep or scene.wanted)
        precision = np.divide(right, counted, out=np.ones(len(right)), where=counted > 0)
        values = np.column_stack([precision, right / wanted if wanted else np.ones(len(right))])
        start += values[0]
        scores.append(scene.scores[:keep])
        steps.append(np.diff(values, axis=0))
    merged = np.concatenate(scores)
    order = np.argsort(-merged, kind="stable")
    means = (start + np.cumsum(np.concatenate(steps)[order], axis=0)) / len(scenes)
    rows = np.column_stack([merged[order], means.round(12)])
    return rows[np.diff(rows[:, 0], append=-np.inf) != 0]


def average_precision(points: np.ndarray) -> float:
    """The sum of precision x recall step, without interpolation."""
    return round(float(points[:, 1] @ np.diff(points[:, 2], prepend=0)), 12)
