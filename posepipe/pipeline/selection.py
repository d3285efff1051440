"""From scored candidates to the poses that are returned: choosing them, and the last refinement."""

from collections.abc import Sequence

import numpy as np

from posepipe.color.alignment import equations_with_image
from posepipe.config import RefinementSettings
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.pipeline.limits import breaches
from posepipe.pipeline.state import SearchState
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.stages.modes.upright import is_upright, righted
from posepipe.stages.refinement import DENSE, polish, with_settings
from posepipe.stages.refinement.joint import align_jointly
from posepipe.stages.refinement.smeared import refine_smeared
from posepipe.stages.refinement.spins import turn_details
from posepipe.stages.refinement.variants import fit_ends
from posepipe.stages.verification import Candidates, PartCandidates, by_name
from posepipe.stages.verification.selection import Found, choose

# Under any minimum score.
RULED_OUT = -1.0
# Where allowing for smear takes about this share off the misfit, that also gives the more exact poses.
PLAINLY_SMEARED = 0.07
# Poses that one image has already moved need only the last steps.
SETTLING = DENSE._replace(iterations=4, first_gate=0.025)


def select_instances(state: SearchState) -> list[Found]:
    """By part."""
    settings, found = state.config.verification, []
    parts = [allowed(state, part) for part in state.parts]
    chosen, _ = choose(state.scenes, parts, settings.min_score, state.limits, solid=settings.explain_scene)
    for part, indices in zip(state.parts, chosen, strict=True):
        poses, upright = finished_upright(state, part.model, part.first.poses[indices])
        kept = np.array(indices, int)[upright]
        found.append(Found(poses, part.first.scores[kept], kept))
    return found


def allowed(state: SearchState, part: PartCandidates) -> PartCandidates:
    """With a score that cannot win for each pose that the robot cell rules out."""
    broken = np.any(list(breaches(part, state.views, state.config.scene).values()), axis=0)
    return part.with_scores(np.where(broken, RULED_OUT, part.first.scores))


def finished_upright(state: SearchState, model: Model, centred: np.ndarray) -> tuple[Poses, np.ndarray]:
    """The poses as they are returned, and which of the given ones they are: those still upright once refined."""
    first, smeared = state.views[0], _is_smeared(state.parts[state.models.index(model)].first)
    poses = finish(model, state.views, centred, state.config.refinement, smeared=smeared)
    upright = np.flatnonzero(is_upright(model, first, poses))
    return righted(model, first, poses[upright]), upright


def _is_smeared(candidates: Candidates) -> bool:
    """By all the likely poses, since the sensor is the same for all."""
    return bool(candidates.scores**2 @ (by_name(candidates.features)["smear"] - PLAINLY_SMEARED) > 0)


def finish(
    model: Model, views: Sequence[View], centred: np.ndarray, settings: RefinementSettings, *, smeared: bool
) -> Poses:
    """The last refinement of the winners, each as the equivalent pose that is returned."""
    poses = canonical(model, views[0].depth, _polished(model, views, model.uncentred(centred), settings, smeared))
    if not (settings.flips and len(model.ignored_details.turns)):
        return poses
    # The details are read on a pose that is in place, and the pose then settles with the details where they belong.
    turned = turn_details(model, [(view.scene, view.from_first) for view in views], poses)
    return _polished(model, views, turned, settings, smeared)


def _polished(model: Model, views: Sequence[View], poses: Poses, settings: RefinementSettings, smeared: bool) -> Poses:
    first = views[0]
    if len(views) > 1 or first.picture is not None:
        seen = [view.seen_by(model) for view in views]
        schedule = with_settings(DENSE if len(views) > 1 else SETTLING, settings)
        return model.uncentred(align_jointly(seen, model.shape, model.centred(poses), schedule, equations_with_image))
    if smeared and settings.edges:
        return refine_smeared(model, first.scene, model.centred(poses))
    poses = fit_ends(model, first.scene, poses) if settings.slides else poses
    return polish(model, first.seen_by(model).scene, poses, settings)


def canonical(model: Model, depth: DepthMap, poses: Poses) -> Poses:
    """Equivalents by which the same scene gives the same matrices, and not whichever the votes fell on."""
    return model.space.nearest_equivalent(poses, depth.from_view().inverse())
