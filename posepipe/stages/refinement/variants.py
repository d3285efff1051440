"""Other poses for a place where something was found: the part flipped, spun about its axis, or slid along."""

from collections.abc import Sequence

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.compute.simd import WIDTH, each, lesser, load, load_vectors, pixels, total, where
from posepipe.compute.threads import spread
from posepipe.config import RefinementSettings
from posepipe.geometry.vectors import add, as_motion, turned
from posepipe.part.details import Details
from posepipe.part.model import Model
from posepipe.scene.frame import Scene, pixel_of
from posepipe.space import Poses
from posepipe.stages.refinement import finely, with_settings
from posepipe.stages.refinement.icp import Schedule, align, nearest_views, overall
from posepipe.stages.refinement.shortlist import first_of_each, rank_within
from posepipe.timing import timed

# Of each pose's variants, this many of each kind go on to be checked.
FLIPS, SPINS = 3, 2
# A part is slender if its bulk is under this share of d. Its winners are nudged along by these shares of d,
# and compared on this many points.
SLENDER, NUDGES, NUDGE_POINTS = 0.5, np.linspace(-0.06, 0.06, 49), 600
# An end that overhangs loses about 2 of the fit for each d. A nudge must gain this much, so that noise moves nothing.
NUDGE_COST = 0.6
TRIAL = Schedule(64, 48, iterations=4, first_gate=0.05, last_gate=0.03, edge_weight=1.0, edge_depth=0.4)
# A detail agrees with the depth within this share of d, plus this many noise deviations; a shallow one within this
# share of its own depth.
DETAIL_SLACK, DETAIL_SIGMAS, OWN_DEPTH = 0.01, 3.0, 0.6
# So many more of a detail's points must agree before an equivalent pose is preferred.
PLAINLY_BETTER = 2.0
# Two spins are different ones if they lie this far apart, in radians. Fits are averaged over the second angle.
SPIN_APART, SPIN_BLUR = 0.4, 0.13


@timed("refinement")
def vary(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    """The likeliest flips and spins of each pose, refined."""
    centred = model.centred(poses)
    variants = [_flipped(model, scene, centred, with_settings(TRIAL, settings))]
    if not model.symmetry.is_revolution:
        variants.append(_spun(model, scene, centred, SPINS))
    return finely(model, scene, np.concatenate(variants), settings)


@timed("refinement")
def turn_details(model: Model, scenes: Sequence[tuple[Scene, Poses]], poses: Poses) -> Poses:
    """Of each pose's equivalents under an approximate symmetry, the one whose details fit best.

    Each scene comes with the transform into its frame. A pose stays unless another is plainly better.
    """
    details = model.ignored_details
    if not (len(details.turns) and len(poses)):
        return poses
    fits = np.sum([detail_fits(scene, model.centred(moved @ poses), details, model.diameter) for scene, moved in scenes], axis=0)
    best = np.where(fits.max(axis=1) > fits[:, 0] + PLAINLY_BETTER, fits.argmax(axis=1), 0)
    return model.uncentred(model.centred(poses) @ details.turns[best])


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
        fits = _count_seen(scene, pose[None], Details(moves, points, *np.outer([1, np.inf], np.ones(len(points)))), shape.diameter)[0]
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


def _spun(model: Model, scene: Scene, centred: np.ndarray, keep: int) -> np.ndarray:
    """Each pose at the turns where the part's details fit best."""
    details = model.shape.details
    if not len(details.turns):
        return np.empty((0, 4, 4))
    fits, spun = detail_fits(scene, centred, details, model.diameter), []
    for _ in range(keep):
        best = fits.argmax(axis=1)
        spun.append(centred @ details.turns[best])
        fits[_within(details, SPIN_APART)[best]] = -np.inf
    return np.concatenate(spun)


def detail_fits(scene: Scene, centred: np.ndarray, details: Details, diameter: float) -> np.ndarray:
    """How many more of the details' points agree with the depth than not, for each pose and turn."""
    # Shadows leave several turns level, and the middle one is the best guess.
    weights = np.eye(len(details.turns)) + _within(details, SPIN_BLUR)
    return np.asarray(_count_seen(scene, centred, details, diameter) @ (weights / weights.sum(axis=0)))


def _count_seen(scene: Scene, centred: np.ndarray, details: Details, diameter: float) -> np.ndarray:
    columns = np.zeros((5, len(details.points) + WIDTH), np.float32)
    columns[:, :-WIDTH] = [*details.points.T, details.signs, OWN_DEPTH * details.depths]
    poses, fits = (centred[:, None] @ details.turns).reshape(-1, 4, 4), np.zeros((len(centred), len(details.turns)))
    spread(_fit_details, len(poses), scene, columns, poses, DETAIL_SLACK * diameter, fits.ravel())
    return fits


def _within(details: Details, angle: float) -> np.ndarray:
    """Which turns lie within an angle of which. The trace of a rotation is 1 + 2 cos of its angle."""
    flat = details.turns[:, :3, :3].reshape(-1, 9)
    return flat @ flat.T > 1 + 2 * np.cos(angle)


@kernel
def _fit_details(
    start: int, stop: int, scene: Scene, columns: np.ndarray, poses: np.ndarray, slack: float, fits: np.ndarray
) -> None:
    """A point of the part should be seen, and not seen through. For one that the part lacks it is the other way.

    The rows of `columns` are x, y, z, the sign, and the most slack that the point has.
    """
    for i in range(start, stop):
        motion, usual, fit = as_motion(poses[i]), slack + DETAIL_SIGMAS * scene.noise * poses[i, 2, 3] ** 2, each(0)
        for k in range(0, columns.shape[1] - WIDTH, WIDTH):
            x, y, z = add(turned(motion, load_vectors(columns, 0, k)), motion.shift)
            u, v, inside = pixel_of(scene, x / z, y / z)
            error, sign = where(inside, pixels(scene.z, u, v), 0) - z, load(columns, 3, k)
            close = lesser(load(columns, 4, k), usual)
            fit += where((z > 0) & (error > -close), where(error < close, sign, -sign), 0)
        fits[i] = total(fit)
