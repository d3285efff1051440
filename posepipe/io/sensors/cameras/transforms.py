"""The camera's place in the world, as hand-eye calibration tools and robot controllers write it."""

import logging
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.geometry.camera import rigid_matrix
from posepipe.io.files import PathLike, reading
from posepipe.io.sensors.cameras.documents import read_document
from posepipe.io.sensors.cameras.fields import Fields, as_word, normalised, numbers_in
from posepipe.io.text import NUMBER_LIST
from posepipe.space.notations import NOTATIONS

POSITIONS = ("t", "translation", "position", "pos", "location", "xyz")
ROTATIONS = ("r", "rotation", "rotationmatrix", "orientation", "quaternion", "quat", "q")
MAX_GROUP_DEPTH = 4

log = logging.getLogger(__name__)


def load_transform(source: PathLike | ArrayLike, pose_format: str | None = None) -> np.ndarray:
    """A 4 x 4 matrix from a file or numbers. `pose_format` states what the numbers after x, y and z are."""
    if pose_format not in (None, *NOTATIONS):
        raise InputError(f"The pose format is one of {', '.join(NOTATIONS)}; got {pose_format!r}.")
    if not isinstance(source, str | os.PathLike):
        return _from_numbers(numbers_in(source, "A transform"), pose_format)
    if not os.path.exists(source) and NUMBER_LIST.fullmatch(os.fspath(source)):
        return _from_numbers(numbers_in(os.fspath(source), "A transform"), pose_format)
    with reading(source, "transform file"):
        document = read_document(source)
        if not isinstance(document, Mapping):
            return _from_numbers(numbers_in(document, "The transform"), pose_format)
        fields = normalised(document)
        _doubt_mounting(source, fields)
        found = dict(_transforms_in(fields, pose_format, ()))
        if len(found) > 1:
            raise InputError(f"it holds {len(found)} transforms ({', '.join(list(found)[:6])}). Keep the camera's.")
        if not found:
            raise InputError(
                "expected a 4 x 4 matrix, the key world_from_camera, R and t, or a position with a named quaternion."
            )
        return next(iter(found.values()))


def _from_numbers(numbers: np.ndarray, pose_format: str | None) -> np.ndarray:
    return _pose(numbers[:3], numbers[3:], pose_format) if numbers.size in (6, 7) else rigid_matrix(numbers)


def _pose(position: np.ndarray, rotation: np.ndarray, pose_format: str | None) -> np.ndarray:
    if position.size != 3 or rotation.size not in (3, 4, 9):
        raise InputError(f"A position has 3 numbers and a rotation 3, 4 or 9; got {position.size} and {rotation.size}.")
    if rotation.size != 9:
        suited = [name for name, own in NOTATIONS.items() if len(own.names) == rotation.size]
        if pose_format not in suited:
            what = "the quaternion's order" if rotation.size == 4 else "what the three angles mean"
            raise InputError(f"nothing says {what}, and it is never guessed. Give --pose-format {' or '.join(suited)}.")
        rotation = NOTATIONS[pose_format].read(rotation)
    return rigid_matrix(np.column_stack([rotation.reshape(3, 3), position]))


def _transforms_in(fields: Fields, pose_format: str | None, path: tuple[str, ...]) -> Iterator[tuple[str, np.ndarray]]:
    # Zivid's files describe their own format under `__version__`.
    fields = {key: value for key, value in fields.items() if key != "version"}
    name, values = ".".join(path), list(fields.values())
    position, rotation = _position(fields), _rotation(fields, pose_format)
    if position is not None and rotation is not None:
        yield name, _pose(position, *rotation)
    elif "worldfromcamera" in fields and len(fields) > 1:
        yield from _transforms_in({"worldfromcamera": fields["worldfromcamera"]}, pose_format, path)
    elif "data" in fields or (len(values) == 1 and not isinstance(values[0], dict) and len(path) < 2):
        numbers = numbers_in(fields.get("data", values[0]), "The transform")
        yield name, _from_numbers(numbers, pose_format)
    elif len(path) < MAX_GROUP_DEPTH:
        for key, group in fields.items():
            if isinstance(group, dict) and (len(group) > 1 or isinstance(next(iter(group.values()), 0), dict | list)):
                yield from _transforms_in(group, pose_format, (*path, key))


def _position(fields: Fields) -> np.ndarray | None:
    given = next((fields[key] for key in POSITIONS if key in fields), fields)
    if isinstance(given, dict) and (given is fields or "data" not in given):
        return _named(given, ("x", "y", "z"), ("tx", "ty", "tz"), ("px", "py", "pz"))
    return numbers_in(given, "The position")


def _rotation(fields: Fields, pose_format: str | None) -> tuple[np.ndarray, str | None] | None:
    """The rotation's numbers, and their format as far as their names or the user state it."""
    for key in fields:
        if key[-4:] in ("xyzw", "wxyz") and key[:-4] in ("", *ROTATIONS):
            return numbers_in(fields[key], key), key[-4:]
    # FANUC's R is an angle, not a matrix.
    angles = _named(fields, ("w", "p", "r"), ("a", "b", "c"), ("rx", "ry", "rz"), ("roll", "pitch", "yaw"))
    given = fields if angles is not None else next((fields[key] for key in ROTATIONS if key in fields), fields)
    if not isinstance(given, dict) or (given is not fields and "data" in given):
        return numbers_in(given, "The rotation"), pose_format
    bare = () if given is fields else [("w", "x", "y", "z")]
    if (quaternion := _named(given, ("qw", "qx", "qy", "qz"), *bare)) is not None:
        return quaternion, "wxyz"
    if angles is None and given is not fields:
        angles = _named(given, ("x", "y", "z"), ("rx", "ry", "rz"), ("roll", "pitch", "yaw"))
    return None if angles is None else (angles, pose_format)


def _named(fields: Fields, *spellings: tuple[str, ...]) -> np.ndarray | None:
    names = next((names for names in spellings if all(name in fields for name in names)), None)
    return None if names is None else np.concatenate([numbers_in(fields[name], name) for name in names])


def _doubt_mounting(source: PathLike, fields: Fields) -> None:
    """easy_handeye says where the camera is mounted."""
    said: Any = fields["parameters"] if isinstance(fields.get("parameters"), dict) else fields
    if said.get("eyeonhand") is True or as_word(said.get("calibrationtype")) == "eyeinhand":
        log.warning("%s is for a camera on the robot's hand, so the world poses are in the hand's frame.", source)
