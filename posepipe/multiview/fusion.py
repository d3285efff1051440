"""From what each view found alone to one list of poses, refined and checked against them all."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import RefinementSettings
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.network import log_odds_of, probability
from posepipe.stages.refinement import FINE, with_settings
from posepipe.stages.refinement.joint import Equations, align_jointly
from posepipe.stages.refinement.shortlist import SAME_POSE, first_of_each
from posepipe.stages.verification import PartCandidates
from posepipe.stages.verification.rivals import COMPARED
from posepipe.stages.voting import Votes

# A pose is shown to the other views if one thinks this much of it.
WORTH_SHOWING = 0.03
# The log-odds at which a view that sees a pose well is neither for it nor against it, and the most that it can say.
NEUTRAL, MOST_SAID = -1.5, 4.0
# A view that is this sure of an instance, and scores a pose between these log-odds, doubts only its turn.
SURE, TIED = 0.9, (-2.5, 0.4)
# Views of one pose make the same mistakes in part, so each after the best counts for this share.
INDEPENDENCE = 0.6


def pooled_votes(views: Sequence[View], votes: Sequence[IndexedVotes]) -> Votes | IndexedVotes:
    """In the first view's frame."""
    if len(votes) == 1:
        return votes[0]
    poses = [view.from_first.inverse() @ own.poses for view, own in zip(views, votes, strict=True)]
    return Votes(Poses.concatenate(poses), np.concatenate([own.support for own in votes]))


def shared_poses(
    part: PartCandidates, views: Sequence[View], settings: RefinementSettings, equations: Equations
) -> Poses:
    """The likelier poses of all views, in the first one's frame, refined on all and without repeats."""
    model, in_views = part
    placed = [view.from_first.inverse().as_matrix() @ own.poses for view, own in zip(views, in_views, strict=True)]
    scores = np.concatenate([own.by_presence().scores for own in in_views])
    best = np.argsort(-scores, kind="stable")[: max(np.count_nonzero(scores > WORTH_SHOWING), 1)]
    centred = np.concatenate(placed)[best]
    centred = centred[first_of_each(model, centred, SAME_POSE / 2)]
    seen = [view.seen_by(model) for view in views]
    poses = model.uncentred(align_jointly(seen, model.shape, centred, with_settings(FINE, settings), equations))
    return poses[first_of_each(model, model.centred(poses))]


def ranked_by_all(part: PartCandidates) -> PartCandidates:
    """With scores by which every view picks the same rivals at a place.

    A pose that is left out of the comparison counts as refuted, so views that picked others would refute them all.
    """
    pooled = fused(part).first.scores
    by_view = [
        own._replace(scores=np.where(own.scores < COMPARED.min_rival, own.scores, pooled)) for own in part.by_view
    ]
    return part._replace(by_view=by_view)


def fused(part: PartCandidates) -> PartCandidates:
    """With the scores and the presence of all views together in the first.

    A view that doubts only the turn says nothing on the pose, so that several such views leave it as it is.
    """
    odds = log_odds_of(np.array([own.scores for own in part.by_view]))
    presence = np.array([own.presence for own in part.by_view])
    seen = np.array([own.observed() for own in part.by_view])
    neutral = np.where(presence > SURE, np.clip(odds, *TIED), NEUTRAL)
    first = part.first._replace(
        scores=_fused_chances(odds, neutral, seen), presence=_fused_chances(log_odds_of(presence), NEUTRAL, seen)
    )
    return part._replace(by_view=[first, *part.by_view[1:]])


def _fused_chances(odds: np.ndarray, neutral: np.ndarray | float, seen: np.ndarray) -> np.ndarray:
    """The best view's log-odds, moved by each other view. One that sees less of the pose says less against it."""
    said = np.clip(odds - neutral, -MOST_SAID, MOST_SAID)
    best = odds.argmax(axis=0), np.arange(odds.shape[1])
    said *= np.where(said < 0, np.minimum(seen / (seen[best] + 1e-9), 1) ** 2, 1)
    said[best] = 0
    return probability(odds[best] + INDEPENDENCE * said.sum(axis=0))
