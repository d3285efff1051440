"""Poses that the cell rules out: on its own surfaces, outside the workspace, or not upright."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import SceneSettings
from posepipe.part.model import Model
from posepipe.scene.frame import FIXTURE, in_workspace
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.verification import PartCandidates
from posepipe.stages.verification.evidence import Footprints
from posepipe.stages.voting import Votes

# A vote is rough, so it may lie this many degrees outside the cone.
VOTE_SLACK = 20.0
# No more than this share of the pixels that a pose explains may belong to the empty cell.
MAX_ON_FIXTURES = 0.5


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


def breaches(part: PartCandidates, views: Sequence[View], settings: SceneSettings) -> dict[str, np.ndarray]:
    """For each limit that applies, in words, which of a part's candidates break it."""
    model, first, centred = part.model, views[0], part.first.poses
    broken: dict[str, np.ndarray] = {}
    if model.upright is not None:
        broken["is not upright"] = ~is_upright(model, first, model.uncentred(centred))
    if settings.workspace is not None:
        broken["lies outside the workspace"] = ~in_workspace(first.depth, centred[:, :3, 3], settings.workspace)
    if any(view.depth.background is not None for view in views):
        fixed = sum(_count_fixed(view, own.footprints) for view, own in zip(views, part.by_view, strict=True))
        broken["lies on the background"] = fixed > MAX_ON_FIXTURES * part.explained_pixels()
    return broken


def _count_fixed(view: View, footprints: Footprints) -> np.ndarray:
    owners = np.repeat(np.arange(len(footprints.counts)), footprints.counts)
    return np.bincount(owners, view.scene.plane_width.flat[footprints.pixels] == FIXTURE, len(footprints.counts))
