"""More poses for the places where something was found: flipped, started afresh, and fitted to smeared depth."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.part.model import Model
from posepipe.pipeline.search import worth_checking
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.modes.pose_cloud import IndexedVotes
from posepipe.stages.refinement import fitted
from posepipe.stages.refinement.smeared import refine_smeared
from posepipe.stages.refinement.variants import IN_DOUBT, WORTH_VARYING, restart, vary
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.verification.rivals import RivalLimits, find_rivals
from posepipe.timing import side_by_side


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
# With several parts, the contenders at a place grow as this power of their number.
MORE_RIVALS = 0.3
# The indices that take no candidate.
NONE = np.empty(0, int)


class Checked(NamedTuple):
    """One part's candidates in the scene as it sees it, with the votes that led to them, if any did."""

    model: Model
    scene: Scene
    candidates: Candidates
    votes: IndexedVotes | None = None


def variants_of(parts: Sequence[Checked], config: Config) -> list[Candidates]:
    """By part, its best pose at each place where it contends, varied, and its contenders, fitted to the smear."""
    thresholds, settings = FOR_FITTED_SCORE if config.verification.explain_scene else FOR_PLAIN_SCORE, config.refinement
    ranked = [own.candidates.by_presence() for own in parts]
    limits = thresholds.contenders._replace(most=math.ceil(thresholds.contenders.most * len(parts) ** MORE_RIVALS))
    if (rivals := find_rivals(parts[0].scene.z.shape, [own.model for own in parts], ranked, limits)) is None:
        return [own.candidates.take(NONE) for own in parts]
    present, scores = rivals.pick([own.scores for own in ranked]), rivals.pick([own.candidates.scores for own in parts])
    leading = rivals.leads(present) & (present >= WORTH_VARYING) & settings.flips
    undecided = ~np.isin(rivals.places, rivals.places[scores >= thresholds.sure])
    smeared = (rivals.features(ranked, ["smear"])["smear"] > SOMEWHAT_SMEARED) & undecided & settings.edges
    chosen = (
        rivals.by_part(which, len(parts)) for which in (leading, leading & (scores < thresholds.doubted), smeared)
    )
    return side_by_side(partial(_checked_variants, config), parts, *chosen)


def _checked_variants(
    config: Config, part: Checked, leaders: np.ndarray, doubted: np.ndarray, smeared: np.ndarray
) -> Candidates:
    """The last three arguments are indices of the part's candidates."""
    model, scene, checked, votes = part
    moved = [
        move(model, scene, model.uncentred(checked.poses[chosen]), config.refinement)
        for move, chosen in ((vary, leaders), (restart, doubted))
        if len(chosen)
    ]
    fresh = []
    if any(map(len, moved)):
        fresh.append(worth_checking(model, scene, fitted(model, scene, Poses.concatenate(moved)), checked, config))
    if len(smeared):
        fresh.append(refine_smeared(model, scene, checked.poses[smeared]))
    if not any(map(len, fresh)):
        return checked.take(NONE)
    return verify(model, scene, Poses.concatenate(fresh), config.verification, votes=votes)
