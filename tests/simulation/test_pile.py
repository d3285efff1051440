import numpy as np
import pytest
from known import DATA

from posepipe.geometry.sampling import sample_surface
from posepipe.io.parts.meshes import load_mesh
from posepipe.part.views import depth_inside, take_views
from posepipe.simulation.pile import Bin, drop


def test_dropped_parts_rest_in_the_bin_and_not_in_each_other(random):
    mesh = load_mesh(DATA / "bunny.ply")
    poses, views, points = (
        drop([mesh] * 6, Bin(220, 200, 90), random),
        take_views(mesh),
        sample_surface(mesh, 1500).points,
    )
    placed = poses.apply(points)
    assert placed[0, :, 2].min() == pytest.approx(0, abs=1) and placed[..., 2].min() > -0.1
    assert (np.abs(placed[..., :2]) < (110.1, 100.1)).all() and placed[..., 2].min(axis=1).max() > 5
    for i, pose in enumerate(poses):
        assert depth_inside(views, pose.inverse().apply(np.delete(placed, i, axis=0).reshape(-1, 3))).max() < 1
