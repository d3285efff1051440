"""ICP against several views, and their images, at once: each step solves the sum of all their equations."""

from collections.abc import Sequence

import numpy as np

from posepipe.part.model import Shape
from posepipe.scene.views import View
from posepipe.stages import icp
from posepipe.stages.color import pull
from posepipe.timing import timed

# Arms are about a quarter of d, so turns are damped less by the square of that.
STIFFNESS = np.diag([1 / 16] * 3 + [1.0] * 3)
# A view's points share its errors of calibration and bias, so together they count as no more than this many.
MOST_POINTS = 100.0
# The image's lines have their usual length at this gate, in d, and grow with a wider one.
SHORT_LINES = 0.025
# Beside an image's edges, those of the depth count for this share.
DEPTH_EDGES = 0.2


@timed("refinement")
def align_jointly(views: Sequence[View], shape: Shape, centred: np.ndarray, schedule: icp.Schedule) -> np.ndarray:
    """Centred poses (n, 4, 4) in the first view's frame, refined."""
    for gate in np.geomspace(schedule.first_gate, icp.narrowed(schedule, shape).last_gate, schedule.iterations):
        system = np.zeros((len(centred), 6, 7))
        for view in views:
            own = _equations(view, shape, view.from_first.as_matrix() @ centred, schedule, gate)
            own[..., :6] += icp.DAMPING * schedule.points * STIFFNESS
            # The same equations, if the whole view may be off by a small motion.
            own = np.linalg.solve(np.eye(6) + own[..., :6] @ np.linalg.inv(MOST_POINTS * STIFFNESS), own)
            turn = np.kron(np.eye(2), view.from_first.rotation)
            system[..., :6] += turn.T @ own[..., :6] @ turn
            system[..., 6] += own[..., 6] @ turn
        centred = _stepped(centred, system, shape.diameter)
    return centred


def _equations(view: View, shape: Shape, poses: np.ndarray, schedule: icp.Schedule, gate: float) -> np.ndarray:
    if view.picture is None:
        return icp.equations(view.scene, shape, poses, schedule, gate)
    by_depth = icp.equations(view.scene, shape, poses, schedule._replace(edge_weight=DEPTH_EDGES), gate)
    return np.asarray(by_depth + pull.equations(view.scene, view.picture, shape, poses, max(gate / SHORT_LINES, 1)))


def _stepped(centred: np.ndarray, system: np.ndarray, diameter: float) -> np.ndarray:
    """The poses after the step that normal equations (n, 6, 7) ask for. The turn is by the Cayley map."""
    step = np.linalg.solve(system[..., :6], system[..., 6:])[..., 0]
    skew, moved = np.cross(np.eye(3), step[:, None, :3] / 2), centred.copy()
    moved[:, :3, :3] = np.linalg.solve(np.eye(3) - skew, (np.eye(3) + skew) @ centred[:, :3, :3])
    moved[:, :3, 3] += step[:, 3:] * diameter
    return moved
