import contextlib
import json

import numpy as np
import pytest
from bags import Recorder
from known import DATA, DEPTH_FILE, mutations, succeed
from scipy.spatial.transform import Rotation

from posepipe import Camera, InputError, Poses, load_depth
from posepipe.io.sensors.bags import tf
from posepipe.space.rotations import rotation_about

CAMERA = Camera(50, 50, 20, 15, 40, 30)
DEPTH = np.random.default_rng(0).integers(690, 700, (30, 40)).astype(np.uint16)
LINK_FROM_OPTICAL = Poses([[0, 0, 1], [-1, 0, 0], [0, -1, 0]], [0, 0.015, 0])
BASE_FROM_LINK = Poses(rotation_about([0, 1, 0], 1.4), [0.45, -0.12, 0.7])


def base_from_link(time):
    """The turn passes 180°, where a quaternion changes its sign."""
    return Poses(rotation_about([0, 0, 1], 2.9 + time - 10), [0.1 * time, 0, 0.7])


def in_millimetres(pose):
    return Poses(pose.rotation, 1000 * pose.translation).as_matrix()


def moving(kind, times=(10, 10.5), stamps=(10, 10.1, 10.6)):
    bag = Recorder(kind)
    bag.frame = "/camera_optical_frame"
    for time in stamps:
        bag.image("/depth/image_raw", time, DEPTH, "16UC1")
    bag.info("/depth/camera_info", 10, CAMERA)
    bag.link("/tf_static", 20, "camera_link", "camera_optical_frame", LINK_FROM_OPTICAL)
    bag.link("/tf", 1, "odom", "base", Poses.identity())
    for time in times:
        bag.link("/tf", time, "/base", "camera_link", base_from_link(time))
    return bag


def hand_eye(tmp_path, frame, pose=BASE_FROM_LINK, **parameters):
    numbers = [*pose.translation, *Rotation.from_matrix(pose.rotation).as_quat()]
    transformation = dict(zip(("x", "y", "z", "qx", "qy", "qz", "qw"), numbers, strict=True))
    document = {"parameters": {"tracking_base_frame": frame} | parameters, "transformation": transformation}
    (file := tmp_path / "hand_eye.yaml").write_text(json.dumps(document))
    return file


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
def test_tf_places_each_frame_of_a_moving_camera(kind, tmp_path):
    file = moving(kind).write(tmp_path)
    for frame, time in enumerate((10, 10.1)):
        true = base_from_link(time) @ LINK_FROM_OPTICAL
        for options, matrix in (
            ({}, in_millimetres(true)),
            ({"depth_scale": 0.001}, true.as_matrix()),
            ({"depth_scale": 0.1, "world_scale": 1000}, in_millimetres(true)),
        ):
            depth = load_depth(file, frame=frame, world_frame="base", **options)
            assert np.allclose(depth.camera.world_from_camera, matrix)


def test_a_world_that_tf_cannot_give_is_refused(tmp_path, monkeypatch):
    file = moving("bag", times=(10, 10.5, 12), stamps=(10, 11, 13)).write(tmp_path)
    for options, cause in (
        ({"frame": 1}, "gap of 1.5 s"),
        ({"frame": 2}, "does not say where 'camera_link' is"),
        ({"world_frame": "odom"}, "does not say where 'base' is"),
        ({"world_frame": "map"}, "nothing leads.*base, camera_link"),
        ({"depth_scale": 0.1}, "--world-scale 1000"),
        ({"world_from_camera": np.eye(4)}, "Give one"),
    ):
        with pytest.raises(InputError, match=cause):
            load_depth(file, **{"world_frame": "base"} | options)
    with pytest.raises(InputError, match="ROS bag, and this is none"):
        load_depth(DEPTH, CAMERA, world_frame="base")
    monkeypatch.setattr(tf, "MAX_TRANSFORMS", 3)
    with pytest.raises(InputError, match="limit of 3 transforms"):
        load_depth(moving("mcap").write(tmp_path), world_frame="base")


def test_a_tf_that_is_no_tree_or_is_damaged(tmp_path, random):
    bag = moving("db3")
    bag.link("/tf_static", 1, "camera_link", "odom", Poses.identity())
    with pytest.raises(InputError, match="no tree"):
        load_depth(bag.write(tmp_path), world_frame="base")
    for number in range(15):
        (folder := tmp_path / str(number)).mkdir()
        file = moving("bag").write(
            folder, lambda topic, data: next(mutations(data, random, 1)) if "tf" in topic else data
        )
        with contextlib.suppress(InputError):
            assert np.isfinite(load_depth(file, frame=1, world_frame="base").camera.world_from_camera).all()


