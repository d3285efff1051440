"""Mean Shift on the votes' representatives, and Epanechnikov scoring of where it ends.

This is `posepipe.space.mean_shift`, compiled. All representatives of a pose share their last three
coordinates, the position, so one KD-tree on those serves any symmetry group. Each vote that it
finds is then measured, and counted once, through its nearest representative.
"""

from typing import NamedTuple

import numpy as np

from posepipe.config import ModeSettings
from posepipe.geometry.jit import allocating, inlined, inner
from posepipe.geometry.jit.threads import spread
from posepipe.geometry.tree import Tree, build_tree, within
from posepipe.geometry.vectors import Vector, dot, sub
from posepipe.part.model import Model
from posepipe.space import Modes, PoseSpace
from posepipe.stages.voting import Votes
from posepipe.timing import timed

MAX_ITERATIONS = 30
# In sampling steps: votes scatter this much, however thin the part or fine its symmetry.
MIN_RADIUS, MAX_RADIUS = 2.0, 3.0
# In d, whatever the settings: a vote this near supports a pose, and one placed this near is about the same thing.
SUPPORT_RADIUS, NEARBY = 0.13, 0.35


class PoseCloud(NamedTuple):
    """Poses in the order of `tree`: their positions (n, 3), and all their representatives (n, g, size)."""

    tree: Tree
    positions: np.ndarray
    copies: np.ndarray


class Support(NamedTuple):
    """For each pose, the Epanechnikov density of the votes and of their point pairs, and all of either nearby."""

    density: np.ndarray
    pairs: np.ndarray
    nearby: np.ndarray
    nearby_pairs: np.ndarray


def mode_radius(model: Model, settings: ModeSettings) -> float:
    """The kernel's radius in the model's unit. Both metrics get the same one."""
    if not isinstance(settings.radius, str):
        return settings.radius * model.diameter
    smallest = model.space.moments.eigenvalues[0]
    if settings.radius == "auto":
        return float(np.clip(1.5 * smallest, MIN_RADIUS * model.table.step, MAX_RADIUS * model.table.step))
    # For its rocket the paper takes √3/2 λr, which is T/√8, and calls it T/4.
    share = 1 / np.sqrt(8) if settings.radius == "paper" else 1 / 4
    return float(max(min(1.5 * smallest, share * model.space.separation), 1e-3 * model.diameter))


@timed("modes")
def find_modes(model: Model, votes: Votes, settings: ModeSettings) -> Modes:
    """The distinct modes of the votes, densest first. Means are projected once, after convergence."""
    space = model.space if settings.metric == "proposed" else PoseSpace.se3(model.space.moments)
    radius, voted = mode_radius(model, settings), space.representative(votes.poses)
    cloud, seeds = _pose_cloud(space, voted), voted[:: settings.seed_every]
    shifted = votes.poses[np.arange(0, len(votes.poses), settings.seed_every)]
    points = seeds.copy()
    spread(_shift, len(points), cloud, radius, points)
    # Lone votes stay put and the rest end in few places, so few points need projecting.
    moved = np.flatnonzero((points != seeds).any(axis=1))
    _, first, same = np.unique(points[moved].view(f"V{8 * space.size}").ravel(), return_index=True, return_inverse=True)
    ends = space.project(points[moved[first]])
    shifted.rotation[moved], shifted.translation[moved] = ends.rotation[same], ends.translation[same]
    points, scores = space.representative(shifted), np.empty(len(points))
    spread(_density, len(points), cloud, radius, points, scores)
    # Lone votes all have the same density, and their own support ranks them.
    ranking = np.lexsort((-votes.support[:: settings.seed_every], -scores.round(6)))
    leaders, labels = distinct(space, points, ranking, radius)
    return Modes(shifted[leaders], scores[leaders], shifted, labels)


def support_for(model: Model, votes: Votes, centred: np.ndarray) -> Support:
    cloud = _pose_cloud(model.space, model.space.representative(votes.poses))
    points = model.representatives(centred)
    support = Support(*np.zeros((len(Support._fields), len(points))))
    weights = np.asarray(votes.support, float)[cloud.tree.order]
    spread(
        _support, len(points), cloud, weights, SUPPORT_RADIUS * model.diameter, NEARBY * model.diameter, points, support
    )
    return support


