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
from posepipe.stages.voting import Votes

# A pose is shown to the other views if one thinks this much of it.
WORTH_SHOWING = 0.03
# Between these log-odds a view is neither for nor against: that an instance is there, and that this is its pose.
# A tie among two to twenty poses lies within the second.
NEUTRAL_PRESENCE, NEUTRAL_TURN = (-1.5, -1.5), (-3.0, 0.4)
# The most that one view can say.
MOST_SAID = 4.0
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


def fused(part: PartCandidates) -> PartCandidates:
    """With the scores and the presence of all views together in the first.

    Whether an instance is there is fused apart from whether this is its pose, since views that all see it and all
    doubt its turn are surer of the first and no surer of the second.
    """
    scores, presence = np.array([[own.scores, own.presence] for own in part.by_view]).swapaxes(0, 1)
    presence, seen = np.maximum(presence, scores), np.array([own.observed() for own in part.by_view])
    best = scores.argmax(axis=0)
    there = _fused_chances(presence, seen, best, NEUTRAL_PRESENCE)
    # A view that finds nothing there has no say in the turn.
    right_if_there = _fused_chances(scores / np.maximum(presence, 1e-9), seen, best, NEUTRAL_TURN, presence)
    first = part.first._replace(scores=there * right_if_there, presence=there)
    return part._replace(by_view=[first, *part.by_view[1:]])


def _fused_chances(
    chances: np.ndarray,
    seen: np.ndarray,
    best: np.ndarray,
    neutral: tuple[float, float],
    weights: np.ndarray | float = 1,
) -> np.ndarray:
    """The `best` view's odds, moved by each other view. One that sees less of the pose says less against it."""
    odds, leading = log_odds_of(chances), (best, np.arange(len(best)))
    said = weights * np.clip(odds - np.clip(odds, *neutral), -MOST_SAID, MOST_SAID)
    said *= np.where(said < 0, np.minimum(seen / (seen[leading] + 1e-9), 1) ** 2, 1)
    said[leading] = 0
    return probability(odds[leading] + INDEPENDENCE * said.sum(axis=0))
