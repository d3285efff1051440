"""Refining and checking poses that come from elsewhere, which may be further off than a mode of the votes."""

from collections.abc import Sequence

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.icp import Schedule, align, overall
from posepipe.stages.refinement import COARSE, FINE, aligned, with_settings
from posepipe.stages.score.network import log_odds_of, probability
from posepipe.stages.selection import choose
from posepipe.stages.shortlist import rank_within
from posepipe.stages.verification import Candidates, verify
from posepipe.timing import timed

CAPTURE = Schedule(64, 32, iterations=6, first_gate=0.12, last_gate=0.05, edge_weight=1.0, edge_depth=0.4)
# In a pile ICP may settle on a neighbour, so it also starts from these shifts of each pose, in d.
SHIFTS = 0.08 * np.array([(x, y, z) for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (-1, 0, 1)], float)
SHIFTS /= np.maximum(np.linalg.norm(SHIFTS, axis=1, keepdims=True) / 0.08, 1)
# A pose that ends further than this from its start, in d, has found something else.
REACH = 0.22
# For each start, this many are checked.
CHECKED = 3
# What being given adds to a pose's log-odds. Simulated cells in which half of the starts are random fit 2 best.
# Less is taken, since another matcher's mistakes are more plausible than random ones.
PRIOR = 1.5


def check_given(model: Model, scene: Scene, poses: Poses, config: Config) -> Candidates:
    """For each pose, the best that it can be refined to."""
    refined = _captured(model, scene, poses, config)
    checked = verify(model, scene, refined, config.verification)
    best = checked.scores.reshape(-1, CHECKED).argmax(axis=1)
    return checked.take(CHECKED * np.arange(len(poses)) + best)


def vouched_for(
    views: Sequence[View], models: Sequence[Model], by_view: Sequence[Sequence[Candidates]], starts: Sequence[Poses]
) -> list[Candidates]:
    """The first view's candidates. One that was given needs less from the frame, unless a rival fits it better."""
    winners, _ = choose([view.scene for view in views], models, by_view, 0, None, solid=False)
    raised = []
    for model, own, best, given in zip(models, by_view[0], winners, starts, strict=True):
        scores = own.scores.copy()
        if best:
            apart = model.space.pairwise(model.uncentred(own.poses[best]), given).min(axis=1)
            near = np.array(best)[apart < REACH * model.diameter]
            scores[near] = probability(log_odds_of(scores[near]) + PRIOR)
        raised.append(own._replace(scores=scores))
    return raised


@timed("refinement")
def _captured(model: Model, scene: Scene, poses: Poses, config: Config) -> Poses:
    """`CHECKED` for each pose in turn."""
    tried = np.repeat(model.centred(poses), len(SHIFTS), axis=0)
    tried[:, :3, 3] += np.tile(SHIFTS * model.diameter, (len(poses), 1))
    owners = np.repeat(np.arange(len(poses)), len(SHIFTS))
    align(scene, model.shape, tried, with_settings(CAPTURE, config.refinement))
    fits = overall(align(scene, model.shape, tried, with_settings(COARSE, config.refinement)))
    moved = model.space.distance(model.uncentred(tried), poses[owners]) / model.diameter
    order = np.lexsort((-fits, moved > REACH, owners))
    best = order[rank_within(owners[order]) < CHECKED]
    return model.uncentred(aligned(model, scene, tried[best], FINE, config.refinement))
