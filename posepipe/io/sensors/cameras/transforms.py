"""A rigid transform, in the forms that calibration tools and robot controllers write."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import rigid_matrix
from posepipe.io.sensors.cameras.fields import Fields, numbers_in, scalar
from posepipe.space.notations import NOTATIONS, with_users

POSITIONS = ("t", "translation", "position", "pos", "location", "xyz")
ROTATIONS = ("r", "rotation", "rotationmatrix", "orientation", "quaternion", "quat", "q")
# The names that three angles go by, and the formats that do not contradict them. Mitsubishi's A, B and C are FANUC's
# W, P and R, and Doosan's rx, ry and rz are Kawasaki's O, A and T.
ANGLE_NAMES = {
    ("w", "p", "r"): ("wpr", "rpy"),
    ("a", "b", "c"): ("abc", "wpr", "rpy", "oat"),
    ("o", "a", "t"): ("oat",),
    ("rx", "ry", "rz"): ("rotvec", "rpy", "wpr", "staubli", "oat"),
    ("roll", "pitch", "yaw"): ("rpy", "wpr"),
}
# These are in a group of their own, or they would be the position.
BARE_ANGLE_NAMES = {("x", "y", "z"): ("rotvec", "rpy", "wpr", "staubli")}
IN_RADIANS = ("rotvec", "rpy")
# A whole turn, as it is rounded.
MAX_RADIANS = 2 * math.pi + 0.02
MAX_GROUP_DEPTH = 4


def only_transform(fields: Fields, pose_format: str | None) -> np.ndarray:
    found = dict(_transforms_in(fields, pose_format, ()))
    if len(found) > 1:
        raise InputError(f"it holds {len(found)} transforms ({', '.join(list(found)[:6])}). Keep the camera's.")
    if not found:
        raise InputError(
            "expected a 4 x 4 matrix, the key world_from_camera, R and t, or a position with a named quaternion."
        )
    return next(iter(found.values()))


def from_numbers(numbers: np.ndarray, pose_format: str | None) -> np.ndarray:
    return _pose(numbers[:3], numbers[3:], pose_format) if numbers.size in (6, 7) else rigid_matrix(numbers)


def _pose(position: np.ndarray, rotation: np.ndarray, pose_format: str | None) -> np.ndarray:
    if position.size != 3 or rotation.size not in (3, 4, 9):
        raise InputError(f"A position has 3 numbers and a rotation 3, 4 or 9; got {position.size} and {rotation.size}.")
    if rotation.size != 9:
        suited = [name for name, own in NOTATIONS.items() if len(own.names) == rotation.size]
        if pose_format not in suited:
            what = "the quaternion's order" if rotation.size == 4 else "what the three angles mean"
            raise InputError(f"nothing says {what}, and it is never guessed. Give --pose-format {with_users(suited)}.")
        if pose_format in IN_RADIANS and (largest := np.abs(rotation).max()) > MAX_RADIANS:
            raise InputError(
                f"{pose_format} is in radians, and {largest:g} is more than a whole turn. If the angles are degrees, "
                f"convert them, or give --pose-format {with_users(name for name in suited if name not in IN_RADIANS)}."
            )
        rotation = NOTATIONS[pose_format].read(rotation)
    return rigid_matrix(np.column_stack([rotation.reshape(3, 3), position]))


def _transforms_in(fields: Fields, pose_format: str | None, path: tuple[str, ...]) -> Iterator[tuple[str, np.ndarray]]:
    # Zivid's files describe their own format under `__version__`.
    fields = {key: value for key, value in fields.items() if key != "version"}
    name, values = ".".join(path), list(fields.values())
    position, rotation = _position(fields), _rotation(fields, pose_format)
    if position is not None and rotation is not None:
        pose = _pose(position, *rotation)
        yield name, np.linalg.inv(pose) if _is_inverse(fields, path) else pose
    elif "worldfromcamera" in fields and len(fields) > 1:
        yield from _transforms_in({"worldfromcamera": fields["worldfromcamera"]}, pose_format, path)
    elif "data" in fields or (len(values) == 1 and not isinstance(values[0], dict) and len(path) < 2):
        numbers = numbers_in(fields.get("data", values[0]), "The transform")
        yield name, from_numbers(numbers, pose_format)
    elif len(path) < MAX_GROUP_DEPTH:
        for key, group in fields.items():
            if isinstance(group, dict) and (len(group) > 1 or isinstance(next(iter(group.values()), 0), dict | list)):
                yield from _transforms_in(group, pose_format, (*path, key))


def _position(fields: Fields) -> np.ndarray | None:
    # Kawasaki's T is an angle.
    keys = () if {"o", "a", "t", "x"} <= fields.keys() else POSITIONS
    given = next((fields[key] for key in keys if key in fields), fields)
    if isinstance(given, dict) and (given is fields or "data" not in given):
        return _named(given, ("x", "y", "z"), ("tx", "ty", "tz"), ("px", "py", "pz"))
    return numbers_in(given, "The position")


def _rotation(fields: Fields, pose_format: str | None) -> tuple[np.ndarray, str | None] | None:
    """The rotation's numbers, and their format as far as their names or the user state it."""
    for key in fields:
        if key[-4:] in ("xyzw", "wxyz") and key[:-4] in ("", *ROTATIONS):
            return numbers_in(fields[key], key), key[-4:]
    # FANUC's R is an angle, not a matrix.
    has_angles = _named(fields, *ANGLE_NAMES) is not None
    given = fields if has_angles else next((fields[key] for key in ROTATIONS if key in fields), fields)
    is_group = given is not fields
    if not isinstance(given, dict) or (is_group and "data" in given):
        return numbers_in(given, "The rotation"), pose_format
    bare = [("w", "x", "y", "z")] if is_group else []
    if (quaternion := _named(given, ("qw", "qx", "qy", "qz"), *bare)) is not None:
        return quaternion, "wxyz"
    if _has_angle_and_axis(given):
        return _rotation_vector(given), "rotvec"
    for names, formats in (ANGLE_NAMES | (BARE_ANGLE_NAMES if is_group else {})).items():
        if (angles := _named(given, names)) is not None:
            if pose_format is not None and pose_format not in formats:
                raise InputError(
                    f"its angles are called {', '.join(names)}, and --pose-format {pose_format} is "
                    f"{NOTATIONS[pose_format].meaning}. Those names suit {with_users(formats)}."
                )
            return angles, pose_format
    return None


