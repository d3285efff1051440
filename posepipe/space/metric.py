"""The paper's metric: representatives, distance and projection for every symmetry class."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.space.moments import Moments, matrix_root
from posepipe.space.poses import Poses, as_poses
from posepipe.space.rotations import nearest_rotation, perpendicular, rotation_about
from posepipe.space.symmetry import Symmetry

# A product of more multiplications would wake BLAS's threads, which then spin.
SMALL_PRODUCT = 200_000


class PoseSpace:
    """The poses of one object, at the distance d(P, Q) = min over G of the RMS surface displacement.

    Poses map the object's own frame, in which its centroid c and its axes may lie anywhere.
    A pose (R, t) has one representative (rows of R G B, then R c + t) for each G in
    `symmetry.rotations`, and d is the Euclidean distance between the nearest two. B is `basis`:

    ==================== ==================== =====
    class                B                    size
    ==================== ==================== =====
    none, finite         Λ                    12
    revolution (+ flip)  λ axis, λ² = λr²+λz² 6
    spherical            empty                3
    2D none, cyclic      λ (1, 0)ᵀ, λ = ‖Λ‖   4
    2D circular          empty                2
    ==================== ==================== =====

    Λ is first averaged over the group, so that it commutes with it exactly even for a scan.
    """

    def __init__(self, moments: Moments, symmetry: Symmetry | None = None) -> None:
        dimension = len(moments.centroid)
        self.symmetry = Symmetry.none(dimension) if symmetry is None else symmetry
        if self.symmetry.dimension != dimension:
            raise InputError(f"A {dimension}D shape cannot have a {self.symmetry.dimension}D symmetry.")
        self.moments = Moments(moments.area, moments.centroid, _invariant_spread(moments.spread, self.symmetry))
        self.basis = _basis(self.moments.spread, self.symmetry)
        self._actions = _actions(self.basis, self.symmetry)

    @classmethod
    def se3(cls, moments: Moments) -> PoseSpace:
        """The paper's baseline, blind to symmetry: d² = ‖Δt‖² + s² ‖ΔR‖², s² the mean of Λ²'s eigenvalues."""
        dimension = len(moments.centroid)
        scale = np.linalg.norm(moments.spread) / np.sqrt(dimension)
        return cls(Moments(moments.area, moments.centroid, scale * np.eye(dimension)))

    @property
    def size(self) -> int:
        """The length of a representative."""
        return self.basis.size + self.symmetry.dimension

    @property
    def separation(self) -> float:
        """The paper's T: the least distance between two representatives of one pose, or infinity."""
        gaps = np.linalg.norm(self.symmetry.rotations[1:] @ self.basis - self.basis, axis=(1, 2))
        return float(gaps.min(initial=np.inf))

    def representative(self, poses: Poses | ArrayLike) -> np.ndarray:
        """The representative (..., size) for G = I."""
        given = as_poses(poses)
        if given.dimension != self.symmetry.dimension:
            raise InputError(f"Expected {self.symmetry.dimension}D poses; got {given.dimension}D.")
        turned = (given.rotation.reshape(-1, given.dimension) @ self.basis).reshape(*given.shape, self.basis.size)
        return np.concatenate([turned, given.apply(self.moments.centroid)], axis=-1)

    def representatives(self, poses: Poses | ArrayLike) -> np.ndarray:
        """All representatives, (..., n, size)."""
        return self.copies(self.representative(poses))

    def copies(self, points: ArrayLike) -> np.ndarray:
        """The images (..., n, size) of any points (..., size) under the symmetries of the ambient space."""
        given, actions = self._checked(points), self._actions.reshape(-1, self.size).T
        flat, rows = given.reshape(-1, self.size), SMALL_PRODUCT // actions.size + 1
        images = np.empty((len(flat), actions.shape[1]))
        for first in range(0, len(flat), rows):
            np.matmul(flat[first : first + rows], actions, out=images[first : first + rows])
        return images.reshape(*given.shape[:-1], len(self._actions), self.size)

    def project(self, points: ArrayLike) -> Poses:
        """The poses nearest to points (..., size). A free turn is chosen to be the smallest."""
        x, dimension = self._checked(points), self.symmetry.dimension
        shape, split = x.shape[:-1], self.basis.size
        if split == 0:
            rotation = np.broadcast_to(np.eye(dimension), (*shape, dimension, dimension))
        else:
            rotation = nearest_rotation(x[..., :split].reshape(*shape, *self.basis.shape) @ self.basis.T)
        if self.symmetry.is_revolution:
            rotation = self._spin_towards(rotation, np.eye(3))
        return Poses(rotation, x[..., split:] - rotation @ self.moments.centroid)

    def distance(self, a: Poses | ArrayLike, b: Poses | ArrayLike) -> np.ndarray:
        """Distances between poses whose batch shapes broadcast, in the object's unit."""
        gaps = self.representatives(a) - self.representative(b)[..., None, :]
        return np.linalg.norm(gaps, axis=-1).min(axis=-1)

    def pairwise(self, a: Poses | ArrayLike, b: Poses | ArrayLike | None = None) -> np.ndarray:
        """The (len(a), len(b)) matrix of distances; `b` defaults to `a`."""
        from scipy.spatial.distance import cdist

        rows = self.representative(a).reshape(-1, self.size)
        columns = rows if b is None else self.representative(b).reshape(-1, self.size)
        nearest = np.full((len(rows), len(columns)), np.inf)
        for action in self._actions:
            np.minimum(nearest, cdist(rows @ action.T, columns), out=nearest)
        return nearest

    def nearest_equivalent(self, poses: Poses | ArrayLike, reference: Poses | ArrayLike) -> Poses:
        """Of the transforms that give the same pose, the one whose points move least from `reference`."""
        given, target = as_poses(poses), as_poses(reference).rotation
        target = np.broadcast_to(target, np.broadcast_shapes(target.shape, given.rotation.shape))
        rotation = target
        if self.basis.size:
            options = given.rotation[..., None, :, :] @ self.symmetry.rotations
            if self.symmetry.is_revolution:
                options = self._spin_towards(options, target[..., None, :, :])
            cost = np.linalg.norm((options - target[..., None, :, :]) @ self.moments.spread, axis=(-2, -1))
            rotation = np.take_along_axis(options, cost.argmin(axis=-1)[..., None, None, None], -3)[..., 0, :, :]
        return Poses(rotation, given.apply(self.moments.centroid) - rotation @ self.moments.centroid)

    def _spin_towards(self, rotation: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Turn about the axis of revolution, as near to `target` as that can come."""
        axis = np.asarray(self.symmetry.axis)
        u = perpendicular(axis)
        v = np.cross(axis, u)
        relative = np.swapaxes(rotation, -1, -2) @ target
        angle = np.arctan2(relative @ u @ v - relative @ v @ u, relative @ u @ u + relative @ v @ v)
        return rotation @ rotation_about(axis, angle)

    def _checked(self, points: ArrayLike) -> np.ndarray:
        x = np.asarray(points, float)
        if x.shape[-1:] != (self.size,) or not np.isfinite(x).all():
            raise InputError(f"Expected finite points of shape (..., {self.size}); got shape {x.shape}.")
        return x

    def __repr__(self) -> str:
        return f"PoseSpace({self.symmetry.name}, lambda={self.moments.eigenvalues.round(6).tolist()})"


def _invariant_spread(spread: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    if symmetry.kind in ("spherical", "circular"):
        return np.eye(len(spread)) * np.linalg.norm(spread) / np.sqrt(len(spread))
    # Three equal steps already average a quadratic form over a full turn.
    group = symmetry.sample(3)
    return matrix_root((group @ spread @ spread @ np.swapaxes(group, 1, 2)).mean(axis=0))


def _basis(spread: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    if symmetry.kind in ("spherical", "circular"):
        return np.empty((symmetry.dimension, 0))
    if symmetry.dimension == 2:
        return np.array([[np.linalg.norm(spread)], [0.0]])
    if symmetry.is_revolution:
        axis = np.asarray(symmetry.axis)
        return np.hypot(np.linalg.norm(spread @ axis), np.linalg.norm(spread @ perpendicular(axis))) * axis[:, None]
    return spread


def _actions(basis: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    """The linear maps (n, size, size) that take one representative of a pose to each of the others."""
    split = basis.size
    actions = np.tile(np.eye(split + symmetry.dimension), (len(symmetry.rotations), 1, 1))
    for action, rotation in zip(actions[1:], symmetry.rotations[1:], strict=True):
        if symmetry.kind == "finite":
            action[:split, :split] = np.kron(np.eye(3), rotation.T)
        else:
            action[:split, :split] = rotation if symmetry.kind == "cyclic" else -np.eye(3)
    return actions
