"""Through a real rclpy, from the folder POSEPIPE_TEST_ROS, in a network that has only loopback."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from known import DATA, cli
from scipy.spatial.transform import Rotation
from staged import FLOOR

from posepipe import Camera, Poses
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.raster import render
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.text import dump_yaml, read_yaml
from posepipe.report.overlay import shade
from posepipe.space.rotations import rotation_about

# DDS looks for peers by multicast.
ALONE = ("unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh")
# Small, so that a frame fits in a socket's buffer.
CAMERA, SHAPE = Camera(300.0, 300.0, 79.5, 59.5), (120, 160)
POSE = Poses(rotation_about([0, 1, 0], np.pi / 2), [-55, 5, FLOOR - 30])

pytestmark = pytest.mark.slow


@pytest.fixture
def play(tmp_path):
    if not (folder := os.environ.get("POSEPIPE_TEST_ROS")):
        pytest.skip("POSEPIPE_TEST_ROS is not set")
    if not (shutil.which("unshare") and subprocess.run([*ALONE, "true"], capture_output=True).returncode == 0):
        pytest.skip("No network namespace can be made")
    z = render([(load_mesh(DATA / "candlestick.ply"), POSE)], CAMERA, SHAPE).z
    z = np.where(z > 0, z, FLOOR + 2) + np.random.default_rng(0).normal(0, 0.2, SHAPE)
    np.savez(tmp_path / "frame.npz", z=z, lens=CAMERA.lens, color=shade(DepthMap.from_array(z, CAMERA)))
    grasps = read_yaml(DATA.parent / "configs/suction_cup.yaml")["parts"][2]["grasps"]
    cell = {"parts": [{"mesh": str(DATA / "candlestick.ply"), "grasps": grasps}]}
    (tmp_path / "cell.yaml").write_text(dump_yaml(cell | {"gripper": {"mesh": str(DATA / "grippers/suction_cup.ply")}}))
    (packages,) = Path(folder).glob("lib/python*/site-packages")
    libraries = [Path(folder, "lib"), *packages.glob("ros_*.libs")]
    # Behind our own packages, as ROS's folder has another NumPy.
    modules = [*filter(None, sys.path), packages]
    paths = {"PYTHONPATH": modules, "LD_LIBRARY_PATH": libraries, "AMENT_PREFIX_PATH": [folder], "ROS_HOME": [tmp_path]}
    env = os.environ | {name: os.pathsep.join(map(str, own)) for name, own in paths.items()}

    def run(mode, *arguments):
        script = (sys.executable, Path(__file__).with_name("camera.py"), mode, tmp_path, tmp_path / "cell.yaml")
        result = subprocess.run([*ALONE, *script, *arguments], env=env, capture_output=True, text=True, timeout=600)
        assert result.returncode == 0, result.stderr
        seen = json.loads(result.stdout)
        assert seen["status"] == 0 and "Traceback" not in seen["log"], seen["log"]
        return seen

    return run


def assert_is_right_in_metres(document):
    (found,) = document["detections"]
    assert np.allclose(found["t"], POSE.translation / 1000, atol=0.001) and found["error"] < 0.002
    assert np.allclose(np.array(found["R"])[:, 2], POSE.rotation[:, 2], atol=0.02)
    assert 0.3 < found["grasps"][0]["t"][2] < 0.4 and found["grasps"][0]["clearance"] < 0.02


def test_a_stream_is_tracked_past_a_bad_frame_and_old_frames_are_dropped(play):
    seen = play("stream", "--topic", "/cam/depth/image", "--color", "/rgb", "--track")
    for document in seen["documents"]:
        assert_is_right_in_metres(document)
    seconds, first = [one["stamp"]["sec"] for one in seen["documents"]], seen["documents"][0]["detections"][0]
    assert {1, 3, 20} <= set(seconds) and not {2, 11, 12} & set(seconds)
    assert {one["detections"][0]["id"] for one in seen["documents"]} == {1}
    assert seen["header"] == [1, 5, "lens_optical"] and seen["documents"][0]["frame_id"] == "lens_optical"
    (pose,) = seen["poses"]
    assert np.allclose(pose[:3], first["t"]) and np.allclose(Rotation.from_quat(pose[3:]).as_matrix(), first["R"])
    assert [(name, count > 0) for name, _, count in seen["markers"]][1:] == [
        ("parts", True),
        ("labels", False),
        ("grasp", True),
    ]
    assert {frame for _, frame, _ in seen["markers"]} == {"lens_optical"}


def test_a_cloud_is_searched_only_when_the_service_is_called(play):
    seen = play("trigger", "--trigger", "--ros-args", "-r", "depth:=/points")
    without_a_frame, with_one = seen["calls"]
    assert without_a_frame == [False, "No new frame came on /points."] and seen["before"] == 0
    assert with_one[0] and [json.loads(with_one[1])] == seen["documents"]
    assert_is_right_in_metres(seen["documents"][0])


def test_without_rclpy_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    result = cli("ros", "example")
    assert result.returncode == 1 and "source /opt/ros" in result.stderr and "Traceback" not in result.stderr
