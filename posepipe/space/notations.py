"""The ways in which robot controllers and calibration tools write a rotation."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.space.rotations import rotation_about, rotation_from_quaternion


class Notation(NamedTuple):
    """The numbers' `names` and `meaning`, its `users`, and the functions from them to a matrix (3, 3) and back."""

    names: tuple[str, ...]
    meaning: str
    users: str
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


def _from_moving_axes(axes: list[int], degrees: np.ndarray) -> np.ndarray:
    first, second, third = rotation_about(np.eye(3)[axes], np.radians(degrees))
    return first @ second @ third


def _zyz_angles(rotation: np.ndarray) -> np.ndarray:
    """In degrees. The last is what is left after the first, which is arbitrary where the second is 0 or 180°."""
    first = np.arctan2(rotation[1, 2], rotation[0, 2])
    rest = rotation_about([0, 0, 1], -first) @ rotation
    return np.degrees([first, np.arctan2(rest[0, 2], rest[2, 2]), np.arctan2(rest[1, 0], rest[1, 1])])


NOTATIONS = {
    "xyzw": Notation(
        ("qx", "qy", "qz", "qw"),
        "a quaternion",
        "ROS",
        lambda numbers: rotation_from_quaternion(np.roll(numbers, 1)),
        lambda rotation: np.roll(_quaternion(rotation), -1),
    ),
    "wxyz": Notation(("qw", "qx", "qy", "qz"), "a quaternion", "ABB", rotation_from_quaternion, _quaternion),
    "rotvec": Notation(("rx", "ry", "rz"), "a rotation vector in radians", "Universal Robots", _from_vector, _vector),
    "rpy": Notation(
        ("roll", "pitch", "yaw"), "radians about the fixed x, then y, then z", "URDF", _from_angles, _angles
    ),
    "wpr": Notation(
        ("w", "p", "r"),
        "degrees about the fixed x, then y, then z",
        "FANUC, Yaskawa",
        lambda degrees: _from_angles(np.radians(degrees)),
        lambda rotation: np.degrees(_angles(rotation)),
    ),
    "abc": Notation(
        ("a", "b", "c"),
        "degrees about z, then the new y, then the new x",
        "KUKA",
        lambda degrees: _from_angles(np.radians(degrees[::-1])),
        lambda rotation: np.degrees(_angles(rotation)[::-1]),
    ),
    "oat": Notation(
        ("o", "a", "t"),
        "degrees about z, then the new y, then the new z",
        "Kawasaki",
        lambda degrees: _from_moving_axes([2, 1, 2], degrees),
        _zyz_angles,
    ),
    "staubli": Notation(
        ("rx", "ry", "rz"),
        "degrees about x, then the new y, then the new z",
        "Stäubli",
        lambda degrees: _from_moving_axes([0, 1, 2], degrees),
        # The inverse turns by their negatives about the fixed axes.
        lambda rotation: -np.degrees(_angles(rotation.T)),
    ),
}


def notation(name: str) -> Notation:
    if name not in NOTATIONS:
        raise InputError(f"The format of a rotation is {with_users(NOTATIONS)}; got {name!r}.")
    return NOTATIONS[name]


def with_users(names: Iterable[str]) -> str:
    return " or ".join(f"{name} ({NOTATIONS[name].users})" for name in names)
