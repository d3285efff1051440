"""Hand-eye files: which transform they hold, for which frame, and in which direction and unit."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError, check_positive
from posepipe.geometry.camera import rigid_matrix
from posepipe.io.files import PathLike, check_format, reading
from posepipe.io.sensors.cameras.documents import read_document
from posepipe.io.sensors.cameras.fields import Fields, as_word, normalised, numbers_in, scalar
from posepipe.io.sensors.cameras.frame_names import CHILD_KEYS, PARENT_KEYS, is_optical, named_frame
from posepipe.io.sensors.cameras.transforms import from_numbers, only_transform
from posepipe.io.text import is_numbers
from posepipe.space.notations import notation

# What a transform may be for. A file may hold it under that key.
ROLES = ("world_from_camera", "flange_from_camera", "world_from_flange", "model_from_gripper")
CALIBRATION_FORMAT = 1


class HandEye(NamedTuple):
    """A 4 x 4 `matrix`, and what its file says: of which `frame` it is the pose, and whether that is `on_hand`.

    A file of `posepipe calibrate` has the `scale` that brings the matrix, which is in the robot's unit, to the depth's.
    """

    matrix: np.ndarray
    name: str = "The transform"
    frame: str | None = None
    on_hand: bool = False
    scale: float | None = None


TransformLike = HandEye | PathLike | ArrayLike | Mapping[str, Any]


def read_hand_eye(source: TransformLike, pose_format: str | None = None, role: str = ROLES[0]) -> HandEye:
    """From a file, its keys, or numbers. `pose_format` states what the numbers after x, y and z are."""
    if isinstance(source, HandEye):
        return source
    if pose_format is not None:
        notation(pose_format)
    if not isinstance(source, str | os.PathLike) or is_numbers(source):
        return _from_document(source, pose_format, role)
    with reading(name := os.fspath(source), "transform file"):
        return _from_document(read_document(name), pose_format, role)._replace(name=name)


def _from_document(document: Any, pose_format: str | None, role: str) -> HandEye:
    if not isinstance(document, Mapping):
        return HandEye(from_numbers(numbers_in(document, "The transform"), pose_format))
    fields = normalised(document)
    if "worldscale" in fields and {"residual", "expectederror"} & fields.keys():
        return _from_calibration(fields, role)
    matrix = _in_role(fields, pose_format, role)
    child, parent = named_frame(fields, CHILD_KEYS), named_frame(fields, PARENT_KEYS)
    # tf often has the robot as the camera's child.
    if child is not None and parent is not None and is_optical(parent) and not is_optical(child):
        matrix, child = np.linalg.inv(matrix), parent
    return HandEye(matrix, frame=child, on_hand=_is_on_hand(fields))


def _from_calibration(fields: Fields, role: str) -> HandEye:
    check_format(int(scalar(fields, ("format",)) or CALIBRATION_FORMAT), CALIBRATION_FORMAT)
    if as_word(role) not in fields:
        raise _other_role(fields, role) or InputError(f"this calibration has lost its key {role}.")
    matrix, scale = rigid_matrix(numbers_in(fields[as_word(role)], role)), scalar(fields, ("worldscale",)) or 0.0
    check_positive("world_scale", scale)
    matrix[:3, 3] /= scale
    return HandEye(matrix, scale=scale)


def _in_role(fields: Fields, pose_format: str | None, role: str) -> np.ndarray:
    """A key such as world_from_camera, or camera_from_world, says which transform is meant, and in which direction."""
    key, inverse = as_word(role), "from".join(role.split("_from_")[::-1])
    if key in fields:
        return only_transform({key: fields[key]}, pose_format)
    if inverse in fields:
        return np.linalg.inv(only_transform({inverse: fields[inverse]}, pose_format))
    # As world_from_camera, the pose on the hand gives poses in the hand's frame, with a warning.
    if (error := _other_role(fields, role)) and not (role == ROLES[0] and _is_on_hand(fields)):
        raise error
    return only_transform(fields, pose_format)


def _other_role(fields: Fields, role: str) -> InputError | None:
    held = next((other for other in ROLES if as_word(other) in fields), None)
    return None if held is None else InputError(f"it holds {held}, and is given as {role}.")


def _is_on_hand(fields: Fields) -> bool:
    """easy_handeye says where the camera is mounted, and so does our own key."""
    said: Any = fields["parameters"] if isinstance(fields.get("parameters"), dict) else fields
    is_said = said.get("eyeonhand") is True or as_word(said.get("calibrationtype")) == "eyeinhand"
    return is_said or "flangefromcamera" in fields
