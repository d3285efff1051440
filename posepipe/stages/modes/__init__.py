"""Mean Shift on the votes' representatives, and Epanechnikov scoring of where it ends.

This is `posepipe.space.mean_shift`, compiled.
"""

import numpy as np

from posepipe.compute.jit import allocating
from posepipe.compute.threads import spread
from posepipe.config import ModeSettings
from posepipe.part.model import Model
from posepipe.space import Modes, PoseSpace
from posepipe.stages.modes.pose_cloud import IndexedVotes, PoseCloud, distinct, indexed, neighbours, scratch
from posepipe.stages.voting import Votes
from posepipe.timing import timed

MAX_ITERATIONS = 30
# In sampling steps: votes scatter this much, however thin the part or fine its symmetry.
MIN_RADIUS, MAX_RADIUS = 2.0, 3.0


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
def find_modes(model: Model, votes: Votes | IndexedVotes, settings: ModeSettings) -> Modes:
    """The distinct modes of the votes, densest first. Means are projected once, after convergence."""
    space = model.space if settings.metric == "proposed" else PoseSpace.se3(model.space.moments)
    radius, votes = mode_radius(model, settings), indexed(space, votes)
    cloud, seeds = votes.cloud, votes.points[:: settings.seed_every]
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


@allocating
def _shift(start: int, stop: int, cloud: PoseCloud, radius: float, points: np.ndarray) -> None:
    found, squares = scratch(cloud)
    for s in range(start, stop):
        for _ in range(MAX_ITERATIONS):
            count, moved = neighbours(cloud, points[s], radius, found, squares), 0.0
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
    found, squares = scratch(cloud)
    for s in range(start, stop):
        scores[s] = 0.0
        for c in range(neighbours(cloud, points[s], radius, found, squares)):
            scores[s] += 0.75 * (1 - squares[c] / (radius * radius))
