"""A surface for a part that comes as a point cloud."""

from itertools import combinations

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import MIN_POINTS, measured
from posepipe.geometry.mesh import Mesh

MODEL_POINTS = 8000


def mesh_from_cloud(points: np.ndarray) -> Mesh:
    """A surface through the points: the small faces of their Delaunay tetrahedra, in any winding."""
    from scipy.spatial import Delaunay, cKDTree

    points = points[measured(points, keep_origin=True)]
    low, voxel = points.min(axis=0), np.ptp(points, axis=0).max() / 150
    thinned = np.unique(points, axis=0) if len(points) <= MODEL_POINTS else points
    while len(thinned) > MODEL_POINTS and voxel > 0:
        voxels = ((points - low) / voxel + 0.38).astype(np.int64) @ [1 << 40, 1 << 20, 1]
        _, index, counts = np.unique(voxels, return_inverse=True, return_counts=True)
        thinned = np.stack([np.bincount(index, column) for column in points.T], axis=1) / counts[:, None]
        voxel *= 1.2
    if len(thinned) < MIN_POINTS or voxel == 0:
        raise InputError(f"the cloud has under {MIN_POINTS} distinct points, too few for a part.")
    reach = cKDTree(thinned).query(thinned, k=[12])[0][:, 0]
    reach = 1.3 * np.minimum(reach, 2 * np.median(reach))
    tetrahedra = Delaunay(thinned - low, qhull_options="QJ Qbb").simplices
    faces = tetrahedra[:, list(combinations(range(4), 3))].reshape(-1, 3)
    faces = faces[(faces < len(thinned)).all(axis=1)]
    longest = np.linalg.norm(thinned[faces] - thinned[np.roll(faces, 1, axis=1)], axis=2).max(axis=1)
    return Mesh.from_arrays(thinned, faces[longest < reach[faces].max(axis=1)])
