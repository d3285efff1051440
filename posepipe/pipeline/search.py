"""The paper's method: point pairs vote, Mean Shift finds the modes, ICP refines them, and the depth checks them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.multiview.fusion import pooled_votes
from posepipe.part.model import Model
from posepipe.pipeline.state import Round
from posepipe.scene.frame import Scene
from posepipe.scene.views import View
from posepipe.space import Modes, Poses
from posepipe.stages.modes import find_modes
from posepipe.stages.modes.pose_cloud import IndexedVotes, distinct, indexed
from posepipe.stages.modes.upright import upright_votes
from posepipe.stages.refinement import Fitted, finely, fitted, shortlisted
from posepipe.stages.refinement.resting import with_resting
from posepipe.stages.refinement.shortlist import Hypotheses
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import vote
from posepipe.stages.voting.resting import propose_resting
from posepipe.stages.voting.sampling import Samples
from posepipe.timing import side_by_side

# A pose this near one that has been checked, in d, is that pose again. One a little further off may fit better.
REPEAT = 0.005
# One that lies this near another, in d, and has this much less of its fit of at most 2, has stopped short of it.
SHORT_OF, PLAINLY_BETTER = 0.1, 0.25


class Sought(NamedTuple):
    """One part in one round. By view: how it sees the frame, its samples, and the poses that have been `checked`.

    `effort` multiplies the share of the samples that vote.
    """

    model: Model
    views: Sequence[View]
    samples: Sequence[Samples]
    effort: float = 1.0
    checked: Sequence[Candidates] = ()


class Voted(NamedTuple):
    """One part's votes in each view, and the modes of them all, in the first."""

    votes: list[IndexedVotes]
    modes: Modes


def search(parts: Sequence[Sought], config: Config) -> list[Round]:
    """One round. The votes of all views meet, and each view checks their modes. All parts share one shortlist."""
    voted, rounds = side_by_side(partial(_vote, config), parts), []
    for k in range(len(parts[0].views)):
        listed = shortlisted(list(map(partial(_hypotheses, k), parts, voted)), config.refinement)
        rounds += side_by_side(partial(_check, config, k), parts, voted, listed)
    return rounds


def _vote(config: Config, part: Sought) -> Voted:
    model, views = part.model, part.views
    cast = (vote(model, own, config.voting, config.seed, effort=part.effort) for own in part.samples)
    votes = [indexed(model.space, own) for own in cast]
    pooled = upright_votes(model, views[0], pooled_votes(views, votes))
    return Voted(votes, find_modes(model, pooled, config.modes))  # Mean Shift, and Epanechnikov scores


def _hypotheses(view: int, part: Sought, voted: Voted) -> Hypotheses:
    model, (_, scene, from_first, _) = part.model, part.views[view]
    return Hypotheses(model, scene, model.centred(from_first @ voted.modes.poses), voted.modes.scores)


def _check(config: Config, view: int, part: Sought, voted: Voted, listed: Hypotheses) -> Round:
    model, scene, samples, votes = part.model, listed.scene, part.samples[view], voted.votes[view]
    refined = fitted(model, scene, finely(model, scene, listed.poses, config.refinement))
    if config.voting.resting:
        resting = propose_resting(model, scene, samples.surface)
        refined = with_resting(model, scene, refined, resting, config.refinement, part.effort)
    poses = worth_checking(model, scene, refined, part.checked[view] if part.checked else None, config)
    candidates = verify(model, scene, poses, config.verification, votes=votes)
    return Round(model, view, scene, samples, votes, voted.modes, candidates)


def worth_checking(model: Model, scene: Scene, refined: Fitted, checked: Candidates | None, config: Config) -> Poses:
    """Without repeats of the checked poses, nor those that ICP has left short of one that fits plainly better.

    Such a pose blurs the detail that would refute the better one, and so could outscore it. A search by the plain
    score keeps all, as the fit learns from them.
    """
    if not config.verification.explain_scene:
        return refined.poses
    known = 0 if checked is None else len(checked.poses)
    if checked is not None:
        refined = fitted(model, scene, model.uncentred(checked.poses)).joined(refined)
    points, fits = model.representatives(model.centred(refined.poses)), refined.fits
    best, labels = distinct(model.space, points, np.argsort(-fits, kind="stable"), SHORT_OF * model.diameter)
    kept = np.arange(len(points))
    if known:
        kept, _ = distinct(model.space, points, kept, REPEAT * model.diameter)
    kept = kept[(kept >= known) & (fits[kept] > fits[best[labels[kept]]] - PLAINLY_BETTER)]
    return refined.poses[kept]
