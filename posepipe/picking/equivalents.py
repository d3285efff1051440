"""The placements of a gripper that a part's symmetry makes one grasp, and those that hold for several poses."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.sampling import sphere_directions
from posepipe.part.model import Model
from posepipe.picking.clearance import distances_at
from posepipe.picking.gripper import Gripper
from posepipe.space import Poses
from posepipe.space.rotations import axes_about, rotation_about

# A round part is tried at so many turns. A ball is tried from so many directions, each at so many.
TURNS, DIRECTIONS, ROLLS = 24, 60, 6
# Two placements are one if they are this near, in d, and come in from within this angle.
SAME_PLACE, SAME_WAY = 0.03, np.radians(10)
# Where any turn about an axis fits, so many are tried. It is a prime, so that no ring of grasps matches by chance.
SPINS = 7
SURFACE_PROBES = 1000


class Equivalents(NamedTuple):
    """Poses (n, 4, 4) of the gripper, and for each the index of the part's grasp that it is."""

    poses: np.ndarray
    grasps: np.ndarray

    def take(self, which: np.ndarray) -> "Equivalents":
        return Equivalents(self.poses[which], self.grasps[which])


def equivalents(model: Model, centred: np.ndarray, up: np.ndarray) -> Equivalents:
    """Of all the part's grasps, for one pose. Under a continuous symmetry the most upright is always among them."""
    taught = np.reshape([grasp.model_from_gripper for grasp in model.grasps], (-1, 4, 4))
    taught[:, :3, 3] -= model.centre
    turns = _turns(model, taught[:, :3, 2], -up @ centred[:3, :3])
    poses = centred @ Poses(turns, np.zeros(3)).as_matrix() @ taught[:, None]
    return Equivalents(poses.reshape(-1, 4, 4), np.repeat(np.arange(len(taught)), turns.shape[1]))


def _turns(model: Model, ways: np.ndarray, down: np.ndarray) -> np.ndarray:
    """Elements (grasps, n, 3, 3) of the group, for grasps that come in along `ways`. All is in the mesh's frame."""
    symmetry = model.symmetry
    if symmetry.kind == "spherical":
        aims = np.array([axes_about(way) for way in [np.array([0.0, 0.0, 1.0]), *sphere_directions(DIRECTIONS)[1:]]])
        rolls = rotation_about([0, 0, 1], np.arange(ROLLS) * 2 * np.pi / ROLLS)
        from_z = axes_about(down) @ (aims[:, None] @ rolls).reshape(-1, 3, 3)
        return np.reshape([from_z @ axes_about(way).T for way in ways], (len(ways), len(from_z), 3, 3))
    if not symmetry.is_revolution:
        return np.broadcast_to(symmetry.rotations, (len(ways), *symmetry.rotations.shape))
    axis, flipped = np.asarray(symmetry.axis), np.einsum("fij,gj->gfi", symmetry.rotations, ways)
    steepest = np.arctan2(np.cross(axis, flipped) @ down, flipped @ down - (flipped @ axis) * (down @ axis))
    spins = rotation_about(axis, steepest[..., None] + np.arange(TURNS) * 2 * np.pi / TURNS)
    return (spins @ symmetry.rotations[:, None]).reshape(len(ways), TURNS * len(symmetry.rotations), 3, 3)


def with_spins(centred: np.ndarray, axis: np.ndarray | None) -> np.ndarray:
    """An undecided instance's poses, and the best one turned about the `axis` about which any turn fits."""
    if axis is None:
        return centred
    spins = Poses(rotation_about(axis, np.arange(1, SPINS) * 2 * np.pi / SPINS), np.zeros(3))
    return np.concatenate([centred, centred[0] @ spins.as_matrix()])


def holding_for_all(model: Model, gripper: Gripper, own: Equivalents, poses: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Which placements for the first of the centred poses are a grasp at each of the others too.

    The gripper may be turned about its way in, if the part is then as near to it. So it is for a cup, and for fingers
    round a pin, but not for fingers across a bar.
    """
    holds, tolerance = np.ones(len(own.poses), bool), SAME_PLACE * model.diameter
    for pose in poses[1:]:
        other = equivalents(model, pose, up).poses
        is_there = np.linalg.norm(own.poses[:, None, :3, 3] - other[:, :3, 3], axis=2) < tolerance
        is_there &= own.poses[:, :3, 2] @ other[:, :3, 2].T > np.cos(SAME_WAY)
        mine, theirs = np.nonzero(is_there & holds[:, None])
        gap, taught_gap = (_gaps(model, gripper, pose, placed) for placed in (own.poses, other))
        holds &= np.isin(np.arange(len(holds)), mine[np.abs(gap[mine] - taught_gap[theirs]) < tolerance / 2])
        if not holds.any():
            break
    return holds


def _gaps(model: Model, gripper: Gripper, centred: np.ndarray, placements: np.ndarray) -> np.ndarray:
    gripper_from_model = np.linalg.inv(placements) @ centred
    moved = Poses(gripper_from_model[:, :3, :3], gripper_from_model[:, :3, 3])
    return np.asarray(distances_at(gripper.swept, moved.apply(model.shape.surface.points[:SURFACE_PROBES])).min(axis=1))
