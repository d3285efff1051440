"""More poses for the places where something was found: flipped, started afresh, and fitted to smeared depth."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.pipeline.search import unchecked
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.refinement.smeared import refine_smeared
from posepipe.stages.refinement.variants import IN_DOUBT, WORTH_VARYING, restart, vary
from posepipe.stages.verification import Candidates, by_name, verify
from posepipe.stages.verification.rivals import RivalLimits, find_rivals
from posepipe.stages.verification.selection import leaders_of


class Thresholds(NamedTuple):
    """A leader under `doubted` is restarted. Where none reaches `sure`, the `contenders` are fitted to the smear."""

    doubted: float
    sure: float
    contenders: RivalLimits


FOR_FITTED_SCORE = Thresholds(IN_DOUBT, 0.9, RivalLimits(0.05, 0.02, 3))
# The plain score is no probability, so it tells neither doubt nor certainty.
FOR_PLAIN_SCORE = Thresholds(0.0, math.inf, RivalLimits(0.02, 0.004, 4))
# A contender is fitted to the smear if allowing for that takes about this share off its misfit.
SOMEWHAT_SMEARED = 0.03


def with_variants(model: Model, scene: Scene, checked: Candidates, config: Config) -> Candidates:
    return reduce(Candidates.joined, variants_of(model, scene, checked, config, None), checked)


def variants_of(
    model: Model, scene: Scene, checked: Candidates, config: Config, votes: IndexedVotes | None
) -> list[Candidates]:
    """Those of the best pose at each place, and then the contenders as they fit smeared depth."""
    thresholds = FOR_FITTED_SCORE if config.verification.explain_scene else FOR_PLAIN_SCORE
    found: list[Candidates] = []
    for propose in (_of_leaders, _smeared):
        if poses := propose(model, scene, reduce(Candidates.joined, found, checked), thresholds, config):
            found.append(verify(model, scene, poses, config.verification, votes=votes))
    return found


def _of_leaders(
    model: Model, scene: Scene, checked: Candidates, thresholds: Thresholds, config: Config
) -> Poses | None:
    if not config.refinement.flips:
        return None
    (leaders,) = leaders_of(scene, [model], [checked], WORTH_VARYING)
    if not len(leaders):
        return None
    poses = model.uncentred(checked.poses[leaders])
    doubted = np.flatnonzero(checked.scores[leaders] < thresholds.doubted)
    variants = [vary(model, scene, poses, config.refinement)]
    if len(doubted):
        variants.append(restart(model, scene, poses[doubted], config.refinement))
    return unchecked(model, Poses.concatenate(variants), checked, config)


def _smeared(model: Model, scene: Scene, checked: Candidates, thresholds: Thresholds, config: Config) -> Poses | None:
    smeared = by_name(checked.features)["smear"] > SOMEWHAT_SMEARED
    if not (config.refinement.edges and smeared.any()):
        return None
    if (rivals := find_rivals(scene.z.shape, [model], [checked.by_presence()], thresholds.contenders)) is None:
        return None
    decided = np.isin(rivals.places, rivals.places[checked.scores[rivals.indices] >= thresholds.sure])
    return refine_smeared(model, scene, checked.poses[rivals.indices[smeared[rivals.indices] & ~decided]])
