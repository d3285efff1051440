"""Refining and checking poses that come from elsewhere, which may be further off than a mode of the votes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from posepipe.config import Config
from posepipe.errors import InputError
from posepipe.geometry.camera import rigid_matrix
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.pipeline.detections import Detection
from posepipe.pipeline.state import SearchState
from posepipe.pipeline.variants import Checked, variants_of
from posepipe.scene.frame import Scene
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.space.rotations import nearest_rotation
from posepipe.stages.network import log_odds_of, probability
from posepipe.stages.refinement import COARSE, FINE, aligned, with_settings
from posepipe.stages.refinement.icp import Schedule, align, overall
from posepipe.stages.refinement.shortlist import rank_within
from posepipe.stages.verification import Candidates, verify
from posepipe.stages.verification.selection import choose
from posepipe.timing import side_by_side, timed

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


def from_given(state: SearchState, start: Iterable[Detection]) -> SearchState:
    """The given poses and their variants as the candidates. No more instances are returned than were given."""
    given, by_view = starts_in(state.views[0].depth, start, state.models), []
    for view in state.views:
        checked = side_by_side(partial(_checked_in, view, state.config), state.models, given)
        variants = variants_of(checked, state.config)
        by_view.append([own.candidates.joined(more) for own, more in zip(checked, variants, strict=True)])
    limits = [min(len(poses), limit or len(poses)) for poses, limit in zip(given, state.limits, strict=True)]
    return replace(state.with_candidates(*by_view), limits=limits, given=given)


def _checked_in(view: View, config: Config, model: Model, poses: Poses) -> Checked:
    scene = view.seen_by(model).scene
    return Checked(model, scene, check_given(model, scene, view.from_first @ poses, config))


def check_given(model: Model, scene: Scene, poses: Poses, config: Config) -> Candidates:
    """For each pose, the best that it can be refined to."""
    refined = _captured(model, scene, poses, config)
    checked = verify(model, scene, refined, config.verification)
    best = checked.scores.reshape(-1, CHECKED).argmax(axis=1)
    return checked.take(CHECKED * np.arange(len(poses)) + best)


def vouched_for(state: SearchState) -> SearchState:
    """A pose that was given needs less from the frame, unless a rival fits it better."""
    winners, _ = choose(state.scenes, state.parts, 0, solid=False)
    raised = []
    for part, best, given in zip(state.parts, winners, state.given, strict=True):
        model, scores = part.model, part.first.scores.copy()
        if best:
            apart = model.space.pairwise(model.uncentred(part.first.poses[best]), given).min(axis=1)
            near = np.array(best)[apart < REACH * model.diameter]
            scores[near] = probability(log_odds_of(scores[near]) + PRIOR)
        raised.append(part.with_scores(scores))
    return replace(state, parts=raised)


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


def starts_in(depth: DepthMap, detections: Iterable[Detection], models: Sequence[Model]) -> list[Poses]:
    """By part, in the depth map's view. They go by the world's frame where both sides know it, as a camera may move."""
    matrices: dict[str, list[np.ndarray]] = {model.name: [] for model in models}
    world, given = depth.camera.world_from_camera, list(detections)
    if not all(isinstance(one, Detection) for one in given):
        raise InputError("start takes detections. Make one with posepipe.Detection(name, 1.0, camera_from_model).")
    if given and not any(one.object in matrices for one in given):
        named = ", ".join(sorted({one.object for one in given}))
        raise InputError(f"The poses to start from are of {named}, and not of {', '.join(matrices)}.")
    for one in (one for one in given if one.object in matrices):
        if world is None or one.world_from_model is None:
            matrices[one.object].append(rigid_matrix(one.camera_from_model))
        else:
            matrices[one.object].append(np.linalg.inv(world) @ rigid_matrix(one.world_from_model))
    view_from_sensor = depth.from_view().inverse()
    poses = [view_from_sensor @ Poses.from_matrix(np.reshape(own, (-1, 4, 4))) for own in matrices.values()]
    # ICP would keep the rounding of a rotation that was written with few digits.
    return [Poses(nearest_rotation(own.rotation), own.translation) for own in poses]
