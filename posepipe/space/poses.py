"""One rigid transform or a stack of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.space.rotations import require_rotations, rotation_2d


class Poses:
    """Transforms x ↦ R x + t in D = 2 or 3 dimensions, of any batch shape.

    `rotation` has shape (..., D, D) and `translation` (..., D); their batch shapes broadcast.
    The constructor checks shapes and finiteness; `from_matrix` also checks rigidity.
    """

    __slots__ = ("rotation", "translation")

    def __init__(self, rotation: ArrayLike, translation: ArrayLike) -> None:
        r, t = np.asarray(rotation, float), np.asarray(translation, float)
        if r.shape[-2:] not in ((2, 2), (3, 3)) or t.shape[-1:] != r.shape[-1:]:
            raise InputError(
                "Poses need rotations (..., D, D) and translations (..., D), with D = 2 or 3; "
                f"got {r.shape} and {t.shape}."
            )
        if not (np.isfinite(r).all() and np.isfinite(t).all()):
            raise InputError("A pose holds NaN or infinity.")
        if r.shape[:-2] != t.shape[:-1]:
            try:
                shape = np.broadcast_shapes(r.shape[:-2], t.shape[:-1])
            except ValueError:
                raise InputError(f"Rotations {r.shape} and translations {t.shape} do not pair up.") from None
            r = np.broadcast_to(r, shape + r.shape[-2:]).copy()
            t = np.broadcast_to(t, shape + t.shape[-1:]).copy()
        self.rotation: np.ndarray = r
        self.translation: np.ndarray = t

    @classmethod
    def from_matrix(cls, matrix: ArrayLike) -> Poses:
        """From homogeneous matrices: (..., 4, 4), or (..., 3, 3) in the plane."""
        m = np.asarray(matrix, float)
        if m.shape[-2:] not in ((3, 3), (4, 4)):
            raise InputError(f"A pose is a 4 x 4 matrix (3 x 3 in the plane); got shape {m.shape}.")
        if not np.allclose(m[..., -1, :], np.eye(m.shape[-1])[-1], atol=1e-6):
            raise InputError("The last row of a pose must be 0 ... 0 1. Is the matrix transposed?")
        poses = cls(m[..., :-1, :-1], m[..., :-1, -1])
        require_rotations(poses.rotation, "The upper left block of a pose")
        return poses

    @classmethod
    def from_angle(cls, angle: ArrayLike, translation: ArrayLike) -> Poses:
        """Poses in the plane, from angles (...) in radians and translations (..., 2)."""
        return cls(rotation_2d(angle), translation)

    @classmethod
    def identity(cls, dimension: int = 3) -> Poses:
        return cls(np.eye(dimension), np.zeros(dimension))

    @classmethod
    def concatenate(cls, stacks: Sequence[Poses]) -> Poses:
        """One flat stack of all the poses given."""
        flat = [poses.flatten() for poses in stacks] or [cls(np.empty((0, 3, 3)), np.empty((0, 3)))]
        return cls(np.concatenate([p.rotation for p in flat]), np.concatenate([p.translation for p in flat]))

    def as_matrix(self) -> np.ndarray:
        """Homogeneous matrices (..., D + 1, D + 1)."""
        matrix = np.zeros((*self.shape, self.dimension + 1, self.dimension + 1))
        matrix[..., :-1, :-1] = self.rotation
        matrix[..., :-1, -1] = self.translation
        matrix[..., -1, -1] = 1
        return matrix

    @property
    def shape(self) -> tuple[int, ...]:
        return self.translation.shape[:-1]

    @property
    def dimension(self) -> int:
        return self.translation.shape[-1]

    def flatten(self) -> Poses:
        """The same poses with batch shape (n,)."""
        d = self.dimension
        return Poses(self.rotation.reshape(-1, d, d), self.translation.reshape(-1, d))

    def inverse(self) -> Poses:
        back = np.swapaxes(self.rotation, -1, -2)
        return Poses(back, -(back @ self.translation[..., None])[..., 0])

    def apply(self, points: ArrayLike) -> np.ndarray:
        """Move points (n, D) by every pose, to (..., n, D); or one point (D,), to (..., D)."""
        x = np.asarray(points, float)
        if x.ndim == 1:
            return (self.rotation.reshape(-1, self.dimension) @ x).reshape(self.translation.shape) + self.translation
        return x @ np.swapaxes(self.rotation, -1, -2) + self.translation[..., None, :]

    def __matmul__(self, other: Poses) -> Poses:
        """Compose, as `a_from_b @ b_from_c`."""
        moved = (self.rotation @ other.translation[..., None])[..., 0]
        return Poses(self.rotation @ other.rotation, moved + self.translation)

    def __getitem__(self, index: Any) -> Poses:
        if not self.shape:
            raise TypeError("A single pose cannot be indexed.")
        batch = index if isinstance(index, tuple) else (index,)
        whole = slice(None)
        return Poses(self.rotation[(*batch, whole, whole)], self.translation[(*batch, whole)])

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("A single pose has no length.")
        return self.shape[0]

    def __iter__(self) -> Iterator[Poses]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"Poses(shape={self.shape}, dimension={self.dimension})"


def as_poses(poses: Poses | ArrayLike) -> Poses:
    """Accept homogeneous matrices wherever poses are expected."""
    return poses if isinstance(poses, Poses) else Poses.from_matrix(poses)


def as_weights(weights: ArrayLike | None, count: int) -> np.ndarray:
    """One non-negative weight for each of `count` items, all 1 by default."""
    if weights is None:
        return np.ones(count)
    values = np.asarray(weights, float)
    if values.shape != (count,):
        raise InputError(f"Expected {count} weights; got shape {values.shape}.")
    if not np.isfinite(values).all() or (values < 0).any() or (count and not values.any()):
        raise InputError("Weights must be finite, not negative and not all zero.")
    return values
