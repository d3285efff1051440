"""The ways in which robot controllers and calibration tools write a rotation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.space.rotations import rotation_about, rotation_from_quaternion


class Notation(NamedTuple):
    """The numbers' `names` and `meaning`, and the functions from them to a matrix (3, 3) and back."""

    names: tuple[str, ...]
    meaning: str
    read: Callable[[np.ndarray], np.ndarray]
    write: Callable[[np.ndarray], np.ndarray]


def _quaternion(rotation: np.ndarray) -> np.ndarray:
    """w x y z, with w not negative. Each row of `products` is the quaternion times one of its own components."""
    trace, products = np.trace(rotation), np.empty((4, 4))
    products[0] = products[:, 0] = 1 + trace, *(rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    products[1:, 1:] = rotation + rotation.T + (1 - trace) * np.eye(3)
    largest = products[products.diagonal().argmax()]
    return np.asarray(largest / np.copysign(np.linalg.norm(largest), largest[0]))


def _from_vector(radians: np.ndarray) -> np.ndarray:
    angle = np.linalg.norm(radians)
    return rotation_about(radians / max(angle, 1e-300), angle)


def _vector(rotation: np.ndarray) -> np.ndarray:
    w, *xyz = _quaternion(rotation)
    sine = np.linalg.norm(xyz)
    return np.asarray(np.array(xyz) / max(float(sine), 1e-300) * 2 * np.arctan2(sine, w))


def _from_angles(radians: np.ndarray) -> np.ndarray:
    x, y, z = rotation_about(np.eye(3), radians)
    return z @ y @ x


def _angles(rotation: np.ndarray) -> np.ndarray:
    """The roll is what is left after the yaw, so the three stay right at a pitch of 90°, where the yaw is arbitrary."""
    yaw = np.arctan2(rotation[1, 0], rotation[0, 0])
    rest = rotation_about([0, 0, 1], -yaw) @ rotation
    return np.array([np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), yaw])


NOTATIONS = {
    "xyzw": Notation(
        ("qx", "qy", "qz", "qw"),
        "a quaternion",
        lambda numbers: rotation_from_quaternion(np.roll(numbers, 1)),
        lambda rotation: np.roll(_quaternion(rotation), -1),
    ),
    "wxyz": Notation(("qw", "qx", "qy", "qz"), "a quaternion", rotation_from_quaternion, _quaternion),
    "rotvec": Notation(("rx", "ry", "rz"), "a rotation vector in radians", _from_vector, _vector),
    "rpy": Notation(("roll", "pitch", "yaw"), "radians about the fixed x, then y, then z", _from_angles, _angles),
    "wpr": Notation(
        ("w", "p", "r"),
        "degrees about the fixed x, then y, then z",
        lambda degrees: _from_angles(np.radians(degrees)),
        lambda rotation: np.degrees(_angles(rotation)),
    ),
    "abc": Notation(
        ("a", "b", "c"),
        "degrees about z, then the new y, then the new x",
        lambda degrees: _from_angles(np.radians(degrees[::-1])),
        lambda rotation: np.degrees(_angles(rotation)[::-1]),
    ),
}


def notation(name: str) -> Notation:
    if name not in NOTATIONS:
        raise InputError(f"The format of a rotation is one of {', '.join(NOTATIONS)}; got {name!r}.")
    return NOTATIONS[name]
