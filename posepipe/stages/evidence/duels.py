"""A second look, at full resolution, at the pixels where two rival poses differ: a keyway, a head, a little length."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from posepipe.geometry.edges import FALLS
from posepipe.geometry.jit import allocating, inlined, kernel, spread
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene
from posepipe.stages.evidence.window import (
    Lattice,
    Tolerances,
    frame_pixel,
    in_frame,
    lattice_for,
    render_onto,
    tolerances,
)

# Every pixel is used, unless the part takes more than about this many, or its box this many.
DRAWN_CELLS, BOX_CELLS = 9000.0, 60_000.0
# Poses that differ only by a sliver along an edge differ by what the sensor cannot tell.
SLIVER_WEIGHT = 0.1

# Areas of one pose's silhouette, in pixels. The first four are where the rival's depth is not the same.
DUEL = np.dtype(
    [
        (name, float)
        for name in (
            "refutes",  # the pose is confirmed, and the sensor sees through the rival
            "adds",  # it is confirmed, and the rival has nothing there
            "refuted",  # the sensor sees through it
            "unseen",  # it is hidden, or nothing is measured
            "shared",  # both are confirmed,
            "closer",  # and by how many close tolerances it fits better there
        )
    ]
)


class Renderings(NamedTuple):
    """Each pose's 1/z, packed into `cells` from `starts[i]` on, with the rows of its `Lattice` and `Tolerances`."""

    cells: np.ndarray
    starts: np.ndarray
    lattices: np.ndarray
    limits: np.ndarray


def duel(scene: Scene, entrants: Sequence[tuple[Shape, np.ndarray]], pairs: np.ndarray, slack: float) -> np.ndarray:
    """A `DUEL` for each pair (n, 2) of a pose and its rival, counted through the centred poses of all the shapes."""
    count = sum(len(poses) for _, poses in entrants)
    lattices, limits = np.zeros((count, len(Lattice._fields)), np.int64), np.ones((count, len(Tolerances._fields)))
    firsts = np.cumsum([0] + [len(poses) for _, poses in entrants]).tolist()
    for (shape, poses), first in zip(entrants, firsts, strict=False):
        _plan(scene, shape, poses, float(slack), lattices[first:], limits[first:])
    starts = np.append(0, np.cumsum(lattices[:, 3] * lattices[:, 4]))
    renderings = Renderings(np.zeros(starts[-1], np.float32), starts, lattices, limits)
    for (shape, poses), first in zip(entrants, firsts, strict=False):
        spread(_render, len(poses), scene, shape, poses, first, renderings)
    duels = np.zeros(len(pairs), DUEL)
    spread(_duel, len(pairs), scene, renderings, pairs, duels)
    return duels


@kernel
def _plan(
    scene: Scene, shape: Shape, poses: np.ndarray, slack: float, lattices: np.ndarray, limits: np.ndarray
) -> None:
    for i in range(len(poses)):
        for k, whole in enumerate(lattice_for(scene, shape, poses[i], DRAWN_CELLS, BOX_CELLS)):
            lattices[i, k] = whole
        for k, value in enumerate(tolerances(scene, shape, poses[i, 2, 3], slack)):
            limits[i, k] = value


@inlined
def _lattice(renderings: Renderings, i: int) -> Lattice:
    row = renderings.lattices[i]
    return Lattice(row[0], row[1], row[2], row[3], row[4])


@allocating
def _picture(renderings: Renderings, i: int) -> np.ndarray:
    lattice = _lattice(renderings, i)
    return renderings.cells[renderings.starts[i] : renderings.starts[i + 1]].reshape(lattice.height, lattice.width)


@allocating
def _render(start: int, stop: int, scene: Scene, shape: Shape, poses: np.ndarray, first: int, out: Renderings) -> None:
    for i in range(start, stop):
        render_onto(scene, shape, poses[i], _lattice(out, first + i), _picture(out, first + i))


@allocating
def _duel(start: int, stop: int, scene: Scene, all_of: Renderings, pairs: np.ndarray, duels: np.ndarray) -> None:
    for p in range(start, stop):
        own, rival = pairs[p, 0], pairs[p, 1]
        row = all_of.limits[own]
        limits = Tolerances(row[0], row[1], row[2], row[3], row[4], row[5])
        _compare(
            scene,
            _lattice(all_of, own),
            _picture(all_of, own),
            _lattice(all_of, rival),
            _picture(all_of, rival),
            limits,
            duels[p],
        )


@kernel
def _compare(
    scene: Scene, lattice: Lattice, own: np.ndarray, theirs: Lattice, rival: np.ndarray, limits: Tolerances, sums: Any
) -> None:
    area, apart = float(lattice.stride**2), 1.3 * limits.ledge
    for y in range(lattice.height):
        for x in range(lattice.width):
            u, v = frame_pixel(lattice, y, x)
            if own[y, x] == 0 or not in_frame(scene, u, v):
                continue
            depth, other, measured = 1.0 / own[y, x], _depth_at(theirs, rival, u, v), scene.z[int(v), int(u)]
            error, rivals_error = measured - depth, measured - other
            if abs(depth - other) < apart:
                if max(abs(error), abs(rivals_error)) < limits.loose:
                    sums.shared += area
                    sums.closer += area * (abs(rivals_error) - abs(error)) / limits.close
                continue
            weight = area * (SLIVER_WEIGHT if _is_sliver(theirs, rival, u, v, depth, apart, limits.fringe) else 1.0)
            if measured == 0 or error < -limits.loose:
                sums.unseen += weight
            elif abs(error) < min(abs(rivals_error), 1.5 * limits.close):
                sums.refutes += weight * (other < depth)
                sums.adds += weight * (other > depth)
            elif error > limits.ledge and other > depth:
                sums.refuted += weight


@inlined
def _depth_at(lattice: Lattice, nearness: np.ndarray, u: float, v: float) -> float:
    """Infinite off the part."""
    x, y = (u - lattice.left) / lattice.stride + 0.5, (v - lattice.top) / lattice.stride + 0.5
    if 0 <= x < lattice.width and 0 <= y < lattice.height and nearness[int(y), int(x)] > 0:
        return 1.0 / nearness[int(y), int(x)]
    return np.inf


@inlined
def _is_sliver(
    theirs: Lattice, rival: np.ndarray, u: float, v: float, depth: float, apart: float, reach: float
) -> bool:
    nearest = np.inf
    for du, dv in FALLS:
        nearest = min(nearest, abs(_depth_at(theirs, rival, u + du * reach, v + dv * reach) - depth))
    return nearest < apart / 2
