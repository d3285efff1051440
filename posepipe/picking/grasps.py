"""The grasps of each instance that are free, best first."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.part.model import Model
from posepipe.picking.clearance import BLOCKED, Placements, clearances, distances_at
from posepipe.picking.equivalents import Equivalents, equivalents, holding_for_all, with_spins
from posepipe.picking.gripper import Gripper
from posepipe.picking.obstacles import obstacles_of
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.timing import timed

# In the ranking, so many degrees of tilt cost as much as all the clearance.
TILT_COST = 60.0
# The highest thing near an instance is sought on about so many of the frame's points.
CEILING_POINTS = 5000
# A gripper is from the first to the second of these times as large as its part.
SIZES = (1 / 50, 200.0)
# A grasp is a mistake if the gripper stays this far from the part, or goes this deep into it, in d.
ASTRAY, BURIED = 1.0, 0.05

log = logging.getLogger(__name__)


class Instance(NamedTuple):
    """Its centred poses in the first view, best first, and the `axis` about which any turn fits, if there is one."""

    model: Model
    poses: np.ndarray
    axis: np.ndarray | None = None


class FreeGrasp(NamedTuple):
    name: str
    view_from_gripper: np.ndarray
    clearance: float


@timed("grasps")
def free_grasps(
    views: Sequence[View], instances: Sequence[Instance], gripper: Gripper, slack: float
) -> list[list[FreeGrasp]]:
    """A grasp is free if any one view shows that it is."""
    if not instances:
        return []
    up = _up(views[0], instances)
    tried = [_within_tilt(equivalents(one.model, one.poses[0], up), gripper, up) for one in instances]
    poses = np.concatenate([own.poses for own in tried])
    targets = np.repeat(np.arange(len(tried)), [len(own.poses) for own in tried])
    room = np.max([_clearances_in(view, instances, gripper, slack, poses, targets, up) for view in views], axis=0)
    return [
        _ranked(one, gripper, own, room[targets == number], up)
        for number, (one, own) in enumerate(zip(instances, tried, strict=True))
    ]


def _up(view: View, instances: Sequence[Instance]) -> np.ndarray:
    """Where nothing says which way is up, the camera is taken to look straight down."""
    known = view.known_up(max(one.model.diameter for one in instances))
    return np.array([0.0, 0.0, -1.0]) if known is None else known / np.linalg.norm(known)


def _tilts(poses: np.ndarray, up: np.ndarray) -> np.ndarray:
    return np.degrees(np.arccos(np.clip(-poses[:, :3, 2] @ up, -1, 1)))


def _within_tilt(own: Equivalents, gripper: Gripper, up: np.ndarray) -> Equivalents:
    return own.take(_tilts(own.poses, up) <= gripper.max_tilt)


def _clearances_in(
    view: View,
    instances: Sequence[Instance],
    gripper: Gripper,
    slack: float,
    poses: np.ndarray,
    targets: np.ndarray,
    up: np.ndarray,
) -> np.ndarray:
    """`poses` and `up` are in the first view."""
    from_first, up = view.from_first.as_matrix(), view.from_first.rotation @ up
    placed = [(one.model.shape, from_first @ one.poses) for one in instances]
    centres = np.array([own[0, :3, 3] for _, own in placed])
    ceilings = _ceilings(view, centres, up, gripper.size + gripper.approach) + gripper.margin
    placements = Placements(from_first @ poses, targets, ceilings[targets], up)
    return clearances(obstacles_of(view, placed, gripper, slack), gripper, placements)


def _ceilings(view: View, centres: np.ndarray, up: np.ndarray, reach: float) -> np.ndarray:
    """For each centre, the height of the highest measured point within reach of it."""
    points = view.depth.points(int(np.sqrt(view.depth.z.size / CEILING_POINTS)) + 1).reshape(-1, 3)
    points = np.concatenate([points[points[:, 2] > 0], centres])
    squares = np.sum(points**2, axis=1) - 2 * centres @ points.T + np.sum(centres**2, axis=1)[:, None]
    return np.asarray(np.where(squares < reach**2, points @ up, -np.inf).max(axis=1))


def _ranked(one: Instance, gripper: Gripper, tried: Equivalents, room: np.ndarray, up: np.ndarray) -> list[FreeGrasp]:
    free = np.flatnonzero(room > BLOCKED)
    if len(free):
        free = free[holding_for_all(one.model, gripper, tried.take(free), with_spins(one.poses, one.axis), up)]
    spare = (room[free] - gripper.margin) / (gripper.swept.roomy - gripper.margin)
    best_first = free[np.argsort(_tilts(tried.poses[free], up) / TILT_COST - spare, kind="stable")]
    return [FreeGrasp(one.model.grasps[tried.grasps[k]].name, tried.poses[k], float(room[k])) for k in best_first]


def check_grasps(models: Sequence[Model], gripper: Gripper) -> None:
    """For mistakes of unit and of direction."""
    if not isinstance(gripper, Gripper):
        raise InputError("gripper takes what posepipe.load_gripper gives.")
    if not any(model.grasps for model in models):
        log.warning("There is a gripper, and no part has `grasps`, so none is offered.")
    for model in (model for model in models if model.grasps):
        if not SIZES[0] < gripper.size / model.diameter < SIZES[1]:
            raise InputError(
                f"The gripper is {gripper.size:.3g} across, and {model.name} {model.diameter:.3g}. "
                "Give the gripper the mesh_scale that brings it to the same unit."
            )
        for name, model_from_gripper in model.grasps:
            centred = Poses(model_from_gripper[:3, :3], model_from_gripper[:3, 3] - model.centre)
            _check_grasp(f"The grasp {name!r} of {model.name}", model, gripper, centred)


def _check_grasp(what: str, model: Model, gripper: Gripper, centred: Poses) -> None:
    shape, advice = model.shape, "It is model_from_gripper, in the mesh file's unit, and the gripper comes in along +z."
    gap = distances_at(gripper.swept, centred.inverse().apply(shape.surface.points[:200])).min()
    if gap > max(ASTRAY * model.diameter, gripper.size / 2):
        raise InputError(f"{what} leaves the gripper {gap:.3g} or more from the part. {advice}")
    voxels = (centred.apply(gripper.probes) / shape.radius + 1) * len(shape.solid) / 2
    within = voxels[((voxels >= 0) & (voxels < len(shape.solid))).all(axis=1)].astype(int)
    if (depth := shape.solid[tuple(within.T)].max(initial=0)) > BURIED * model.diameter:
        log.warning("%s takes the gripper %.3g deep into the part itself. %s", what, depth, advice)
