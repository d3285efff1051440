import numpy as np
import pytest
from known import CAMERA, SHAPE, true_poses

from posepipe import Config, DepthMap, Poses, stages
from posepipe.geometry.raster import render
from posepipe.stages.verification.evidence import surface, weigh


@pytest.mark.parametrize(
    ("shift", "state"), [(0, surface.CLOSE), (60, surface.THROUGH), (-60, surface.HIDDEN), (-1e9, surface.MISSING)]
)
def test_fragments_take_the_state_that_a_plain_rendering_shows(shift, state, rocket):
    pose = Poses(true_poses("rocket")[0].rotation, [0, 0, 1500])
    z = render([(rocket.mesh, pose)], CAMERA, SHAPE).z
    scene = stages.prepare_scene(DepthMap.from_array(np.where(z > 0, z + shift, 2000), CAMERA), Config().scene)
    found = weigh(scene, rocket.shape, rocket.centred(pose), 0.008)
    assert found.states[0, :, state].sum() > 0.9 * found.states[0].sum() > 0
    assert found.surface["fragments"][0] == pytest.approx(np.count_nonzero(z), rel=0.02)
    assert shift or len(np.setxor1d(found.footprints.pixels, np.flatnonzero(z))) < 0.02 * np.count_nonzero(z)


def test_poses_round_and_through_the_camera_are_survived(rocket, scene, random):
    for spread in (1e-3, 30, 300, 1e7):
        poses = Poses(true_poses("rocket")[0].rotation, spread * random.normal(size=(40, 3)))
        scores = stages.verify(rocket, scene, poses, Config().verification).scores
        assert np.isfinite(scores).all() and scores.max() < 0.1
