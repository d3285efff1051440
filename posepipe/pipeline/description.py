"""From the chosen poses to the list that the user gets: their figures, their order, and the near misses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.picking import Appraisal, appraise
from posepipe.picking.grasps import FreeGrasp, Instance, free_grasps
from posepipe.picking.gripper import Gripper
from posepipe.pipeline.detections import Detection, Detections, Grasp, Rejected, Undecided, rearranged
from posepipe.pipeline.reasons import why_not_found, why_rejected
from posepipe.pipeline.state import SearchState
from posepipe.pipeline.undecided import Doubt
from posepipe.space.symmetry import as_declared
from posepipe.stages.verification.selection import Found, choose

# A pose that is not returned is worth showing from this score on.
NEAR_MISS = 0.01


def describe(
    state: SearchState, found: Sequence[Found], doubts: Sequence[Doubt], gripper: Gripper | None
) -> Detections:
    """Each part's instances in the first view, with their figures and grasps, in the order that is asked for."""
    views, models, settings = state.views, state.models, state.config.verification
    missing = [part for part, own in zip(state.parts, found, strict=True) if not len(own.poses)]
    reasons = {part.model.name: why_not_found(state, part) for part in missing}
    bare = [one for model, own in zip(models, found, strict=True) for one in _as_detections(views[0].depth, model, own)]
    best_guesses = [(models[one.part], one.found.poses[:1]) for one in doubts]
    appraisals = appraise(views, models, found, best_guesses, state.in_view(0), settings)
    listed = tuple(map(_appraised, bare, appraisals))
    undecided = tuple(_as_undecided(state, *own) for own in zip(doubts, appraisals[len(bare) :], strict=True))
    if gripper is not None:
        grasps = _grasps(state, found, doubts, gripper)
        listed = tuple(replace(one, grasps=own) for one, own in zip(listed, grasps, strict=False))
        undecided = tuple(replace(one, grasps=own) for one, own in zip(undecided, grasps[len(bare) :], strict=True))
    first = views[0].depth.from_view()
    others = tuple((view.depth.from_view() @ view.from_first @ first.inverse()).as_matrix() for view in views[1:])
    best_first = sorted(range(len(listed)), key=lambda i: -listed[i].score)
    detections = rearranged(Detections(listed, {}, reasons, (), others, undecided=undecided), best_first)
    return detections if settings.order == "score" else _cut(detections.in_pick_order(), settings.max_instances)


def near_misses(state: SearchState, found: Sequence[Found], doubts: Sequence[Doubt]) -> tuple[Rejected, ...]:
    """The best pose at each place where nothing is returned, best first, with what it failed."""
    # The winners keep their places, whatever a pose that the robot cell rules out has scored.
    chosen, _ = choose(state.scenes, state.parts, NEAR_MISS, solid=True, winners=[own.indices for own in found])
    rejected: list[Rejected] = []
    for number, (part, best, winners) in enumerate(zip(state.parts, chosen, found, strict=True)):
        returned = [winners.indices, *(one.found.indices for one in doubts if one.part == number)]
        indices = np.setdiff1d(best, np.concatenate(returned)).astype(int)
        lost = Found(part.model.uncentred(part.first.poses[indices]), part.first.scores[indices], indices)
        poses = _as_detections(state.views[0].depth, part.model, lost)
        rejected += map(Rejected, poses, why_rejected(state, part, indices))
    return tuple(sorted(rejected, key=lambda one: -one.detection.score))


def _as_detections(depth: DepthMap, model: Model, found: Found) -> Iterator[Detection]:
    world = depth.camera.world_from_camera
    for k, matrix in enumerate((depth.from_view() @ found.poses).as_matrix()):
        in_world, own_id = None if world is None else world @ matrix, found.ids[k] if found.ids else None
        yield Detection(model.name, float(found.scores[k]), matrix, in_world, own_id)


def _grasps(
    state: SearchState, found: Sequence[Found], doubts: Sequence[Doubt], gripper: Gripper
) -> list[tuple[Grasp, ...]]:
    """For the instances of each part in turn, and then for the undecided ones."""
    models, depth = state.models, state.views[0].depth
    sure = [Instance(m, pose[None]) for m, own in zip(models, found, strict=True) for pose in m.centred(own.poses)]
    unsure = [Instance(models[one.part], models[one.part].centred(one.found.poses), one.axis) for one in doubts]
    from_view, world = depth.from_view().as_matrix(), depth.camera.world_from_camera

    def as_grasp(free: FreeGrasp) -> Grasp:
        matrix = from_view @ free.view_from_gripper
        return Grasp(free.name, matrix, None if world is None else world @ matrix, free.clearance)

    free = free_grasps(state.views, [*sure, *unsure], gripper, state.config.verification.tolerance)
    return [tuple(map(as_grasp, own)) for own in free]


def _as_undecided(state: SearchState, doubt: Doubt, appraisal: Appraisal) -> Undecided:
    """All its poses get the figures of the best, since they lie in one place. Only a covariance turns with the pose."""
    model = state.models[doubt.part]
    best, *others = (_appraised(one, appraisal) for one in _as_detections(state.views[0].depth, model, doubt.found))
    poses = (best, *(replace(one, covariance=None) for one in others))
    symmetry = None if doubt.symmetry is None else as_declared(doubt.symmetry)
    return Undecided(model.name, doubt.presence, poses, doubt.axis, symmetry)


def _appraised(one: Detection, appraisal: Appraisal) -> Detection:
    by_view = tuple(appraisal.visible.tolist())
    return replace(
        one,
        visible=by_view[0],
        error=appraisal.error,
        ambiguous=appraisal.ambiguous,
        under=appraisal.under,
        under_undecided=appraisal.under_undecided,
        covariance=appraisal.covariance,
        _visible_by_view=by_view,
    )


def _cut(detections: Detections, limit: int | None) -> Detections:
    """The first so many of each part."""
    counts, kept = Counter[str](), []
    for i, one in enumerate(detections):
        counts[one.object] += 1
        if limit is None or counts[one.object] <= limit:
            kept.append(i)
    return rearranged(detections, kept)
