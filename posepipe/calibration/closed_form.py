"""A calibration in closed form, from a few frames of a part of any symmetry.

A representative is a matrix P = [R G B | centre], on which a rigid motion acts linearly. With the camera's pose
(X, x) on its mount, the robot's (A, a), its scale s and the part's representative W on its holder, each frame says

    X P + [0 | x] = A W + [0 | s a]

This is linear and homogeneous in X, x, W and s, so X is a singular vector, once each frame's G has been chosen.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from posepipe.calibration.chain import Observations, Solution
from posepipe.space import Poses, PoseSpace
from posepipe.space.rotations import nearest_rotation, rotation_angle

# By the number of axes that a pose shows: none on a ball, one on a round part, else three.
FRAMES_NEEDED = {0: 6, 1: 4, 3: 3}
# So many elements of the group are tried for each frame. A dihedral group may have four that turn by one angle.
ELEMENTS_TRIED = 4


def frames_needed(space: PoseSpace) -> int:
    return FRAMES_NEEDED[space.basis.shape[1]]


def solutions(seen: Observations) -> Iterator[Solution]:
    """One for each likely choice of representatives. The first frame's is free, as W takes it up."""
    options, frames = seen.space.representatives(seen.camera_from_model), np.arange(len(seen.camera_from_model))
    for elements in product([0], *_likely_elements(seen)):
        yield _solved(seen, options[frames, elements])


def _likely_elements(seen: Observations) -> np.ndarray:
    """For each frame after the first. The part has turned from there by the same angle as the robot."""
    part, robot = seen.camera_from_model.rotation, seen.mount_from_holder.rotation
    turned = rotation_angle(part[1:, None] @ seen.space.symmetry.rotations @ part[0].T)
    return np.argsort(np.abs(turned - rotation_angle(robot[1:] @ robot[0].T)[:, None]), axis=1)[:, :ELEMENTS_TRIED]


def _solved(seen: Observations, representatives: np.ndarray) -> Solution:
    count, axes = len(representatives), seen.space.basis.shape[1]
    turned, centres = representatives[:, :-3].reshape(count, 3, axes), representatives[:, -3:]
    # About their mean, the centres weigh no more than the axes.
    middle, robot = centres.mean(axis=0), seen.mount_from_holder
    points, last = np.concatenate([turned, (centres - middle)[..., None]], axis=2), np.eye(axes + 1)[:, -1:]
    of_rotation = np.concatenate([np.kron(np.eye(3), own.T) for own in points])
    of_the_rest = np.concatenate(
        [
            np.hstack([-np.kron(np.eye(3), last), np.kron(rotation, np.eye(axes + 1)), np.kron(shift[:, None], last)])
            for rotation, shift in zip(robot.rotation, robot.translation, strict=True)
        ]
    )
    rest_from_rotation = np.linalg.lstsq(of_the_rest, of_rotation)[0]
    least = np.linalg.svd(of_rotation - of_the_rest @ rest_from_rotation, full_matrices=False)[2][-1].reshape(3, 3)
    rotation = nearest_rotation(least if np.linalg.det(least) > 0 else -least)
    shift, held, (scale,) = np.split(rest_from_rotation @ rotation.ravel(), [3, -1])
    held = held.reshape(3, axes + 1)
    holder_from_model = seen.space.project(np.append(held[:, :-1], held[:, -1]))
    return Solution(Poses(rotation, shift - rotation @ middle).inverse(), holder_from_model, float(scale))
