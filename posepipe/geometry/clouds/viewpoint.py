"""Where the sensor stood that saw a cloud, from the points alone.

A sensor sees one surface along each ray. So from its place no point lies behind another, and each thing
covers the gap that it leaves in the floor. From the far side that can be nearly as true; what then tells
the sides apart is that things lie on a floor and not under it, and that a lone thing bulges towards the sensor.
"""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.sampling import sphere_directions
from posepipe.space import Poses
from posepipe.space.rotations import axes_about, unit

# A sensor sees within this cosine of its axis (70°). A cloud spread wider is not in a sensor's frame.
FIELD_OF_VIEW = 0.34
SAMPLES = 12_000
# A point is hidden if it lies this many pixel widths behind all of the pixels round it.
BEHIND = 4
# Gaps up to this many pixels wide count against a place, each this much as a hidden point: sensors leave some too.
GAP, GAP_WEIGHT = 11, 0.15
# The share of hidden points that noise alone gives.
FEW = 0.005
# Distances of the first trials, in radii of the cloud, and how many directions each has.
DISTANCES, DIRECTIONS = (1.5, 4.0), 60
# A place on the wrong side, or other than the stated one, must do this many times better to be chosen.
WRONG_SIDE, ELSEWHERE = 1.4, 1.3
# A plane is a floor if it holds the first share of the points. Only with the second does it overrule a stated
# place whose axis points at the cloud's middle, within this cosine (15°), as a sensor's does.
FLOOR, CLEAR_FLOOR, CENTRED = 0.25, 0.5, 0.966


class Sketch(NamedTuple):
    """A few of a cloud's points, their spacing, and a plane with its normal `up` to the sensor's likely side.

    `floor` is the share of the points on that plane if it is a floor, else zero.
    """

    points: np.ndarray
    spacing: float
    base: np.ndarray
    up: np.ndarray
    floor: float

    def is_above(self, positions: np.ndarray) -> np.ndarray:
        return (positions - self.base) @ self.up > 0


