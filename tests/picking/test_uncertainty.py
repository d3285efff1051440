import numpy as np
import pytest
import staged
from known import CAMERA, poses_of, true_poses
from scipy.spatial.transform import Rotation
from staged import CONFIG, LYING, at, keyed_ring, lid, pictured, rod

import posepipe
from posepipe import Detector, Poses

ANY_SCORE = CONFIG.updated({"verification.min_score": 0.0, "verification.max_instances": 1})


@pytest.mark.parametrize("tilt", [0.0, 0.15])
def test_a_pipe_with_both_ends_hidden_says_that_it_may_slide(tilt):
    pipe = rod(160, 8.0)
    model, true = posepipe.load_model(pipe), at(0, 0, 20, 0, Rotation.from_rotvec([0, tilt, 0]).as_matrix() @ LYING)
    (bare,) = Detector(model, ANY_SCORE).detect(pictured([(pipe, true)]))
    start = [posepipe.Detection(model.name, 1.0, true.as_matrix())]
    (loose,) = Detector(model, ANY_SCORE).detect(pictured([(pipe, true), lid(-85, 0, 70), lid(85, 0, 70)]), start=start)
    variances, directions = np.linalg.eigh(loose.covariance[:3, :3])
    assert bare.error < 1 and not bare.ambiguous
    assert loose.error > 15 and loose.ambiguous
    assert abs(directions[:, 2] @ true.rotation[:, 2]) > 0.999 and variances[1] < 1


@pytest.mark.parametrize("symmetry", ["auto", "none"])
def test_the_error_is_the_papers_distance_under_the_covariance(symmetry, random):
    model = posepipe.load_model(staged.pin().moved((40, -90, 25)), symmetry=symmetry)
    (one,) = Detector(model, ANY_SCORE).detect(pictured([(staged.pin(), at(0, 0, 8, 0.4, LYING))]))
    # Small, since the covariance is that of a linear motion.
    pose, motions = poses_of([one])[0], random.multivariate_normal(np.zeros(6), one.covariance, 4000) / 1000
    moved = Poses(Rotation.from_rotvec(motions[:, 3:]).as_matrix() @ pose.rotation, pose.translation + motions[:, :3])
    assert 1000 * np.sqrt(np.mean(model.space.distance(moved, pose) ** 2)) == pytest.approx(one.error, rel=0.05)


def test_the_error_follows_the_true_one_and_the_unit(rocket, frame):
    found = Detector(rocket).detect(frame)
    ratios = rocket.space.pairwise(poses_of(found), true_poses("rocket")).min(axis=1) / [one.error for one in found]
    assert ratios.min() > 0.1 and ratios.max() < 2
    metres = posepipe.load_model(staged.pin(), mesh_scale=0.001), posepipe.load_model(staged.pin())
    z = pictured([(staged.pin(), at(0, 0, 8, 0.4, LYING))]).z
    small, large = (
        Detector(m).detect(posepipe.load_depth(z * s, CAMERA))[0] for m, s in zip(metres, (0.001, 1), strict=True)
    )
    assert 1000 * small.error == pytest.approx(large.error, rel=0.1)


def test_noise_raises_the_error(pin):
    errors = [
        Detector(pin).detect(pictured([(staged.pin(), at(0, 0, 8, 0.4, LYING))], noise))[0].error
        for noise in (0.1, 0.8)
    ]
    assert errors[1] > 2 * errors[0]


def test_a_hidden_detail_makes_a_pose_ambiguous():
    ring = keyed_ring()
    detector, true = Detector(posepipe.load_model(ring, symmetry="none"), ANY_SCORE), (ring, at(0, 0, 7))
    assert not detector.detect(pictured([true]))[0].ambiguous
    assert detector.detect(pictured([true, lid(0, 0, 32)]))[0].ambiguous
