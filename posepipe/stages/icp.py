"""Projective point-to-plane ICP of the part's visible surface, and of its outline against the depth edges."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.edges import FALLS, NO_EDGE
from posepipe.geometry.jit import allocating, inlined, kernel, spread
from posepipe.geometry.vectors import (
    Vector,
    add,
    back_project,
    cross,
    dot,
    normalised,
    pixel_at,
    position,
    project,
    rotate,
    row,
    scaled,
    sub,
    unrotate,
)
from posepipe.part.model import Shape
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene

# Holds still the motions that the surface leaves free, such as a plane's slide. Per point.
DAMPING = 1e-3
# On a rounded part an edge's depth is this uncertain, in d.
EDGE_DEPTH = 0.03
# An outline agrees with an edge this near, in d.
EDGE_GATE = 0.02
# The gate never closes below this many noise deviations.
GATE_SIGMAS = 4.0
# Nor, if adaptive, below this many mean residuals (up to a share of d). A part that differs from its
# mesh then settles in the middle, and not on whichever side a narrow gate happens to catch.
GATE_MISFITS, MAX_ADAPTED_GATE = 4.0, 0.05
# A step under this share of the gate ends the work at that gate.
SETTLED = 0.03
# Surfaces seen more obliquely than this cosine are not measured well enough to pair.
MIN_FACING = 0.15


class Schedule(NamedTuple):
    """How many points to use, a gate that shrinks from `first_gate` to `last_gate` (in d), and what edges weigh.

    `edge_weight` is for an outline point's offset across the line of sight, `edge_depth` for that along it.
    """

    points: int
    edge_points: int
    iterations: int
    first_gate: float
    last_gate: float
    edge_weight: float
    edge_depth: float
    adaptive: bool = False


class Pairing(NamedTuple):
    """How many `rows` are written so far, how well the points fit, and their mean residual."""

    rows: int
    fit: float
    misfit: float


class EdgePair(NamedTuple):
    """An outline point at `arm` from the centre, and how far its edge lies `across` and along the line of sight."""

    closeness: float
    arm: Vector
    across: Vector
    residual: float
    ray: Vector
    rise: float


def align(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Refine centred poses (n, 4, 4) in place, and return a rough measure of how well each then fits."""
    fits = np.zeros(len(poses))
    spread(_align, len(poses), scene, shape, schedule, poses, fits)
    return fits


def edge_agreement(scene: Scene, shape: Shape, poses: np.ndarray) -> np.ndarray:
    """The share of each pose's outline that has a depth edge beside it, weighted by how near."""
    shares = np.zeros(len(poses))
    spread(_edge_agreement, len(poses), scene, shape, poses, shares)
    return shares


@kernel
def _edge_agreement(start: int, stop: int, scene: Scene, shape: Shape, poses: np.ndarray, shares: np.ndarray) -> None:
    for i in range(start, stop):
        pose, view = poses[i], _nearest_view(shape, poses[i])
        gate = max(EDGE_GATE * shape.diameter, GATE_SIGMAS * scene.noise * pose[2, 3] ** 2)
        count = shape.outline.counts[view] if pose[2, 3] > 0 else 0
        for k in range(count):
            shares[i] += _nearest_edge(scene, shape, pose, view, k, gate).closeness / count


@allocating
def _align(
    start: int, stop: int, scene: Scene, shape: Shape, schedule: Schedule, poses: np.ndarray, fits: np.ndarray
) -> None:
    system, rows = np.zeros((6, 7)), np.empty((7, schedule.points + 2 * schedule.edge_points + 16), np.float32)
    for i in range(start, stop):
        fits[i] = _iterate(scene, shape, schedule, poses[i], rows, system) if poses[i, 2, 3] > 0 else 0.0