def looking_at(points: np.ndarray, stated: Poses) -> Poses:
    """The stated pose if it sees the points; else turned half round, as OpenGL's cameras are; else turned to them."""
    rays = _rays(points[:: len(points) // SAMPLES + 1], stated.translation)
    for rotation in (stated.rotation, stated.rotation * [1, -1, -1]):
        if np.quantile(rays @ rotation[:, 2], 0.02) > FIELD_OF_VIEW:
            return Poses(rotation, stated.translation)
    return Poses(axes_about(unit(rays.mean(axis=0) + 1e-9)), stated.translation)


def find_view(points: np.ndarray, stated: Poses) -> Poses:
    """The sensor's pose: at the stated place, unless the points were clearly seen from another."""
    sketch, facing, place = _sketch(points), looking_at(points, stated), stated.translation
    on_axis = abs(facing.rotation[:, 2] @ stated.rotation[:, 2]) > 1 - 1e-9
    centred = unit(_rays(sketch.points, place).mean(axis=0) + 1e-9) @ facing.rotation[:, 2] > CENTRED
    believable = on_axis and (sketch.is_above(place) or sketch.floor < (CLEAR_FLOOR if centred else FLOOR))
    hidden, gaps = _flaws(sketch, place)
    if believable and hidden < 2 * FEW:
        return facing
    best = _best_place(sketch)
    least = _flaws(sketch, best)
    if believable and hidden < 2 * least[0] + 4 * FEW:
        return facing
    if (on_axis or sketch.is_above(place)) and hidden < 1 and _cost(hidden, gaps) < ELSEWHERE * _cost(*least):
        return facing
    return Poses(axes_about(unit(_rays(sketch.points, best).mean(axis=0))), best)


def _sketch(points: np.ndarray) -> Sketch:
    from scipy.spatial import cKDTree

    random = np.random.default_rng(0)
    points = points[random.permutation(len(points))[:SAMPLES]]
    spacing = max(float(np.median(cKDTree(points).query(points, k=[5])[0])), 1e-4 * np.ptp(points, axis=0).max(), 1e-12)
    # The floor is the plane through three points that holds the most.
    a, b, c = points[random.integers(len(points), size=(3, 400))]
    normals = _rays(np.cross(b - a, c - a), np.zeros(3))
    heights = points[:2000] @ normals.T - (a * normals).sum(axis=1)
    shares = (np.abs(heights) < spacing / 2).mean(axis=0) * normals.any(axis=1)
    best = shares.argmax()
    if shares[best] > FLOOR:
        things = heights[np.abs(heights[:, best]) > spacing, best]
        return Sketch(
            points, spacing, a[best], normals[best] * (1 if np.sign(things).sum() >= 0 else -1), float(shares[best])
        )
    centre = points.mean(axis=0)
    axes = np.linalg.eigh(np.cov(points.T))[1]
    own = (points - centre) @ axes
    falls_away = own[:, 0] @ (own[:, 1:] ** 2).sum(axis=1) < 0
    return Sketch(points, spacing, centre, axes[:, 0] * (1 if falls_away else -1), 0.0)


def _best_place(sketch: Sketch) -> np.ndarray:
    centre = sketch.points.mean(axis=0)
    radius = max(float(np.quantile(np.linalg.norm(sketch.points - centre, axis=1), 0.9)), sketch.spacing)
    trials = centre + radius * np.concatenate([distance * sphere_directions(DIRECTIONS) for distance in DISTANCES])
    costs, above = np.array([_cost(*_flaws(sketch, trial)) for trial in trials]), sketch.is_above(trials)
    ends = [_descended(sketch, centre, trials[side][costs[side].argmin()]) for side in (above, ~above) if side.any()]
    return min(ends, key=lambda end: _cost(*_flaws(sketch, end)) * (1 if sketch.is_above(end) else WRONG_SIDE))


def _flaws(sketch: Sketch, position: np.ndarray) -> tuple[float, float]:
    """Seen from there: the share of the points that others hide, and the share of the picture that is gaps."""
    import cv2

    forward = unit(sketch.points.mean(axis=0) - position + 1e-30)
    seen = (sketch.points - position) @ axes_about(forward)
    in_view = seen[:, 2] > FIELD_OF_VIEW * np.linalg.norm(seen, axis=1)
    if in_view.mean() < 0.95 or (sketch.floor and abs(forward @ sketch.up) < FIELD_OF_VIEW):
        return 1.0, 1.0
    seen = seen[in_view]
    slopes, z = seen[:, :2] / seen[:, 2:], seen[:, 2].astype(np.float32)
    pitch = max(sketch.spacing / np.median(z), np.ptp(slopes, axis=0).max() / 600)
    pixels = tuple(((slopes - slopes.min(axis=0)) / pitch).astype(np.intp).T + GAP)
    nearest = np.full([axis.max() + GAP + 1 for axis in pixels], np.inf, np.float32)
    np.minimum.at(nearest, pixels, z)
    # Close the pinholes between the points, then draw each surface in from its edge.
    cover = cv2.dilate(cv2.erode(nearest, np.ones((2, 2))), np.ones((4, 4)), anchor=(1, 1))
    drawn = (nearest < np.inf).astype(np.uint8)
    solid, whole = (cv2.countNonZero(cv2.morphologyEx(drawn, cv2.MORPH_CLOSE, np.ones((n, n)))) for n in (3, GAP))
    return float(np.mean(z > cover[pixels] * (1 + BEHIND * pitch))), 1 - solid / whole


def _cost(hidden: float, gaps: float) -> float:
    return hidden + GAP_WEIGHT * gaps + FEW


def _descended(sketch: Sketch, centre: np.ndarray, position: np.ndarray) -> np.ndarray:
    """A pattern search, sideways and in distance, with steps that shrink."""
    cost = _cost(*_flaws(sketch, position))
    for step in (0.2, 0.2, 0.2, 0.1, 0.1, 0.1, 0.05, 0.05, 0.025, 0.025):
        offset = position - centre
        moves = axes_about(unit(offset)).T * [[1], [1], [2]] * step * np.linalg.norm(offset)
        for move in (*moves, *-moves):
            if (lower := _cost(*_flaws(sketch, position + move))) < cost:
                position, cost = position + move, lower
    return position


def _rays(points: np.ndarray, position: np.ndarray) -> np.ndarray:
    offsets = points - position
    return offsets / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-300)
