"""The poses that are worth showing to the image, refined on it and on the depth together."""

import math
from collections.abc import Sequence

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.cell.joint import align_jointly
from posepipe.stages.color.lines import cross_outlines
from posepipe.stages.color.pull import OFFSETS, responses
from posepipe.stages.icp import Schedule
from posepipe.stages.refinement import budget_for, narrow, with_settings
from posepipe.stages.rivals import Field, enter
from posepipe.stages.rounds import Round, by_presence, seen_by
from posepipe.stages.selection import select
from posepipe.stages.shortlist import SAME_POSE, first_of_each
from posepipe.stages.verification import Candidates, verify
from posepipe.timing import timed

REDRAW = Schedule(150, 48, iterations=6, first_gate=0.06, last_gate=0.02, edge_weight=0.7, edge_depth=0.1)
# Wider than the duels', since the image may raise what the depth thinks little of.
CONTENDERS = Field(0.02, 0.004, 8)
# No more poses are sought where one scores this well by depth alone.
BEYOND_DOUBT = 0.9
# For one part, the image is shown this many times as many modes as the depth's own ICP was.
OVERLOOKED = 1.5
# Of the poses that only the image speaks for, this share is also turned over, in up to this many ways.
TURNED, FLIPS = 0.5, 2


def redraw(
    view: View, models: Sequence[Model], candidates: Sequence[Candidates], rounds: Sequence[Round], config: Config
) -> list[Candidates]:
    """By part, the depth's contenders and the modes that suit the image, verified. `rounds` are those of this view."""
    entrants = enter(view.scene.z.shape, models, [by_presence(own) for own in candidates], CONTENDERS)
    settled = select(view.scene, models, candidates, BEYOND_DOUBT, solid=False).claimed
    redrawn = []
    for part, (model, own) in enumerate(zip(models, candidates, strict=True)):
        seen, first = seen_by(model, view), next((one for one in rounds if one.model is model), None)
        # The best pose stays in any case, so that there is a reason to give if nothing is found.
        best = np.argsort(-own.scores)[:1]
        chosen = best if entrants is None else np.union1d(best, entrants.indices[entrants.parts == part])
        poses = _refined(model, seen, own.poses[chosen[np.argsort(-own.scores[chosen], kind="stable")]], config)
        if first is not None:
            overlooked = _overlooked(model, seen, first, settled, OVERLOOKED / math.sqrt(len(models)), config)
            poses = np.concatenate([poses, overlooked])
        distinct = model.uncentred(poses[first_of_each(model, poses, SAME_POSE / 2)])
        redrawn.append(verify(model, seen.scene, distinct, config.verification, votes=first and first.votes))
    return redrawn


def _refined(model: Model, view: View, centred: np.ndarray, config: Config) -> np.ndarray:
    alone = view._replace(from_first=Poses.identity())
    return align_jointly([alone], model.shape, centred, with_settings(REDRAW, config.refinement))


@timed("refinement")
def _overlooked(
    model: Model, view: View, first: Round, settled: np.ndarray, share: float, config: Config
) -> np.ndarray:
    """Where the depth is poor, its own ICP leads good modes astray. So these go from the first glance to the image."""
    modes = model.centred(view.from_first @ first.modes.poses)
    glanced, _ = next(narrow(model, first.scene, modes, first.modes.scores, config.refinement))
    glanced = glanced[glanced[:, 2, 3] > 0]
    u, v = np.rint(view.depth.camera.project(glanced[:, :3, 3])).astype(int).T
    glanced = glanced[~settled[v.clip(0, len(settled) - 1), u.clip(0, settled.shape[1] - 1)]]
    budget = math.ceil(share * budget_for(len(modes), config.refinement))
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
