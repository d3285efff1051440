import numpy as np
import pytest
import staged
from known import jittered, true_poses

from posepipe import Poses
from posepipe.stages.refinement import icp, pairing

GATE = 0.03


def disturbed(rocket, random):
    truth = true_poses("rocket")
    turned = jittered(random, Poses.identity(), 3, 0.02).rotation @ truth.rotation
    return rocket.centred(Poses(turned, truth.translation + random.normal(size=(3, 3))))


@pytest.mark.parametrize("count", [8, 200])
def test_surface_equations_are_those_of_numpy(rocket, scene, frame, random, count):
    shape, poses, size = rocket.shape, disturbed(rocket, random), rocket.diameter
    systems = icp.measure(scene, shape, poses, icp.Pairing(count, 0, GATE)).equations
    views = (np.einsum("nji,nj->ni", poses[:, :3, :3], poses[:, :3, 3]) @ shape.directions.T).argmin(axis=1)
    assert (icp.nearest_views(shape, poses) == views).all()
    for pose, view, system in zip(poses, views, systems, strict=True):
        probes = shape.seen.in_view(view, count)
        arms, normals = size * probes.points @ pose[:3, :3].T, probes.normals @ pose[:3, :3].T
        points = arms + pose[:3, 3]
        u, v = np.rint(frame.camera.project(points)).astype(int).T
        measured, facing = (
            frame.camera.rays(scene.z.shape)[v, u] * scene.z[v, u, None],
            -(normals * points).sum(1) / points[:, 2],
        )
        residuals = (normals * (measured - points)).sum(axis=1) / size
        near = (facing > pairing.MIN_FACING) & (abs(measured - points)[:, 2] < 2 * GATE * size)
        scales = near * np.maximum(1 - (residuals / GATE) ** 2, 0) * np.minimum(2 * facing, 1)
        rows = np.column_stack([np.cross(arms / size, normals), normals, residuals]) * scales[:, None]
        assert np.allclose(system, rows[:, :6].T @ rows, atol=1e-3) and system.any()


def test_the_outline_asks_to_undo_a_shift(pin):
    true, shift = staged.four_pins(), np.array([1.2, -0.8])
    scene, moved = staged.scene_of(staged.copies(staged.pin(), true)), pin.centred(true)
    moved[:, :2, 3] += shift
    systems = icp.measure(scene, pin.shape, moved, icp.Pairing(0, 125, 0.1, 1.0)).equations[:, 3:5].sum(axis=0)
    assert np.linalg.solve(systems[:, 3:5], systems[:, 6]) * pin.diameter == pytest.approx(-shift, abs=0.2)
