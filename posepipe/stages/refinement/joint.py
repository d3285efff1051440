"""ICP against several views at once: each step solves the sum of all their equations."""

from collections.abc import Callable, Sequence

import numpy as np

from posepipe.part.model import Shape
from posepipe.scene.views import View
from posepipe.space.rotations import CROSS
from posepipe.stages.refinement import icp
from posepipe.timing import timed

STIFFNESS = np.diag(icp.ARMS**2)
# A view's points share its errors of calibration and bias, so together they count as no more than this many.
MOST_POINTS = 100.0

# Gives the normal equations of one step for centred poses in a view, as in `icp.Measurement`.
Equations = Callable[[View, Shape, np.ndarray, icp.Pairing], np.ndarray]


def depth_equations(view: View, shape: Shape, poses: np.ndarray, pairing: icp.Pairing) -> np.ndarray:
    return icp.measure(view.scene, shape, poses, pairing).equations


@timed("refinement")
def align_jointly(
    views: Sequence[View], shape: Shape, centred: np.ndarray, schedule: icp.Schedule, equations: Equations
) -> np.ndarray:
    """Centred poses (n, 4, 4) in the first view's frame, refined."""
    moves = [(view.from_first.as_matrix(), np.kron(np.eye(2), view.from_first.rotation)) for view in views]
    for gate in np.geomspace(schedule.first_gate, icp.narrowed(schedule, shape).last_gate, schedule.iterations):
        system = np.zeros((len(centred), 6, 7))
        for view, (from_first, turn) in zip(views, moves, strict=True):
            own = equations(view, shape, from_first @ centred, schedule.at(gate))
            own[..., :6] += icp.DAMPING * schedule.points * STIFFNESS
            # The same equations, if the whole view may be off by a small motion.
            own = np.linalg.solve(np.eye(6) + own[..., :6] / (MOST_POINTS * icp.ARMS**2), own)
            system[..., :6] += turn.T @ own[..., :6] @ turn
            system[..., 6] += own[..., 6] @ turn
        centred = _stepped(centred, system, shape.diameter)
    return centred


def _stepped(centred: np.ndarray, system: np.ndarray, diameter: float) -> np.ndarray:
    """The poses after the step that normal equations (n, 6, 7) ask for. The turn is by the Cayley map."""
    step = np.linalg.solve(system[..., :6], system[..., 6:])[..., 0]
    skew, moved = (step[:, :3] / 2 @ CROSS).reshape(-1, 3, 3), centred.copy()
    moved[:, :3, :3] = np.linalg.solve(np.eye(3) - skew, (np.eye(3) + skew) @ centred[:, :3, :3])
    moved[:, :3, 3] += step[:, 3:] * diameter
    return moved