@kernel
def _iterate(
    scene: Scene, shape: Shape, schedule: Schedule, pose: np.ndarray, rows: np.ndarray, system: np.ndarray
) -> float:
    """Each pair of points asks for a small motion in one column of `rows`; least squares finds the best for all."""
    floor, view = GATE_SIGMAS * scene.noise * pose[2, 3] ** 2, _nearest_view(shape, pose)
    misfit, iteration, shrinking = 0.0, 0, max(schedule.iterations - 2, 1)
    while True:
        ratio = (schedule.last_gate / schedule.first_gate) ** min(iteration / shrinking, 1.0)
        gate = max(shape.diameter * schedule.first_gate * ratio, floor)
        if schedule.adaptive:
            gate = max(gate, min(GATE_MISFITS * misfit, MAX_ADAPTED_GATE * shape.diameter))
        surface = _pair_surface(scene, shape, pose, view, schedule, gate, rows)
        edges = _pair_edges(scene, shape, pose, view, schedule, gate, rows, surface.rows)
        misfit = surface.misfit
        if iteration < schedule.iterations:
            _solve(rows, edges.rows, DAMPING * schedule.points, system)
            iteration += _move(pose, system, shape.diameter) < SETTLED * gate / shape.diameter
        iteration += 1
        if iteration > schedule.iterations:
            return surface.fit + edges.fit
        if iteration == 3:
            view = _nearest_view(shape, pose)


@inlined
def _nearest_view(shape: Shape, pose: np.ndarray) -> int:
    away, best, least = unrotate(pose, position(pose)), 0, np.inf
    for k in range(len(shape.directions)):
        cosine = dot(row(shape.directions, k), away)
        if cosine < least:
            best, least = k, cosine
    return best


@kernel
def _pair_surface(
    scene: Scene, shape: Shape, pose: np.ndarray, view: int, schedule: Schedule, gate: float, rows: np.ndarray
) -> Pairing:
    """Pair surface points with the pixels that they fall on. The fit is the share confirmed less that seen through."""
    lens, centre, per_diameter, per_gate = scene.lens, position(pose), 1.0 / shape.diameter, 1.0 / gate
    count, total, fit, misfit = 0, 1e-9, 0.0, 0.0
    for k in range(min(schedule.points, shape.seen_count[view])):
        index = shape.seen[view, k]
        arm, normal = rotate(pose, row(shape.surface.points, index)), rotate(pose, row(shape.surface.normals, index))
        point = add(arm, centre)
        facing = -dot(normal, point) / point[2]
        if point[2] <= 0 or facing < MIN_FACING:
            continue
        u, v = project(lens, point)
        measured = pixel_at(scene.z, u, v)
        # Sensors lose or smear steep surfaces, so those count less.
        trust = min(2 * facing, 1.0)
        weight = facing * trust
        total += weight
        if measured == 0:
            continue
        residual = dot(normal, sub(back_project(lens, np.rint(u), np.rint(v), measured), point))
        closeness = 1 - (residual * per_gate) ** 2
        if closeness > 0 and abs(measured - point[2]) < 2 * gate:
            _put_row(rows, count, scaled(arm, per_diameter), normal, residual * per_diameter, closeness * trust)
            count, misfit = count + 1, misfit + abs(residual)
            fit += weight * closeness * (pixel_at(scene.plane_width, u, v) <= BACKGROUND_WIDTH * shape.diameter)
        elif measured > point[2]:
            fit -= weight
    return Pairing(count, fit / total, misfit / max(count, 1))


@kernel
def _pair_edges(
    scene: Scene,
    shape: Shape,
    pose: np.ndarray,
    view: int,
    schedule: Schedule,
    gate: float,
    rows: np.ndarray,
    count: int,
) -> Pairing:
    """Pair outline points with depth edges, after `count` rows. The fit is the share paired."""
    tried, fit, per_diameter = min(schedule.edge_points, shape.outline.counts[view]), 0.0, 1.0 / shape.diameter
    for k in range(tried):
        closeness, arm, across, residual, ray, rise = _nearest_edge(scene, shape, pose, view, k, gate)
        if closeness > 0:
            lever = scaled(arm, per_diameter)
            _put_row(rows, count, lever, across, residual * per_diameter, (schedule.edge_weight * closeness) ** 0.5)
            _put_row(rows, count + 1, lever, ray, rise * per_diameter, (schedule.edge_depth * closeness) ** 0.5)
            count += 1 + (abs(rise) < gate)
            fit += closeness
    return Pairing(count, fit / max(tried, 1), 0.0)


