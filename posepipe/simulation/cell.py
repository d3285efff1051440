"""A simulated cell: what lies in it, how it is packed, and what surrounds it."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from posepipe.geometry.mesh import Mesh, diameter
from posepipe.simulation import fixtures
from posepipe.simulation.packing import pack, scatter
from posepipe.simulation.pile import CONTACT_POINTS, Bin, drop
from posepipe.simulation.shapes import between
from posepipe.space import Poses

Packing = Literal["pile", "scattered", "ordered", "flush"]
# Between packed parts, in d.
GAPS = {"ordered": (0.04, 0.25), "flush": (0.005, 0.025)}
# The ground is this many times as wide as the camera is far.
GROUND = 4.0


class Contents(NamedTuple):
    """Instances of `meshes[parts[i]]` at their `world_from_model` poses."""

    meshes: list[Mesh]
    parts: list[int]
    poses: Poses

    def placed(self, camera_from_world: Poses) -> list[tuple[Mesh, Poses]]:
        return [
            (self.meshes[part], pose) for part, pose in zip(self.parts, camera_from_world @ self.poses, strict=True)
        ]

    def top(self) -> float:
        """The height of the highest middle of a part."""
        middles = (pose.apply(mesh.vertices.mean(axis=0))[2] for mesh, pose in self.placed(Poses.identity()))
        return float(max(middles, default=0.0))


def fill(
    meshes: list[Mesh], parts: list[int], tray: Bin, packing: Packing, random: Generator, contacts: int = CONTACT_POINTS
) -> Contents:
    """Put `meshes[part]` in the bin for each of `parts`. Rows hold only the first kind; a full table takes no more."""
    if not parts:
        return Contents(meshes, [], Poses.from_matrix(np.empty((0, 4, 4))))
    if packing == "pile":
        return Contents(meshes, parts, drop([meshes[part] for part in parts], tray, random, contacts))
    if packing == "scattered":
        poses = scatter([meshes[part] for part in parts], tray, random)
        standing = [part for part, pose in zip(parts, poses, strict=True) if pose is not None]
        return Contents(meshes, standing, Poses.concatenate([pose for pose in poses if pose is not None]))
    mesh = meshes[parts[0]]
    gap = between(random, *GAPS[packing]) * diameter(mesh.vertices)
    return Contents(meshes, [parts[0]] * len(parts), pack(mesh, len(parts), tray, gap, random))


def surroundings(tray: Bin, distance: float, random: Generator, *, rim: bool = False, room: bool = False) -> list[Mesh]:
    """The bin on its table, with a room behind or else open ground."""
    beyond = fixtures.room(tray, distance, random) if room else fixtures.ground(GROUND * distance, -tray.width / 400)
    return [tray.as_mesh(), beyond, *([fixtures.rim(tray, random)] if rim and tray.wall else [])]
