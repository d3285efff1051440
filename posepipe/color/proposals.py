"""One more round of the paper's search, in which the image's edges count as the depth's.

They show where flush, shiny and touching parts end, and thin things that the sensor has lost.
"""

import math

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
from posepipe.stages.refinement import budget_for, narrow
from posepipe.stages.refinement.shortlist import SAME_POSE, first_of_each
from posepipe.stages.voting import vote
from posepipe.stages.voting.sampling import sample
from posepipe.timing import timed

# An edge of the image lies at the nearest depth in a square of this many pixels, as it belongs to what is in front.
NEAR_SIDE = 5
# Of as many poses as the depth's own ICP is given, this share is proposed.
PROPOSED = 0.4
# An edge counts for an outline if it lies within this many steps. Outlines count as so many lines longer than they are.
BESIDE, FEW_LINES = 2, 10


@timed("scene")
def with_image_edges(scene: Scene, picture: Picture) -> Scene:
    import cv2

    nearest = cv2.erode(np.where(scene.z > 0, scene.z, np.float32(np.inf)), np.ones((NEAR_SIDE, NEAR_SIDE), np.uint8))
    return scene._replace(edges=with_falls(scene.jumps, picture.falls() * np.isfinite(nearest), nearest))


def propose_on_image(model: Model, edged: View, share: float, config: Config) -> np.ndarray:
    """Centred poses, where the scene of `edged` is searched. `share` is the part's share of the budget."""
    assert edged.picture is not None
    votes = vote(model, sample(model, edged.scene, edges=config.voting.edges), config.voting, config.seed)
    modes = find_modes(model, upright_votes(model, edged, votes), config.modes)
    return _best(model, edged.scene, edged.picture, model.centred(modes.poses), modes.scores, share, config)


@timed("refinement")
def _best(
    model: Model, edged: Scene, picture: Picture, centred: np.ndarray, density: np.ndarray, share: float, config: Config
) -> np.ndarray:
    """Of the shortlist, those whose outlines have the most of the image's edges beside them, without repeats."""
    budget = math.ceil(PROPOSED * share * budget_for(len(centred), config.refinement))
    *_, (centred, _) = narrow(model, edged, centred, density, config.refinement)
    found = cross_outlines(edged, picture, model.shape, centred)
    support = (found.edges + found.responses / 2)[..., np.abs(OFFSETS) <= BESIDE].max(axis=2).sum(axis=1)
    order = np.argsort(-support / (found.lines["seen"].sum(axis=1) + FEW_LINES), kind="stable")
    return centred[order[first_of_each(model, centred[order], 2 * SAME_POSE)][:budget]]
