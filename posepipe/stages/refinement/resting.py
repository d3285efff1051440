"""Refining the resting poses. They have places of their own, as the shortlist would take a thin part for the floor."""

import math

import numpy as np

from posepipe.config import RefinementSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.stages.refinement import FINE, Fitted, aligned, fitted
from posepipe.stages.refinement.shortlist import first_of_each, rank_in_region
from posepipe.stages.voting.resting import Resting
from posepipe.timing import timed

# They get this share of `hypotheses`, and one more for each place where one matches this well.
SHARE, PLAIN_MATCH = 0.2, 0.5
# Two proposals this near, in d, are one. Of two refined poses as near as the second, the better fit stands for both.
SAME_PROPOSAL, SAME_REFINED = 0.12, 0.07
# A place is this share of the part's narrowest stance wide. So many proposals at one are refined, and each loses this
# much of its match for every better one there.
PLACE, MOST_AT_A_PLACE, CROWDED = 0.6, 3, 0.08
# A proposal starts near its place, from which a wide gate can let the edges of a lost side draw it away.
NARROW = FINE._replace(first_gate=0.025)


@timed("refinement")
def with_resting(
    model: Model, scene: Scene, refined: Fitted, resting: Resting, settings: RefinementSettings, effort: float = 1.0
) -> Fitted:
    """The refined modes, and the best resting poses that they lack or fit worse than, refined too.

    `effort` is the share of their places that they get.
    """
    if not len(resting.poses):
        return refined
    chosen = _shortlisted(model, resting, math.ceil(SHARE * settings.hypotheses))
    chosen = chosen[: math.ceil(effort * len(chosen))]
    fresh = np.concatenate([aligned(model, scene, chosen.copy(), schedule, settings) for schedule in (FINE, NARROW)])
    poses, fits = refined.joined(fitted(model, scene, model.uncentred(fresh)))
    order, modes = np.argsort(-fits.round(3), kind="stable"), np.arange(len(refined.poses))
    best = order[first_of_each(model, model.centred(poses[order]), SAME_REFINED)]
    kept = np.concatenate([modes, best[best >= len(modes)]])
    return Fitted(poses[kept], fits[kept])


def _shortlisted(model: Model, resting: Resting, budget: int) -> np.ndarray:
    distinct = first_of_each(model, resting.poses, SAME_PROPOSAL)
    poses, matches = resting.poses[distinct], resting.fits[distinct]
    ranks = rank_in_region(poses, PLACE * np.ptp(model.stances.probes[..., :2], axis=1).min() * model.diameter)
    order = np.argsort(CROWDED * ranks - matches, kind="stable")
    plain = np.count_nonzero((ranks == 0) & (matches > PLAIN_MATCH))
    return poses[order[ranks[order] < MOST_AT_A_PLACE][: budget + plain]]
