"""From what each view found alone to one list of poses, refined and checked against them all."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.cell.joint import align_jointly
from posepipe.stages.color.judging import judge_by_image
from posepipe.stages.refinement import FINE, with_settings
from posepipe.stages.rivals import compare_rivals
from posepipe.stages.rounds import Round, by_presence, rounds_of, seen_by
from posepipe.stages.score.network import log_odds_of, probability
from posepipe.stages.shortlist import SAME_POSE, first_of_each
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.voting import Votes

# A pose is shown to the other views if one thinks this much of it.
WORTH_SHOWING = 0.03
# The log-odds at which a view that sees a pose well is neither for it nor against it, and the most that it can say.
NEUTRAL, MOST_SAID = -1.5, 4.0
# Views of one pose make the same mistakes in part, so each after the best counts for this share.
INDEPENDENCE = 0.6


def pooled_votes(views: Sequence[View], votes: Sequence[Votes]) -> Votes:
    """In the first view's frame."""
    if len(votes) == 1:
        return votes[0]
    poses = [view.from_first.inverse() @ own.poses for view, own in zip(views, votes, strict=True)]
    return Votes(Poses.concatenate(poses), np.concatenate([own.support for own in votes]))


def merge(
    views: Sequence[View],
    models: Sequence[Model],
    by_view: Sequence[Sequence[Candidates]],
    rounds: Sequence[Round],
    config: Config,
) -> list[list[Candidates]]:
    """By view and by part, the same poses in the same order, each with one score."""
    poses = [_shared(model, views, own, config) for model, own in zip(models, zip(*by_view, strict=True), strict=True)]
    checked = [_checked(view, k, models, poses, rounds, config) for k, view in enumerate(views)]
    scores = [_fused(in_views) for in_views in zip(*checked, strict=True)]
    return [[own._replace(scores=fused) for own, fused in zip(in_view, scores, strict=True)] for in_view in checked]


def _checked(
    view: View, number: int, models: Sequence[Model], poses: Sequence[Poses], rounds: Sequence[Round], config: Config
) -> list[Candidates]:
    """What one view says of each part's shared poses."""
    checked = []
    for model, shared in zip(models, poses, strict=True):
        scene, votes = seen_by(model, view).scene, next((one.votes for one in rounds_of(rounds, model, number)), None)
        checked.append(verify(model, scene, view.from_first @ shared, config.verification, votes=votes))
    by_depth = compare_rivals(view.scene, models, checked, config.verification)
    return by_depth if view.picture is None else judge_by_image(view, models, checked, by_depth)


def _shared(model: Model, views: Sequence[View], in_views: Sequence[Candidates], config: Config) -> Poses:
    """The likelier poses of all views, in the first one's frame, refined on all and without repeats."""
    placed = [view.from_first.inverse().as_matrix() @ own.poses for view, own in zip(views, in_views, strict=True)]
    scores = np.concatenate([by_presence(own).scores for own in in_views])
    best = np.argsort(-scores, kind="stable")[: max(np.count_nonzero(scores > WORTH_SHOWING), 1)]
    centred = np.concatenate(placed)[best]
    centred = centred[first_of_each(model, centred, SAME_POSE / 2)]
    seen = [seen_by(model, view) for view in views]
    poses = model.uncentred(align_jointly(seen, model.shape, centred, with_settings(FINE, config.refinement)))
    return poses[first_of_each(model, model.centred(poses))]


def _fused(in_views: Sequence[Candidates]) -> np.ndarray:
    """The best view's odds, moved by each other view. One that sees less of the pose says less against it."""
    odds = np.array([log_odds_of(own.scores) for own in in_views])
    seen = np.array([own.judged() for own in in_views])
    said = np.clip(odds - NEUTRAL, -MOST_SAID, MOST_SAID)
    best = odds.argmax(axis=0), np.arange(odds.shape[1])
    said *= np.where(said < 0, np.minimum(seen / (seen[best] + 1e-9), 1) ** 2, 1)
    said[best] = 0
    return probability(odds[best] + INDEPENDENCE * said.sum(axis=0))
