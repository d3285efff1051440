import numpy as np
import pytest
from known import CLASSES, equivalents, jittered, random_poses, shape_of
from sklearn.base import clone

from posepipe import space as ps

every_class = pytest.mark.parametrize("kind", CLASSES)


def clusters(space, random):
    centres = random_poses(random, 3, 30.0)
    groups = [
        equivalents(space, jittered(random, c, n, 0.01), random) for c, n in zip(centres, (50, 30, 15), strict=True)
    ]
    return centres, ps.Poses.concatenate(groups)


@every_class
def test_queries_equal_brute_force_and_return_each_pose_once(kind, random):
    _, space = shape_of(kind, random)
    poses, queries = random_poses(random, 300), random_poses(random, 5)
    index, distances = ps.PoseIndex(space, poses), space.pairwise(queries, poses)
    assert np.array_equal(index.nearest(queries, 40).indices, np.argsort(distances)[:, :40])
    for radius in (0.0, 2.0, 5.0, np.inf):
        for found, row in zip(index.within_each(queries, radius), distances, strict=True):
            assert np.array_equal(found.indices, np.argsort(row)[: np.count_nonzero(row <= radius)])
            assert np.allclose(found.distances, row[found.indices])
    assert len(index.within(queries[0], np.inf).indices) == 300


@every_class
def test_mean_minimises_the_frechet_variance_whichever_equivalents_are_given(kind, random):
    _, space = shape_of(kind, random)
    poses, weights = jittered(random, random_poses(random, 1)[0], 30, 0.05), random.random(30)
    mean = ps.mean(space, equivalents(space, poses, random), weights)
    assert mean.consistent
    assert space.distance(mean.pose, ps.mean(space, poses, weights).pose) < 1e-9
    assert all(
        ps.frechet_variance(space, poses, p, weights) > mean.variance for p in jittered(random, mean.pose, 30, 0.01)
    )


def test_poses_spread_round_the_symmetry_have_no_consistent_mean():
    space = ps.PoseSpace(
        ps.outline_moments([(0, 0), (2, 0), (2, 1), (0, 1)] - np.array([1, 0.5])), ps.Symmetry.cyclic_2d(2)
    )
    spread, wide = (ps.Poses.from_angle(np.radians(angles), [0, 0]) for angles in ([80, 20, -20], [0, 40, 85]))
    mean = ps.mean(space, spread)
    assert not mean.consistent
    assert mean.variance <= min(
        ps.frechet_variance(space, spread, p) for p in ps.Poses.from_angle(np.arange(0, 4, 0.01), [0, 0])
    )
    # Outside any ball of radius T/4, and consistent all the same.
    assert ps.is_consistent(space, wide)


@every_class
@pytest.mark.parametrize("radius", [0.5, 4.0])
def test_mean_shift_finds_each_cluster_once(kind, radius, random):
    _, space = shape_of(kind, random)
    centres, poses = clusters(space, random)
    modes = ps.mean_shift(space, poses, radius)
    assert np.bincount(modes.labels).tolist() == [50, 30, 15]
    assert space.distance(modes.poses, centres).max() < 0.05
    kernel = 0.75 * np.maximum(1 - (space.pairwise(modes.poses, poses) / radius) ** 2, 0)
    assert np.allclose(modes.scores, kernel.sum(axis=1))
    assert np.allclose(ps.density(space, poses, modes.poses, radius), modes.scores)


def test_estimator_clones_fits_and_predicts(random):
    _, space = shape_of("finite", random)
    centres, poses = clusters(space, random)
    fitted = clone(ps.PoseMeanShift(space, bandwidth=0.5)).fit(poses.as_matrix().reshape(-1, 16))
    assert fitted.cluster_centers_.shape == (3, 4, 4)
    assert np.array_equal(fitted.predict(poses), fitted.labels_)
    assert fitted.predict(centres.as_matrix()).tolist() == [0, 1, 2]
