"""Scores from the depth and the image together: one network scores each pose, and another the rivals at a place."""

from collections.abc import Sequence

import numpy as np

from posepipe.color.features import outline_features
from posepipe.color.lines import cross_outlines
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.stages import network
from posepipe.stages.network import Features
from posepipe.stages.verification import IMAGE_CHECK, Candidates, by_name
from posepipe.stages.verification.rival_features import NOBODY, Rivals, among_other_instances
from posepipe.stages.verification.rivals import find_rivals, revised
from posepipe.timing import timed

# A pose inherits what the depth alone thought of one this near, in d.
SAME_AS_BEFORE = 0.06
# Of the depth's own features, these say how far its score can be trusted, or what the image cannot see.
FROM_DEPTH = (
    *("hidden", "missing", "out_of_view", "on_background", "sunk", "through_core", "confirmed", "error_over_bulk"),
    *("edge_step", "density", "noise", "blur", "span", "bulk", "breadth", "dropout"),
)
COMPARED = (
    *("before", "by_depth", "response", "edge", "foreign_within", "own_beyond", "ends_later", "ends_sooner"),
    *("least_response_of_ends", "most_foreign_within_of_ends", "least_foreign_within_of_details", "outline_seen"),
    *("image_misfit", "image_scatter", "image_tight", "body_own", "shading", "error_over_bulk", "area"),
)
AMONG_OTHER_INSTANCES = ("before", "by_depth", "response", "image_misfit", "swell", "shading")


@timed("verification")
def score_with_image(
    view: View, models: Sequence[Model], checked: Sequence[Candidates], earlier: Sequence[Candidates]
) -> list[Candidates]:
    """The `checked` candidates with final scores. `earlier` are the depth's own, before the image moved them."""
    candidates = [rescored(with_image_features(view, *own)) for own in zip(models, checked, earlier, strict=True)]
    if (rivals := find_rivals(view.scene.z.shape, models, candidates)) is None:
        return candidates
    return revised(candidates, rivals, *network.load("color_rivals").chances(rival_features(candidates, rivals)).T)


def with_image_features(view: View, model: Model, checked: Candidates, earlier: Candidates) -> Candidates:
    """The candidates with the image's features too, among which are the depth's log-odds."""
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


def rival_features(candidates: Sequence[Candidates], rivals: Rivals) -> Features:
    """Each pose against the likeliest rival at its place, and among the part's poses elsewhere."""
    named, meet = [by_name(own.features) for own in candidates], rivals.meet
    compared = {name: rivals.pick([own[name] for own in named]) for name in {*COMPARED, *AMONG_OTHER_INSTANCES}}
    own = {name: rivals.pick([own[name] for own in named]) for name in ("before", "alike", "contrast", "noise")}
    own["log_odds"] = network.log_odds_of(rivals.pick([one.scores for one in candidates]))
    own["presence"] = network.log_odds_of(rivals.pick([one.presence for one in candidates]))
    rival, has_rival = np.where(meet, own["log_odds"], -np.inf).argmax(axis=1), meet.any(axis=1)
    return {
        **own,
        **among_other_instances(own, {name: compared[name] for name in AMONG_OTHER_INSTANCES}, rivals),
        **{f"lead_in_{name}": (compared[name] - compared[name][rival]) * has_rival for name in COMPARED},
        "rival": np.where(has_rival, own["log_odds"][rival], NOBODY),
        "rival_apart": np.log(np.where(has_rival, rivals.apart[np.arange(len(rival)), rival], 1) + 0.01),
        "rival_other_part": (rivals.parts[rival] != rivals.parts) * has_rival * 1.0,
    }
