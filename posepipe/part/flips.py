"""The flips under which a part still nearly fits itself, and so nearly fits a depth map."""

from itertools import permutations, product

import numpy as np

from posepipe.geometry.mesh import Mesh
from posepipe.geometry.sampling import Oriented
from posepipe.part.symmetry_search import Fit, SymmetrySearch
from posepipe.space import Poses, PoseSpace, mesh_moments
from posepipe.space.rotations import rotation_about

MAX_FLIPS = 7
# Lengths are relative to the diameter. A flip counts if this share of the surface lands this near the surface.
OVERLAP, NEAR = 0.4, 0.015
# Flips nearer than this to each other, or to no flip, are one; ICP covers the rest.
DISTINCT = 0.06
POINTS = 300


def find_flips(search: SymmetrySearch, mesh: Mesh, surface: Oriented, fit: Fit, near: list[Fit]) -> Poses:
    """Transforms of a unit-size mesh onto most of itself, best first, apart from its symmetries.

    They start from the near-symmetries and from the 24 turns of the part's box, and slide to
    where the most surface coincides.
    """
    moments = mesh_moments(*mesh)
    axes = _box_axes(surface, moments.spread)
    extent = mesh.vertices @ axes
    middle = axes @ (extent.min(axis=0) + extent.max(axis=0)) / 2
    starts = [_about(axes @ _cube_turns() @ axes.T, middle)]
    starts += [_about(other.symmetry.sample(6)[:24], other.centre) for other in [fit, *near]]
    points = surface.points[:POINTS]
    flips = Poses.concatenate(starts)
    for _ in range(6):
        flips = _slide(search, flips, points)
    overlap = (search.tree.nearest(flips.apply(points), 2 * NEAR)[0] < NEAR).mean(axis=1)

    space = PoseSpace(moments, fit.symmetry)
    kept = Poses.identity().flatten()
    for i in np.argsort(-overlap, kind="stable")[: np.count_nonzero(overlap >= OVERLAP)]:
        if len(kept) <= MAX_FLIPS and space.distance(flips[i], kept).min() > DISTINCT:
            kept = Poses.concatenate([kept, flips[i]])
    return kept[1:]


def _about(rotations: np.ndarray, centre: np.ndarray) -> Poses:
    return Poses(rotations, centre - rotations @ centre)


def _cube_turns() -> np.ndarray:
    signed = [
        np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3)
    ]
    return np.array([turn for turn in signed if np.linalg.det(turn) > 0])


def _box_axes(surface: Oriented, spread: np.ndarray) -> np.ndarray:
    """As columns, the part's two commonest face directions if it has flat faces, else its principal axes."""
    normals, principal = surface.normals[:1000], np.linalg.eigh(spread)[1]
    alignment = np.abs(normals @ normals.T)
    shares = (alignment > np.cos(np.radians(3))).mean(axis=1)
    first = shares.argmax()
    second = np.argmax(shares * (alignment[first] < 0.02))
    if shares[second] < 0.05 or alignment[first, second] >= 0.02:
        return principal
    return np.linalg.qr(np.column_stack([normals[first], normals[second], np.cross(normals[first], normals[second])]))[
        0
    ]


def _slide(search: SymmetrySearch, flips: Poses, points: np.ndarray) -> Poses:
    """One robust ICP step of every flip against the surface."""
    moved = flips.apply(points[:100])
    distances, out = search.tree.nearest(moved, 0.08)
    jacobian = np.concatenate([out, np.cross(moved, out)], axis=2)
    weighted = np.swapaxes(jacobian, 1, 2) / (1 + (distances[:, None] / NEAR) ** 2)
    step = -np.linalg.solve(weighted @ jacobian + 0.05 * np.eye(6), weighted @ distances[..., None])[..., 0]
    angles = np.linalg.norm(step[:, 3:], axis=1)
    return Poses(rotation_about(step[:, 3:] / np.maximum(angles, 1e-12)[:, None], angles), step[:, :3]) @ flips
