"""What a detector returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from posepipe.geometry.depth import DepthMap
from posepipe.part.model import EXACT, Model
from posepipe.space import Poses
from posepipe.stages.rounds import Round


@dataclass(frozen=True, eq=False)
class Detection:
    """One instance. The poses are 4 x 4, from the mesh file's frame, in the depth's unit.

    `world_from_model` is there when the camera's place in the world is known.
    """

    object: str
    score: float
    camera_from_model: np.ndarray
    world_from_model: np.ndarray | None = None


def placed(detection: Detection) -> np.ndarray:
    """The pose in the world if the camera's place there is known, else in the camera's frame."""
    return detection.camera_from_model if detection.world_from_model is None else detection.world_from_model


@dataclass(frozen=True, eq=False)
class Detections(Sequence[Detection]):
    """The instances of a frame, best first, with seconds by stage and, by name, why a part was not found."""

    found: tuple[Detection, ...]
    timings: dict[str, float]
    reasons: dict[str, str]
    # Kept only on request, for pictures and measurements. Its layout is not part of the interface.
    _rounds: tuple[Round, ...] = field(default=(), repr=False)

    def __getitem__(self, index: Any) -> Any:
        return self.found[index]

    def __len__(self) -> int:
        return len(self.found)


def report(model: Model, poses: Poses, scores: np.ndarray, depth: DepthMap) -> list[Detection]:
    """Poses in the depth map's view, as the user gets them."""
    if depth.sensor_from_view is not None:
        poses = depth.sensor_from_view @ poses
    if model.residual <= EXACT and not (model.symmetry.is_revolution and len(model.shape.details.turns)):
        # The same scene then gives the same matrices, and not whichever equivalent the votes fell on.
        poses = model.space.nearest_equivalent(poses, Poses.identity())
    world = depth.camera.world_from_camera
    return [
        Detection(model.name, float(score), matrix, None if world is None else world @ matrix)
        for matrix, score in zip(poses.as_matrix(), scores, strict=True)
    ]