def test_a_hand_eye_file_for_the_cameras_body_goes_through_tf(tmp_path, caplog):
    bag = moving("mcap").write(tmp_path)
    depth = load_depth(bag, world_from_camera=hand_eye(tmp_path, "camera_link"), world_scale=1000)
    assert np.allclose(depth.camera.world_from_camera, in_millimetres(BASE_FROM_LINK @ LINK_FROM_OPTICAL))
    assert not caplog.text
    with pytest.raises(InputError, match="must be in metres"):
        load_depth(
            bag, world_from_camera=hand_eye(tmp_path, "camera_link", Poses.from_matrix(in_millimetres(BASE_FROM_LINK)))
        )
    load_depth(bag, world_from_camera=hand_eye(tmp_path, "color_optical_frame"), world_scale=1000)
    assert "No tf links them" in caplog.text


@pytest.mark.parametrize("frame", ["camera_link", "/camera_color_frame", "zed_left_camera_frame", "camera_base"])
def test_without_tf_a_file_for_the_cameras_body_is_refused(frame, tmp_path):
    with pytest.raises(InputError, match=f"{frame.strip('/')}.*optical frame.*tf"):
        load_depth(DEPTH, CAMERA, world_from_camera=hand_eye(tmp_path, frame), world_scale=1000)


@pytest.mark.parametrize(
    ("frame", "parameters", "said"),
    [
        ("camera_color_optical_frame", {}, ""),
        ("rgb_camera_link", {}, ""),
        ("cam0", {}, "taken for the camera's optical frame"),
        ("", {"calibration_type": "eye_in_hand"}, "hand's frame"),
    ],
)
def test_other_names_are_taken_as_they_are(frame, parameters, said, tmp_path, caplog):
    depth = load_depth(DEPTH, CAMERA, world_from_camera=hand_eye(tmp_path, frame, **parameters), world_scale=1000)
    assert np.allclose(depth.camera.world_from_camera, in_millimetres(BASE_FROM_LINK))
    assert said in caplog.text and bool(said) == bool(caplog.text)


@pytest.mark.parametrize(
    ("cloud_from_optical", "frame", "warned"),
    [
        (Poses.identity(), "", False),
        (Poses(np.diag([1, -1, -1]), [0, 0, 0]), "", True),
        (Poses(np.diag([1, -1, -1]), [0, 0, 0]), "camera_optical", True),
        (Poses(LINK_FROM_OPTICAL.rotation, [0, 0, 0]), "", True),
        (Poses(LINK_FROM_OPTICAL.rotation, [0, 0, 0]), "camera_link", False),
        (Poses(np.eye(3), [0, 100, -700]), "camera_link", True),
        (Poses(np.eye(3), [0, 100, -700]), "cloud", False),
    ],
)
def test_a_cloud_outside_the_optical_frame_is_doubted(cloud_from_optical, frame, warned, tmp_path, caplog):
    points = load_depth(DEPTH_FILE, DATA / "sample/camera.yaml").points()[::4, ::4]
    moved = cloud_from_optical.apply(points.reshape(-1, 3)).reshape(points.shape)
    moved[points[..., 2] == 0] = np.nan
    load_depth(moved, world_from_camera=hand_eye(tmp_path, frame), world_scale=1000)
    assert ("not in its camera's optical frame" in caplog.text) == warned


def test_the_key_places_every_frame_of_a_run(frame, tmp_path):
    bag = Recorder("mcap")
    bag.frame = "camera_link"
    for time in (10, 11):
        bag.image("/cell/depth", time, frame.z / np.float32(1000), "32FC1")
        bag.link("/tf", time, "base", "camera_link", base_from_link(time))
    bag.info("/cell/camera_info", 10, frame.camera)
    keys = {"parts": str(DATA / "rocket.ply"), "frames": str(bag.write(tmp_path)), "depth_scale": 1000}
    (job := tmp_path / "job.yaml").write_text(json.dumps(keys | {"world_frame": "base"}))
    for time, result in zip((10, 11), succeed("run", job, "--json")["frames"], strict=True):
        best = result["detections"][0]
        assert np.allclose(best["world"]["t"], in_millimetres(base_from_link(time))[:3] @ [*best["t"], 1])
