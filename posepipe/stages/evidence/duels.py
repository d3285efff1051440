"""A second look, at full resolution, at the pixels where two rival poses differ: a keyway, a head, a little length."""

from typing import Any

import numpy as np

from posepipe.geometry.edges import FALLS
from posepipe.geometry.jit import inlined, kernel, spread
from posepipe.scene.frame import Scene
from posepipe.stages.evidence.renderings import (
    Placed,
    Renderings,
    depth_at,
    depth_in_cell,
    lattice_of,
    limits_of,
    render_each,
    tolerances_of,
)
from posepipe.stages.evidence.window import Tolerances, canvas_of, frame_pixel, in_frame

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


def duel(scene: Scene, entrants: Placed, pairs: np.ndarray, slack: float) -> np.ndarray:
    """A `DUEL` for each pair (n, 2) of a pose and its rival."""
    renderings = render_each(canvas_of(scene, DRAWN_CELLS, BOX_CELLS), entrants)
    duels = np.zeros(len(pairs), DUEL)
    spread(_duel, len(pairs), scene, renderings, tolerances_of(scene, entrants, slack), pairs, duels)
    return duels


@kernel
def _duel(
    start: int, stop: int, scene: Scene, drawn: Renderings, limits: np.ndarray, pairs: np.ndarray, duels: np.ndarray
) -> None:
    for p in range(start, stop):
        _compare(scene, drawn, pairs[p, 0], pairs[p, 1], limits_of(limits, pairs[p, 0]), duels[p])


@inlined
def _compare(scene: Scene, drawn: Renderings, own: int, rival: int, limits: Tolerances, sums: Any) -> None:
    lattice = lattice_of(drawn, own)
    area, apart = float(lattice.stride**2), 1.3 * limits.ledge
    for y in range(lattice.height):
        for x in range(lattice.width):
            (u, v), depth = frame_pixel(lattice, y, x), depth_in_cell(drawn, own, y, x)
            if depth == np.inf or not in_frame(scene, u, v):
                continue
            other, measured = depth_at(drawn, rival, u, v), scene.z[int(v), int(u)]
            error, rivals_error = measured - depth, measured - other
            if abs(depth - other) < apart:
                if max(abs(error), abs(rivals_error)) < limits.loose:
                    sums.shared += area
                    sums.closer += area * (abs(rivals_error) - abs(error)) / limits.close
                continue
            weight = area * (SLIVER_WEIGHT if _is_sliver(drawn, rival, u, v, depth, apart, limits.fringe) else 1.0)
            if measured == 0 or error < -limits.loose:
                sums.unseen += weight
            elif abs(error) < min(abs(rivals_error), 1.5 * limits.close):
                sums.refutes += weight * (other < depth)
                sums.adds += weight * (other > depth)
            elif error > limits.ledge and other > depth:
                sums.refuted += weight


@inlined
def _is_sliver(drawn: Renderings, rival: int, u: float, v: float, depth: float, apart: float, reach: float) -> bool:
    nearest = np.inf
    for du, dv in FALLS:
        nearest = min(nearest, abs(depth_at(drawn, rival, u + du * reach, v + dv * reach) - depth))
    return nearest < apart / 2
