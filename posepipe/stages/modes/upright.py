"""Poses and votes of a part that is known to stand upright."""

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.voting import Votes

# A vote is rough, so it may lie this many degrees outside the cone.
VOTE_SLACK = 20.0


def upright_votes(model: Model, view: View, votes: Votes | IndexedVotes) -> Votes | IndexedVotes:
    if model.upright is None:
        return votes
    kept = np.flatnonzero(is_upright(model, view, votes.poses, VOTE_SLACK))
    return Votes(votes.poses[kept], votes.support[kept])


def is_upright(model: Model, view: View, poses: Poses, slack: float = 0.0) -> np.ndarray:
    if model.upright is None:
        return np.ones(len(poses), bool)
    return model.upright.tilts(model.symmetry, poses.rotation, view.up(model.diameter)) <= model.upright.degrees + slack


def righted(model: Model, view: View, poses: Poses) -> Poses:
    """Equivalent poses whose own matrices are upright."""
    if model.upright is None:
        return poses
    centred = model.centred(poses)
    centred[:, :3, :3] = model.upright.righted(model.symmetry, poses.rotation, view.up(model.diameter))
    return model.uncentred(centred)
