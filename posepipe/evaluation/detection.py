"""BOP's 6D detection task of 2024: average precision, where nothing is known of what an image holds."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from posepipe.evaluation.bop_errors import (
    MILLIMETRE_STEPS,
    MIN_VISIBLE,
    PIXEL_STEPS,
    STEPS,
    ScoredPart,
    assigned,
    pose_errors,
)
from posepipe.evaluation.scoring import NOTHING
from posepipe.geometry.depth import DepthMap
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Frame, Instances, Table
from posepipe.progress import Progress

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


def average_precisions(
    dataset: BopDataset, frames: Sequence[Frame], results: Table, progress: Progress
) -> dict[str, np.ndarray]:
    """By MSSD, MSPD and MSSD in millimetres, for each part that has an instance to find.

    As in the toolkit, a result for a part that the image does not hold is passed over.
    """
    truth, scored = dataset.truth(), cache(lambda part: ScoredPart.from_info(*dataset.scoring_model(part)))
    most, judged = MOST_FOR_XYZIBD if dataset.name == "xyzibd" else MOST_RESULTS, defaultdict(list)
    for done, frame in enumerate(frames, 1):
        depth = cache(frame.load)
        for part, best in _best_results(frame, list(dataset.parts), results, most):
            if part in frame.targets and (frame.key, part) in truth:
                judged[part].append(_judged(scored(part), depth, truth[frame.key, part], best))
        progress("Scoring detections", done, len(frames))
    return {part: _over_thresholds(own) for part, own in judged.items() if any(one.wanted for one in own)}


def _best_results(frame: Frame, parts: list[str], results: Table, most: int) -> Iterator[tuple[str, Instances]]:
    """Each part's share of the image's best, best first."""
    by_part = [results.get((frame.key, part), NOTHING) for part in parts]
    owners = np.repeat(np.arange(len(parts)), [len(own.values) for own in by_part])
    kept = owners[np.argsort(-np.concatenate([own.values for own in by_part]), kind="stable")[:most]]
    for number, (part, own) in enumerate(zip(parts, by_part, strict=True)):
        best = np.argsort(-own.values, kind="stable")[: np.count_nonzero(kept == number)]
        yield part, Instances(own.poses[best], own.values[best])


def _judged(part: ScoredPart, depth: Callable[[], DepthMap], truth: Instances, results: Instances) -> Judged:
    """A result on an instance that is all but hidden counts for nothing."""
    is_wanted = truth.values >= MIN_VISIBLE
    verdicts = np.empty((3, len(STEPS), len(results.values)), int)
    if len(results.values):
        spatial, projected = pose_errors(part, depth(), results.poses, truth.poses)
        # The last is for a result that is assigned to no instance.
        by_instance = np.append(np.where(is_wanted, RIGHT, IGNORED), WRONG)
        measures = (spatial, STEPS * part.diameter), (projected, PIXEL_STEPS), (spatial, MILLIMETRE_STEPS)
        verdicts[:] = [[by_instance[assigned(errors, step)] for step in steps] for errors, steps in measures]
    return Judged(results.values, verdicts, int(is_wanted.sum()))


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
