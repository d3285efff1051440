"""Choosing the poses that explain the scene together: no two take the same pixels or the same space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inner, kernel
from posepipe.geometry.vectors import norm, position, row, sub, transform, unrotate
from posepipe.part.model import Model, Shape
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.verification import Candidates, PartCandidates
from posepipe.stages.verification.suppression import Suppression, suppress
from posepipe.timing import timed

# Two poses collide if this share of one's surface lies this deep inside the other, as a share of their bulk.
MAX_INSIDE, INSIDE_DEPTH = 0.02, 0.03
SURFACE_PROBES = 400


class Winners(NamedTuple):
    """One part's chosen poses, best first."""

    poses: Poses
    scores: np.ndarray


class Found(NamedTuple):
    """One part's instances in the first view, with which of its candidates they were, and their `ids` if tracked."""

    poses: Poses
    scores: np.ndarray
    indices: np.ndarray
    ids: tuple[int, ...] = ()


class Selection(NamedTuple):
    """The winners by part, and the mask of the pixels that they explain."""

    winners: list[Winners]
    claimed: np.ndarray


def select(
    scene: Scene,
    models: Sequence[Model],
    candidates: Sequence[Candidates],
    min_score: float,
    limits: Sequence[int | None] | None = None,
    *,
    solid: bool = True,
) -> Selection:
    """Take candidates from the best down, up to each part's limit. With `solid`, they compete for space too."""
    parts = [PartCandidates(model, [own]) for model, own in zip(models, candidates, strict=True)]
    chosen, suppression = choose([scene], parts, min_score, limits, solid=solid)
    winners = [
        Winners(part.model.uncentred(part.first.poses[indices]), part.first.scores[indices])
        for part, indices in zip(parts, chosen, strict=True)
    ]
    return Selection(winners, suppression.explained[0])


def explained_by(
    scene: Scene,
    models: Sequence[Model],
    candidates: Sequence[Candidates],
    min_score: float,
    limits: Sequence[int | None] | None = None,
) -> np.ndarray:
    """The mask of the pixels that `select` explains, and of those beside them."""
    explained = select(scene, models, candidates, min_score, limits, solid=False).claimed
    taken = explained.copy()
    taken[1:] |= explained[:-1]
    taken[:-1] |= explained[1:]
    taken[:, 1:] |= explained[:, :-1]
    taken[:, :-1] |= explained[:, 1:]
    return taken


def leaders_of(
    scene: Scene, models: Sequence[Model], candidates: Sequence[Candidates], min_presence: float
) -> list[np.ndarray]:
    """By part, the index of the candidate that is surest to be on an instance, at each place."""
    parts = [PartCandidates(model, [own.by_presence()]) for model, own in zip(models, candidates, strict=True)]
    return [np.array(own, int) for own in choose([scene], parts, min_presence, solid=False)[0]]


@timed("verification")
def choose(
    scenes: Sequence[Scene],
    parts: Sequence[PartCandidates],
    min_score: float,
    limits: Sequence[int | None] | None = None,
    *,
    solid: bool,
    winners: Sequence[np.ndarray] = (),
) -> tuple[list[list[int]], Suppression]:
    """`select` in several views: the winners' indices by part, and what they explain.

    The `winners` of an earlier choice, by part, go first whatever they score, and are known not to collide.
    """
    earlier = {(number, int(i)) for number, own in enumerate(winners) for i in own}
    eligible = {
        (number, int(i))
        for number, part in enumerate(parts)
        for i in np.flatnonzero((part.first.scores >= min_score) & (part.explained_pixels() > 0))
    }
    ranked = sorted(earlier | eligible, key=lambda one: (one not in earlier, -parts[one[0]].first.scores[one[1]], one))
    chosen: list[list[int]] = [[] for _ in parts]
    placed = [np.empty_like(part.first.poses) for part in parts]

    def collides(shape: Shape, pose: np.ndarray) -> bool:
        others = zip(parts, placed, map(len, chosen), strict=True)
        return any(_collides(shape, pose, other.model.shape, poses[:count]) for other, poses, count in others if count)

    def admit(number: int, index: int) -> bool:
        shape, pose, count = parts[number].model.shape, parts[number].first.poses[index], len(chosen[number])
        may_collide = solid and (number, index) not in earlier
        if (limits and count == limits[number]) or (may_collide and collides(shape, pose)):
            return False
        placed[number][count] = pose
        chosen[number].append(index)
        return True

    footprints = [[own.footprints for own in part.by_view] for part in parts]
    return chosen, suppress([scene.z.shape for scene in scenes], footprints, ranked, admit)


@kernel
def _collides(shape: Shape, pose: np.ndarray, other: Shape, others: np.ndarray) -> bool:
    for k in range(len(others)):
        if norm(sub(position(pose), position(others[k]))) < shape.radius + other.radius and (
            max(_share_inside(shape, pose, other, others[k]), _share_inside(other, others[k], shape, pose)) > MAX_INSIDE
        ):
            return True
    return False


@inner
def _share_inside(shape: Shape, pose: np.ndarray, solid: Shape, solid_pose: np.ndarray) -> float:
    voxels, count, inside = len(solid.solid), min(SURFACE_PROBES, len(shape.surface.points)), 0
    scale = voxels / (2 * solid.radius)
    for i in range(count):
        x, y, z = unrotate(solid_pose, sub(transform(pose, row(shape.surface.points, i)), position(solid_pose)))
        if max(abs(x), abs(y), abs(z)) < 0.999 * solid.radius:
            depth = solid.solid[int(x * scale + voxels / 2), int(y * scale + voxels / 2), int(z * scale + voxels / 2)]
            inside += depth > INSIDE_DEPTH * max(shape.bulk, solid.bulk)
    return inside / count
