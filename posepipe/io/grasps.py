"""A gripper from its mesh, and a part's grasps from their transforms."""

import os
from collections.abc import Mapping
from typing import Any

from posepipe.errors import InputError, check_positive
from posepipe.io.files import PathLike, reading
from posepipe.io.parts.meshes import load_mesh, mesh_from_arrays
from posepipe.io.sensors.cameras.hand_eye import TransformLike, read_hand_eye
from posepipe.part.model import TaughtGrasp
from posepipe.picking.gripper import Gripper, prepare_gripper
from posepipe.space.rotations import nearest_rotation


def load_gripper(
    mesh: PathLike | Any,
    *,
    mesh_scale: float = 1.0,
    approach: float | None = None,
    margin: float = 0.0,
    max_tilt: float = 180.0,
) -> Gripper:
    """From the opened gripper's mesh, in its own frame, as a file or as `load_model` takes one.

    It comes in along its +z over the length `approach`, by default its own size, and must keep the `margin` from all
    else. Both are in the depth's unit. `max_tilt` is in degrees from straight down.
    """
    check_positive("The gripper's mesh scale", mesh_scale)
    is_file = isinstance(mesh, str | os.PathLike)
    with reading(mesh if is_file else None):
        scaled = load_mesh(mesh, mesh_scale) if is_file else mesh_from_arrays(mesh, mesh_scale)
        return prepare_gripper(scaled, approach, margin, max_tilt)


def read_grasps(grasps: Mapping[str, TransformLike], mesh_scale: float) -> tuple[TaughtGrasp, ...]:
    """Each `model_from_gripper` is in the mesh file's unit."""
    if not isinstance(grasps, Mapping):
        raise InputError("grasps maps each grasp's name to its model_from_gripper, as in {'top': matrix}.")
    taught = []
    for name, source in grasps.items():
        with reading(f"The grasp {name!r}"):
            matrix = read_hand_eye(source, role="model_from_gripper").matrix.copy()
        matrix[:3, :3], matrix[:3, 3] = nearest_rotation(matrix[:3, :3]), matrix[:3, 3] * mesh_scale
        taught.append(TaughtGrasp(str(name), matrix))
    return tuple(taught)
