import numpy as np
import trimesh
from known import DATA, as_mesh, random_poses
from scipy.spatial import Delaunay

from posepipe import Camera, Poses
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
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


def test_no_pixel_falls_between_two_triangles(random):
    # Corners on pixel centres put many centres exactly on the sides.
    camera, (v, u) = Camera(100, 100, 0, 0), np.mgrid[-9:130:3, -9:170:3]
    faces = Delaunay(np.column_stack([u.ravel(), v.ravel()])).simplices
    for wobble in (0, 0.7):
        places = np.column_stack([u.ravel(), v.ravel()]) + wobble * random.uniform(-1, 1, (u.size, 2))
        sheet = np.column_stack([places / 100, np.ones(u.size)]) * random.uniform(90, 110, (u.size, 1))
        z = render([(Mesh(sheet, faces), Poses.identity())], camera, SHAPE).z
        assert 89.9 < z.min() < z.max() < 110.1
