"""Hand-eye calibration from the poses of a part, which may be symmetric."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posepipe.calibration import checks
from posepipe.calibration.chain import Observations, Solution, error_gain, noise_of, refine
from posepipe.calibration.closed_form import frames_needed
from posepipe.calibration.consensus import find_consensus
from posepipe.calibration.weights import weighted
from posepipe.errors import InputError, check_positive
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.pipeline import Detector
from posepipe.space import Poses
from posepipe.space.poses import as_poses
from posepipe.space.rotations import nearest_rotation

# What is calibrated, by the camera's mounting.
RESULTS = {"fixed": "world_from_camera", "wrist": "flange_from_camera"}


class CalibrationFrame(NamedTuple):
    """`residual` is None where the part was not found. `left_out` says why the frame was not used, if it was not."""

    name: str
    residual: float | None
    left_out: str | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    """`transform` is 4 x 4: `world_from_camera` if the `mounting` is fixed, and `flange_from_camera` on the wrist.

    `residual` is the RMS, over the frames that were used, of the distance between the part's pose and where the
    robot says it is. `expected_error` is the RMS error of the transform at the corners of the workspace.
    All are in the depth's unit, to which `world_scale` has brought the robot's.
    """

    mounting: str
    transform: np.ndarray
    residual: float
    expected_error: float
    frames: tuple[CalibrationFrame, ...]
    world_scale: float = 1.0


class Sighting(NamedTuple):
    """The part's pose in the frame of that name, or the `reason` why there is none."""

    name: str
    camera_from_model: np.ndarray | None
    reason: str = ""


def calibrate(
    detector: Detector,
    frames: Iterable[DepthMap],
    robot_poses: ArrayLike,
    mounting: str,
    *,
    world_scale: float = 1.0,
) -> Calibration:
    """Where the camera is, from frames of the detector's one part, and the robot's `world_from_flange` (n, 4, 4).

    With the `mounting` "fixed", the part is on the flange. With "wrist", the camera is, and the part lies still.
    `world_scale` brings the robot's translations to the depth's unit. Frames are named by their index.
    """
    model = only_part(detector.models)
    check_mounting(mounting)
    world_from_flange = as_poses(robot_poses).flatten()
    sightings = [sight(detector, depth, str(index)) for index, depth in enumerate(frames)]
    return solve(model, sightings, world_from_flange, mounting, world_scale=world_scale, seed=detector.config.seed)


def only_part(models: Sequence[Model]) -> Model:
    if len(models) != 1:
        raise InputError(f"Calibration takes one part, and there are {len(models)}. Keep the one in the frames.")
    return models[0]


def check_mounting(mounting: str | None) -> None:
    if mounting not in RESULTS:
        raise InputError(
            "Give the mounting: fixed, for a camera that stands still while the flange holds the part, "
            f"or wrist, for one on the arm. Got {mounting!r}."
        )


def sight(detector: Detector, depth: DepthMap, name: str) -> Sighting:
    """The best pose. That of an undecided instance is tried too, as the other frames will tell if it is wrong."""
    found = detector.detect(depth)
    poses = [*sorted(found, key=lambda one: -one.score), *(one.poses[0] for one in found.undecided)]
    if not poses:
        return Sighting(name, None, f"the part was not found: {' '.join(found.reasons.values())}")
    return Sighting(name, poses[0].camera_from_model)


def solve(
    model: Model,
    sightings: Sequence[Sighting],
    world_from_flange: Poses,
    mounting: str,
    *,
    world_scale: float = 1.0,
    workspace: Sequence[float] | None = None,
    seed: int = 0,
) -> Calibration:
    """`workspace` is a box in the world. Without it, the box about the places where the camera saw the part serves."""
    check_positive("The world scale", world_scale)
    _check_counts(model, sightings, len(world_from_flange))
    shown = np.array([k for k, one in enumerate(sightings) if one.camera_from_model is not None])
    # A rotation that was written with few digits would stretch the robot's reach.
    robot = Poses(nearest_rotation(world_from_flange.rotation), world_scale * world_from_flange.translation)[shown]
    poses = Poses.from_matrix(np.array([sightings[k].camera_from_model for k in shown]))
    seen = Observations(model.space, poses, robot if mounting == "fixed" else robot.inverse())

    checks.check_turns(robot)
    consensus = find_consensus(seen, model.diameter, seed)
    checks.check_fit(consensus, find_consensus(seen.inverted(), model.diameter, seed), model.diameter, mounting)
    checks.check_turns(robot[consensus.kept])
    kept = seen.take(consensus.kept)
    solution = refine(kept, consensus.solution._replace(scale=1.0))
    corners = _corners_of_sightings(model, kept)
    checks.check_gain(error_gain(kept, solution, corners))
    checks.check_unit(kept, consensus.solution, solution, world_scale)

    flanges = solution.camera_from_mount @ (kept.mount_from_holder if mounting == "fixed" else Poses.identity())
    kept = weighted(kept, solution, flanges.translation)
    solution = refine(kept, solution)
    if workspace is not None:
        corners = _corners_of_workspace(workspace, kept, solution, mounting)
    expected_error = error_gain(kept, solution, corners) * noise_of(kept, solution)
    residuals, transform = solution.residuals(seen), solution.camera_from_mount.inverse().as_matrix()
    frames = [CalibrationFrame(one.name, None, one.reason) for one in sightings]
    for k, residual, is_kept in zip(shown, residuals.tolist(), consensus.kept, strict=True):
        reason = None if is_kept else "the part's pose, or the robot's, disagrees with the other frames"
        frames[k] = CalibrationFrame(frames[k].name, residual, reason)
    residual = float(np.sqrt(np.mean(residuals[consensus.kept] ** 2)))
    return Calibration(mounting, transform, residual, expected_error, tuple(frames), world_scale)


def _check_counts(model: Model, sightings: Sequence[Sighting], robot_poses: int) -> None:
    if len(sightings) != robot_poses:
        raise InputError(f"Each frame needs its robot pose; got {len(sightings)} frames and {robot_poses} poses.")
    lost, needed = [one for one in sightings if one.camera_from_model is None], frames_needed(model.space) + 1
    if (count := len(sightings) - len(lost)) < needed:
        raise InputError(
            f"Calibration with {model.name} needs its pose in {needed} frames or more, and has it in {count}. "
            f"Add frames; a dozen is a good number.{f' In {lost[0].name}, {lost[0].reason}' if lost else ''}"
        )


def _corners_of_sightings(model: Model, seen: Observations) -> np.ndarray:
    centres, radius = seen.camera_from_model.apply(model.centre), model.diameter / 2
    return _corners(centres.min(axis=0) - radius, centres.max(axis=0) + radius)


def _corners_of_workspace(box: Sequence[float], seen: Observations, solution: Solution, mounting: str) -> np.ndarray:
    """In the camera's frame. A camera on the wrist sees them from each of its places."""
    mount_from_world = Poses.identity() if mounting == "fixed" else seen.mount_from_holder
    return (solution.camera_from_mount @ mount_from_world).apply(_corners(box[:3], box[3:])).reshape(-1, 3)


def _corners(low: Iterable[float], high: Iterable[float]) -> np.ndarray:
    return np.array(list(product(*zip(low, high, strict=True))))
