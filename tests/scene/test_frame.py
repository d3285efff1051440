import numpy as np
import pytest
from known import CAMERA, NORMAL, SHAPE, tilted_plane

from posepipe import Config, DepthMap, stages
from posepipe.stages.voting.sampling import sample_scene

CONFIG = Config()


def test_a_noisy_plane_gives_its_noise_its_normal_and_no_samples(random):
    depth = DepthMap.from_array(1 / (1 / tilted_plane() + random.normal(0, 1e-6, SHAPE)), CAMERA)
    scene = stages.prepare_scene(depth, CONFIG.scene)
    assert scene.noise == pytest.approx(1e-6, rel=0.1)
    assert np.allclose(scene.floor.normal, NORMAL, atol=1e-3)
    kept = sample_scene(stages.prepare_scene(depth, CONFIG.scene.updated({"drop_planes": False})), 100, 5)
    assert np.median(kept.normals @ NORMAL) > 0.995
    assert len(sample_scene(scene, 100, 5).points) < len(kept.points) / 100
