import numpy as np
from known import true_poses

from posepipe import Config, stages
from posepipe.stages.verification import PartCandidates
from posepipe.stages.verification.selection import choose

CONFIG = Config()


def test_poses_that_share_space_but_no_pixels_exclude_each_other(rocket, scene):
    truth = true_poses("rocket")
    candidates = stages.verify(rocket, scene, truth[:2], CONFIG.verification)
    candidates.poses[1] = candidates.poses[0] + np.outer([4, 0, 0, 0], [0, 0, 0, 1]) * 3
    counts = [
        len(stages.select(scene, [rocket], [candidates], 0.5, solid=solid).winners[0].poses) for solid in (False, True)
    ]
    assert counts == [2, 1]


def test_an_earlier_winner_keeps_its_place_against_a_better_score(rocket, scene):
    checked = stages.verify(rocket, scene, true_poses("rocket")[[0, 0, 1]], CONFIG.verification)
    parts = [PartCandidates(rocket, [checked]).with_scores(np.array([0.9, 0.2, 0.7]))]
    assert choose([scene], parts, 0.5, solid=True)[0] == [[0, 2]]
    assert choose([scene], parts, 0.5, solid=True, winners=[np.array([1])])[0] == [[1, 2]]
