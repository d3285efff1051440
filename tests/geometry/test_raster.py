import numpy as np
import pytest
import trimesh
from known import DATA, as_mesh, random_poses
from scipy.spatial.distance import cdist, pdist

from posepipe import Camera, Poses
from posepipe.geometry.decimation import decimate
from posepipe.geometry.edges import NO_EDGE, edge_lines, find_jumps
from posepipe.geometry.mesh import diameter
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import GRID_SHIFT, Oriented, merge_on_grid, sample_surface
from posepipe.geometry.tree import MeshTree, build_tree, within
from posepipe.io.parts.meshes import load_mesh

CAMERA, SHAPE = Camera(300, 310, 81.3, 58.8), (120, 160)


def test_rasteriser_agrees_with_an_independent_ray_caster(open3d, random):
    mesh = load_mesh(DATA / "bunny.ply")
    for pose in random_poses(random, 4, 40):
        pose = Poses(pose.rotation, pose.translation + (0, 0, 400))
        scene = open3d.t.geometry.RaycastingScene()
        scene.add_triangles(pose.apply(mesh.vertices).astype(np.float32), mesh.faces.astype(np.uint32))
        rays = np.concatenate([np.zeros((*SHAPE, 3)), CAMERA.rays(SHAPE)], axis=2).astype(np.float32)
        cast = np.nan_to_num(scene.cast_rays(rays)["t_hit"].numpy(), posinf=0)
        assert np.count_nonzero(cast) > 500
        assert np.count_nonzero(np.abs(render([(mesh, pose)], CAMERA, SHAPE).z - cast) > 0.01) <= 2


def test_rasteriser_survives_poses_through_and_behind_the_camera(random):
    box = as_mesh(trimesh.creation.box())
    for scale in (1e-9, 0.3, 1e9):
        z = render([(box, pose) for pose in random_poses(random, 30, scale)], CAMERA, SHAPE).z
        assert np.isfinite(z).all() and z.min() >= 0


@pytest.mark.parametrize("count", [0, 1, 9, 1000])
def test_radius_search_equals_brute_force(count, random):
    points = random.normal(size=(count, 3)).round(1)
    tree, found = build_tree(points, points, 8), np.empty(count + 1, np.int64)
    for centre in random.normal(size=(10, 3)):
        size = within(tree, points[tree.order], tuple(centre), 1.5, found)
        assert sorted(tree.order[found[:size]]) == np.flatnonzero(cdist([centre], points)[0] <= 1.5).tolist()


def test_nearest_surface_point_equals_brute_force(random):
    mesh, points = as_mesh(trimesh.convex.convex_hull(random.normal(size=(30, 3)))), 2 * random.normal(size=(50, 3))
    triangles = mesh.vertices[mesh.faces]
    nearest = [trimesh.triangles.closest_point(triangles, np.tile(p, (len(triangles), 1))) - p for p in points]
    assert np.allclose(MeshTree(mesh).nearest(points, 100)[0], np.linalg.norm(nearest, axis=2).min(axis=1))


def test_grid_merging_averages_by_cell_and_keeps_opposite_normals_apart(random):
    points, signs = random.normal(size=(2000, 3)), random.choice([-1.0, 1.0], (2000, 1))
    merged, sizes = merge_on_grid(Oriented(points, signs * [0, 0, 1]), 0.7)
    _, index = np.unique(np.hstack([np.floor(points / 0.7 + GRID_SHIFT), signs]), axis=0, return_inverse=True)
    means = np.stack([np.bincount(index, column) for column in points.T], axis=1) / np.bincount(index)[:, None]
    assert len(sizes) == len(means) and cdist(merged.points, means).min(axis=1).max() < 1e-9


def test_decimation_keeps_the_shape():
    mesh = load_mesh(DATA / "bunny.ply")
    light = decimate(mesh, 1000, 1.0)
    assert len(light.faces) <= 1000
    assert np.quantile(MeshTree(light).nearest(sample_surface(mesh, 2000).points, 10)[0], 0.99) < 1.2


def test_diameter_is_the_longest_chord(random):
    for points in (random.normal(size=(500, 3)), random.random((500, 3)) * (1, 1, 0) + 1e6):
        assert diameter(points) == pytest.approx(pdist(points).max())


def test_edges_of_a_raised_square_point_outwards_and_a_shadow_has_none():
    z = np.full(SHAPE, 500, np.float32)
    z[40:80, 50:110], z[40:80, 42:50] = 450, 0
    edges = find_jumps(z, CAMERA.lens, 0.0)
    assert (z[edges.falls > 0] == 450).mean() > 0.9 and not edges.falls[45:75, 41].any()
    assert edges.offsets[0, 60, [104, 109, 112, 20]].tolist() == [5, 0, -3, NO_EDGE]
    points, tangents = edge_lines(edges, CAMERA.lens, np.flatnonzero(edges.falls * (z == 450)), 8.0)
    outward = np.cross(tangents, points)
    assert len(points) > 150 and ((outward * (points - points.mean(axis=0))).sum(axis=1) > 0).all()
