"""The scene seen from straight above, as heights over its floor."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.compute.simd import WIDTH, bits, counting, each, floor, lane, lowest_bit, pixels, where
from posepipe.geometry.vectors import add, as_motion, turned
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene
from posepipe.space import Poses
from posepipe.space.rotations import axes_about

# The height of a tile on which no pixel falls.
UNSEEN = -1e3
MAX_TILES = 800
# About this many pixels are read along a tile, and a tile is at least this many wide.
PIXELS_READ, NARROWEST = 2.0, 1.2
# A wide plane is not searched from this height on, in d. Lower down it may be the floor with a thin part merged in.
OFF_THE_FLOOR = 0.3


class HeightMap(NamedTuple):
    """Each tile's highest point, in d, among all pixels and among those that are `searched`.

    Tile (row, column) lies about x = column x `tile`, y = row x `tile` in the map's frame, whose z is the height.
    """

    heights: np.ndarray
    searched: np.ndarray
    tile: float
    camera_from_map: Poses


def height_map(
    scene: Scene, origin: np.ndarray, up: np.ndarray, diameter: float, tile: float, margin: int
) -> HeightMap:
    """Over the plane through `origin`, with tiles about `tile` d wide, and `margin` unseen tiles all round."""
    pixel, axes = origin[2] / scene.lens[0] / diameter, axes_about(up)
    tile = max(tile, NARROWEST * pixel)
    low, high = _extent(scene, origin, axes[:, :2] / (tile * diameter))
    camera_from_map = Poses(axes, origin + axes[:, :2] @ (low - margin) * tile * diameter)
    heights, searched = np.full((2, *(high - low + 2 * margin + 1)[::-1]), UNSEEN, np.float32)
    to_tiles = np.diag([1 / tile, 1 / tile, 1, diameter]) @ camera_from_map.inverse().as_matrix() / diameter
    skip = max(math.floor(tile / pixel / PIXELS_READ), 1)
    _splat(scene, to_tiles, skip, margin, float(BACKGROUND_WIDTH * diameter), heights, searched)
    return HeightMap(heights, searched, tile, camera_from_map)


def _extent(scene: Scene, origin: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The lowest and the highest tile (2, 2) that a coarse sample of the pixels falls on."""
    skip, (fx, fy, cx, cy) = max(min(scene.z.shape) // 40, 1), scene.lens
    v, u = np.array(np.nonzero(scene.z[::skip, ::skip])) * skip
    points = np.column_stack([(u - cx) / fx, (v - cy) / fy, np.ones(len(u))]) * scene.z[v, u, None]
    tiles = np.vstack([(points - origin) @ axes, (0, 0)]).clip(-MAX_TILES / 2, MAX_TILES / 2)
    return np.array([np.floor(tiles.min(axis=0)), np.ceil(tiles.max(axis=0))], int)


@kernel
def _splat(
    scene: Scene, to_tiles: np.ndarray, skip: int, margin: int, widest: float, heights: np.ndarray, searched: np.ndarray
) -> None:
    (rows, columns), (fx, fy, cx, cy), motion = heights.shape, scene.lens, as_motion(to_tiles)
    for v in range(0, scene.z.shape[0], skip):
        for first in range(0, scene.z.shape[1], skip * WIDTH):
            u = counting(0) * skip + first
            z = where(u < scene.z.shape[1], pixels(scene.z, u, each(v)), 0)
            x, y, height = add(turned(motion, (z * (u - cx) * (1 / fx), z * ((v - cy) / fy), z)), motion.shift)
            due = bits((z > 0) & (x > margin) & (x < columns - margin - 1) & (y > margin) & (y < rows - margin - 1))
            tile = floor(y + 0.5) * columns + floor(x + 0.5)
            raised_plane = (pixels(scene.plane_width, u, each(v)) > widest) & (height > OFF_THE_FLOOR)
            if_searched = where((pixels(scene.searched, u, each(v)) > 0) & ~raised_plane, height, UNSEEN)
            while due:
                i, due = lowest_bit(due), due & (due - 1)
                k = np.uint64(np.int32(lane(tile, i)))
                heights.flat[k] = max(heights.flat[k], lane(height, i))
                searched.flat[k] = max(searched.flat[k], lane(if_searched, i))