@inlined
def _nearest_edge(scene: Scene, shape: Shape, pose: np.ndarray, view: int, k: int, gate: float) -> EdgePair:
    """The nearest edge that falls the same way as a view's kth outline point. Its closeness is 0 if there is none."""
    lens, (height, width) = scene.lens, scene.z.shape
    arm = rotate(pose, row(shape.outline.points[view], k))
    point, unpaired = add(arm, position(pose)), EdgePair(0.0, arm, arm, 0.0, arm, 0.0)
    u, v = project(lens, point)
    if not (point[2] > 0 and 0 < u < width - 1 and 0 < v < height - 1):
        return unpaired
    outward, ray = rotate(pose, row(shape.outline.outward[view], k)), scaled(point, 1 / point[2])
    du, dv = outward[0] - outward[2] * ray[0], outward[1] - outward[2] * ray[1]
    bit = (0 if du > 0 else 2) if abs(du) > abs(dv) else (1 if dv > 0 else 3)
    x, y = int(u + 0.5), int(v + 0.5)
    offset = scene.edges.offsets[bit, y, x]
    if offset == NO_EDGE:
        return unpaired
    x, y = x + offset * (1 - bit % 2), y + offset * (bit % 2)
    across, rise = normalised((du, dv, -du * ray[0] - dv * ray[1])), scene.edges.z[y, x] - point[2]
    residual = dot(across, sub(back_project(lens, x + FALLS[bit][0] / 2, y + FALLS[bit][1] / 2, point[2]), point))
    closeness = 1 - (residual / max(gate + point[2] / lens[0], 3 * point[2] / lens[0])) ** 2
    if closeness <= 0 or abs(rise) >= gate + EDGE_DEPTH * shape.diameter:
        return unpaired
    return EdgePair(closeness, arm, across, residual, ray, rise)


@inlined
def _put_row(rows: np.ndarray, i: int, arm: Vector, direction: Vector, residual: float, scale: float) -> None:
    """Ask the point at `arm` to move by `residual` along `direction`, with weight `scale`². Lengths are in d."""
    rows[0, i], rows[1, i], rows[2, i] = scaled(cross(arm, direction), scale)
    rows[3, i], rows[4, i], rows[5, i] = scaled(direction, scale)
    rows[6, i] = residual * scale


@kernel
def _solve(rows: np.ndarray, count: int, damping: float, system: np.ndarray) -> None:
    """Form the normal equations and eliminate on their upper triangle; the solution ends in the last column."""
    for a in range(6):
        for b in range(a, 7):
            total = np.float32(0)
            for i in range(count):
                total += rows[a, i] * rows[b, i]
            system[a, b] = total
        # Arms are about a quarter of d, so turns are damped less by the square of that.
        system[a, a] += damping / 16 if a < 3 else damping
    for a in range(6):
        for b in range(a + 1, 6):
            factor = system[a, b] / system[a, a]
            for c in range(b, 7):
                system[b, c] -= factor * system[a, c]
    for a in range(5, -1, -1):
        for b in range(a + 1, 6):
            system[a, 6] -= system[a, b] * system[b, 6]
        system[a, 6] /= system[a, a]


@inlined
def _move(pose: np.ndarray, system: np.ndarray, diameter: float) -> float:
    """Apply the solution, and return about how far it moved the surface, in d.

    The turn is by the Cayley map, which is an exact rotation for a step of any size.
    """
    half, shift = scaled((system[0, 6], system[1, 6], system[2, 6]), 0.5), (system[3, 6], system[4, 6], system[5, 6])
    for k in range(3):
        column = (pose[0, k], pose[1, k], pose[2, k])
        bend = cross(half, column)
        pose[0, k], pose[1, k], pose[2, k] = add(
            column, scaled(add(bend, cross(half, bend)), 2 / (1 + dot(half, half)))
        )
        pose[k, 3] += shift[k] * diameter
    return (dot(half, half) + dot(shift, shift)) ** 0.5
