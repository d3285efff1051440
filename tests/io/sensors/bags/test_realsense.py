import contextlib
import struct
import sys

import cv2
import numpy as np
import pytest
from bags import Recorder
from known import DATA, DEPTH_FILE, assert_same_poses, mutations, poses_of, succeed, true_poses

from posepipe import Camera, InputError, Poses, load_depth
from posepipe.io.sensors.bags import recording

zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")

CAMERA = Camera(50, 51, 20, 15, 40, 30)
DEPTH = np.random.default_rng(0).integers(500, 900, (30, 40)).astype(np.uint16)
SENSOR = "/device_0/sensor_0"
IMAGES = f"{SENSOR}/Depth_0/image/data"


def as_bag(folder, option=None, trailer=None, depth=DEPTH, camera=CAMERA):
    bag = Recorder("bag")
    bag.image(IMAGES, 2, depth, "mono16")
    bag.info(f"{SENSOR}/Depth_0/info/camera_info", 0, camera)
    if option is not None:
        for time, metres in ((0, 0.5), (1, option), (3, 0.5)):
            bag.plain(f"{SENSOR}/option/Depth Units/value", time, "Float32", metres)
    ending = b"" if trailer is None else struct.pack("<f", trailer)
    return bag.write(folder, lambda topic, data: data + ending * (topic == IMAGES))


def as_db3(folder, altered):
    bag = Recorder("db3")
    bag.image(IMAGES, 2, DEPTH, "mono16")
    text = "width=40;height=30;fx=50;ppx=20;fy=51;ppy=15;model=Brown Conrady;coeffs=0.000000,0,0,0,0"
    bag.plain(f"{SENSOR}/Depth_0/camera_info", 0, "String", text)
    bag.plain(f"{SENSOR}/option/Depth_Units/value", 0, "String", "0.000250")
    return bag.write(folder, lambda _, data: altered(data))


@pytest.mark.parametrize(
    ("option", "trailer", "scale"), [(None, None, 1), (0.001, None, 1), (5e-4, 0, 0.5), (0.001, 1e-4, 0.1)]
)
def test_the_stated_unit_is_used_unless_the_user_states_another(option, trailer, scale, tmp_path):
    file = as_bag(tmp_path, option, trailer)
    assert np.array_equal(load_depth(file).z, load_depth(DEPTH, CAMERA, depth_scale=scale).z)
    assert np.array_equal(load_depth(file, depth_scale=2).z, 2 * DEPTH)
    assert np.array_equal(load_depth(file, Camera(*CAMERA.lens, depth_scale=3)).z, 3 * DEPTH)


@pytest.mark.parametrize("metres", [-1, np.nan, np.inf])
def test_a_unit_that_cannot_be_is_refused(metres, tmp_path):
    with pytest.raises(InputError, match="depth unit"):
        load_depth(as_bag(tmp_path, trailer=metres))


def test_a_mesh_scale_that_makes_up_for_the_unit_still_does(rocket, frame, tmp_path):
    file = as_bag(tmp_path, 1e-4, depth=cv2.imread(str(DEPTH_FILE), -1), camera=frame.camera)
    for scale in (1, 10):
        found = poses_of(succeed("detect", DATA / "rocket.ply", file, "--mesh-scale", scale, "--json"))
        assert_same_poses(rocket, Poses(found.rotation, found.translation / scale), true_poses("rocket"))


@pytest.mark.parametrize("altered", [bytes, zstd.compress], ids=["plain", "zstd"])
def test_a_db3_has_its_camera_and_its_unit_as_text(altered, tmp_path):
    depth = load_depth(as_db3(tmp_path, altered))
    assert np.array_equal(depth.z, DEPTH / 4) and depth.camera.lens == CAMERA.lens


def test_compressed_messages_have_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load_depth(as_db3(tmp_path, zstd.compress))


def test_a_message_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="cut short"):
        load_depth(as_db3(tmp_path, lambda data: zstd.compress(data)[:-9]))


def test_damaged_recordings_load_or_are_refused(tmp_path, random):
    for file in (as_bag(tmp_path, 0.001, 0.001), as_db3(tmp_path, zstd.compress)):
        for data in mutations(file.read_bytes(), random, 15):
            file.write_bytes(data)
            with contextlib.suppress(InputError):
                assert np.isfinite(load_depth(file).z).all()


def test_what_is_unknown_is_not_called_damaged(tmp_path):
    (other := tmp_path / "other.bag").write_bytes(b"#ROSRECORD V1.2\n" + bytes(100))
    for file, cause in (
        (other, "not a ROS 1 bag of version 2.0"),
        (as_db3(tmp_path, lambda data: b"LZ4?" + data), "laid out"),
    ):
        with pytest.raises(InputError, match=cause) as refusal:
            load_depth(file)
        assert "damaged" not in str(refusal.value).removeprefix(str(file))
