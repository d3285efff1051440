"""A part does not pass through the floor. A sensor lowers what it hardly sees, and ICP alone would sink that."""

import numpy as np

from posepipe.compute.jit import inner, kernel
from posepipe.geometry.vectors import add, cross, dot, norm, position, rotate, row, scaled, sub
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene
from posepipe.stages.refinement.icp import add_equation

# So many points of the surface are tried, and each may lie this far under the floor, in d.
PROBES, SLACK = 200, 0.005


def floor_equations(scene: Scene, shape: Shape, poses: np.ndarray, weight: float) -> np.ndarray:
    """For centred poses (n, 4, 4), as in `icp.Measurement`."""
    systems = np.zeros((len(poses), 6, 7))
    _lift_each(scene, shape, np.ascontiguousarray(poses), float(weight), systems)
    return systems


@kernel
def _lift_each(scene: Scene, shape: Shape, poses: np.ndarray, weight: float, systems: np.ndarray) -> None:
    for i in range(len(poses)):
        lift(scene, shape, poses[i], weight, systems[i])


@inner
def lift(scene: Scene, shape: Shape, pose: np.ndarray, weight: float, system: np.ndarray) -> None:
    """Add to the normal equations (6, 7) that each point under the floor is to rise to it."""
    floor, up = scene.floor, scene.floor.normal
    offset = sub(position(pose), floor.centre)
    if not (floor.width > shape.diameter and norm(offset) <= floor.width / 2):
        return
    for i in range(min(PROBES, len(shape.surface.points))):
        arm = rotate(pose, row(shape.surface.points, i))
        sunk = -dot(up, add(offset, arm)) / shape.diameter - SLACK
        if sunk > 0:
            add_equation((*scaled(cross(arm, up), 1 / shape.diameter), *up, sunk), weight, system)
