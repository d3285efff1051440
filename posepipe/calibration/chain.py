"""The chain of transforms that hand-eye calibration closes, and its fit by the paper's distance.

The camera sits on a mount and the part on a holder. One of these is the robot's flange, and the other the world:

    camera_from_model = camera_from_mount @ mount_from_holder @ holder_from_model
"""

from typing import NamedTuple

import numpy as np

from posepipe.space import Poses, PoseSpace
from posepipe.space.rotations import axes_about

# A solution's small changes: the mount's turn and shift in the camera, the part's shift and turns, and the scale.
CAMERA, PART_SHIFT, PART_TURNS, SCALE = np.s_[:6], np.s_[6:9], np.s_[9:-1], -1
# The step of the numerical derivatives.
STEP = 1e-5
# A good start needs five steps or so. One that needs more than these is going nowhere.
MOST_STEPS = 25


class Observations(NamedTuple):
    """For each frame, where the camera saw the part and where the robot stood.

    Each frame's `weights` (size, size) multiply the gap between its two representatives. Without them, its length is
    the paper's distance.
    """

    space: PoseSpace
    camera_from_model: Poses
    mount_from_holder: Poses
    weights: np.ndarray | None = None

    def take(self, frames: np.ndarray) -> "Observations":
        return Observations(self.space, self.camera_from_model[frames], self.mount_from_holder[frames])

    def weigh(self, columns: np.ndarray) -> np.ndarray:
        """Columns (n, size, k) as (n x size, k)."""
        return np.concatenate(columns if self.weights is None else self.weights @ columns)

    def inverted(self) -> "Observations":
        return self._replace(mount_from_holder=self.mount_from_holder.inverse())


class Solution(NamedTuple):
    """`scale` multiplies the robot's translations. It is 1 in a calibration, and is fitted only to check their unit."""

    camera_from_mount: Poses
    holder_from_model: Poses
    scale: float = 1.0

    def predicted(self, seen: Observations) -> Poses:
        moved = Poses(seen.mount_from_holder.rotation, self.scale * seen.mount_from_holder.translation)
        return self.camera_from_mount @ moved @ self.holder_from_model

    def residuals(self, seen: Observations) -> np.ndarray:
        """The paper's distance between each pose that was seen and the one that the robot's pose implies."""
        return seen.space.distance(seen.camera_from_model, self.predicted(seen))


def refine(seen: Observations, start: Solution, *, free_scale: bool = False) -> Solution:
    """Least squares on the distances. Without `free_scale`, the scale stays that of the start."""
    from scipy.optimize import least_squares

    count = _parameter_count(seen.space) - (not free_scale)

    def changed(change: np.ndarray) -> Solution:
        return _changed(seen.space, start, change if free_scale else np.append(change, 0))

    def gaps(change: np.ndarray) -> np.ndarray:
        return seen.weigh(gaps_of(seen, changed(change))[..., None]).ravel()

    return changed(least_squares(gaps, np.zeros(count), x_scale="jac", max_nfev=MOST_STEPS).x)


def gaps_of(seen: Observations, solution: Solution) -> np.ndarray:
    """For each frame, to the representative of the pose that the robot implies, from the nearest of the one seen."""
    gaps = seen.space.representative(solution.predicted(seen))[:, None] - seen.space.representatives(
        seen.camera_from_model
    )
    return np.asarray(gaps[np.arange(len(gaps)), np.linalg.norm(gaps, axis=2).argmin(axis=1)])


def jacobian_of(seen: Observations, solution: Solution) -> np.ndarray:
    """That of the gaps, as (n, size, parameters)."""

    def representatives(change: np.ndarray) -> np.ndarray:
        return seen.space.representative(_changed(seen.space, solution, change).predicted(seen))

    steps = STEP * np.eye(_parameter_count(seen.space))
    return np.stack([representatives(step) - representatives(-step) for step in steps], axis=2) / (2 * STEP)


def redundancy(seen: Observations) -> int:
    """The degrees of freedom of all poses, less those of the part on its holder and of the camera."""
    return (3 + len(_turns_that_show(seen.space))) * (len(seen.camera_from_model) - 1) - 6


def noise_of(seen: Observations, solution: Solution) -> float:
    """The deviation of a pose along each of its degrees of freedom, by the residuals."""
    return float(np.linalg.norm(seen.weigh(gaps_of(seen, solution)[..., None])) / np.sqrt(redundancy(seen)))


def error_gain(seen: Observations, solution: Solution, points: np.ndarray) -> float:
    """The expected RMS error of the calibration at points (n, 3) of the camera's frame, over the noise."""
    jacobian = seen.weigh(jacobian_of(seen, solution))[:, :SCALE]
    covariance = _covariance(jacobian[:, CAMERA], jacobian[:, CAMERA.stop :])
    # A turn w and a shift v move the point p by w x p + v.
    turns = np.cross(np.eye(3), points[:, None]).transpose(0, 2, 1)
    moves = np.concatenate([turns, np.broadcast_to(np.eye(3), turns.shape)], axis=2)
    return float(np.sqrt(np.einsum("nij,jk,nik->n", moves, covariance, moves).mean()))


def scale_deviation(seen: Observations, solution: Solution) -> float:
    jacobian = seen.weigh(jacobian_of(seen, solution))
    return noise_of(seen, solution) * float(np.sqrt(_covariance(jacobian[:, SCALE:], jacobian[:, :SCALE])[0, 0]))


def _covariance(wanted: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For unit noise, of the parameters with these columns of the Jacobian, while the others are free too."""
    _, strengths, directions = np.linalg.svd(wanted - others @ np.linalg.lstsq(others, wanted)[0], full_matrices=False)
    return np.asarray(directions.T / np.maximum(strengths, 1e-30) ** 2 @ directions)


def _changed(space: PoseSpace, solution: Solution, change: np.ndarray) -> Solution:
    from scipy.spatial.transform import Rotation

    turn, shift = np.split(change[CAMERA], 2)
    of_mount = Poses(Rotation.from_rotvec(turn).as_matrix(), shift)
    spin, centre = (
        Rotation.from_rotvec(change[PART_TURNS] @ _turns_that_show(space)).as_matrix(),
        space.moments.centroid,
    )
    of_part = Poses(spin, centre - spin @ centre + change[PART_SHIFT])
    camera_from_mount, holder_from_model, scale = solution
    return Solution(of_mount @ camera_from_mount, holder_from_model @ of_part, scale + float(change[SCALE]))


def _turns_that_show(space: PoseSpace) -> np.ndarray:
    """Axes (k, 3) in the mesh's frame. A turn that the symmetry leaves free is no parameter."""
    if space.symmetry.is_revolution:
        return axes_about(np.asarray(space.symmetry.axis)).T[:2]
    return np.eye(3)[: space.basis.shape[1]]


def _parameter_count(space: PoseSpace) -> int:
    return PART_SHIFT.stop + len(_turns_that_show(space)) + 1
