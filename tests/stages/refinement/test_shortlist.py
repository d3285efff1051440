import numpy as np
import pytest
from known import random_poses

from posepipe import Config, InputError, stages
from posepipe.stages.refinement import COARSE
from posepipe.stages.refinement.icp import FIT
from posepipe.stages.refinement.shortlist import Pass, rank_within, shortlist


def alike(poses, density):
    fits = np.zeros(len(poses), FIT)
    fits["confirmed"], fits["tight"], fits["edges"], fits["misfit"] = 0.7, 0.6, 0.5, 1.0
    return Pass(poses, fits, np.asarray(density, float), COARSE)


def test_rank_within_counts_the_earlier_members(random):
    groups = random.integers(5, size=50)
    assert rank_within(groups).tolist() == [np.count_nonzero(groups[:i] == group) for i, group in enumerate(groups)]


def test_of_equal_fits_the_densest_go_on(rocket, scene, random):
    poses = random_poses(random, 8).as_matrix()
    poses[:, :3, 3] = [[300 * k, 0, 700] for k in range(8)]
    kept, density = shortlist(rocket, scene, alike(poses, [1, 1, 9, 1, 1, 6, 1, 1]), 2)
    assert np.array_equal(kept[:2], poses[[2, 5]]) and density[:2].tolist() == [9, 6] and len(kept) < 8


def test_one_busy_spot_cannot_take_every_place(rocket, scene, random):
    poses = random_poses(random, 31).as_matrix()
    poses[:, :3, 3] = [[0, 0, 700]] * 30 + [[400, 0, 700]]
    kept, _ = shortlist(rocket, scene, alike(poses, [3] * 30 + [2]), 10)
    assert kept[:, 0, 3].max() == 400


def test_densities_must_match_the_poses(rocket, scene, random):
    with pytest.raises(InputError, match="density"):
        stages.refine(rocket, scene, random_poses(random, 3), Config().refinement, density=np.ones(2))
