"""Projective point-to-plane ICP of the part's visible surface, and of its outline against the depth edges."""

import math
from typing import Any, NamedTuple

import numpy as np

from posepipe.compute.jit import allocating, inlined, inner, kernel, making
from posepipe.compute.simd import WIDTH, each, load, padded, total
from posepipe.compute.threads import spread
from posepipe.geometry.vectors import add, cross, dot, position, row, scaled, unrotate
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene
from posepipe.stages.refinement.pairing import FIT, ROWS, columns_of, pair_edges, pair_surface

# Holds still the motions that the surface leaves free, such as a plane's slide. Per point.
DAMPING = 1e-3
# An outline agrees with an edge this near, in d.
EDGE_GATE = 0.02
# The gate never closes below this many noise deviations.
GATE_SIGMAS = 4.0
# Nor, if adaptive, below this many mean residuals (up to a share of d). A part that differs from its
# mesh then settles in the middle, and not on whichever side a narrow gate happens to catch.
GATE_MISFITS, MAX_ADAPTED_GATE = 4.0, 0.05
# A step under this share of the gate ends the work at that gate.
SETTLED = 0.03
WORTH_ORDERING = 300
# A point lies about this share of d from the centre. So a motion's turns, times `ARMS`, compare with its shifts.
LEVER_ARM = 0.25
ARMS = np.array([LEVER_ARM] * 3 + [1.0] * 3)


class Pairing(NamedTuple):
    """How many points of the surface and of the outline to pair, within what gate (in d), and what edges weigh.

    `edge_weight` is for an outline point's offset across the line of sight, `edge_depth` for that along it.
    """

    points: int
    edge_points: int
    gate: float
    edge_weight: float = 0.0
    edge_depth: float = 0.0


class Schedule(NamedTuple):
    """The `Pairing` of each iteration, with a gate that shrinks from `first_gate` to `last_gate`."""

    points: int
    edge_points: int
    iterations: int
    first_gate: float
    last_gate: float
    edge_weight: float
    edge_depth: float
    adaptive: bool = False

    def at(self, gate: float) -> Pairing:
        return Pairing(self.points, self.edge_points, float(gate), self.edge_weight, self.edge_depth)


class Measurement(NamedTuple):
    """Each pose's `FIT`, and the normal equations (n, 6, 7) of a step from it, for the caller to add to others.

    Their unknowns are a small turn about the centre and a shift in d, along the view's axes.
    """

    fits: np.ndarray
    equations: np.ndarray


