import numba
import numpy as np
import pytest
import trimesh
from known import as_mesh
from scipy.spatial.distance import cdist

from posepipe.geometry.tree import MeshTree, build_tree, within

search = numba.njit(lambda *given: within(*given))


@pytest.mark.parametrize("count", [0, 1, 9, 1000])
def test_radius_search_equals_brute_force(count, random):
    points = random.normal(size=(count, 3)).round(1)
    tree, found = build_tree(points, points, 8), np.empty(count + 1, np.int64)
    for centre in random.normal(size=(10, 3)):
        size = search(tree, points[tree.order], tuple(centre), 1.5, found)
        assert sorted(tree.order[found[:size]]) == np.flatnonzero(cdist([centre], points)[0] <= 1.5).tolist()


def test_nearest_surface_point_equals_brute_force(random):
    mesh, points = as_mesh(trimesh.convex.convex_hull(random.normal(size=(30, 3)))), 2 * random.normal(size=(50, 3))
    triangles = mesh.vertices[mesh.faces]
    nearest = [trimesh.triangles.closest_point(triangles, np.tile(p, (len(triangles), 1))) - p for p in points]
    assert np.allclose(MeshTree(mesh).nearest(points, 100)[0], np.linalg.norm(nearest, axis=2).min(axis=1))
