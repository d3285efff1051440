"""What a detector returns."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.pipeline.state import Round
from posepipe.space.notations import notation

# For picking, an instance is well seen from this share on. A small hidden share is often a part that was not found
# and lies on it, so each per cent that is hidden costs this many of the score.
WELL_SEEN, HIDDEN_COST = 0.9, 5


@dataclass(frozen=True, eq=False)
class Grasp:
    """Where the gripper goes for one of a part's grasps, as 4 x 4 poses. On its way in it keeps the `clearance`."""

    name: str
    camera_from_gripper: np.ndarray
    world_from_gripper: np.ndarray | None
    clearance: float

    def rotation_as(self, name: str, *, world: bool = False) -> np.ndarray:
        """As `Detection.rotation_as`."""
        return _rotation_as(name, self.world_from_gripper if world else self.camera_from_gripper)


@dataclass(frozen=True, eq=False)
class Detection:
    """One instance. The poses are 4 x 4, from the mesh file's frame, in the depth's unit.

    `world_from_model` is there when the camera's place in the world is known. `id` is there when it is tracked.
    `visible` is the share of its silhouette that nothing hides, and `error` the expected RMS displacement of its
    surface. It is `ambiguous` if a distinct pose fits about as well. `under` has the indices of those that lie on it.
    `under_undecided` has those of the undecided instances that do.
    `covariance` (6, 6) is that of t and then of a small turn in radians, along the camera's axes.
    `grasps` are those that are free, best first, if the detector has a gripper.
    """

    object: str
    score: float
    camera_from_model: np.ndarray
    world_from_model: np.ndarray | None = None
    id: int | None = None
    visible: float | None = None
    error: float | None = None
    ambiguous: bool | None = None
    under: tuple[int, ...] = ()
    covariance: np.ndarray | None = field(default=None, repr=False)
    _visible_by_view: tuple[float, ...] = field(default=(), repr=False)
    under_undecided: tuple[int, ...] = ()
    grasps: tuple[Grasp, ...] | None = field(default=None, repr=False)

    def rotation_as(self, name: str, *, world: bool = False) -> np.ndarray:
        """The rotation in the camera's frame, or the world's, in a format that `--rotation` takes, such as "xyzw"."""
        return _rotation_as(name, self.world_from_model if world else self.camera_from_model)


def _rotation_as(name: str, matrix: np.ndarray | None) -> np.ndarray:
    if matrix is None:
        raise InputError("The camera's place in the world is not known. Give load_depth a world_from_camera.")
    return notation(name).write(matrix[:3, :3])


@dataclass(frozen=True, eq=False)
class Undecided:
    """An instance that is there with the chance `presence`, though none of its `poses` reaches the minimum score.

    There are at most eight, best first. `axis` is a direction in the mesh's frame if any turn about it fits.
    `symmetry` is what to declare, as `load_model` takes it, if the detail that tells the poses apart does not matter.
    `grasps` are those that are free and hold for all its poses, if the detector has a gripper.
    """

    object: str
    presence: float
    poses: tuple[Detection, ...]
    axis: np.ndarray | None = None
    symmetry: str | None = None
    grasps: tuple[Grasp, ...] | None = field(default=None, repr=False)


class Rejected(NamedTuple):
    """A pose that is not returned, and why."""

    detection: Detection
    reason: str


def placed(detection: Detection) -> np.ndarray:
    """The pose in the world if the camera's place there is known, else in the camera's frame."""
    return detection.camera_from_model if detection.world_from_model is None else detection.world_from_model


