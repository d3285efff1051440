"""Projective point-to-plane ICP of the part's visible surface, and of its outline against the depth edges."""

from typing import Any, NamedTuple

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
# Over missing depth, an outline may be this many times as far from its edge.
GAP_GIVE = 2.2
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


# How a pose fits after its last step. The first six are shares of its visible points, weighted by how they face.
FIT = np.dtype(
    [
        (name, float)
        for name in (
            "confirmed",  # within the gate, weighted by how near, and off the floor and the walls
            "tight",  # the same within a third of the gate
            "background",  # within the gate on the floor or a wall
            "through",  # the sensor sees past them
            "hidden",
            "missing",
            "misfit",  # the mean residual within the gate
            "edges",  # the share of the outline that has a depth edge beside it, weighted by how near
        )
    ]
)


class EdgePair(NamedTuple):
    """An outline point at `arm` from the centre, and how far its edge lies `across` and along the line of sight."""

    closeness: float
    firmness: float
    arm: Vector
    across: Vector
    residual: float
    ray: Vector
    rise: float


def align(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Refine centred poses (n, 4, 4) in place, and return the `FIT` of each."""
    fits = np.zeros(len(poses), FIT)
    spread(_align, len(poses), scene, shape, narrowed(schedule, shape), poses, fits)
    return fits


def narrowed(schedule: Schedule, shape: Shape) -> Schedule:
    """The gate must end narrower than a slender part, or it would take in what that lies on."""
    return schedule._replace(last_gate=schedule.last_gate * (shape.bulk / shape.diameter) ** 0.5)


def equations(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule, gate: float) -> np.ndarray:
    """The normal equations (n, 6, 7) of one step at this gate, in d, for the caller to add to others.

    The unknowns are a small turn about the centre and a shift in d, along the view's axes.
    """
    return equations_and_fits(scene, shape, poses, schedule, gate)[0]


def equations_and_fits(
    scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule, gate: float
) -> tuple[np.ndarray, np.ndarray]:
    rows = np.zeros((len(poses), 7, schedule.points + 2 * schedule.edge_points + 16), np.float32)
    spread(_pair_all, len(poses), scene, shape, schedule, float(gate), poses, rows, fits := np.zeros(len(poses), FIT))
    return np.asarray(rows[:, :6] @ rows.transpose(0, 2, 1), float), fits


def nearest_views(shape: Shape, poses: np.ndarray) -> np.ndarray:
    """For each centred pose, which of the part's stored views is the most like the camera's."""
    away = np.einsum("nji,nj->ni", poses[:, :3, :3], poses[:, :3, 3])
    return np.asarray((away @ shape.directions.T).argmin(axis=1))


def overall(fits: np.ndarray) -> np.ndarray:
    """One rough number for each `FIT`."""
    return fits["confirmed"] - fits["through"] + fits["edges"]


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


@kernel
def _pair_all(
    start: int,
    stop: int,
    scene: Scene,
    shape: Shape,
    schedule: Schedule,
    gate: float,
    poses: np.ndarray,
    rows: np.ndarray,
    fits: np.ndarray,
) -> None:
    for i in range(start, stop):
        pose, view = poses[i], _nearest_view(shape, poses[i])
        width = max(gate * shape.diameter, GATE_SIGMAS * scene.noise * pose[2, 3] ** 2)
        if pose[2, 3] > 0:
            count = _pair_surface(scene, shape, pose, view, schedule, width, rows[i], fits[i])
            count = _pair_edges(scene, shape, pose, view, schedule, width, rows[i], count, fits[i])
            for k in range(7):
                rows[i, k, count] = 0


@allocating
def _align(
    start: int, stop: int, scene: Scene, shape: Shape, schedule: Schedule, poses: np.ndarray, fits: np.ndarray
) -> None:
    system, rows = np.zeros((6, 7)), np.empty((7, schedule.points + 2 * schedule.edge_points + 16), np.float32)
    for i in range(start, stop):
        if poses[i, 2, 3] > 0:
            _iterate(scene, shape, schedule, poses[i], rows, system, fits[i])


@kernel
def _iterate(
    scene: Scene, shape: Shape, schedule: Schedule, pose: np.ndarray, rows: np.ndarray, system: np.ndarray, fit: Any
) -> None:
    """Each pair of points asks for a small motion in one column of `rows`; least squares finds the best for all."""
    floor, view = GATE_SIGMAS * scene.noise * pose[2, 3] ** 2, _nearest_view(shape, pose)
    iteration, shrinking = 0, max(schedule.iterations - 2, 1)
    while True:
        ratio = (schedule.last_gate / schedule.first_gate) ** min(iteration / shrinking, 1.0)
        gate = max(shape.diameter * schedule.first_gate * ratio, floor)
        if schedule.adaptive:
            gate = max(gate, min(GATE_MISFITS * fit.misfit, MAX_ADAPTED_GATE * shape.diameter))
        count = _pair_surface(scene, shape, pose, view, schedule, gate, rows, fit)
        count = _pair_edges(scene, shape, pose, view, schedule, gate, rows, count, fit)
        if iteration < schedule.iterations:
            _solve(rows, count, DAMPING * schedule.points, system)
            iteration += _move(pose, system, shape.diameter) < SETTLED * gate / shape.diameter
        iteration += 1
        if iteration > schedule.iterations:
            return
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
    scene: Scene, shape: Shape, pose: np.ndarray, view: int, schedule: Schedule, gate: float, rows: np.ndarray, fit: Any
) -> int:
    """Pair surface points with the pixels that they fall on, and return the number of rows written."""
    lens, centre, per_diameter, per_gate = scene.lens, position(pose), 1.0 / shape.diameter, 1.0 / gate
    count, total = 0, 1e-9
    confirmed = tight = background = through = hidden = missing = misfit = 0.0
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
            missing += weight
            continue
        residual = dot(normal, sub(back_project(lens, np.rint(u), np.rint(v), measured), point))
        closeness = 1 - (residual * per_gate) ** 2
        if closeness > 0 and abs(measured - point[2]) < 2 * gate:
            _put_row(rows, count, scaled(arm, per_diameter), normal, residual * per_diameter, closeness * trust)
            count, misfit = count + 1, misfit + abs(residual)
            if pixel_at(scene.plane_width, u, v) > BACKGROUND_WIDTH * shape.diameter:
                background += weight
            else:
                confirmed, tight = confirmed + weight * closeness, tight + weight * (3 * abs(residual) < gate)
        elif measured > point[2]:
            through += weight
        else:
            hidden += weight
    fit.confirmed, fit.tight, fit.background = confirmed / total, tight / total, background / total
    fit.through, fit.hidden, fit.missing = through / total, hidden / total, missing / total
    fit.misfit = misfit / max(count, 1)
    return count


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
    fit: Any,
) -> int:
    """Pair outline points with depth edges, after `count` rows, and return the number of rows then written."""
    tried, paired, per_diameter = min(schedule.edge_points, shape.outline.counts[view]), 0.0, 1.0 / shape.diameter
    for k in range(tried):
        closeness, firmness, arm, across, residual, ray, rise = _nearest_edge(scene, shape, pose, view, k, gate)
        if closeness > 0:
            lever, weight = scaled(arm, per_diameter), closeness * firmness
            _put_row(rows, count, lever, across, residual * per_diameter, (schedule.edge_weight * weight) ** 0.5)
            _put_row(rows, count + 1, lever, ray, rise * per_diameter, (schedule.edge_depth * weight) ** 0.5)
            count += 1 + (abs(rise) < gate)
            paired += closeness
    fit.edges = paired / max(tried, 1)
    return count


@inlined
def _nearest_edge(scene: Scene, shape: Shape, pose: np.ndarray, view: int, k: int, gate: float) -> EdgePair:
    """The nearest edge that falls the same way as a view's kth outline point. Its closeness is 0 if there is none."""
    lens, (height, width) = scene.lens, scene.z.shape
    arm = rotate(pose, row(shape.outline.points[view], k))
    point, unpaired = add(arm, position(pose)), EdgePair(0.0, 0.0, arm, arm, 0.0, arm, 0.0)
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
    # A sensor loses steep sides, so an outline may lie anywhere in the gap beyond an edge, and deeper than the edge.
    in_gap = residual < 0 and scene.z[int(v + 0.5), int(u + 0.5)] == 0
    give = GAP_GIVE if in_gap else 1.0
    closeness = 1 - (residual / give / max(gate + point[2] / lens[0], 3 * point[2] / lens[0])) ** 2
    if closeness <= 0 or not -give < rise / (gate + EDGE_DEPTH * shape.diameter) < 1:
        return unpaired
    return EdgePair(closeness, 1 / give**2, arm, across, residual, ray, rise)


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