def distinct(space: PoseSpace, points: np.ndarray, ranking: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Going down `ranking`, the representatives with no earlier leader within `radius`, and each one's leader."""
    labels, leaders = np.full(len(points), -1), np.empty(len(points), np.int64)
    count = _merge(_pose_cloud(space, points), float(radius), points, np.ascontiguousarray(ranking), leaders, labels)
    return leaders[:count], labels


def _pose_cloud(space: PoseSpace, points: np.ndarray) -> PoseCloud:
    positions = np.ascontiguousarray(points[:, -3:])
    tree = build_tree(positions, positions, 16)
    return PoseCloud(tree, positions.take(tree.order, 0), space.copies(points.take(tree.order, 0)))


@inner
def _neighbours(cloud: PoseCloud, point: np.ndarray, radius: float, found: np.ndarray, squares: np.ndarray) -> int:
    """Write each pose within `radius` to `found[0]`, its nearest representative to `found[1]`, and d² to `squares`."""
    count = 0
    for c in range(within(cloud.tree, cloud.positions, (point[-3], point[-2], point[-1]), radius, found[0])):
        i, best, which = found[0, c], np.inf, 0
        for g in range(cloud.copies.shape[1]):
            square = 0.0
            # Representatives are made of 3-vectors.
            for k in range(0, len(point), 3):
                gap = sub(_vector_at(cloud.copies[i, g], k), _vector_at(point, k))
                square += dot(gap, gap)
            which, best = (g, square) if square < best else (which, best)
        found[0, count], found[1, count], squares[count] = i, which, best
        count += best <= radius * radius
    return count


@inlined
def _vector_at(values: np.ndarray, k: int) -> Vector:
    return values[np.uint64(k)], values[np.uint64(k + 1)], values[np.uint64(k + 2)]


@allocating
def _scratch(cloud: PoseCloud) -> tuple[np.ndarray, np.ndarray]:
    return np.empty((2, len(cloud.positions) + 1), np.int64), np.empty(len(cloud.positions))


@allocating
def _shift(start: int, stop: int, cloud: PoseCloud, radius: float, points: np.ndarray) -> None:
    found, squares = _scratch(cloud)
    for s in range(start, stop):
        for _ in range(MAX_ITERATIONS):
            count, moved = _neighbours(cloud, points[s], radius, found, squares), 0.0
            for k in range(points.shape[1] if count else 0):
                total = 0.0
                for c in range(count):
                    total += cloud.copies[found[0, c], found[1, c], k]
                moved += (total / count - points[s, k]) ** 2
                points[s, k] = total / count
            if moved < (1e-6 * radius) ** 2:
                break


@allocating
def _density(start: int, stop: int, cloud: PoseCloud, radius: float, points: np.ndarray, scores: np.ndarray) -> None:
    found, squares = _scratch(cloud)
    for s in range(start, stop):
        scores[s] = 0.0
        for c in range(_neighbours(cloud, points[s], radius, found, squares)):
            scores[s] += 0.75 * (1 - squares[c] / (radius * radius))


@allocating
def _support(
    start: int,
    stop: int,
    cloud: PoseCloud,
    pairs: np.ndarray,
    radius: float,
    nearby: float,
    points: np.ndarray,
    out: Support,
) -> None:
    found, squares = _scratch(cloud)
    for s in range(start, stop):
        for c in range(_neighbours(cloud, points[s], radius, found, squares)):
            weight = 1 - squares[c] / (radius * radius)
            out.density[s] += weight
            out.pairs[s] += weight * pairs[found[0, c]]
        place = (points[s, -3], points[s, -2], points[s, -1])
        for c in range(within(cloud.tree, cloud.positions, place, nearby, found[0])):
            out.nearby[s] += 1
            out.nearby_pairs[s] += pairs[found[0, c]]


@allocating
def _merge(
    cloud: PoseCloud, radius: float, points: np.ndarray, ranking: np.ndarray, leaders: np.ndarray, labels: np.ndarray
) -> int:
    (found, squares), count = _scratch(cloud), 0
    for i in ranking:
        if labels[i] < 0:
            for c in range(_neighbours(cloud, points[i], radius, found, squares)):
                other = cloud.tree.order[found[0, c]]
                if labels[other] < 0:
                    labels[other] = count
            leaders[count], labels[i] = i, count
            count += 1
    return count
