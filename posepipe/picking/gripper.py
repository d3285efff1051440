"""A gripper, and the distance to all the space that it sweeps on its straight way in."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.decimation import decimate
from posepipe.geometry.mesh import Mesh, diameter
from posepipe.geometry.sampling import sample_surface, sphere_directions

VOXELS, SAMPLES_PER_VOXEL = 1_500_000, 8
# Clearance is measured up to this share of the gripper's size beyond the margin. More would not make a grasp better.
ROOMY = 0.07
# A longer way in than this many times the gripper's size is in another unit.
LONGEST_APPROACH = 20.0
PROBES, DRAWN_FACES = 200, 2000


class DistanceField(NamedTuple):
    """At `origin` + `voxel` x index, at most the distance to the swept surface. It reaches `roomy` beyond that."""

    distances: np.ndarray
    origin: np.ndarray
    voxel: float
    roomy: float


@dataclass(frozen=True, eq=False)
class Gripper:
    """An opened gripper, which comes in along its own +z over the length `approach`. Make one with `load_gripper`.

    A grasp must keep the `margin` from all else, and lie within `max_tilt` degrees of straight down.
    The fields after that belong to the check.
    """

    approach: float
    margin: float
    max_tilt: float
    size: float
    mesh: Mesh = field(repr=False)
    swept: DistanceField = field(repr=False)
    probes: np.ndarray = field(repr=False)


def prepare_gripper(mesh: Mesh, approach: float | None, margin: float, max_tilt: float) -> Gripper:
    """By default the way in is as long as the gripper is large."""
    size = diameter(mesh.vertices)
    approach = size if approach is None else approach
    for name, value, most in (("approach", approach, LONGEST_APPROACH * size), ("margin", margin, size)):
        if not 0 <= value <= most:
            raise InputError(
                f"The gripper is {size:.3g} across, so its {name} lies from 0 to {most:.3g}; got {value:g}. "
                "Both are in the depth's unit, to which the gripper's mesh_scale brings its mesh."
            )
    if not 0 <= max_tilt <= 180:
        raise InputError(f"max_tilt is in degrees, from 0 to 180; got {max_tilt:g}.")
    swept, light = _swept_distances(mesh, approach, margin + ROOMY * size), decimate(mesh, DRAWN_FACES, size / 300)
    return Gripper(float(approach), float(margin), float(max_tilt), size, light, swept, _probes(mesh, approach))


def _swept_distances(mesh: Mesh, approach: float, roomy: float) -> DistanceField:
    """No inside is needed, so the mesh may be open: a sensor's ray that starts inside the gripper leaves it again."""
    from scipy import ndimage

    low, high = mesh.vertices.min(axis=0), mesh.vertices.max(axis=0)
    voxel = float(np.prod(high - low + 2 * roomy + [0, 0, approach]) / VOXELS) ** (1 / 3)
    padding, steps = roomy + 2 * voxel, int(np.ceil(approach / voxel))
    count = int(SAMPLES_PER_VOXEL * mesh.areas().sum() / voxel**2) + 1
    points = np.concatenate([mesh.vertices, sample_surface(mesh, count).points])
    is_empty = np.ones(np.ceil((high - low + 2 * padding) / voxel).astype(int) + 1, bool)
    is_empty[tuple(np.rint((points - low + padding) / voxel).astype(int).T)] = False
    still = np.pad(ndimage.distance_transform_edt(is_empty).astype(np.float32), [(0, 0), (0, 0), (steps, 0)], "edge")
    swept = ndimage.minimum_filter1d(still, steps + 1, axis=2, mode="nearest", origin=-((steps + 1) // 2))
    # The surface lies up to a voxel from the nodes that stand for it.
    return DistanceField((swept - 1) * np.float32(voxel), low - padding - [0, 0, steps * voxel], voxel, roomy)


def _probes(mesh: Mesh, approach: float) -> np.ndarray:
    """Points of the gripper at the end of its way, and its outermost ones along the way."""
    outermost = mesh.vertices[np.unique((mesh.vertices @ sphere_directions(64).T).argmax(axis=0))]
    on_the_way = [outermost - [0, 0, back] for back in np.linspace(0, approach, 4)]
    return np.concatenate([*on_the_way, sample_surface(mesh, PROBES).points])
