"""More poses for the places where something was found: flipped, started afresh, and fitted to smeared depth."""

from functools import reduce

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.pipeline.search import unchecked
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.refinement.smeared import refine_smeared
from posepipe.stages.refinement.variants import restart, vary
from posepipe.stages.verification import Candidates, PartCandidates, by_name, verify
from posepipe.stages.verification.rivals import RivalLimits, find_rivals
from posepipe.stages.verification.selection import choose

# The best pose at a place has its variants tried if it scores this well.
WORTH_VARYING = 0.06
# Under this score it may have stuck beside the true pose.
IN_DOUBT = 0.8
# These poses are refined once more, if allowing for smear takes about this share off their misfit.
CONTENDERS, SOMEWHAT_SMEARED = RivalLimits(0.02, 0.004, 4), 0.03
SURE = 0.9


def with_variants(model: Model, scene: Scene, checked: Candidates, config: Config) -> Candidates:
    return reduce(Candidates.joined, variants_of(model, scene, checked, config, None), checked)


def variants_of(
    model: Model, scene: Scene, checked: Candidates, config: Config, votes: IndexedVotes | None
) -> list[Candidates]:
    """Those of the best pose at each place, and then the contenders as they fit smeared depth."""
    found: list[Candidates] = []
    for propose in STEPS:
        if poses := propose(model, scene, reduce(Candidates.joined, found, checked), config):
            found.append(verify(model, scene, poses, config.verification, votes=votes))
    return found


def _of_leaders(model: Model, scene: Scene, checked: Candidates, config: Config) -> Poses | None:
    if not config.refinement.flips:
        return None
    (leaders,), _ = choose([scene], [PartCandidates(model, [checked.by_presence()])], WORTH_VARYING, solid=False)
    if not leaders:
        return None
    poses = model.uncentred(checked.poses[leaders])
    found = [vary(model, scene, poses, config.refinement)]
    # The plain score is no probability, and so knows no doubt.
    if config.verification.explain_scene and len(doubted := np.flatnonzero(checked.scores[leaders] < IN_DOUBT)):
        found.append(restart(model, scene, poses[doubted], config.refinement))
    return unchecked(model, Poses.concatenate(found), checked, config)


def _smeared(model: Model, scene: Scene, checked: Candidates, config: Config) -> Poses | None:
    smeared = by_name(checked.features)["smear"] > SOMEWHAT_SMEARED
    if not (config.refinement.edges and smeared.any()):
        return None
    if (rivals := find_rivals(scene.z.shape, [model], [checked.by_presence()], CONTENDERS)) is None:
        return None
    best = np.zeros(rivals.places.max() + 1)
    np.maximum.at(best, rivals.places, checked.scores[rivals.indices])
    due = smeared[rivals.indices] & (best[rivals.places] < SURE)
    return refine_smeared(model, scene, checked.poses[rivals.indices[due]])


STEPS = (_of_leaders, _smeared)
