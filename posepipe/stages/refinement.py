"""From modes to poses worth checking: a cheap ICP for all, a fuller one for the best, a dense one for the winners."""

import math

import numpy as np

from posepipe.config import RefinementSettings
from posepipe.part.model import Model
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.icp import Schedule, align
from posepipe.stages.modes import distinct
from posepipe.stages.open3d_icp import align_with_open3d
from posepipe.timing import timed

GLANCE = Schedule(40, 20, iterations=3, first_gate=0.08, last_gate=0.055, edge_weight=1.0, edge_depth=0.4)
COARSE = Schedule(64, 32, iterations=5, first_gate=0.06, last_gate=0.035, edge_weight=1.0, edge_depth=0.4)
FINE = Schedule(300, 128, iterations=7, first_gate=0.05, last_gate=0.02, edge_weight=0.7, edge_depth=0.1, adaptive=True)
DENSE = Schedule(
    3000, 128, iterations=4, first_gate=0.02, last_gate=0.015, edge_weight=1.5, edge_depth=0.1, adaptive=True
)
# `hypotheses` is for a frame with up to this many modes, and grows in proportion beyond.
MODES_PER_BUDGET = 1500
# The glance keeps this many times as many poses as the coarse ICP does.
GLANCE_KEEPS = 4
# Poses this near each other, in d, would end in the same place.
SAME_POSE = 0.04


@timed("refinement")
def refine(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    """The most promising of the poses, refined, without repeats."""
    centred = model.centred(poses)
    budget = math.ceil(settings.hypotheses * max(1, len(centred) / MODES_PER_BUDGET))
    for schedule, keep in ((GLANCE, GLANCE_KEEPS * budget), (COARSE, budget)):
        fits = align(scene, model.shape, centred, _for(schedule, settings))
        centred = centred[np.argsort(-fits, kind="stable")[: 3 * keep]]
        centred = centred[_first_of_each(model, model.uncentred(centred))[:keep]]
    poses = _aligned(model, scene, centred, FINE, settings)
    return poses[_first_of_each(model, poses, SAME_POSE / 4)]


@timed("refinement")
def refine_flips(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    """Each pose turned every other way in which the part nearly fits itself, refined."""
    return _aligned(model, scene, (model.centred(poses)[:, None] @ model.flips).reshape(-1, 4, 4), FINE, settings)


@timed("refinement")
def polish(model: Model, scene: Scene, poses: Poses, settings: RefinementSettings) -> Poses:
    return _aligned(model, scene, model.centred(poses), DENSE, settings)


def _first_of_each(model: Model, poses: Poses, apart: float = SAME_POSE) -> np.ndarray:
    return distinct(model.space, poses, np.arange(len(poses)), apart * model.diameter)[0]


def _for(schedule: Schedule, settings: RefinementSettings) -> Schedule:
    return schedule if settings.edges else schedule._replace(edge_points=0)


def _aligned(
    model: Model, scene: Scene, centred: np.ndarray, schedule: Schedule, settings: RefinementSettings
) -> Poses:
    (align_with_open3d if settings.method == "open3d" else align)(scene, model.shape, centred, _for(schedule, settings))
    return model.uncentred(centred)
