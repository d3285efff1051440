"""What a detector returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import rigid_matrix
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import EXACT, Model
from posepipe.scene.views import View
from posepipe.space import Poses
from posepipe.space.rotations import nearest_rotation
from posepipe.stages.rounds import Round
from posepipe.stages.selection import Found


@dataclass(frozen=True, eq=False)
class Detection:
    """One instance. The poses are 4 x 4, from the mesh file's frame, in the depth's unit.

    `world_from_model` is there when the camera's place in the world is known. `id` is there when it is tracked.
    """

    object: str
    score: float
    camera_from_model: np.ndarray
    world_from_model: np.ndarray | None = None
    id: int | None = None


def placed(detection: Detection) -> np.ndarray:
    """The pose in the world if the camera's place there is known, else in the camera's frame."""
    return detection.camera_from_model if detection.world_from_model is None else detection.world_from_model


@dataclass(frozen=True, eq=False)
class Detections(Sequence[Detection]):
    """The instances of a frame, best first, with seconds by stage and, by name, why a part was not found.

    With several views the poses are in the first camera's frame, and `in_view` gives them in another's.
    """

    found: tuple[Detection, ...]
    timings: dict[str, float]
    reasons: dict[str, str]
    # Kept only on request, for pictures and measurements. Its layout is not part of the interface.
    _rounds: tuple[Round, ...] = field(default=(), repr=False)
    _cameras_from_first: tuple[np.ndarray, ...] = field(default=(), repr=False)

    def __getitem__(self, index: Any) -> Any:
        return self.found[index]

    def __len__(self) -> int:
        return len(self.found)

    def in_view(self, index: int) -> "Detections":
        """The same instances, with `camera_from_model` for the view at that index."""
        if not 0 <= index <= len(self._cameras_from_first):
            raise InputError(f"There is no view {index}: these poses are from {len(self._cameras_from_first) + 1}.")
        change = self._cameras_from_first[index - 1] if index else np.eye(4)
        found = tuple(replace(one, camera_from_model=change @ one.camera_from_model) for one in self.found)
        return Detections(found, self.timings, self.reasons, tuple(r for r in self._rounds if r.view == index))


def canonical(model: Model, depth: DepthMap, poses: Poses) -> Poses:
    """Equivalents by which the same scene gives the same matrices, and not whichever the votes fell on."""
    if not has_exact_equivalents(model):
        return poses
    return model.space.nearest_equivalent(poses, depth.from_view().inverse())


def has_exact_equivalents(model: Model) -> bool:
    return model.residual <= EXACT and not (model.symmetry.is_revolution and len(model.shape.details.turns))


def report(
    views: Sequence[View],
    models: Sequence[Model],
    found: Sequence[Found],
    reasons: dict[str, str],
) -> Detections:
    """Each part's poses in the first view, as the user gets them."""
    first, world, listed = views[0].depth.from_view(), views[0].depth.camera.world_from_camera, []
    for model, own in zip(models, found, strict=True):
        for k, matrix in enumerate((first @ own.poses).as_matrix()):
            in_world, own_id = None if world is None else world @ matrix, own.ids[k] if own.ids else None
            listed.append(Detection(model.name, float(own.scores[k]), matrix, in_world, own_id))
    others = tuple((view.depth.from_view() @ view.from_first @ first.inverse()).as_matrix() for view in views[1:])
    return Detections(tuple(sorted(listed, key=lambda one: -one.score)), {}, reasons, (), others)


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
