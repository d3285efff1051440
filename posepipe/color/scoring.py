"""Scores from the depth and the image together: one network scores each pose, and another the rivals at a place."""

from collections.abc import Sequence

import numpy as np

from posepipe.color.appearance import resemblance
from posepipe.color.features import outline_features
from posepipe.color.lines import cross_outlines
from posepipe.part.model import Model
from posepipe.scene.picture import Picture
from posepipe.scene.views import View
from posepipe.stages import network
from posepipe.stages.network import Features
from posepipe.stages.verification import IMAGE_CHECK, Candidates, by_name
from posepipe.stages.verification.rival_features import (
    Rivals,
    against,
    among_other_instances,
    other_instances,
    prefixed,
)
from posepipe.stages.verification.rivals import find_rivals, revised
from posepipe.timing import timed

# A pose inherits what the depth alone thought of one this near, in d.
SAME_AS_BEFORE = 0.06
# Of the depth's own features, these say how far its score can be trusted, or what the image cannot see.
FROM_DEPTH = (
    *("hidden", "out_of_view", "on_background", "through_core", "error_over_bulk", "density"),
    *("blur", "span", "dropout"),
)
COMPARED = (
    "before",
    "response",
    "edge",
    "foreign_within_at_ends",
    "outline_seen",
    "shading",
    "error_over_bulk",
    "area",
)
AMONG_OTHER_INSTANCES = ("by_depth", "response", "image_misfit")


@timed("verification")
def compare_on_image(
    view: View, models: Sequence[Model], candidates: Sequence[Candidates], ranked: Sequence[Candidates] = ()
) -> list[Candidates]:
    """Candidates that the image has `rescored`, with their final scores. See `compare_rivals` for `ranked`."""
    assert view.picture is not None
    if (rivals := find_rivals(view.scene.z.shape, models, ranked or candidates)) is None:
        return list(candidates)
    chances, presence = network.load("color_rivals").chances(rival_features(view.picture, candidates, rivals)).T
    return revised(candidates, rivals, chances, presence)


@timed("verification")
def with_image_features(view: View, model: Model, checked: Candidates, earlier: Candidates) -> Candidates:
    """The candidates with the image's features too, among which are the depth's log-odds.

    `earlier` are the depth's own candidates, before the image moved them.
    """
    assert view.picture is not None
    likely = np.flatnonzero(earlier.scores > 1e-4)
    before = np.zeros(len(checked.poses))
    if len(likely) and len(before):
        apart = model.space.pairwise(model.uncentred(checked.poses), model.uncentred(earlier.poses[likely]))
        before = ((apart < SAME_AS_BEFORE * model.diameter) * earlier.scores[likely]).max(axis=1)
    by_depth = {"before": before, "by_depth": checked.scores, "present": checked.presence, "alike": checked.likeness}
    own = outline_features(cross_outlines(view.scene, view.picture, model.shape, checked.poses))
    own |= {name: network.log_odds_of(chances) for name, chances in by_depth.items()}
    return checked._replace(features=checked.features | {IMAGE_CHECK: own})


def inputs(candidates: Candidates) -> Features:
    named = by_name(candidates.features)
    return candidates.features[IMAGE_CHECK] | {name: named[name] for name in FROM_DEPTH}


def rescored(candidates: Candidates) -> Candidates:
    scores, presence = network.load("color").chances(inputs(candidates)).T * (candidates.footprints.counts > 0)
    return candidates._replace(scores=scores, presence=presence)


def rival_features(picture: Picture, candidates: Sequence[Candidates], rivals: Rivals) -> Features:
    """Each pose against the likeliest rival at its place, and among the part's poses elsewhere."""
    own = rivals.features(candidates, ("before", "alike", "contrast"))
    own["log_odds"] = log_odds = network.log_odds_of(rivals.pick([one.scores for one in candidates]))
    own["presence"] = network.log_odds_of(rivals.pick([one.presence for one in candidates]))
    trust = other_instances(log_odds, rivals) * network.probability(log_odds) ** 2
    own["resemblance"] = resemblance(picture, candidates, rivals, trust)
    among = rivals.features(candidates, AMONG_OTHER_INSTANCES) | {"resemblance": own["resemblance"]}
    likeliest = against(rivals.likeliest(log_odds), log_odds, rivals.features(candidates, COMPARED), rivals)
    return own | among_other_instances(log_odds, among, rivals) | prefixed("likeliest", likeliest)
