import numpy as np
from known import CAMERA, SHAPE, true_poses

from posepipe import Config, DepthMap, Poses, stages
from posepipe.geometry.raster import render
from posepipe.stages import evidence

CONFIG = Config()


def test_evidence_counts_what_a_plain_rendering_shows(rocket):
    pose = Poses(true_poses("rocket")[0].rotation, [0, 0, 1500])
    z = render([(rocket.mesh, pose)], CAMERA, SHAPE).z
    for shift, column in ((0, evidence.CLOSE), (60, evidence.THROUGH), (-60, evidence.HIDDEN)):
        scene = stages.prepare_scene(DepthMap.from_array(np.where(z > 0, z + shift, 2000), CAMERA), CONFIG.scene)
        found = evidence.weigh(scene, rocket.shape, rocket.centred(pose), 0.008)
        assert found.counts[0, column] > 0.9 * found.counts[0, evidence.DRAWN] > 0
        assert shift or len(np.setxor1d(found.pixels, np.flatnonzero(z))) < 0.02 * np.count_nonzero(z)


def test_verification_scores_truth_high_and_selection_drops_duplicates_and_ghosts(rocket, scene):
    truth = true_poses("rocket")
    ghosts = [Poses(truth.rotation, truth.translation + offset) for offset in ((0, 0, -40), (30, 0, 0), (0, 0, -5000))]
    candidates = stages.verify(rocket, scene, Poses.concatenate([truth, truth, *ghosts]), CONFIG.verification)
    assert candidates.scores[:6].min() > 0.9 and candidates.scores[6:].max() < 0.1
    assert "free space" in candidates.worst_check(6) or "too little" in candidates.worst_check(6)
    assert len(stages.select(scene, [rocket], [candidates], 0.5).winners[0].poses) == 3
