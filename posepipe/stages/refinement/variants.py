"""Other poses for a place where something was found: the part flipped, spun about its axis, or slid along."""

import numpy as np

from posepipe.config import RefinementSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.refinement import finely, with_settings
from posepipe.stages.refinement.icp import Schedule, align, nearest_views, overall
from posepipe.stages.refinement.shortlist import first_of_each, rank_within
from posepipe.stages.refinement.spins import best_spins, count_seen
from posepipe.timing import timed

# Of each pose's variants, this many of each kind go on to be checked.
FLIPS, SPINS = 3, 2
# A part is slender if its bulk is under this share of d. Its winners are nudged along by these shares of d,
# and compared on this many points.
SLENDER, NUDGES, NUDGE_POINTS = 0.5, np.linspace(-0.06, 0.06, 49), 600
# An end that overhangs loses about 2 of the fit for each d. A nudge must gain this much, so that noise moves nothing.
NUDGE_COST = 0.6
TRIAL = Schedule(64, 48, iterations=4, first_gate=0.05, last_gate=0.03, edge_weight=1.0, edge_depth=0.4)


@timed("refinement")
def vary(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    """The likeliest flips and spins of each pose, refined."""
    centred = model.centred(poses)
    variants = [_flipped(model, scene, centred, with_settings(TRIAL, settings))]
    if not model.symmetry.is_revolution:
        variants.append(best_spins(model, scene, centred, SPINS))
    return finely(model, scene, np.concatenate(variants), settings)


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
    """Of each pose's flips, the best that have not come back to it."""
    if not len(model.flips):
        return np.empty((0, 4, 4))
    poses = np.concatenate([centred[:, None], centred[:, None] @ model.flips], axis=1).reshape(-1, 4, 4)
    owners, flips = np.divmod(np.arange(len(poses)), len(model.flips) + 1)
    fits = overall(align(scene, model.shape, poses, schedule))
    # The poses themselves come first, so that they absorb the flips that came back.
    order = np.lexsort((-fits, flips > 0))
    fresh = order[first_of_each(model, poses[order])]
    fresh = fresh[flips[fresh] > 0]
    return poses[fresh[rank_within(owners[fresh]) < FLIPS]]
