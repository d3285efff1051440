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


def test_labels_are_what_predict_gives_on_diffuse_poses_too(random):
    _, space = shape_of("finite", random)
    poses = random_poses(random, 400, 0.5)
    fitted = ps.PoseMeanShift(space, bandwidth=0.8).fit(poses)
    assert len(fitted.cluster_centers_) > 3 and np.array_equal(fitted.predict(poses), fitted.labels_)
