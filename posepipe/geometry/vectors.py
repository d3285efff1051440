"""3-vectors as tuples, which kernels keep in registers."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined

Vector = tuple[float, float, float]
# fx, fy, cx, cy
Lens = tuple[float, float, float, float]


class Motion(NamedTuple):
    """A pose by the rows of its rotation, so that it stays in registers while arrays are written."""

    x: Vector
    y: Vector
    z: Vector
    shift: Vector


@inlined
def row(array: np.ndarray, i: int) -> Vector:
    return np.float64(array[i, 0]), np.float64(array[i, 1]), np.float64(array[i, 2])


@inlined
def store(array: np.ndarray, i: int, a: Vector) -> None:
    array[i, 0], array[i, 1], array[i, 2] = a


@inlined
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inlined
def sub(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def lowest(a: Vector, b: Vector) -> Vector:
    """The lesser on each axis."""
    return a[0] if a[0] < b[0] else b[0], a[1] if a[1] < b[1] else b[1], a[2] if a[2] < b[2] else b[2]


@inlined
def highest(a: Vector, b: Vector) -> Vector:
    return a[0] if a[0] > b[0] else b[0], a[1] if a[1] > b[1] else b[1], a[2] if a[2] > b[2] else b[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def normalised(a: Vector) -> Vector:
    """The direction of `a`, or zero if it has none."""
    return scaled(a, 1.0 / max(norm(a), 1e-150))


@inlined
def tangents(normal: Vector) -> tuple[Vector, Vector]:
    """Two unit vectors that follow a unit `normal` in a right-handed frame."""
    first = normalised(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0)))
    return first, cross(normal, first)


@inlined
def rotate(pose: np.ndarray, a: Vector) -> Vector:
    """R a, for a pose [R | t] or a rotation."""
    return dot(row(pose, 0), a), dot(row(pose, 1), a), dot(row(pose, 2), a)


@inlined
def unrotate(pose: np.ndarray, a: Vector) -> Vector:
    """Rᵀ a."""
    return add(add(scaled(row(pose, 0), a[0]), scaled(row(pose, 1), a[1])), scaled(row(pose, 2), a[2]))


@inlined
def position(pose: np.ndarray) -> Vector:
    return pose[0, 3], pose[1, 3], pose[2, 3]


@inlined
def transform(pose: np.ndarray, a: Vector) -> Vector:
    return add(rotate(pose, a), position(pose))


@inlined
def as_motion(pose: np.ndarray) -> Motion:
    return Motion(row(pose, 0), row(pose, 1), row(pose, 2), position(pose))


@inlined
def turned(motion: Motion, a: Vector) -> Vector:
    return dot(a, motion.x), dot(a, motion.y), dot(a, motion.z)


@inlined
def back_project(lens: Lens, u: float, v: float, z: float) -> Vector:
    return (u - lens[2]) * z / lens[0], (v - lens[3]) * z / lens[1], np.float64(z)


@inlined
def project(lens: Lens, a: Vector) -> tuple[float, float]:
    inverse = 1.0 / a[2]
    return lens[0] * a[0] * inverse + lens[2], lens[1] * a[1] * inverse + lens[3]


@inlined
def pixel_at(image: np.ndarray, u: float, v: float) -> float:
    """The nearest pixel's value, or 0 outside the image."""
    if -0.5 < u < image.shape[1] - 0.5 and -0.5 < v < image.shape[0] - 0.5:
        return np.float64(image[int(v + 0.5), int(u + 0.5)])
    return 0.0
