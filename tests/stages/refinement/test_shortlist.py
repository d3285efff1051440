import numpy as np
import pytest
import staged
from known import random_poses

from posepipe import Config, InputError, stages
from posepipe.stages.refinement import COARSE
from posepipe.stages.refinement.icp import FIT
from posepipe.stages.refinement.overlap import outdone
from posepipe.stages.refinement.shortlist import Hypotheses, Pass, rank_within, ranking_of, shortlist


def alike(model, scene, poses, density, keep):
    """The ranking of poses that all fit equally well."""
    fits = np.zeros(len(poses), FIT)
    fits["confirmed"], fits["tight"], fits["edges"], fits["misfit"] = 0.7, 0.6, 0.5, 1.0
    return ranking_of(Pass(Hypotheses(model, scene, poses, np.asarray(density, float)), fits, COARSE), keep)


def in_a_row(random, count):
    poses = random_poses(random, count).as_matrix()
    poses[:, :3, 3] = np.outer(range(count), (300, 0, 0)) + (0, 0, 700)
    return poses


def test_rank_within_counts_the_earlier_members(random):
    groups = random.integers(5, size=50)
    assert rank_within(groups).tolist() == [np.count_nonzero(groups[:i] == group) for i, group in enumerate(groups)]


def test_of_equal_fits_the_densest_go_on(rocket, scene, random):
    poses = in_a_row(random, 8)
    ((_, _, kept, density),) = shortlist([alike(rocket, scene, poses, [1, 1, 9, 1, 1, 6, 1, 1], 2)], 2)
    assert np.array_equal(kept[:2], poses[[2, 5]]) and density[:2].tolist() == [9, 6] and len(kept) < 8


def test_one_busy_spot_cannot_take_every_place(rocket, scene, random):
    poses = random_poses(random, 31).as_matrix()
    poses[:, :3, 3] = [[0, 0, 700]] * 30 + [[400, 0, 700]]
    (kept,) = shortlist([alike(rocket, scene, poses, [3] * 30 + [2], 10)], 10)
    assert kept.poses[:, 0, 3].max() == 400


def test_parts_share_the_places_and_none_loses_its_best(rocket, scene, random):
    densities = ([9, 1, 8, 1], [1, 1, 7, 1], [1, 2, 1, 1], [])
    rankings = [alike(rocket, scene, in_a_row(random, len(own)), own, 3) for own in densities]
    assert [own.density.tolist() for own in shortlist(rankings, 3)] == [[9, 8], [7], [2], []]


@pytest.mark.parametrize(("lead", "expected"), [(3, True), (1, False)])
def test_a_pose_is_outdone_only_by_a_far_better_one_on_its_own_pixels(lead, expected, pin):
    true = staged.four_pins()
    scene, centred = staged.scene_of(staged.copies(staged.pin(), true)), pin.centred(true)
    reversed_first = centred[:1] @ np.diag([1.0, -1, -1, 1])
    found = outdone(scene, [(pin.shape, centred), (pin.shape, reversed_first)], np.array([lead, -9, 9, 0, 0.0]))
    assert found.tolist() == [False] * 4 + [expected]


def test_densities_must_match_the_poses(rocket, scene, random):
    with pytest.raises(InputError, match="density"):
        stages.refine(rocket, scene, random_poses(random, 3), Config().refinement, density=np.ones(2))
