import numpy as np
import pytest
from known import CLASSES, random_poses, shape_of

from posepipe import space as ps

every_class = pytest.mark.parametrize("kind", CLASSES)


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
