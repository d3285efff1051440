"""How near a gripper comes to the obstacles: each ray is marched through its distance field.

Whole squares of rays are marched first, as cones, and only those that come near are split.
"""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, inner, kernel
from posepipe.compute.threads import spread
from posepipe.geometry.vectors import Vector, add, dot, norm, position, project, row, scaled, transform, unrotate
from posepipe.picking.gripper import DistanceField, Gripper
from posepipe.picking.obstacles import Obstacles

BLOCKED = -np.inf
# A single ray is this share of its pixel wide. The rim that obstacles are given covers the rest.
RAY = 0.3


class Placements(NamedTuple):
    """Poses (n, 4, 4) of the gripper in one view, and the instance that each of them picks.

    Outside the frame nothing is known. There the gripper must be nearer than all that was measured, or higher along
    `up` than each placement's `ceiling`.
    """

    poses: np.ndarray
    targets: np.ndarray
    ceilings: np.ndarray
    up: np.ndarray


def clearances(obstacles: Obstacles, gripper: Gripper, placements: Placements) -> np.ndarray:
    """For each placement, up to what is roomy. One that does not keep the margin is `BLOCKED`."""
    found = np.empty(len(placements.poses))
    spread(_measure, len(found), obstacles, gripper.swept, gripper.probes, gripper.margin, placements, found)
    return found


def distances_at(swept: DistanceField, points: np.ndarray) -> np.ndarray:
    """Of points (..., 3) in the gripper's frame. Beyond what is roomy, they may be further than this."""
    found = np.empty(points.shape[:-1])
    _look_up(swept, np.ascontiguousarray(points.reshape(-1, 3), float), found.reshape(-1))
    return found


@kernel
def _look_up(swept: DistanceField, points: np.ndarray, found: np.ndarray) -> None:
    for i in range(len(points)):
        found[i] = _distance(swept, row(points, i))


@kernel
def _measure(
    start: int,
    stop: int,
    obstacles: Obstacles,
    swept: DistanceField,
    probes: np.ndarray,
    margin: float,
    placements: Placements,
    found: np.ndarray,
) -> None:
    for n in range(start, stop):
        found[n] = BLOCKED
        if _is_in_the_open(obstacles, probes, placements, n):
            least = _clearance(obstacles, swept, margin, placements.poses[n], placements.targets[n])
            found[n] = least if least > margin else BLOCKED


@inner
def _is_in_the_open(obstacles: Obstacles, probes: np.ndarray, placements: Placements, n: int) -> bool:
    """This is the only check outside the frame. Within it, it rules out most placements at little cost."""
    (height, width), up = obstacles.owner.shape, (placements.up[0], placements.up[1], placements.up[2])
    for k in range(len(probes)):
        point = transform(placements.poses[n], row(probes, k))
        if point[2] < obstacles.nearest:
            continue
        u, v = project(obstacles.lens, point)
        if -0.5 < u < width - 0.5 and -0.5 < v < height - 0.5:
            if point[2] * _nearness(obstacles, 0, int(v + 0.5), int(u + 0.5), placements.targets[n]) > 1:
                return False
        elif dot(point, up) < placements.ceilings[n]:
            return False
    return True


@inner
def _clearance(obstacles: Obstacles, swept: DistanceField, margin: float, pose: np.ndarray, target: int) -> float:
    """Walks the pyramid depth first, and stops once the margin is broken."""
    top, least, furthest = len(obstacles.levels) - 1, swept.roomy, _furthest(swept, pose)
    level, y, x = top, 0, 0
    while least > margin:
        if y < obstacles.levels[level, 1] and x < obstacles.levels[level, 2]:
            depths = 1 / _nearness(obstacles, level, y, x, target), furthest
            gap = _march(obstacles, swept, pose, (level, y, x), depths, least)
            if gap < least and level > 0:
                level, y, x = level - 1, 2 * y, 2 * x
                continue
            least = min(least, gap)
        while level < top and y & x & 1:
            level, y, x = level + 1, y >> 1, x >> 1
        if level == top:
            break
        y, x = (y + 1, x - 1) if x & 1 else (y, x + 1)
    return least


@inlined
def _march(
    obstacles: Obstacles,
    swept: DistanceField,
    pose: np.ndarray,
    square: tuple[int, int, int],
    depths: tuple[float, float],
    least: float,
) -> float:
    """The gap between the gripper and a square's cone, if under `least`. For a square of many pixels, any such gap."""
    (level, y, x), (fx, fy, cx, cy), side = square, obstacles.lens, 1 << square[0]
    ray = (((x + 0.5) * side - 0.5 - cx) / fx, ((y + 0.5) * side - 0.5 - cy) / fy, 1.0)
    widening = (side - 1 + RAY) * math.sqrt(0.5) / min(fx, fy)
    camera, way = unrotate(pose, scaled(position(pose), -1.0)), unrotate(pose, ray)
    z, pace = depths[0], 1 / (norm(ray) + widening)
    while z < depths[1]:
        gap = _distance(swept, add(camera, scaled(way, z))) - widening * z
        if gap < least and level > 0:
            return gap
        least = min(least, gap)
        z += max(gap - least, swept.voxel) * pace
    return least


@inlined
def _nearness(obstacles: Obstacles, level: int, y: int, x: int, target: int) -> float:
    if level == 0 and obstacles.owner[y, x] == target:
        return np.float64(obstacles.behind[y, x])
    return np.float64(obstacles.pyramid[obstacles.levels[level, 0] + y * obstacles.levels[level, 2] + x])


@inlined
def _furthest(swept: DistanceField, pose: np.ndarray) -> float:
    """The depth of the field's furthest corner."""
    z = pose[2, 3]
    for k in range(3):
        z += pose[2, k] * swept.origin[k] + max(pose[2, k], 0.0) * swept.distances.shape[k] * swept.voxel
    return z


@inlined
def _distance(swept: DistanceField, point: Vector) -> float:
    """Trilinear. Outside the field, the way to its box is at right angles to some of the way on from there."""
    i, a, outside_x = _cell(swept, point[0], 0)
    j, b, outside_y = _cell(swept, point[1], 1)
    k, c, outside_z = _cell(swept, point[2], 2)
    inside = (1 - a) * _in_slice(swept.distances, i, j, k, b, c) + a * _in_slice(swept.distances, i + 1, j, k, b, c)
    outside = outside_x**2 + outside_y**2 + outside_z**2
    return math.sqrt(inside**2 + outside) if outside > 0 else inside


@inlined
def _cell(swept: DistanceField, coordinate: float, axis: int) -> tuple[int, float, float]:
    """Along one axis: the node before a coordinate, the share of the way to the next, and how far outside it is."""
    place = (coordinate - swept.origin[axis]) / swept.voxel
    within = min(max(place, 0.0), swept.distances.shape[axis] - 1.001)
    return int(within), within - int(within), (place - within) * swept.voxel


@inlined
def _in_slice(grid: np.ndarray, i: int, j: int, k: int, b: float, c: float) -> float:
    before = (1 - c) * grid[i, j, k] + c * grid[i, j, k + 1]
    return (1 - b) * before + b * ((1 - c) * grid[i, j + 1, k] + c * grid[i, j + 1, k + 1])
