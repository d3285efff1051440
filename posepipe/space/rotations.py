"""Rotation matrices, without the import time of `scipy.spatial`."""

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError

# Files print rotations to as few as three decimals.
ROUNDING = 0.02
# Takes a vector to its cross-product matrix, flattened. That is several times as quick as np.cross on one vector.
CROSS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)


def unit(vector: ArrayLike) -> np.ndarray:
    """The direction of a 3-vector."""
    values = np.asarray(vector, float)
    if values.shape != (3,) or not np.isfinite(values).all() or not values.any():
        raise InputError(f"An axis is three finite numbers, not all zero; got {values.tolist()}.")
    values = values / np.abs(values).max()
    return values / np.linalg.norm(values)


def perpendicular(axis: np.ndarray) -> np.ndarray:
    """One unit vector at right angles to a unit `axis`."""
    helper = np.eye(3)[np.argmin(np.abs(axis).round(6))]
    return unit(helper - axis * (helper @ axis))


def axes_about(up: np.ndarray) -> np.ndarray:
    """One rotation that carries z onto the unit vector `up`."""
    across = perpendicular(up)
    return np.column_stack([across, np.cross(up, across), up])


def rotation_about(axis: ArrayLike, angle: ArrayLike) -> np.ndarray:
    """Rodrigues' formula: unit axes (..., 3) and angles (...) to matrices (..., 3, 3)."""
    k = np.asarray(axis, float)
    theta = np.asarray(angle, float)[..., None, None]
    skew = (k @ CROSS).reshape(*k.shape, 3)
    return np.eye(3) + np.sin(theta) * skew + (1 - np.cos(theta)) * (skew @ skew)


def rotation_from_quaternion(wxyz: np.ndarray) -> np.ndarray:
    if wxyz.shape != (4,) or not abs(np.linalg.norm(wxyz) - 1) < ROUNDING:
        raise InputError(f"A rotation is a unit quaternion w x y z; got {wxyz.tolist()}.")
    sine = np.linalg.norm(wxyz[1:])
    return rotation_about(wxyz[1:] / max(sine, 1e-300), 2 * np.arctan2(sine, wxyz[0]))


def rotation_2d(angle: ArrayLike) -> np.ndarray:
    """Angles (...) to matrices (..., 2, 2)."""
    return rotation_about([0, 0, 1], angle)[..., :2, :2]


def rotation_angle(rotation: np.ndarray) -> np.ndarray:
    """The angles (...) in 0..π of rotations (..., 3, 3)."""
    sine = np.linalg.norm(rotation - np.swapaxes(rotation, -1, -2), axis=(-2, -1)) / np.sqrt(8)
    return np.arctan2(sine, (np.trace(rotation, axis1=-2, axis2=-1) - 1) / 2)


def rotation_axis(rotation: np.ndarray) -> np.ndarray:
    """The axis of one rotation, with its largest component positive."""
    axis = np.linalg.svd(rotation - np.eye(3))[2][-1]
    return axis * np.sign(axis[np.argmax(np.abs(axis))])


def nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    """The rotations that maximise tr(Rᵀ M) for matrices M (..., D, D): Procrustes' problem."""
    u, _, vt = np.linalg.svd(matrix)
    u[..., -1] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt


def require_rotations(matrices: np.ndarray, what: str) -> None:
    """Refuse matrices (..., D, D) that are not rotations up to rounding."""
    gram = np.swapaxes(matrices, -1, -2) @ matrices
    if not (np.abs(gram - np.eye(matrices.shape[-1])) < ROUNDING).all():
        raise InputError(f"{what} is not a rotation: its columns are not orthonormal.")
    if (np.linalg.det(matrices) < 0).any():
        raise InputError(f"{what} is a mirror, not a rotation: its determinant is -1.")
