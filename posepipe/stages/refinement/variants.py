"""Other poses for a place where something was found: the part flipped, spun about its axis, or slid along."""

from typing import NamedTuple

import numpy as np

from posepipe.config import RefinementSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about
from posepipe.stages.refinement import finely, with_settings
from posepipe.stages.refinement.icp import Schedule, align, nearest_views, overall
from posepipe.stages.refinement.shortlist import first_of_each, rank_within
from posepipe.stages.refinement.spins import best_spins, count_seen
from posepipe.timing import timed

# The best pose at a place is varied if it scores this well. Under the second score it may be beside the true one.
WORTH_VARYING, IN_DOUBT = 0.06, 0.8
# Of each pose's variants, this many of each kind go on to be checked.
FLIPS, SPINS = 3, 2
# A flip that loses more than this of the fit, of at most 2, is plainly wrong.
FLIP_LOSS = 0.5
# A part is slender if its bulk is under this share of d. Its winners are nudged along by these shares of d,
# and compared on this many points.
SLENDER, NUDGES, NUDGE_POINTS = 0.5, np.linspace(-0.06, 0.06, 49), 600
# An end that overhangs loses about 2 of the fit for each d. A nudge must gain this much, so that noise moves nothing.
NUDGE_COST = 0.6
TRIAL = Schedule(64, 48, iterations=4, first_gate=0.05, last_gate=0.03, edge_weight=1.0, edge_depth=0.4)
RETRIAL = TRIAL._replace(iterations=6)
# A kick shifts a pose by this share of the part's extent that way, or turns its rim this far, in d, but by no more
# than so many radians.
KICK_SHIFT, KICK_TURN, MAX_KICK_ANGLE = 0.15, 0.1, 1.0
# Of each pose's restarts so many go on, if they have lost no more than this of its fit.
RESTARTS, MAX_LOSS = 3, 0.05


class Moved(NamedTuple):
    """Centred poses, each with the number of the pose that it was moved from, and how much better than that it fits."""

    poses: np.ndarray
    owners: np.ndarray
    gains: np.ndarray


@timed("refinement")
def vary(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    """The likeliest flips and spins of each pose, refined."""
    centred = model.centred(poses)
    variants = [_flipped(model, scene, centred, with_settings(TRIAL, settings))]
    if not model.symmetry.is_revolution:
        variants.append(best_spins(model, scene, centred, SPINS))
    return finely(model, scene, np.concatenate(variants), settings)


@timed("refinement")
def restart(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    """Where ICP ends from starts round each pose. It sticks a thread, a rib or a tooth away from the true one."""
    moved = _try_moves(model, scene, model.centred(poses), _kicks(model), with_settings(RETRIAL, settings))
    return finely(
        model, scene, moved.poses[(rank_within(moved.owners) < RESTARTS) & (moved.gains > -MAX_LOSS)], settings
    )


@timed("refinement")
def fit_ends(model: Model, scene: Scene, poses: Poses) -> Poses:
    """A slender part slid to where the most of it is seen. Its ends are too small for ICP to pull them into place."""
    shape, centred = model.shape, model.centred(poses)
    if shape.bulk > SLENDER * shape.diameter:
        return poses
    moves = np.tile(np.eye(4), (len(NUDGES), 1, 1))
    for pose, view in zip(centred, nearest_views(shape, centred), strict=True):
        points = shape.diameter * shape.seen.in_view(view, NUDGE_POINTS).points
        moves[:, :3, 3] = np.outer(NUDGES * shape.diameter, shape.free[view])
        fits = count_seen(scene, pose @ moves, points, shape.diameter)
        pose[:] = pose @ moves[np.argmax(fits - NUDGE_COST * len(points) * np.abs(NUDGES))]
    return model.uncentred(centred)


def _flipped(model: Model, scene: Scene, centred: np.ndarray, schedule: Schedule) -> np.ndarray:
    if not len(model.flips):
        return np.empty((0, 4, 4))
    moved = _try_moves(model, scene, centred, model.flips, schedule)
    return moved.poses[(rank_within(moved.owners) < FLIPS) & (moved.gains > -FLIP_LOSS)]


def _kicks(model: Model) -> np.ndarray:
    """Twelve moves of a centred pose: both ways along each principal axis, and both ways about it."""
    spreads, columns = np.linalg.eigh(model.outer_moments.spread)
    # Those of a box with these moments.
    axes, half_sides = columns.T, np.sqrt(3) * spreads
    radii = np.hypot(np.roll(half_sides, 1), np.roll(half_sides, 2))
    shifts = KICK_SHIFT * 2 * half_sides[:, None] * axes
    angles = np.minimum(KICK_TURN * model.diameter / radii, MAX_KICK_ANGLE)
    moves = np.tile(np.eye(4), (12, 1, 1))
    moves[:6, :3, 3] = np.concatenate([shifts, -shifts])
    moves[6:, :3, :3] = rotation_about(np.concatenate([axes, -axes]), np.tile(angles, 2))
    return moves


def _try_moves(model: Model, scene: Scene, centred: np.ndarray, moves: np.ndarray, schedule: Schedule) -> Moved:
    """Each pose after each move and a short ICP, best first, without those that have come back."""
    poses = np.concatenate([centred[:, None], centred[:, None] @ moves], axis=1).reshape(-1, 4, 4)
    owners, move = np.divmod(np.arange(len(poses)), len(moves) + 1)
    fits = overall(align(scene, model.shape, poses, schedule))
    # The poses themselves come first, so that they absorb those that came back.
    order = np.lexsort((-fits, move > 0))
    fresh = order[first_of_each(model, poses[order])]
    fresh = fresh[move[fresh] > 0]
    return Moved(poses[fresh], owners[fresh], fits[fresh] - fits[move == 0][owners[fresh]])
