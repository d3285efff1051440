"""The scene seen from straight above, as heights over its floor."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.geometry.vectors import back_project, transform
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.space.rotations import axes_about

# The height of a tile on which no pixel falls.
UNSEEN = -1e3
MAX_TILES = 800
# About this many pixels are read along a tile, and a tile is at least this many wide.
PIXELS_READ, NARROWEST = 3.0, 1.2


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
    _splat(scene, to_tiles, max(math.floor(tile / pixel / PIXELS_READ), 1), margin, heights, searched)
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
    scene: Scene, to_tiles: np.ndarray, skip: int, margin: int, heights: np.ndarray, searched: np.ndarray
) -> None:
    rows, columns = heights.shape
    for v in range(0, scene.z.shape[0], skip):
        for u in range(0, scene.z.shape[1], skip):
            x, y, height = transform(to_tiles, back_project(scene.lens, float(u), float(v), np.float64(scene.z[v, u])))
            if scene.z[v, u] > 0 and margin <= x < columns - margin - 1 and margin <= y < rows - margin - 1:
                row, column = int(y + 0.5), int(x + 0.5)
                heights[row, column] = max(heights[row, column], height)
                if scene.searched[v, u]:
                    searched[row, column] = max(searched[row, column], height)
