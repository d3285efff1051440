"""Mean Shift with a flat kernel in the pose space, scored by the Epanechnikov kernel."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import check_positive
from posepipe.space.index import PoseIndex
from posepipe.space.metric import PoseSpace
from posepipe.space.poses import Poses, as_poses, as_weights

# A flat kernel stops exactly; this only absorbs rounding. Relative to the radius.
CONVERGED = 1e-9
# Seeds searched at a time, which bounds the memory of the neighbour lists.
BLOCK = 512


class Modes(NamedTuple):
    """Distinct modes, densest first; where each seed ended, and the mode that it joined."""

    poses: Poses
    scores: np.ndarray
    shifted: Poses
    labels: np.ndarray


def density(
    space: PoseSpace, poses: Poses | ArrayLike, at: Poses | ArrayLike, radius: float, weights: ArrayLike | None = None
) -> np.ndarray:
    """s(M) = Σ wᵢ ¾ (1 - d²(M, Pᵢ) / radius²) over the poses within the radius, for each M of `at`."""
    check_positive("The Mean Shift radius", radius)
    index, queries = PoseIndex(space, poses), as_poses(at)
    return _density(index, as_weights(weights, len(index)), queries.flatten(), radius).reshape(queries.shape)


def mean_shift(
    space: PoseSpace,
    poses: Poses | ArrayLike,
    radius: float,
    *,
    weights: ArrayLike | None = None,
    seeds: Poses | ArrayLike | None = None,
    max_iterations: int = 100,
    project_each_step: bool = False,
) -> Modes:
    """Find the modes of a set of poses (the paper's Algorithm 1). Every pose is a seed by default.

    A pose counts once, through its nearest representative, so a radius may exceed T/2; the
    paper's guarantee of consistency holds under T/4. Modes within a radius of a denser one join it.
    """
    check_positive("The Mean Shift radius", radius)
    index = PoseIndex(space, poses)
    mass = as_weights(weights, len(index))
    points = space.representative(poses if seeds is None else seeds).reshape(-1, space.size)
    for start in range(0, len(points), BLOCK):
        moving = np.arange(start, min(start + BLOCK, len(points)))
        for _ in range(max_iterations):
            before = points[moving]
            after = _step(index, mass, before, radius)
            points[moving] = space.representative(space.project(after)) if project_each_step else after
            moving = moving[np.linalg.norm(points[moving] - before, axis=1) > CONVERGED * radius]
            if not len(moving):
                break
    shifted = space.project(points)
    scores = _density(index, mass, shifted, radius)
    leaders, labels = _merge(space, shifted, scores, radius)
    return Modes(shifted[leaders], scores[leaders], shifted, labels)


def _step(index: PoseIndex, mass: np.ndarray, points: np.ndarray, radius: float) -> np.ndarray:
    queries, indices, offsets = index.match(points, radius)
    total = np.bincount(queries, mass[indices], len(points))
    pull = np.stack([np.bincount(queries, mass[indices] * column, len(points)) for column in offsets.T], axis=1)
    return points + pull / np.where(total > 0, total, 1)[:, None]


def _density(index: PoseIndex, mass: np.ndarray, at: Poses, radius: float) -> np.ndarray:
    points, scores = index.space.representative(at), np.zeros(len(at))
    for start in range(0, len(points), BLOCK):
        queries, indices, offsets = index.match(points[start : start + BLOCK], radius)
        np.add.at(scores, start + queries, mass[indices] * 0.75 * (1 - (offsets**2).sum(axis=1) / radius**2))
    return scores


def _merge(space: PoseSpace, shifted: Poses, scores: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    index, labels = PoseIndex(space, shifted), np.full(len(shifted), -1)
    leaders: list[int] = []
    for i in np.argsort(-scores, kind="stable"):
        if labels[i] < 0:
            near = index.within(shifted[i], radius).indices
            labels[near[labels[near] < 0]] = len(leaders)
            leaders.append(int(i))
    return np.array(leaders, np.intp), labels
