"""A search of made-up frames, which compiles or loads every kernel. Run as a program, it fills the cache."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from posepipe.config import Config, SceneSettings
from posepipe.geometry.camera import Camera
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.raster import render
from posepipe.io.parts.models import load_model
from posepipe.io.sensors.depth import load_depth
from posepipe.part.model import Model
from posepipe.picking.gripper import Gripper
from posepipe.picking.occlusion import visible_shares
from posepipe.pipeline import Detector
from posepipe.report.overlay import shade
from posepipe.scene.frame import Scene, prepare_scene
from posepipe.scene.ripple import remove_ripple
from posepipe.simulation.solids import box
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about
from posepipe.stages.refinement.smeared import refine_smeared
from posepipe.stages.verification.evidence import weigh
from posepipe.stages.verification.evidence.pairwise import compare_pairs

CAMERA, SHAPE = Camera(400.0, 400.0, 159.5, 119.5), (240, 320)
# In d: how far the floor is, and where two instances lie, so near that they are checked for a collision.
FLOOR, PLACES = 4.6, ((-0.3, -0.1, 3.8), (0.3, 0.2, 4.1))


def warm_up(models: Sequence[Model], config: Config, gripper: Gripper | None = None) -> None:
    """Without parts, a thin strip stands in, which needs the most kernels, and its preparation is run too.

    The scene comes before the part, and the last stages before voting: a command that compiles meanwhile goes the other
    way, so each finds in the cache what the other has done. Planes and seams are left to the command, which would
    otherwise get to the slowest kernel just before that is done here, and compile it again.
    """
    bare = SceneSettings(drop_planes=False, seams=False, remove_ripple=False)
    prepare_scene(DepthMap.from_array(_rippled_slope(), CAMERA), bare)
    unlimited = replace(config, scene=SceneSettings(), verification=replace(config.verification, min_score=0.0))
    for model in models or [load_model(box((0, 0, 0), (40, 4, 1)), config=config, cache=False)]:
        detector, (depth, poses) = Detector(replace(model, upright=None), unlimited), _frame_of(model)
        _run_last_kernels(prepare_scene(depth, bare), model, model.centred(poses))
        detector.detect(depth)
        if gripper is not None and model.grasps:
            Detector(detector.models, unlimited, gripper=gripper).detect(depth)
    detector.detect(replace(depth, color=shade(depth)))
    load_depth(depth.points().reshape(-1, 3), hints=False)
    remove_ripple(_rippled_slope(), 1e-5)


def _run_last_kernels(scene: Scene, model: Model, centred: np.ndarray) -> None:
    """The slowest to compile comes first."""
    shape = model.shape
    weigh(scene, shape, centred, 0.0)
    compare_pairs(scene, [(shape, centred)], np.array([[0, 1]]), 0.0)
    visible_shares(scene, [(shape, centred)], 0.0)
    refine_smeared(model, scene, centred)


def _frame_of(model: Model) -> tuple[DepthMap, Poses]:
    centred = np.tile(np.eye(4), (len(PLACES), 1, 1))
    centred[:, :3, :3] = rotation_about([0.6, 0.8, 0.0], [0.5, 2.0])
    centred[:, :3, 3] = np.multiply(PLACES, model.diameter)
    poses = model.uncentred(centred)
    z = render([(model.mesh, pose) for pose in poses], CAMERA, SHAPE).z
    noise = np.random.default_rng(0).normal(0, 0.001 * model.diameter, SHAPE)
    return DepthMap.from_array(np.where(z > 0, z, FLOOR * model.diameter) + noise, CAMERA), poses


def _rippled_slope() -> np.ndarray:
    """As a stereo matcher that locks onto whole pixels would measure it."""
    disparity = np.linspace(40, 80, SHAPE[0] * SHAPE[1]).reshape(SHAPE)
    return np.asarray(40 / (disparity - 0.1 * np.sin(2 * np.pi * disparity)), np.float32)


if __name__ == "__main__":
    warm_up([], Config())
