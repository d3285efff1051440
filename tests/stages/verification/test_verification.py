from known import true_poses

from posepipe import Config, Poses, stages

CONFIG = Config()


def test_verification_scores_truth_high_and_selection_drops_duplicates_and_ghosts(rocket, scene):
    truth = true_poses("rocket")
    ghosts = [Poses(truth.rotation, truth.translation + offset) for offset in ((0, 0, -40), (30, 0, 0), (0, 0, -5000))]
    candidates = stages.verify(rocket, scene, Poses.concatenate([truth, truth, *ghosts]), CONFIG.verification)
    assert candidates.scores[:6].min() > 0.9 and candidates.scores[6:].max() < 0.1
    assert "free space" in candidates.worst_check(6)
    assert len(stages.select(scene, [rocket], [candidates], 0.5).winners[0].poses) == 3
