"""Which poses, of whatever parts, lie on a stretch of the frame that a far more promising pose fits too."""

import math

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.geometry.vectors import pixel_at, project, scaled, transform
from posepipe.part.model import Placed, Shape
from posepipe.part.probes import STEP
from posepipe.scene.frame import Scene
from posepipe.stages.refinement.icp import nearest_views

# So many visible points of a pose are looked up. One fits if it is measured this near, in d.
PROBES, FITS = 64, 0.04
# The frame is cut into squares, of which the smallest part's silhouette takes about this many.
SQUARES = 24
# A pose is outdone if, on this share of the squares that it fits, another is ahead by this much log-odds.
MOSTLY, LEAD = 0.5, 2.0
NOWHERE = -1


def outdone(scene: Scene, placed: Placed, log_odds: np.ndarray) -> np.ndarray:
    """For each part's centred poses in turn."""
    depth = max(np.median(np.concatenate([poses[:, 2, 3] for _, poses in placed])), placed[0][0].radius)
    side = max(math.sqrt(min(shape.silhouette for shape, _ in placed) / SQUARES) * scene.lens[0] / depth, 1.0)
    squares = np.concatenate([_fitted_squares(scene, shape, poses, side) for shape, poses in placed])
    best = np.full(squares.max() + 2, -np.inf)
    np.maximum.at(best, squares.ravel(), np.repeat(log_odds, PROBES))
    best[NOWHERE] = -np.inf
    behind = best[squares] > log_odds[:, None] + LEAD
    return np.asarray(behind.sum(axis=1) > MOSTLY * (squares != NOWHERE).sum(axis=1))


def _fitted_squares(scene: Scene, shape: Shape, poses: np.ndarray, side: float) -> np.ndarray:
    """(poses, PROBES): the number of each point's square, or `NOWHERE` if it does not fit."""
    squares = np.full((len(poses), PROBES), NOWHERE)
    _look_up(scene, shape, poses, nearest_views(shape, poses), side, squares)
    return squares


@kernel
def _look_up(scene: Scene, shape: Shape, poses: np.ndarray, views: np.ndarray, side: float, out: np.ndarray) -> None:
    across = int(scene.z.shape[1] / side) + 1
    for i in range(len(poses)):
        pose, probes = poses[i], shape.seen.columns[views[i]]
        for k in range(min(PROBES, shape.seen.counts[views[i]])):
            own = (float(probes[0, k]), float(probes[1, k]), float(probes[2, k]))
            point = transform(pose, scaled(own, STEP * shape.diameter))
            u, v = project(scene.lens, point)
            measured = pixel_at(scene.z, u, v)
            if measured > 0 and abs(measured - point[2]) < FITS * shape.diameter:
                out[i, k] = int(v / side) * across + int(u / side)
