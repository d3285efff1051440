"""Projective point-to-plane ICP of the part's visible surface, and of its outline against the depth edges."""

import math
from typing import Any, NamedTuple

import numpy as np

from posepipe.geometry.jit import allocating, inlined, inner
from posepipe.geometry.jit.threads import spread
from posepipe.geometry.lanes import WIDTH, each, load, padded, total
from posepipe.geometry.vectors import add, cross, dot, position, row, scaled, unrotate
from posepipe.part.model import Shape
from posepipe.part.outline import OUTLINE_POINTS
from posepipe.scene.frame import Scene
from posepipe.stages.pairing import FIT, ROWS, columns_of, pair_edges, pair_surface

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
WORTH_ORDERING = 100
NO_SYSTEMS = np.empty((0, 6, 7))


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


def align(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule) -> np.ndarray:
    """Refine centred poses (n, 4, 4) in place, and return the `FIT` of each."""
    return _run(scene, shape, poses, narrowed(schedule, shape), NO_SYSTEMS)


def _run(scene: Scene, shape: Shape, poses: np.ndarray, schedule: Schedule, systems: np.ndarray) -> np.ndarray:
    fits = np.zeros(len(poses), FIT)
    spread(_align, len(poses), scene, shape, schedule, across_the_frame(poses, shape), poses, fits, systems)
    return fits


def across_the_frame(poses: np.ndarray, shape: Shape) -> np.ndarray:
    """An order in which each pose finds most of its pixels still in the processor's cache."""
    if len(poses) < WORTH_ORDERING:
        return np.arange(len(poses))
    return np.lexsort((poses[:, 0, 3], np.floor(poses[:, 1, 3] * (2 / shape.diameter))))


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
    systems = np.zeros((len(poses), 6, 7))
    still = schedule._replace(iterations=0, first_gate=float(gate), last_gate=float(gate), adaptive=False)
    fits = _run(scene, shape, np.ascontiguousarray(poses), still, systems)
    systems[..., :6] += np.triu(systems[..., :6], 1).transpose(0, 2, 1)
    return systems, fits


def nearest_views(shape: Shape, poses: np.ndarray) -> np.ndarray:
    """For each centred pose, which of the part's stored views is the most like the camera's."""
    away = np.einsum("nji,nj->ni", poses[:, :3, :3], poses[:, :3, 3])
    return np.asarray((away @ shape.directions.T).argmin(axis=1))


def overall(fits: np.ndarray) -> np.ndarray:
    """One rough number for each `FIT`."""
    return fits["confirmed"] - fits["through"] + fits["edges"]


def edge_agreement(scene: Scene, shape: Shape, poses: np.ndarray) -> np.ndarray:
    """The share of each pose's outline that has a depth edge beside it, weighted by how near."""
    still = Schedule(0, OUTLINE_POINTS, 0, EDGE_GATE, EDGE_GATE, 0.0, 0.0)
    return _run(scene, shape, poses, still, NO_SYSTEMS)["edges"]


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
    systems: np.ndarray,
) -> None:
    """If there is room in `systems`, it gets the upper triangle of each pose's last normal equations."""
    rows = np.empty((ROWS, padded(schedule.points) + 2 * padded(schedule.edge_points)), np.float32)
    system = np.empty((6, 7))
    for i in order[start:stop]:
        if poses[i, 2, 3] > 0:
            count = _iterate(scene, shape, schedule, poses[i], rows, system, fits[i])
            if len(systems):
                _sum_up(rows, count, systems[i])


@inner
def _iterate(
    scene: Scene, shape: Shape, schedule: Schedule, pose: np.ndarray, rows: np.ndarray, system: np.ndarray, fit: Any
) -> int:
    """Each pair asks for a small motion, and least squares finds the best for all. Returns the last count of rows."""
    size, weights = shape.diameter, (schedule.edge_weight, schedule.edge_depth)
    floor, shrinking = _narrowest_gate(scene, shape, pose), max(schedule.iterations - 2, 1)
    shrink = (schedule.last_gate / schedule.first_gate) ** (1 / shrinking)
    view, iteration = _nearest_view(shape, pose), 0
    while True:
        gate = max(schedule.first_gate * shrink ** min(iteration, shrinking), floor)
        if schedule.adaptive:
            gate = max(gate, min(GATE_MISFITS * fit.misfit / size, MAX_ADAPTED_GATE))
        surface = columns_of(shape.seen, view, schedule.points)
        outline = columns_of(shape.outline, view, schedule.edge_points)
        count = pair_surface(scene, size, pose, surface, gate, rows, fit, iteration >= schedule.iterations - 1)
        fit.edges = pair_edges(scene, size, pose, outline, gate, weights, rows, count)
        count += 2 * padded(outline[1])
        if iteration < schedule.iterations:
            _sum_up(rows, count, system)
            _solve(system, DAMPING * schedule.points)
            iteration += _move(pose, system, size) < SETTLED * gate
        iteration += 1
        if iteration > schedule.iterations:
            return count
        view = _nearest_view(shape, pose) if iteration == 3 else view


@inlined
def _narrowest_gate(scene: Scene, shape: Shape, pose: np.ndarray) -> float:
    return float(GATE_SIGMAS * scene.noise * pose[2, 3] ** 2 / shape.diameter)


@inlined
def _nearest_view(shape: Shape, pose: np.ndarray) -> int:
    away, best, least = unrotate(pose, position(pose)), 0, np.inf
    for k in range(len(shape.directions)):
        cosine = dot(row(shape.directions, k), away)
        if cosine < least:
            best, least = k, cosine
    return best


@inner
def _sum_up(rows: np.ndarray, count: int, system: np.ndarray) -> None:
    """The upper triangle of the normal equations. Seven sums at once keep the processor's adders busy."""
    for a in range(6):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = each(0)
        for k in range(0, count, WIDTH):
            own = load(rows, a, k)
            s0, s1, s2 = s0 + own * load(rows, 0, k), s1 + own * load(rows, 1, k), s2 + own * load(rows, 2, k)
            s3, s4, s5 = s3 + own * load(rows, 3, k), s4 + own * load(rows, 4, k), s5 + own * load(rows, 5, k)
            s6 += own * load(rows, 6, k)
        sums = (s0, s1, s2, s3, s4, s5, s6)
        for b in range(a, 7):
            system[a, b] = total(sums[b])


@inner
def _solve(system: np.ndarray, damping: float) -> None:
    """Eliminate on the upper triangle; the solution ends in the last column."""
    for a in range(6):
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
    return math.sqrt(dot(half, half) + dot(shift, shift))
