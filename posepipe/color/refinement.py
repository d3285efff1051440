"""The poses that are worth showing to the image, refined on it and on the depth together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from posepipe.color.alignment import OFFSETS, equations_with_image, responses
from posepipe.color.lines import cross_outlines
from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.space import Modes, Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.refinement import budget_for, narrow, with_settings
from posepipe.stages.refinement.icp import Schedule
from posepipe.stages.refinement.joint import align_jointly
from posepipe.stages.refinement.shortlist import SAME_POSE, first_of_each
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.verification.rivals import RivalLimits, find_rivals
from posepipe.stages.verification.selection import select
from posepipe.timing import timed

ON_IMAGE = Schedule(150, 48, iterations=6, first_gate=0.06, last_gate=0.02, edge_weight=0.7, edge_depth=0.1)
# Wider than for the depth's own rivals, since the image may raise what the depth thinks little of.
CONTENDERS = RivalLimits(0.02, 0.004, 8)
# No more poses are sought where one scores this well by depth alone.
BEYOND_DOUBT = 0.9
# For one part, the image is shown this many times as many modes as the depth's own ICP was.
OVERLOOKED = 1.5
# Of the poses that only the image speaks for, this share is also flipped, in up to this many ways.
TURNED, FLIPS = 0.5, 2


class Proposals(NamedTuple):
    """A part's votes in this view, and the modes, which are in the first view's frame."""

    votes: IndexedVotes
    modes: Modes


def refine_on_image(
    view: View,
    models: Sequence[Model],
    candidates: Sequence[Candidates],
    proposals: Sequence[Proposals | None],
    config: Config,
) -> list[Candidates]:
    """By part, the depth's contenders and the modes that suit the image, verified."""
    rivals = find_rivals(view.scene.z.shape, models, [own.by_presence() for own in candidates], CONTENDERS)
    settled = select(view.scene, models, candidates, BEYOND_DOUBT, solid=False).claimed
    verified = []
    for part, (model, own, proposed) in enumerate(zip(models, candidates, proposals, strict=True)):
        seen = view.seen_by(model)
        # The best pose stays in any case, so that there is a reason to give if nothing is found.
        best = np.argsort(-own.scores)[:1]
        chosen = best if rivals is None else np.union1d(best, rivals.indices[rivals.parts == part])
        poses = _refined(model, seen, own.poses[chosen[np.argsort(-own.scores[chosen], kind="stable")]], config)
        if proposed is not None:
            overlooked = _overlooked(model, seen, proposed.modes, settled, OVERLOOKED / math.sqrt(len(models)), config)
            poses = np.concatenate([poses, overlooked])
        distinct = model.uncentred(poses[first_of_each(model, poses, SAME_POSE / 2)])
        verified.append(verify(model, seen.scene, distinct, config.verification, votes=proposed and proposed.votes))
    return verified


def _refined(model: Model, view: View, centred: np.ndarray, config: Config) -> np.ndarray:
    alone = view._replace(from_first=Poses.identity())
    return align_jointly(
        [alone], model.shape, centred, with_settings(ON_IMAGE, config.refinement), equations_with_image
    )


@timed("refinement")
def _overlooked(
    model: Model, view: View, modes: Modes, settled: np.ndarray, share: float, config: Config
) -> np.ndarray:
    """Where the depth is poor, its own ICP leads good modes astray. So these go from the first glance to the image."""
    centred = model.centred(view.from_first @ modes.poses)
    glanced, _ = next(narrow(model, view.scene, centred, modes.scores, config.refinement))
    glanced = glanced[glanced[:, 2, 3] > 0]
    u, v = np.rint(view.depth.camera.project(glanced[:, :3, 3])).astype(int).T
    glanced = glanced[~settled[v.clip(0, len(settled) - 1), u.clip(0, settled.shape[1] - 1)]]
    budget = math.ceil(share * budget_for(len(centred), config.refinement))
    poses = _refined(model, view, _best(model, view, glanced, budget), config)
    flips = model.flips[: FLIPS * config.refinement.flips]
    turned = (_best(model, view, poses, math.ceil(TURNED * budget))[:, None] @ flips).reshape(-1, 4, 4)
    return np.concatenate([poses, _refined(model, view, turned, config)])


def _best(model: Model, view: View, centred: np.ndarray, count: int) -> np.ndarray:
    """Those whose outlines have the most of the image's edges beside them, without repeats."""
    assert view.picture is not None
    found, near = cross_outlines(view.scene, view.picture, model.shape, centred), np.abs(OFFSETS) <= 2
    support = (found.edges + responses(found) / 2)[..., near].max(axis=2).sum(axis=1)
    order = np.argsort(-support / (found.lines["seen"].sum(axis=1) + 10), kind="stable")
    return centred[order[first_of_each(model, centred[order], 2 * SAME_POSE)][:count]]