@dataclass(frozen=True, eq=False)
class Detections(Sequence[Detection]):
    """The instances of a frame, best first, with seconds by stage and, by name, why a part was not found.

    `undecided` has the instances whose turn is in doubt, which the sequence itself never holds.
    With several views the poses are in the first camera's frame, and `in_view` gives them in another's.
    """

    found: tuple[Detection, ...]
    timings: dict[str, float]
    reasons: dict[str, str]
    # Kept only on request, for pictures and measurements. Its layout is not part of the interface.
    _rounds: tuple[Round, ...] = field(default=(), repr=False)
    _cameras_from_first: tuple[np.ndarray, ...] = field(default=(), repr=False)
    _rejected: tuple[Rejected, ...] = field(default=(), repr=False)
    undecided: tuple[Undecided, ...] = ()
    # A result of an earlier release does not say whether any were.
    _sought_undecided: bool = field(default=True, repr=False)

    def __getitem__(self, index: Any) -> Any:
        return self.found[index]

    def __len__(self) -> int:
        return len(self.found)

    def in_view(self, index: int) -> "Detections":
        """The same instances, with `camera_from_model` for the view at that index."""
        if not 0 <= index <= len(self._cameras_from_first):
            raise InputError(f"There is no view {index}: these poses are from {len(self._cameras_from_first) + 1}.")
        change = self._cameras_from_first[index - 1] if index else np.eye(4)
        seen = _with_each_pose(self, lambda one: _seen_from(one, change, index))
        seen = _with_each_grasp(seen, lambda one: replace(one, camera_from_gripper=change @ one.camera_from_gripper))
        return replace(without_trace(seen), _rounds=tuple(r for r in self._rounds if r.view == index))

    def in_pick_order(self) -> "Detections":
        """The same instances, with those first that have a grasp, lie free, are well seen and are unambiguous."""
        return rearranged(self, sorted(range(len(self)), key=lambda i: _difficulty(self.found[i])))


def rearranged(detections: Detections, order: Sequence[int]) -> Detections:
    """Those at these indices, with `under` counting the new list."""
    kept = replace(detections, found=tuple(detections.found[i] for i in order))
    return _with_each_pose(kept, lambda one: replace(one, under=_renumbered(one.under, order)))


def of_parts(detections: Detections, names: Collection[str]) -> Detections:
    """The instances of these parts alone."""
    order = [i for i, one in enumerate(detections.undecided) if one.object in names]
    kept = rearranged(detections, [i for i, one in enumerate(detections) if one.object in names])
    kept = replace(kept, undecided=tuple(kept.undecided[i] for i in order))
    return _with_each_pose(kept, lambda one: replace(one, under_undecided=_renumbered(one.under_undecided, order)))


def best_grasp(detections: Detections) -> Grasp | None:
    """That of the first instance that has one."""
    instances: list[Detection | Undecided] = [*detections, *detections.undecided]
    return next((one.grasps[0] for one in instances if one.grasps), None)


def rescaled(detections: Detections, factor: float) -> Detections:
    """With all lengths in another unit."""

    def moved(matrix: np.ndarray | None) -> Any:
        return None if matrix is None else np.column_stack([matrix[:, :3], matrix[:, 3] * [factor, factor, factor, 1]])

    def pose(one: Detection) -> Detection:
        lengths = np.repeat([factor, 1], 3)
        return replace(
            one,
            camera_from_model=moved(one.camera_from_model),
            world_from_model=moved(one.world_from_model),
            error=None if one.error is None else one.error * factor,
            covariance=None if one.covariance is None else one.covariance * np.outer(lengths, lengths),
        )

    def grasp(one: Grasp) -> Grasp:
        return Grasp(one.name, moved(one.camera_from_gripper), moved(one.world_from_gripper), one.clearance * factor)

    return _with_each_grasp(_with_each_pose(without_trace(detections), pose), grasp)


def without_trace(detections: Detections) -> Detections:
    """What is stored of them, and no more."""
    return replace(detections, _rounds=(), _cameras_from_first=(), _rejected=())


def _with_each_pose(detections: Detections, change: Callable[[Detection], Detection]) -> Detections:
    undecided = tuple(replace(one, poses=tuple(map(change, one.poses))) for one in detections.undecided)
    return replace(detections, found=tuple(map(change, detections.found)), undecided=undecided)


def _with_each_grasp(detections: Detections, change: Callable[[Grasp], Grasp]) -> Detections:
    def changed(instances: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(replace(one, grasps=one.grasps and tuple(map(change, one.grasps))) for one in instances)

    return replace(detections, found=changed(detections.found), undecided=changed(detections.undecided))


def _renumbered(indices: Sequence[int], order: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(order.index(k) for k in indices if k in order))


def _difficulty(one: Detection) -> tuple[bool, bool, bool, bool, float]:
    visible = one.visible or 0.0
    return (
        not one.grasps,
        bool(one.under or one.under_undecided),
        visible < WELL_SEEN,
        bool(one.ambiguous),
        -one.score * visible**HIDDEN_COST,
    )


def _seen_from(one: Detection, change: np.ndarray, view: int) -> Detection:
    turn = np.kron(np.eye(2), change[:3, :3])
    return replace(
        one,
        camera_from_model=change @ one.camera_from_model,
        visible=one._visible_by_view[view] if view else one.visible,
        covariance=None if one.covariance is None else turn @ one.covariance @ turn.T,
    )
