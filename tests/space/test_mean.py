import numpy as np
import pytest
from known import CLASSES, equivalents, jittered, random_poses, shape_of

from posepipe import space as ps

every_class = pytest.mark.parametrize("kind", CLASSES)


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
