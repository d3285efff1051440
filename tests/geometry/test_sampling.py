import numpy as np
from scipy.spatial.distance import cdist

from posepipe.geometry.sampling import GRID_SHIFT, Oriented, merge_on_grid


def test_grid_merging_averages_by_voxel_and_keeps_opposite_normals_apart(random):
    points, signs = random.normal(size=(2000, 3)), random.choice([-1.0, 1.0], (2000, 1))
    merged, sizes = merge_on_grid(Oriented(points, signs * [0, 0, 1]), 0.7)
    _, index = np.unique(np.hstack([np.floor(points / 0.7 + GRID_SHIFT), signs]), axis=0, return_inverse=True)
    index = index.ravel()
    means = np.stack([np.bincount(index, column) for column in points.T], axis=1) / np.bincount(index)[:, None]
    assert len(sizes) == len(means) and cdist(merged.points, means).min(axis=1).max() < 1e-9