def _has_angle_and_axis(group: Any) -> bool:
    return isinstance(group, dict) and {"angle", "axis"} <= group.keys()


def _rotation_vector(group: Fields) -> np.ndarray:
    """Ensenso's angle is in radians, and its axis may have any length."""
    angle, axis = scalar(group, ("angle",)), numbers_in(group["axis"], "The axis")
    if angle is None:
        raise InputError("its rotation has an axis, and an empty angle.")
    if abs(angle) > MAX_RADIANS:
        raise InputError(f"its angle is in radians, and {angle:g} is more than a whole turn. Is it in degrees?")
    if axis.size != 3 or (angle and not axis.any()):
        raise InputError(f"its axis is 3 numbers, not all zero; got {axis.tolist()}.")
    return np.asarray(axis * angle / (np.linalg.norm(axis) or 1))


def _is_inverse(fields: Fields, path: tuple[str, ...]) -> bool:
    """An Ensenso camera's Link is the pose of its Target in the camera. Any of their poses may be flagged Inverse."""
    if not _has_angle_and_axis(fields.get("rotation")):
        return False
    return ("target" in fields or path[-1:] == ("link",)) != (fields.get("inverse") is True)


def _named(fields: Fields, *spellings: tuple[str, ...]) -> np.ndarray | None:
    names = next((names for names in spellings if all(name in fields for name in names)), None)
    return None if names is None else np.concatenate([numbers_in(fields[name], name) for name in names])
