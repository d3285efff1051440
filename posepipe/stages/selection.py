"""Choosing the poses that explain the scene together: no two take the same pixels or the same space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.geometry.jit import inner, kernel
from posepipe.geometry.vectors import norm, position, row, sub, transform, unrotate
from posepipe.part.model import Model, Shape
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.verification import Candidates
from posepipe.timing import timed

# A pose loses if better ones already explain this share of its pixels,
MAX_SHARED = 0.25
# or if this share of one's surface lies this deep inside the other, as a share of their bulk.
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
    chosen, (owners,) = choose([scene], models, [candidates], min_score, limits, solid=solid)
    parts = zip(models, candidates, chosen, strict=True)
    return Selection([Winners(model.uncentred(own.poses[c]), own.scores[c]) for model, own, c in parts], owners > 0)


@timed("verification")
def choose(
    scenes: Sequence[Scene],
    models: Sequence[Model],
    by_view: Sequence[Sequence[Candidates]],
    min_score: float,
    limits: Sequence[int | None] | None,
    *,
    solid: bool,
) -> tuple[list[list[int]], list[np.ndarray]]:
    """`select` among candidates that are the same in every view: their indices by part, and each view's owners."""
    candidates = by_view[0]
    areas = [np.array([own.footprints.counts for own in in_views]) for in_views in zip(*by_view, strict=True)]
    ranked = sorted(
        (-float(own.scores[i]), part, int(i))
        for part, own in enumerate(candidates)
        for i in np.flatnonzero((own.scores >= min_score) & areas[part].any(axis=0))
    )
    owners = [np.zeros(scene.z.shape, np.uint16) for scene in scenes]
    footprints = [[own.footprints.split() for own in in_view] for in_view in by_view]
    chosen: list[list[int]] = [[] for _ in models]
    placed = [np.empty_like(own.poses) for own in candidates]
    for _, part, i in ranked:
        if limits and len(chosen[part]) == limits[part]:
            continue
        pose, pixels = candidates[part].poses[i], [in_view[part][i] for in_view in footprints]
        lost = sum(len(own) for taken, own in zip(owners, pixels, strict=True) if claimant(taken, own))
        if 2 * lost >= sum(map(len, pixels)):
            continue
        others = zip(models, placed, chosen, strict=True)
        if solid and any(_collides(models[part].shape, pose, m.shape, at[: len(c)]) for m, at, c in others if c):
            continue
        for taken, own, in_view in zip(owners, pixels, by_view, strict=True):
            claim(taken, own, in_view[part].footprints.strides[i], 1)
        placed[part][len(chosen[part])] = pose
        chosen[part].append(i)
    return chosen, owners


@kernel
def claimant(owners: np.ndarray, pixels: np.ndarray) -> int:
    """If too many of the flat `pixels` are taken, the owner of most of those; else 0."""
    shared = leader = lead = 0
    for pixel in pixels:
        owner = owners.flat[pixel]
        if owner:
            # Boyer and Moore's majority vote.
            leader = leader if lead else owner
            shared, lead = shared + 1, lead + (1 if owner == leader else -1)
    return leader if shared > MAX_SHARED * len(pixels) else 0


@kernel
def claim(owners: np.ndarray, pixels: np.ndarray, stride: int, owner: int) -> None:
    """Take what is free of the squares round the flat `pixels`, a run of neighbours at a time."""
    (height, width), first = owners.shape, 0
    while first < len(pixels):
        (v, u), count = divmod(pixels[first], width), 1
        while first + count < len(pixels) and pixels[first + count] - pixels[first] == count * stride < width - u:
            count += 1
        top, left, first = v - stride // 2, u - stride // 2, first + count
        for y in range(max(top, 0), min(top + stride, height)):
            run = owners[y, max(left, 0) : left + count * stride]
            for x in range(len(run)):
                run[x] = run[x] or np.uint16(owner)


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
    cells, count, inside = len(solid.solid), min(SURFACE_PROBES, len(shape.surface.points)), 0
    scale = cells / (2 * solid.radius)
    for i in range(count):
        x, y, z = unrotate(solid_pose, sub(transform(pose, row(shape.surface.points, i)), position(solid_pose)))
        if max(abs(x), abs(y), abs(z)) < 0.999 * solid.radius:
            depth = solid.solid[int(x * scale + cells / 2), int(y * scale + cells / 2), int(z * scale + cells / 2)]
            inside += depth > INSIDE_DEPTH * max(shape.bulk, solid.bulk)
    return inside / count
