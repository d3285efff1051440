import numpy as np
import pytest
import trimesh
from bench.speed import on_threads
from known import DATA, as_mesh, assert_same_poses, poses_of, true_poses

import posepipe
from posepipe import Camera, Config, DepthMap, Detector, InputError, Poses
from posepipe.io.parts.meshes import load_mesh
from posepipe.simulation.dataset import Setup, frames


def test_three_parts_are_all_found_and_nothing_else(frame):
    models = [posepipe.load_model(DATA / f"{name}.ply") for name in ("bunny", "candlestick", "rocket")]
    detections = Detector(models).detect(frame)
    assert [d.score for d in detections] == sorted((d.score for d in detections), reverse=True)
    for model in models:
        assert_same_poses(
            model, poses_of([d for d in detections if d.object == model.name]), true_poses(model.name), 0.01
        )


@pytest.mark.parametrize(("offset", "scale"), [((1e5, -300, 20), 1.0), ((0, 0, 0), 1e-3), ((7, 8, 9), 1 / 25.4)])
def test_origin_and_unit_do_not_change_the_result(offset, scale, rocket, frame):
    model = posepipe.load_model(load_mesh(DATA / "rocket.ply").moved(offset, scale))
    found, reference = (
        Detector(model).detect(DepthMap.from_array(frame.z, frame.camera, scale)),
        Detector(rocket).detect(frame),
    )
    poses = poses_of(found)
    back = Poses(poses.rotation, poses.translation / scale) @ Poses(np.eye(3), offset)
    assert_same_poses(rocket, back, poses_of(reference), 0.001)
    assert [d.score for d in found] == pytest.approx([d.score for d in reference], abs=0.01)


def test_thread_count_does_not_change_a_bit(rocket, frame):
    results = []
    for count in (1, 2, 5):
        with on_threads(count):
            results.append([(d.score, d.camera_from_model.tolist()) for d in Detector(rocket).detect(frame)])
    assert results[0] == results[1] == results[2] != []


@pytest.mark.parametrize(
    "shape",
    [trimesh.creation.icosphere(3, 30), trimesh.creation.box((60, 60, 60)), trimesh.creation.annulus(25, 45, 2.5)],
)
def test_balls_cubes_and_washers_are_found(shape):
    model = posepipe.load_model(as_mesh(shape))
    errors = []
    for true in frames([as_mesh(shape)], [4, 4, 4], Setup(), 1):
        found = poses_of(Detector(model).detect(DepthMap.from_array(true.z, true.camera)))
        distances = model.space.pairwise(true.poses, found) / model.diameter
        assert distances.min(axis=0).max() < 0.05
        errors += distances[true.visible > 0.9].min(axis=1).tolist()
    assert max(errors) < 0.03 and np.mean(errors) < 0.02


def test_mask_region_range_and_limits_narrow_the_search(rocket, frame):
    def count(changes=None, depth=frame, **options):
        return len(Detector(rocket, Config().updated(changes or {})).detect(depth, **options))

    left = np.broadcast_to(np.arange(640) < 280, (480, 640))
    assert count(depth=frame.with_mask(left)) == count({"scene.region": [0, 0, 280, 480]}) == 1
    assert count({"scene.depth_range": [0, 300]}) == 0
    assert (count({"verification.max_instances": 2}), count(counts={"rocket": 1})) == (2, 1)


def test_an_empty_result_says_why(rocket, frame):
    def reason(depth, changes=None):
        return Detector(rocket, Config().updated(changes or {})).detect(depth).reasons["rocket"]

    wall = DepthMap.from_array(np.full((240, 320), 900.0), Camera(300, 300, 160, 120))
    assert "too few points" in reason(wall)
    assert "no votes" in reason(wall, {"scene.drop_planes": False, "voting.edges": False})
    assert "Failed check" in reason(frame, {"scene.region": [30, 60, 200, 230]})


@pytest.mark.parametrize(("scale", "advice"), [(1e-3, "--depth-scale 0.0001"), (1e3, "--depth-scale 100")])
def test_wrong_units_name_the_flag(scale, advice, frame):
    with pytest.raises(InputError, match=rf"Try --mesh-scale 1 \(or {advice}\)"):
        Detector(posepipe.load_model(DATA / "rocket.ply", mesh_scale=scale)).detect(frame)


def test_noise_and_tiny_images_give_no_pose_and_no_crash(rocket, random):
    for shape in [(2, 2), (3, 200), (200, 3), (17, 23), (150, 200)]:
        z = random.uniform(300, 900, shape) * (random.random(shape) < 0.9)
        assert len(Detector(rocket).detect(DepthMap.from_array(z, Camera(300, 300, shape[1] / 2, shape[0] / 2)))) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_part_that_spans_too_few_pixels_is_told_so_and_nothing_else(seed, frame):
    model = posepipe.load_model(DATA / "bunny.ply", mesh_scale=0.17)
    found = Detector(model, Config(seed)).detect(frame, trace=True)
    for reason in (found.reasons["bunny"].partition("Failed check: ")[2], *(one.reason for one in found._rejected)):
        assert reason.startswith("the part spans only 27 pixels")
