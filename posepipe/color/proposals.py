"""One more round of the paper's search, in which the image's edges count as the depth's.

They show where flush, shiny and touching parts end, and thin things that the sensor has lost.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from posepipe.color.ends import OFFSETS
from posepipe.color.lines import cross_outlines
from posepipe.config import Config
from posepipe.geometry.edges import with_falls
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.scene.picture import Picture
from posepipe.scene.views import View
from posepipe.stages.modes import find_modes
from posepipe.stages.modes.upright import upright_votes
from posepipe.stages.refinement import budget_for, shortlisted
from posepipe.stages.refinement.shortlist import SAME_POSE, Hypotheses, first_of_each, rank_in_region
from posepipe.stages.voting import vote
from posepipe.stages.voting.sampling import sample
from posepipe.timing import side_by_side, timed

# An edge of the image lies at the nearest depth in a square of this many pixels, as it belongs to what is in front.
NEAR_SIDE = 5
# The image has many edges, and the surface has voted before, so this share of the usual points vote.
EFFORT = 0.5
# Of as many poses as the depth's own ICP is given, up to this share is proposed.
PROPOSED = 0.6
# No more than so many are proposed in a cube this wide, in d.
AT_A_PLACE, PLACE = 3, 0.3
# An edge counts for an outline if it lies within this many steps. Outlines count as so many lines longer than they are.
BESIDE, FEW_LINES = 2, 10
# An outline anywhere in clutter has about this much of the edges beside it, and one with less is not proposed.
LEAST_SUPPORT = 0.45


@timed("scene")
def with_image_edges(scene: Scene, picture: Picture) -> Scene:
    import cv2

    nearest = cv2.erode(np.where(scene.z > 0, scene.z, np.float32(np.inf)), np.ones((NEAR_SIDE, NEAR_SIDE), np.uint8))
    return scene._replace(edges=with_falls(scene.jumps, picture.falls() * np.isfinite(nearest), nearest))


def propose_on_image(models: Sequence[Model], edged: View, config: Config) -> list[np.ndarray]:
    """By part, centred poses, where the scene of `edged` is searched."""
    assert edged.picture is not None
    modes = side_by_side(partial(_modes, edged, config), models)
    share = PROPOSED / math.sqrt(len(models))
    most = [math.ceil(share * budget_for(len(own.poses), config.refinement)) for own in modes]
    return side_by_side(partial(_best, edged.picture), shortlisted(modes, config.refinement), most)


def _modes(edged: View, config: Config, model: Model) -> Hypotheses:
    samples = sample(model, edged.scene, edges=config.voting.edges)
    votes = vote(model, samples, config.voting, config.seed, effort=EFFORT)
    modes = find_modes(model, upright_votes(model, edged, votes), config.modes)
    return Hypotheses(model, edged.scene, model.centred(modes.poses), modes.scores)


@timed("refinement")
def _best(picture: Picture, listed: Hypotheses, most: int) -> np.ndarray:
    """Those whose outlines have the most of the image's edges beside them, without repeats."""
    model, edged, centred, _ = listed
    found = cross_outlines(edged, picture, model.shape, centred)
    support = (found.edges + found.responses / 2)[..., np.abs(OFFSETS) <= BESIDE].max(axis=2).sum(axis=1)
    support /= found.lines["seen"].sum(axis=1) + FEW_LINES
    order = np.argsort(-support, kind="stable")[: np.count_nonzero(support > LEAST_SUPPORT)]
    best = centred[order[first_of_each(model, centred[order], 2 * SAME_POSE)]]
    return best[rank_in_region(best, PLACE * model.diameter) < AT_A_PLACE][:most]
