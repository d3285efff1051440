"""Dropping parts into a bin, one by one, until each rests on what is already there.

The pile is a height map. A part is lowered until it touches, then nudged and tilted for as long as
that lowers its centre. So parts lie or lean, and never pass through each other; a part cannot slide
under an overhang, and earlier parts do not move.
"""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh, join
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import sample_surface
from posepipe.simulation.solids import box
from posepipe.space import Poses, mesh_moments
from posepipe.space.rotations import nearest_rotation, rotation_about

TILES = 512
CONTACT_POINTS = 6000
SETTLING_STEPS = 260
# The weight of sliding against height: parts stay near where they fell unless that costs much height.
FRICTION = 0.35


class Bin(NamedTuple):
    """The inside of a bin that stands on the plane z = 0, about the origin. `wall` is its height."""

    width: float
    length: float
    wall: float

    def as_mesh(self) -> Mesh:
        """The table, and the walls if there are any."""
        x, y, t = self.width / 2, self.length / 2, self.width / 40
        boxes = [((-1.6 * x, -1.6 * max(x, y), -t), (1.6 * x, 1.6 * max(x, y), 0.0))]
        for side in (-1, 1) if self.wall else ():
            boxes.append(((side * x, -y - t, 0.0), (side * (x + t), y + t, self.wall)))
            boxes.append(((-x, side * y, 0.0), (x, side * (y + t), self.wall)))
        return join([box(*corners) for corners in boxes])


def drop(parts: list[Mesh], tray: Bin, random: np.random.Generator, contacts: int = CONTACT_POINTS) -> Poses:
    """Where each part comes to rest, as `world_from_model`. It touches at about `contacts` points."""
    import cv2

    tile, high = max(tray.width, tray.length) / (TILES - 8), 300 * tray.width
    overhead = Camera(high / tile, high / tile, TILES / 2, TILES / 2)
    overhead_from_world = Poses(np.diag([1.0, -1.0, -1.0]), [0, 0, high])
    heights, poses = np.zeros((TILES, TILES), np.float32), []
    for part in parts:
        centre = mesh_moments(*part).centroid
        corners = part.vertices[:: len(part.vertices) // contacts + 1]
        points = np.concatenate([corners, sample_surface(part, contacts).points]) - centre
        poses.append(_settle(points, heights, tile, tray, random) @ Poses(np.eye(3), -centre))
        z = render([(part, overhead_from_world @ poses[-1])], overhead, heights.shape).z
        # Growing the footprint by a tile covers what falls between the contact points.
        top = cv2.dilate(np.where(z > 0, high - z, 0).astype(np.float32), np.ones((3, 3), np.uint8))
        heights = np.maximum(heights, top)
    return Poses.concatenate(poses)


def _settle(points: np.ndarray, heights: np.ndarray, tile: float, tray: Bin, random: np.random.Generator) -> Poses:
    half, size = np.array([tray.width, tray.length]) / 2, float(np.linalg.norm(points, axis=1).max())
    columns = np.ascontiguousarray(points.T)

    def lowered(rotation: np.ndarray, place: np.ndarray) -> Poses:
        x, y, z = rotation @ columns
        place = np.clip(place, -half - (x.min(), y.min()), half - (x.max(), y.max()))
        u = np.clip(((x + place[0]) / tile + TILES / 2 + 0.5).astype(int), 0, TILES - 1)
        v = np.clip((-(y + place[1]) / tile + TILES / 2 + 0.5).astype(int), 0, TILES - 1)
        return Poses(rotation, [*place, (heights.take(v * TILES + u) - z).max()])

    falls = [lowered(nearest_rotation(random.normal(size=(3, 3))), random.uniform(-half, half)) for _ in range(3)]
    pose = min(falls, key=lambda fall: float(fall.translation[2]))
    for scale in np.geomspace(0.4, 0.01, SETTLING_STEPS):
        axis, slide = random.normal(size=3) * (1, 1, 0.3), random.normal(size=2) * scale * size * random.random() / 2
        turn = rotation_about(axis / np.linalg.norm(axis), scale * random.random())
        tried = lowered(turn @ pose.rotation, pose.translation[:2] + slide)
        if tried.translation[2] + FRICTION * np.linalg.norm(slide) < pose.translation[2]:
            pose = tried
    return pose
