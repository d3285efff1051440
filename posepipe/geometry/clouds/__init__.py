"""A scene's point cloud as the depth map that its sensor saw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.geometry.clouds.pixel_grids import MAX_SIDE, is_measured, lattice, resect
from posepipe.geometry.clouds.viewpoint import FIELD_OF_VIEW, find_view, looking_at
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.space import Poses

MIN_POINTS = 50
# Pixels round the cloud, which tell its own border from the picture's.
MARGIN = 8
# A cloud off any grid with fewer points than this is drawn as a surface, at a finer pitch than its own.
SPARSE, PIXELS_PER_SPACING = 60_000, 3.0
# Points further apart than this many spacings have a gap or a depth edge between them.
LONGEST_LINK = 2.5


class Cloud(NamedTuple):
    """Points (n, 3), or (height, width, 3) as the sensor laid them out. Missing ones are NaN or zero.

    `viewpoint` is the sensor's pose in their frame, as far as it is known. Unless it is `certain`,
    it is only what the file says, and is believed if the points could have been seen from there.
    """

    points: np.ndarray
    viewpoint: Poses | None = None
    certain: bool = False


def depth_from_cloud(cloud: Cloud, camera: Camera | None = None, mask: np.ndarray | None = None) -> DepthMap:
    """Poses found in the map come in the cloud's own frame. `mask` says which of the points are to be searched.

    The sensor's own pixel grid is recovered if the points still lie on it, organised or not.
    Otherwise a camera is chosen to suit their spacing, and gaps are filled.
    """
    valid = measured(cloud.points)
    stated = Poses.identity() if cloud.viewpoint is None else cloud.viewpoint
    grid = resect(cloud.points, valid, stated.translation, cloud.certain) if cloud.points.ndim == 3 else None
    if grid is not None and grid.exact:
        z = np.zeros(valid.shape)
        z[valid] = grid.cloud_from_view.inverse().apply(cloud.points[valid])[:, 2]
        depth, view = replace(DepthMap.from_array(z, grid.camera), mask=mask), grid.cloud_from_view
    else:
        points = cloud.points[valid].astype(float)
        view = _view(points, stated, cloud.certain) if grid is None else grid.cloud_from_view
        depth = _projected(view.inverse().apply(points), camera, None if mask is None else mask[valid])
    placed = replace(depth.camera, world_from_camera=camera.world_from_camera if camera else None)
    return replace(depth, camera=placed, sensor_from_view=view)


def measured(points: np.ndarray, *, keep_origin: bool = False) -> np.ndarray:
    """`is_measured`, for a cloud that has enough such points."""
    valid = is_measured(points, keep_origin=keep_origin)
    if valid.sum() < MIN_POINTS:
        raise InputError(f"the cloud has {valid.sum()} valid points; at least {MIN_POINTS} are needed.")
    return valid


def _view(points: np.ndarray, stated: Poses, certain: bool) -> Poses:
    facing = looking_at(points, stated)
    seen = facing.inverse().apply(points)
    in_front = seen[:, 2] > 0
    if certain and np.mean(seen[:, 2] > FIELD_OF_VIEW / 2 * np.linalg.norm(seen, axis=1)) < 0.9:
        raise InputError("the points lie all round the viewpoint, so no sensor saw them from there. Check --viewpoint.")
    if certain or (in_front.all() and lattice(seen[:, :2] / seen[:, 2:]) is not None):
        return facing
    return find_view(points, stated)


def _projected(seen: np.ndarray, camera: Camera | None, wanted: np.ndarray | None) -> DepthMap:
    """The depth map of points in the frame of the view."""
    in_front = seen[:, 2] > FIELD_OF_VIEW / 2 * np.linalg.norm(seen, axis=1)
    seen = seen[in_front]
    slopes = seen[:, :2] / seen[:, 2:]
    own = lattice(slopes)
    sparse = own is None and len(seen) < SPARSE
    if own is not None:
        pitch = own
    elif camera is not None and not sparse:
        pitch = 1 / np.array([camera.fx, camera.fy])
    else:
        pitch = np.full(2, _spacing(slopes) / (PIXELS_PER_SPACING if sparse else 1))
    low, high = slopes.min(axis=0), slopes.max(axis=0)
    pitch = np.maximum(pitch, (high - low) / MAX_SIDE)
    (fx, fy), (cx, cy) = 1 / pitch, MARGIN - low / pitch
    view = Camera(fx, fy, cx, cy)
    columns, rows = (np.rint((slopes - low) / pitch).astype(np.int64) + MARGIN).T
    z = np.full((rows.max() + MARGIN + 1, columns.max() + MARGIN + 1), np.inf, np.float32)
    np.minimum.at(z, (rows, columns), seen[:, 2].astype(np.float32))
    z[np.isinf(z)] = 0
    if sparse:
        surface = _surface(seen, view, z.shape)
        z = np.where(surface > 0, surface, z)
    depth = DepthMap.from_array(z if own is not None else _filled(_filled(z, fx), fx), view)
    if wanted is None:
        return depth
    from scipy.ndimage import distance_transform_edt

    known, mask = np.zeros(z.shape, bool), np.zeros(z.shape, bool)
    known[rows, columns], mask[rows, columns] = True, wanted[in_front]
    return replace(depth, mask=mask[tuple(distance_transform_edt(~known, return_distances=False, return_indices=True))])


def _surface(seen: np.ndarray, view: Camera, shape: tuple[int, ...]) -> np.ndarray:
    """The depth of the triangles between neighbouring points."""
    from scipy.spatial import Delaunay, cKDTree

    from posepipe.geometry.raster import render

    faces = Delaunay(view.project(seen), qhull_options="QJ Qbb").simplices
    faces = faces[(faces < len(seen)).all(axis=1)]
    spacing = np.median(cKDTree(seen).query(seen, k=[5])[0])
    longest = np.linalg.norm(seen[faces] - seen[np.roll(faces, 1, axis=1)], axis=2).max(axis=1)
    mesh = Mesh(np.ascontiguousarray(seen), np.ascontiguousarray(faces[longest < LONGEST_LINK * spacing], np.int32))
    return render([(mesh, Poses.identity())], view, shape).z


def _spacing(slopes: np.ndarray) -> float:
    """On a square grid the eighth neighbour is √2 pitches away; scattered points get a pixel for about each."""
    from scipy.spatial import cKDTree

    spacing = float(np.median(cKDTree(slopes).query(slopes[:: len(slopes) // 5000 + 1], k=[9])[0])) / np.sqrt(2)
    if spacing == 0:
        raise InputError("the cloud's points all lie on the same few lines of sight.")
    return spacing


def _filled(z: np.ndarray, focal: float) -> np.ndarray:
    """Fill each gap that has one surface on two opposite sides."""
    padded, result = np.pad(z, 1), z.copy()
    height, width = z.shape
    for v, u in ((0, 0), (0, 2), (0, 1), (1, 0)):
        one, other = padded[v : v + height, u : u + width], padded[2 - v : 2 - v + height, 2 - u : 2 - u + width]
        bridge = (z == 0) & (np.abs(one - other) < 8 * np.minimum(one, other) / focal)
        result[bridge] = (one[bridge] + other[bridge]) / 2
    return result
