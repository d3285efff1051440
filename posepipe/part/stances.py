"""The ways in which a part rests on a plane and shows a level face, each as a sparse height map seen from above."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.space import Poses, Symmetry
from posepipe.space.rotations import axes_about

# Lengths are in d. This is the width of a height map's tiles, each of which holds its highest point.
TILE = 0.04
MAX_STANCES, MAX_TRIED, TURNS = 8, 24, 32
# A part stands on a face of its convex hull that has at least this area.
LEAST_FOOT = 0.004
# Two directions are one within this cosine, and a face is level within it.
PARALLEL = math.cos(math.radians(8))
# Point pairs find a part of which less than this share is level, seen from above.
LEAST_LEVEL = 0.3
# The view from above has this many pixels for each tile, and is taken from this far.
PIXELS_PER_TILE, DISTANCE = 5, 200.0
# Every third probe lies beside the part, about this many tiles from it.
PROBES, BESIDE = 72, 1.3


class Stances(NamedTuple):
    """`poses` (n, 4, 4) stand the centred part on the plane z = 0, with a spot of its main level face over the origin.

    `levels` are the heights of those spots. `probes` (n, PROBES, 3) hold x, y and the height of the part's top; those
    that are `beside` it hold the height of the rim next to them. A full turn takes `turns` steps, less the symmetric.
    `ups` (m, 3) are all the directions of the part's frame that are up in a stance, the symmetric ones too.
    """

    poses: np.ndarray
    levels: np.ndarray
    probes: np.ndarray
    turns: np.ndarray
    ups: np.ndarray


NO_STANCES = Stances(
    np.empty((0, 4, 4)), np.empty(0), np.empty((0, PROBES, 3)), np.empty(0, np.int64), np.empty((0, 3))
)
IS_BESIDE = np.arange(PROBES) % 3 == 2


def find_stances(mesh: Mesh, symmetry: Symmetry) -> Stances:
    """For a centred mesh with a diameter of 1."""
    elements, tried = symmetry.sample(2 * TURNS), np.empty((0, 3))
    stances: list[tuple[np.ndarray, float, np.ndarray, int]] = []
    for up in _stable_directions(mesh.vertices):
        if len(stances) == MAX_STANCES or len(tried) == MAX_TRIED * len(elements):
            break
        if (tried @ up > PARALLEL).any():
            continue
        tried = np.concatenate([tried, elements @ up])
        if stance := _seen_from_above(mesh, up):
            folds = np.count_nonzero(elements @ up @ up > 0.9999)
            stances.append((*stance, math.ceil(TURNS / folds)))
    if not stances:
        return NO_STANCES
    poses, levels, probes, turns = map(np.array, zip(*stances, strict=True))
    return Stances(poses, levels, probes, turns, np.concatenate([elements @ up for up in poses[:, 2, :3]]))


def tilts_from_rest(stances: Stances, ups: np.ndarray) -> np.ndarray:
    """The angle from each direction (n, 3) in the part's frame to the nearest that is up in a stance."""
    return np.asarray(np.arccos((ups @ stances.ups.T).max(axis=1, initial=0).clip(max=1)))


def _stable_directions(vertices: np.ndarray) -> np.ndarray:
    """Which way is up when the part stands on a face of its hull with the origin over it, largest face first."""
    from scipy.spatial import ConvexHull

    if len(vertices) < 4:
        return np.empty((0, 3))
    # Joggling lets a sheet without thickness have a hull.
    hull = ConvexHull(vertices, qhull_options="QJ")
    areas = Mesh(vertices, hull.simplices).areas()
    _, first, face = np.unique(hull.equations.round(2) + 0.0, axis=0, return_index=True, return_inverse=True)
    areas = np.bincount(face.ravel(), areas)
    broad = np.argsort(-areas.round(5), kind="stable")[: np.count_nonzero(areas > LEAST_FOOT)]
    normals, offsets = np.split(hull.equations[first[broad]], [3], axis=1)
    outside = (-offsets * normals) @ hull.equations[:, :3].T + hull.equations[:, 3]
    return np.asarray(-normals[outside.max(axis=1) < 1e-3])


def _seen_from_above(mesh: Mesh, up: np.ndarray) -> tuple[np.ndarray, float, np.ndarray] | None:
    """One stance's pose, level and probes, or None if too little of it is level."""
    import cv2

    standing = Poses(axes_about(up).T, [0, 0, -(mesh.vertices @ up).min()])
    pixel = TILE / PIXELS_PER_TILE
    half = math.ceil((np.linalg.norm(mesh.vertices, axis=1).max() + 3 * TILE) / pixel)
    overhead = Poses(np.diag([1.0, -1.0, -1.0]), [0, 0, DISTANCE])
    view = render(
        [(mesh, overhead @ standing)], Camera(DISTANCE / pixel, DISTANCE / pixel, half, half), (2 * half,) * 2
    )
    drawn = view.z > 0
    heights = np.where(drawn, DISTANCE - view.z, 0).astype(np.float32)
    level = drawn & (np.abs(mesh.normals() @ up)[view.face] > PARALLEL)
    if np.count_nonzero(level) <= LEAST_LEVEL * np.count_nonzero(drawn):
        return None

    bands = np.rint(heights / (TILE / 4)).clip(0).astype(int)
    main = level & (np.abs(bands - np.bincount(bands[level]).argmax()) <= 1)
    spot = np.unravel_index(cv2.distanceTransform(main.view(np.uint8), cv2.DIST_L2, 3).argmax(), main.shape)
    away = cv2.distanceTransform((~drawn).view(np.uint8), cv2.DIST_L2, 5) / PIXELS_PER_TILE
    tops, rims = (cv2.dilate(heights, np.ones((tiles * PIXELS_PER_TILE,) * 2, np.uint8)) for tiles in (1, 4))
    probes = np.empty((PROBES, 3))
    for slots, mask, values in ((~IS_BESIDE, drawn, tops), (IS_BESIDE, np.abs(away - BESIDE) < 0.2, rims)):
        v, u = _spread_over(mask, int(slots.sum()))
        probes[slots] = np.column_stack([(u - spot[1]) * pixel, (spot[0] - v) * pixel, values[v, u]])
    onto_spot = Poses(np.eye(3), [(half - spot[1]) * pixel, (spot[0] - half) * pixel, 0])
    return (onto_spot @ standing).as_matrix(), float(tops[spot]), probes


def _spread_over(mask: np.ndarray, count: int) -> np.ndarray:
    """Rows and columns (2, count) by farthest-point sampling, so that any prefix covers the mask."""
    pixels = np.array(np.nonzero(mask))
    chosen, gaps = [], np.square(pixels - pixels.mean(axis=1, keepdims=True)).sum(axis=0) + 1e9
    for _ in range(count):
        chosen.append(pixels[:, gaps.argmax()])
        gaps = np.minimum(gaps, np.square(pixels - chosen[-1][:, None]).sum(axis=0))
    return np.transpose(chosen)
