"""The calibration that most frames agree on: least median of squares over closed forms, and then least squares."""

from typing import NamedTuple

import numpy as np

from posepipe.calibration.chain import Observations, Solution, refine
from posepipe.calibration.closed_form import frames_needed, solutions

# If a third of twelve frames are wrong, one of so many samples of four is all right but once in 9,000 times.
SAMPLES = 60
# A frame's pose is wrong if its residual is this many times the median, and over this share of d.
OUTLIER, NEGLIGIBLE = 4.0, 0.005
ROUNDS = 3


class Consensus(NamedTuple):
    """A solution whose scale was fitted too, which frames are `kept`, and a residual that most frames are within."""

    solution: Solution
    kept: np.ndarray
    median: float


def least_frames(seen: Observations) -> int:
    """More than half of them, and one more than a closed form takes."""
    return max(len(seen.camera_from_model) // 2, frames_needed(seen.space)) + 1


def find_consensus(seen: Observations, diameter: float, seed: int) -> Consensus:
    random, count = np.random.default_rng(seed), len(seen.camera_from_model)
    samples = {tuple(np.sort(random.choice(count, frames_needed(seen.space), replace=False))) for _ in range(SAMPLES)}
    starts = (start for sample in sorted(samples) for start in solutions(seen.take(np.array(sample))))
    best = min((_judged(seen, start, diameter) for start in starts), key=lambda one: one.median)
    for _ in range(ROUNDS):
        best = _judged(seen, refine(seen.take(best.kept), best.solution, free_scale=True), diameter)
    return best


def _judged(seen: Observations, solution: Solution, diameter: float) -> Consensus:
    residuals = solution.residuals(seen)
    median = float(np.sort(residuals)[least_frames(seen) - 1])
    return Consensus(solution, residuals <= max(OUTLIER * median, NEGLIGIBLE * diameter), median)
