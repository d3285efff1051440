import numpy as np
import pytest
from known import CLASSES, jittered, random_poses, shape_of, true_poses

import posepipe
from posepipe import Camera, Config, DepthMap, Poses, stages
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import Oriented
from posepipe.scene.noise import measure_noise
from posepipe.scene.ripple import remove_ripple
from posepipe.space import mean_shift
from posepipe.stages import evidence, pairs
from posepipe.stages.modes import mode_radius
from posepipe.stages.sampling import Samples, sample_scene
from posepipe.stages.voting import Votes

CONFIG, CAMERA, SHAPE = Config(), Camera(600, 600, 320, 240), (480, 640)
NORMAL = np.array([0.36, -0.48, -0.8])


def tilted_plane():
    return -560 / (CAMERA.rays(SHAPE) @ NORMAL)


@pytest.fixture(scope="module")
def scene(frame):
    return stages.prepare_scene(frame, CONFIG.scene)


def test_a_noisy_plane_gives_its_noise_its_normal_and_no_samples(random):
    depth = DepthMap.from_array(1 / (1 / tilted_plane() + random.normal(0, 1e-6, SHAPE)), CAMERA)
    scene = stages.prepare_scene(depth, CONFIG.scene)
    assert scene.noise == pytest.approx(1e-6, rel=0.1)
    assert np.allclose(scene.floor.normal, NORMAL, atol=1e-3)
    kept = sample_scene(stages.prepare_scene(depth, CONFIG.scene.updated({"drop_planes": False})), 100, 5)
    assert np.median(kept.normals @ NORMAL) > 0.995
    assert len(sample_scene(scene, 100, 5).points) < len(kept.points) / 100


def test_pixel_locking_is_removed_and_a_clean_frame_is_left_alone(random):
    disparity = 50_000 / tilted_plane()
    clean = (50_000 / (disparity + random.normal(0, 0.03, SHAPE))).astype(np.float32)
    locked = (50_000 / (50_000 / clean - 0.1 * np.sin(2 * np.pi * disparity))).astype(np.float32)
    assert remove_ripple(clean, measure_noise(clean)) is clean
    errors = [np.std(50_000 / z - disparity) for z in (locked, remove_ripple(locked, measure_noise(clean)))]
    assert errors[1] < 0.7 * errors[0]


def test_pair_table_holds_the_features_that_numpy_computes(random):
    poses = random_poses(random, 40)
    cloud = Oriented(poses.translation, poses.rotation[:, 0].copy())
    table, expected = pairs.build_table(cloud, cloud, 0.3, 2.5), set()
    for i, (point, normal) in enumerate(zip(*cloud, strict=True)):
        first = np.cross(normal, np.eye(3)[int(abs(normal[0]) >= 0.7)])
        for offset, other in zip(cloud.points - point, cloud.normals, strict=True):
            if 0.15 < (length := np.linalg.norm(offset)) <= 2.5:
                bins = np.arccos([normal @ offset / length, other @ offset / length, normal @ other]) * 15 / np.pi
                turn = np.arctan2(offset @ np.cross(normal, first), offset @ first) / (2 * np.pi) % 1 * 32
                expected.add(
                    (np.ravel_multi_index([int(length / 0.3), *bins.astype(int)], (99, 15, 15, 15)), 32 * i + int(turn))
                )
    found = set(zip(np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts)), table.entries, strict=True))
    # The kernel's angles are approximate, so a few pairs on the border of a bin differ.
    assert len(found & expected) > 0.95 * max(len(found), len(expected))


def test_votes_on_the_models_own_surface_name_its_pose(rocket, random):
    pose, surface = random_poses(random, 1, 100)[0], rocket.shape.surface.take(slice(1500))
    moved = Oriented(pose.apply(surface.points + rocket.centre), surface.normals @ pose.rotation.T)
    votes = stages.vote(rocket, Samples(moved, moved.take(slice(0))), CONFIG.voting)
    assert np.median(rocket.space.distance(votes.poses, pose)) < 0.06 * rocket.diameter


@pytest.mark.parametrize("kind", CLASSES)
def test_compiled_mean_shift_equals_the_librarys(kind, random):
    mesh, space = shape_of(kind, random)
    model = posepipe.load_model(mesh, symmetry=space.symmetry, config=CONFIG.updated({"model.step": 0.2}))
    poses = Poses.concatenate([jittered(random, pose, 40, 0.05) for pose in random_poses(random, 5, 5)])
    compiled = stages.find_modes(model, Votes(poses, np.ones(len(poses))), CONFIG.modes)
    plain = mean_shift(model.space, poses, mode_radius(model, CONFIG.modes))
    assert model.space.distance(compiled.shifted, plain.shifted).max() < 1e-6
    assert np.allclose(compiled.scores, plain.scores)


def test_the_papers_radii(rocket):
    smallest = rocket.space.moments.eigenvalues[0]
    paper, consistent = (mode_radius(rocket, CONFIG.modes.updated({"radius": r})) for r in ("paper", "consistent"))
    assert (paper, consistent) == pytest.approx((np.sqrt(3) / 2 * smallest, np.sqrt(6) / 4 * smallest))


@pytest.mark.parametrize("method", ["own", "open3d"])
def test_icp_pulls_a_disturbed_pose_home(method, rocket, scene, random, request):
    if method == "open3d":
        request.getfixturevalue("open3d")
    truth, settings = true_poses("rocket"), CONFIG.refinement.updated({"method": method})
    start = Poses(jittered(random, Poses.identity(), 3, 0.04).rotation @ truth.rotation, truth.translation + 3)
    end = stages.polish(rocket, scene, stages.refine(rocket, scene, start, settings), settings)
    assert rocket.space.distance(start, truth).min() > 3
    assert rocket.space.pairwise(truth, end).min(axis=1).max() < 1.2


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


def test_poses_that_share_space_but_no_pixels_exclude_each_other(rocket, scene):
    truth = true_poses("rocket")
    candidates = stages.verify(rocket, scene, truth[:2], CONFIG.verification)
    candidates.poses[1] = candidates.poses[0] + np.outer([4, 0, 0, 0], [0, 0, 0, 1]) * 3
    counts = [
        len(stages.select(scene, [rocket], [candidates], 0.5, solid=solid).winners[0].poses) for solid in (False, True)
    ]
    assert counts == [2, 1]