def align(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Refine centred poses (n, 4, 4) in place, and return the `FIT` of each."""
    fits = np.zeros(len(poses), FIT)
    spread(_align, len(poses), scene, shape, narrowed(schedule, shape), across_the_frame(poses, shape), poses, fits)
    return fits


def measure(scene: Scene, shape: Shape, poses: np.ndarray, pairing: Pairing) -> Measurement:
    """How centred poses fit as they are."""
    measured = Measurement(np.zeros(len(poses), FIT), np.zeros((len(poses), 6, 7)))
    spread(_measure, len(poses), scene, shape, pairing, np.ascontiguousarray(poses), measured)
    return measured


def across_the_frame(poses: np.ndarray, shape: Shape) -> np.ndarray:
    """An order in which each pose finds most of its pixels still in the processor's cache."""
    if len(poses) < WORTH_ORDERING:
        return np.arange(len(poses))
    return np.argsort(np.floor(poses[:, 1, 3] * (2 / shape.diameter)) * 1e6 + poses[:, 0, 3] / shape.diameter)


def narrowed(schedule: Schedule, shape: Shape) -> Schedule:
    """The gate must end narrower than a slender part, or it would take in what that lies on."""
    return schedule._replace(last_gate=schedule.last_gate * (shape.bulk / shape.diameter) ** 0.5)


def nearest_views(shape: Shape, poses: np.ndarray) -> np.ndarray:
    """For each centred pose, which of the part's stored views is the most like the camera's."""
    views = np.empty(len(poses), np.int64)
    _find_nearest_views(shape.directions, np.ascontiguousarray(poses), views)
    return views


def overall(fits: np.ndarray) -> np.ndarray:
    """One rough number for each `FIT`."""
    return fits["confirmed"] - fits["through"] + fits["edges"]


@allocating
def _align(
    start: int,
    stop: int,
    scene: Scene,
    shape: Shape,
    schedule: Schedule,
    order: np.ndarray,
    poses: np.ndarray,
    fits: np.ndarray,
) -> None:
    rows, system = _rows_for(schedule.points, schedule.edge_points), np.empty((6, 7))
    for i in order[start:stop]:
        if poses[i, 2, 3] > 0:
            _iterate(scene, shape, schedule, poses[i], rows, system, fits[i])


@allocating
def _measure(
    start: int, stop: int, scene: Scene, shape: Shape, pairing: Pairing, poses: np.ndarray, out: Measurement
) -> None:
    points, edge_points, gate, edge_weight, edge_depth = pairing
    rows = _rows_for(points, edge_points)
    for i in range(start, stop):
        if poses[i, 2, 3] > 0:
            own = Pairing(
                points, edge_points, max(gate, _narrowest_gate(scene, shape, poses[i])), edge_weight, edge_depth
            )
            view = _nearest_view(shape.directions, poses[i])
            count = _pair(scene, shape, own, poses[i], view, rows, out.fits[i], True)
            sum_up(rows, count, out.equations[i])


@making
def _rows_for(points: int, edge_points: int) -> np.ndarray:
    return np.empty((ROWS, padded(points) + 2 * padded(edge_points)), np.float32)


@inner
def _iterate(
    scene: Scene, shape: Shape, schedule: Schedule, pose: np.ndarray, rows: np.ndarray, system: np.ndarray, fit: Any
) -> None:
    """Each pair asks for a small motion, and least squares finds the best for all."""
    floor, shrinking = _narrowest_gate(scene, shape, pose), max(schedule.iterations - 2, 1)
    shrink = (schedule.last_gate / schedule.first_gate) ** (1 / shrinking)
    view, iteration = _nearest_view(shape.directions, pose), 0
    while iteration <= schedule.iterations:
        gate = max(schedule.first_gate * shrink ** min(iteration, shrinking), floor)
        if schedule.adaptive:
            gate = max(gate, min(GATE_MISFITS * fit.misfit / shape.diameter, MAX_ADAPTED_GATE))
        pairing = Pairing(schedule.points, schedule.edge_points, gate, schedule.edge_weight, schedule.edge_depth)
        count = _pair(scene, shape, pairing, pose, view, rows, fit, iteration >= schedule.iterations - 1)
        if iteration < schedule.iterations:
            sum_up(rows, count, system)
            solve(system, DAMPING * schedule.points)
            iteration += move(pose, system, shape.diameter) < SETTLED * gate
        iteration += 1
        view = _nearest_view(shape.directions, pose) if iteration == 3 else view


@inlined
def _pair(
    scene: Scene, shape: Shape, pairing: Pairing, pose: np.ndarray, view: int, rows: np.ndarray, fit: Any, last: bool
) -> int:
    """Write the rows of the surface and then of the outline, and return their number."""
    surface, outline = (
        columns_of(shape.seen, view, pairing.points),
        columns_of(shape.outline, view, pairing.edge_points),
    )
    count = pair_surface(scene, shape.diameter, pose, surface, pairing.gate, rows, fit, last)
    weights = (pairing.edge_weight, pairing.edge_depth)
    fit.edges = pair_edges(scene, shape.diameter, pose, outline, pairing.gate, weights, rows, count)
    return count + 2 * padded(outline[1])


@inlined
def _narrowest_gate(scene: Scene, shape: Shape, pose: np.ndarray) -> float:
    return float(GATE_SIGMAS * scene.noise * pose[2, 3] ** 2 / shape.diameter)


@kernel
def _find_nearest_views(directions: np.ndarray, poses: np.ndarray, views: np.ndarray) -> None:
    for i in range(len(poses)):
        views[i] = _nearest_view(directions, poses[i])


@inlined
def _nearest_view(directions: np.ndarray, pose: np.ndarray) -> int:
    away, best, least = unrotate(pose, position(pose)), 0, np.inf
    for k in range(len(directions)):
        cosine = dot(row(directions, k), away)
        if cosine < least:
            best, least = k, cosine
    return best


@inner
def sum_up(rows: np.ndarray, count: int, system: np.ndarray) -> None:
    """The normal equations. Seven sums at once keep the processor's adders busy."""
    for a in range(6):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = each(0)
        for k in range(0, count, WIDTH):
            own = load(rows, a, k)
            s0, s1, s2 = s0 + own * load(rows, 0, k), s1 + own * load(rows, 1, k), s2 + own * load(rows, 2, k)
            s3, s4, s5 = s3 + own * load(rows, 3, k), s4 + own * load(rows, 4, k), s5 + own * load(rows, 5, k)
            s6 += own * load(rows, 6, k)
        sums = (s0, s1, s2, s3, s4, s5, s6)
        for b in range(7):
            system[a, b] = total(sums[b])


@inlined
def add_equation(terms: tuple[float, ...], weight: float, system: np.ndarray) -> None:
    """Add one to the normal equations: six rates, and then the residual."""
    for a in range(6):
        for b in range(7):
            system[a, b] += weight * terms[a] * terms[b]


@inner
def solve(system: np.ndarray, damping: float) -> None:
    """Eliminate on the upper triangle; the solution ends in the last column."""
    for a in range(6):
        system[a, a] += damping * LEVER_ARM**2 if a < 3 else damping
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
def move(pose: np.ndarray, system: np.ndarray, diameter: float) -> float:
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
    return math.sqrt(dot(half, half) + dot(shift, shift))
