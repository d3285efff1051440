import numpy as np
import pytest
from known import CAMERA, SHAPE, assert_same_poses, poses_of
from staged import at, pictured

import posepipe
from posepipe import Poses
from posepipe.scene.seams import find_seams
from posepipe.simulation.solids import box

V, U = np.indices(SHAPE)


@pytest.mark.parametrize("inside", [0, 506])
@pytest.mark.parametrize("angle", [0, 0.4, 0.8, 1.5])
def test_a_gap_or_a_groove_is_a_seam_at_any_angle(angle, inside):
    across = (U - 320) * np.cos(angle) + (V - 240) * np.sin(angle)
    seams = find_seams(np.where(np.abs(across) < 1.1, inside, 500).astype(np.float32), CAMERA.lens, 1e-7)
    assert np.count_nonzero(seams) > 800 and np.abs(across[seams > 0]).max() < 2.5


def test_corners_steps_and_speckled_dropout_are_none(random):
    corner, step, speckled = (
        500 - 2.0 * np.abs(U - 320) / 2,
        500 + 20.0 * (U > 320),
        500.0 * (random.random(SHAPE) > 0.05),
    )
    for z in (corner, step, speckled):
        assert not find_seams(z.astype(np.float32), CAMERA.lens, 1e-7).any()


def test_cartons_that_lie_flush_are_found_one_by_one():
    carton = box((-40, -27, -15), (40, 27, 15))
    true = Poses.concatenate(
        [at(0, 0, 15, 0.1) @ Poses(np.eye(3), [82 * x, 56 * y, 0]) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    )
    model = posepipe.load_model(carton)
    assert_same_poses(
        model, poses_of(posepipe.Detector(model).detect(pictured([(carton, pose) for pose in true]))), true
    )
