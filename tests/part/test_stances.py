import numpy as np
import pytest
import trimesh
from known import as_mesh, random_poses

import posepipe


@pytest.mark.parametrize(
    ("shape", "heights", "turns"),
    [
        (trimesh.creation.box((60, 40, 20)), [20, 40, 60], [16, 16, 16]),
        (trimesh.creation.cylinder(15, 70, sections=64), [70], [1]),
        (trimesh.creation.icosphere(3, 30), [], []),
    ],
    ids=["block", "billet", "ball"],
)
def test_a_part_stands_once_on_each_distinct_level_face(shape, heights, turns, random):
    model = posepipe.load_model(as_mesh(shape, random_poses(random, 1, 50.0)[0]))
    stances = model.stances
    assert stances.levels * model.diameter == pytest.approx(heights, abs=0.3) and stances.turns.tolist() == turns
    for pose, height in zip(stances.poses, heights, strict=True):
        z = model.shape.mesh.vertices @ pose[2, :3] + pose[2, 3] * model.diameter
        assert np.allclose([z.min(), z.max()], [0, height], atol=0.3)
