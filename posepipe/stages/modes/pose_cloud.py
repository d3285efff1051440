"""A KD-tree of poses, in which to find those within a distance of another.

All representatives of a pose share their last three coordinates, the position, so one tree on those serves any
symmetry group. Each pose that it finds is then measured, and counted once, through its nearest representative.
"""

from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, inner, kernel, making
from posepipe.geometry.tree import Tree, build_tree, within
from posepipe.geometry.vectors import Vector, dot, row, sub
from posepipe.space import Poses, PoseSpace
from posepipe.stages.voting import Votes
from posepipe.timing import timed


class PoseCloud(NamedTuple):
    """Poses in the order of `tree`: their positions (n, 3), and all their representatives (n, g, size)."""

    tree: Tree
    positions: np.ndarray
    copies: np.ndarray


class IndexedVotes(NamedTuple):
    """`Votes` with their representatives in `space` and the tree of those, which several stages read."""

    poses: Poses
    support: np.ndarray
    space: PoseSpace
    points: np.ndarray
    cloud: PoseCloud


@timed("modes")
def indexed(space: PoseSpace, votes: Votes | IndexedVotes) -> IndexedVotes:
    if isinstance(votes, IndexedVotes) and votes.space is space:
        return votes
    points = space.representative(votes.poses)
    return IndexedVotes(votes.poses, votes.support, space, points, pose_cloud(space, points))


def distinct(space: PoseSpace, points: np.ndarray, ranking: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Going down `ranking`, the representatives with no earlier leader within `radius`, and each one's leader."""
    labels, leaders = np.full(len(points), -1), np.empty(len(points), np.int64)
    by_x, turn = np.argsort(points[:, -3]), np.empty(len(points), np.int64)
    turn[by_x] = np.arange(len(points))
    count = _merge(
        space.copies(points[by_x]), points[:, -3:].take(by_x, 0), float(radius), turn[ranking], leaders, labels
    )
    return by_x[leaders[:count]], labels[turn]


def pose_cloud(space: PoseSpace, points: np.ndarray) -> PoseCloud:
    positions = np.ascontiguousarray(points[:, -3:])
    tree = build_tree(positions, positions, 16)
    return PoseCloud(tree, positions.take(tree.order, 0), space.copies(points.take(tree.order, 0)))


@inner
def neighbours(cloud: PoseCloud, point: np.ndarray, radius: float, found: np.ndarray, squares: np.ndarray) -> int:
    """Write each pose within `radius` to `found[0]`, its nearest representative to `found[1]`, and d² to `squares`."""
    count = 0
    for c in range(within(cloud.tree, cloud.positions, (point[-3], point[-2], point[-1]), radius, found[0])):
        i = found[0, c]
        which, best = _nearest_copy(cloud.copies[i], point)
        found[0, count], found[1, count], squares[count] = i, which, best
        count += best <= radius * radius
    return count


@inlined
def _nearest_copy(copies: np.ndarray, point: np.ndarray) -> tuple[int, float]:
    """Which of one pose's representatives is the nearest to the point, and the square of its distance."""
    which, best = 0, np.inf
    for g in range(len(copies)):
        square = 0.0
        # Representatives are made of 3-vectors.
        for k in range(0, len(point), 3):
            gap = sub(_vector_at(copies[g], k), _vector_at(point, k))
            square += dot(gap, gap)
        which, best = (g, square) if square < best else (which, best)
    return which, best


@inlined
def _vector_at(values: np.ndarray, k: int) -> Vector:
    return values[np.uint64(k)], values[np.uint64(k + 1)], values[np.uint64(k + 2)]


@making
def scratch(cloud: PoseCloud) -> tuple[np.ndarray, np.ndarray]:
    return np.empty((2, len(cloud.positions) + 1), np.int64), np.empty(len(cloud.positions))


@kernel
def _merge(
    copies: np.ndarray,
    positions: np.ndarray,
    radius: float,
    ranking: np.ndarray,
    leaders: np.ndarray,
    labels: np.ndarray,
) -> int:
    """The poses are sorted by x. Looking to both sides of each is quicker than building a tree for one search."""
    count = 0
    for i in ranking:
        if labels[i] >= 0:
            continue
        for step in (-1, 1):
            other = i + step
            while 0 <= other < len(positions) and abs(positions[other, 0] - positions[i, 0]) <= radius:
                gap = sub(row(positions, other), row(positions, i))
                in_reach = dot(gap, gap) <= radius**2 and labels[other] < 0
                if in_reach and _nearest_copy(copies[other], copies[i, 0])[1] <= radius**2:
                    labels[other] = count
                other += step
        leaders[count], labels[i] = i, count
        count += 1
    return count
