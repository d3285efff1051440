import pytest
from known import jittered, true_poses

from posepipe import Config, Poses, stages

CONFIG = Config()


@pytest.mark.parametrize("method", ["own", "open3d"])
def test_icp_pulls_a_disturbed_pose_home(method, rocket, scene, random, request):
    if method == "open3d":
        request.getfixturevalue("open3d")
    truth, settings = true_poses("rocket"), CONFIG.refinement.updated({"method": method})
    start = Poses(jittered(random, Poses.identity(), 3, 0.04).rotation @ truth.rotation, truth.translation + 3)
    end = stages.polish(rocket, scene, stages.refine(rocket, scene, start, settings), settings)
    assert rocket.space.distance(start, truth).min() > 3
    assert rocket.space.pairwise(truth, end).min(axis=1).max() < 1.2
