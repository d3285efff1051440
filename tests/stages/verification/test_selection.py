import numpy as np
from known import true_poses

from posepipe import Config, stages

CONFIG = Config()


def test_poses_that_share_space_but_no_pixels_exclude_each_other(rocket, scene):
    truth = true_poses("rocket")
    candidates = stages.verify(rocket, scene, truth[:2], CONFIG.verification)
    candidates.poses[1] = candidates.poses[0] + np.outer([4, 0, 0, 0], [0, 0, 0, 1]) * 3
    counts = [
        len(stages.select(scene, [rocket], [candidates], 0.5, solid=solid).winners[0].poses) for solid in (False, True)
    ]
    assert counts == [2, 1]
