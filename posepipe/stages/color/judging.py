"""Scores from the depth and the image together: one network judges each pose, and another the rivals at a place."""

from collections.abc import Sequence

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.stages.color.lines import cross_outlines
from posepipe.stages.color.measures import measure_outline
from posepipe.stages.rivals import enter, revised
from posepipe.stages.score import network
from posepipe.stages.score.measures import Measures
from posepipe.stages.score.rivalry import NOBODY, Entrants, among_fellows
from posepipe.stages.verification import IMAGE_CHECK, Candidates, by_name
from posepipe.timing import timed

# A pose inherits what the depth alone thought of one this near, in d.
SAME_AS_BEFORE = 0.06
# Of the depth's own measures, these say how far its score can be trusted, or what the image cannot see.
FROM_DEPTH = (
    *("hidden", "missing", "out_of_view", "on_background", "sunk", "through_core", "confirmed", "error_over_bulk"),
    *("edge_step", "density", "noise", "blur", "span", "bulk", "breadth", "dropout"),
)
COMPARED = (
    *("before", "by_depth", "response", "edge", "foreign_within", "own_beyond", "ends_later", "ends_sooner"),
    *("least_response_of_ends", "most_foreign_within_of_ends", "least_foreign_within_of_details", "outline_seen"),
    *("image_misfit", "image_scatter", "image_tight", "body_own", "shading", "error_over_bulk", "area"),
)
AMONG_FELLOWS = ("before", "by_depth", "response", "image_misfit", "swell", "shading")


@timed("verification")
def judge_by_image(
    view: View, models: Sequence[Model], checked: Sequence[Candidates], earlier: Sequence[Candidates]
) -> list[Candidates]:
    """The `checked` candidates with final scores. `earlier` are the depth's own, before the image moved them."""
    candidates = [rescored(measured(view, *own)) for own in zip(models, checked, earlier, strict=True)]
    if (entrants := enter(view.scene.z.shape, models, candidates)) is None:
        return candidates
    chances = network.load("color_rivals").chances(measure_rivalry(candidates, entrants))[:, 0]
    return revised(candidates, entrants, chances)


def measured(view: View, model: Model, checked: Candidates, earlier: Candidates) -> Candidates:
    """The candidates with the image's measures too, among which are the depth's log-odds."""
    assert view.picture is not None
    likely = np.flatnonzero(earlier.scores > 1e-4)
    before = np.zeros(len(checked.poses))
    if len(likely) and len(before):
        apart = model.space.pairwise(model.uncentred(checked.poses), model.uncentred(earlier.poses[likely]))
        before = ((apart < SAME_AS_BEFORE * model.diameter) * earlier.scores[likely]).max(axis=1)
    by_depth = {"before": before, "by_depth": checked.scores, "present": checked.presence, "alike": checked.likeness}
    own = measure_outline(cross_outlines(view.scene, view.picture, model.shape, checked.poses))
    own |= {name: network.log_odds_of(chances) for name, chances in by_depth.items()}
    return checked._replace(measures=checked.measures | {IMAGE_CHECK: own})


def inputs(candidates: Candidates) -> Measures:
    named = by_name(candidates.measures)
    return candidates.measures[IMAGE_CHECK] | {name: named[name] for name in FROM_DEPTH}


def rescored(candidates: Candidates) -> Candidates:
    scores, presence = network.load("color").chances(inputs(candidates)).T * (candidates.footprints.counts > 0)
    return candidates._replace(scores=scores, presence=presence)


def measure_rivalry(candidates: Sequence[Candidates], entrants: Entrants) -> Measures:
    """Each entrant against the likeliest rival at its place, and among the part's poses elsewhere."""
    named, meet = [by_name(own.measures) for own in candidates], entrants.meet
    compared = {name: entrants.pick([own[name] for own in named]) for name in {*COMPARED, *AMONG_FELLOWS}}
    own = {name: entrants.pick([own[name] for own in named]) for name in ("before", "alike", "contrast", "noise")}
    own["log_odds"] = network.log_odds_of(entrants.pick([one.scores for one in candidates]))
    own["presence"] = network.log_odds_of(entrants.pick([one.presence for one in candidates]))
    rival, has_rival = np.where(meet, own["log_odds"], -np.inf).argmax(axis=1), meet.any(axis=1)
    return {
        **own,
        **among_fellows(own, {name: compared[name] for name in AMONG_FELLOWS}, entrants),
        **{f"lead_in_{name}": (compared[name] - compared[name][rival]) * has_rival for name in COMPARED},
        "rival": np.where(has_rival, own["log_odds"][rival], NOBODY),
        "rival_apart": np.log(np.where(has_rival, entrants.apart[np.arange(len(rival)), rival], 1) + 0.01),
        "rival_other_part": (entrants.parts[rival] != entrants.parts) * has_rival * 1.0,
    }
