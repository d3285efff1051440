import contextlib
import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from bags import Recorder
from known import DATA, DEPTH_FILE, assert_same_poses, mutations, poses_of, succeed, true_poses

from posepipe import Camera, InputError, load_depth

CAMERA = Camera(50, 50, 20, 15, 40, 30)
DEPTH = np.random.default_rng(0).integers(500, 900, (30, 40)).astype(np.uint16)
KINDS = ("bag", "db3", "mcap")


def recording(kind):
    """Five frames, of which two share a time, beside a colour and an infrared camera."""
    bag = Recorder(kind)
    for n, time in enumerate((1, 2, 2, 3, 4)):
        bag.image("/depth/image_raw", time, DEPTH + n, "16UC1")
    bag.image("/color/image_raw", 1, np.zeros((30, 40, 3), np.uint8), "rgb8")
    bag.image("/ir/image_raw", 1, DEPTH, "mono16")
    bag.info("/color/camera_info", 1, replace(CAMERA, fx=70))
    bag.info("/depth/camera_info", 1, CAMERA)
    return bag


@pytest.mark.parametrize("kind", KINDS)
def test_the_depth_topic_its_camera_and_each_frame_are_found(kind, tmp_path):
    file = recording(kind).write(tmp_path)
    for source in {file, file if kind == "bag" else file.parent}:
        for n in range(5):
            depth = load_depth(source, frame=n, depth_scale=2)
            assert np.array_equal(depth.z, 2 * (DEPTH + n)) and depth.camera.lens == CAMERA.lens
    for options, cause in (
        ({"frame": 5}, "frames 0 to 4"),
        ({"topic": "/other"}, "/depth/image_raw"),
        ({"topic": "color/image_raw"}, "rgb8"),
        ({"topic": "/ir/image_raw"}, "needs its camera"),
    ):
        with pytest.raises(InputError, match=cause):
            load_depth(file, **options)


def test_each_kind_of_message_and_a_rectified_topic(tmp_path):
    bag, raw = Recorder("mcap"), replace(CAMERA, fx=60, distortion=(-0.1, 0, 0, 0, 0))
    bag.image("/a/image_rect", 1, DEPTH.astype(">f4"), "32FC1")
    bag.image("/a/other_rect", 1, DEPTH, "16UC1")
    bag.compressed("/a/image_rect/compressedDepth", 1, DEPTH, "16UC1")
    bag.compressed("/a/float_rect/compressedDepth", 1, np.rint(3e7 / DEPTH + 9).astype(np.uint16), "32FC1", 3e7, 9)
    bag.cloud("/a/points", 1, load_depth(DEPTH, CAMERA).points())
    topics = [topic for topic, _, _ in bag.messages]
    bag.info("/a/camera_info", 1, raw, CAMERA)
    file = bag.write(tmp_path)
    for topic in topics:
        depth = load_depth(file, topic=topic)
        assert np.allclose(depth.z, DEPTH, atol=0.05) and depth.camera.lens == pytest.approx(CAMERA.lens, abs=1e-3)
    with pytest.raises(InputError, match="2 depth topics.*--topic"):
        load_depth(file)


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_bags_load_or_are_refused(kind, tmp_path, random):
    whole = (file := recording(kind).write(tmp_path)).read_bytes()
    for size in (0, 10, len(whole) // 2):
        file.write_bytes(whole[:size])
        with pytest.raises(InputError, match=file.name):
            load_depth(file)
    for data in mutations(whole, random, 15):
        file.write_bytes(data)
        with contextlib.suppress(InputError):
            assert np.isfinite(load_depth(file).z).all()


def test_a_message_that_promises_too_much_is_refused(tmp_path):
    bag = Recorder("bag")
    for topic, side in (("/huge/depth", 60_000), ("/short/depth", 100)):
        bag.add(topic, 1, "Image", side, side, "16UC1", 0, 2 * side, np.zeros(8, np.uint8))
    file = bag.write(tmp_path)
    for topic, cause in (("/huge/depth", "limit"), ("/short/depth", "cut short")):
        with pytest.raises(InputError, match=cause):
            load_depth(file, CAMERA, topic=topic)


def test_a_bag_is_a_frame_for_detect_and_a_sequence_for_run_and_batch(rocket, frame, tmp_path):
    bag, stored = Recorder("bag"), cv2.imread(str(DEPTH_FILE), -1)
    bag.image("/cell/depth", 1, np.full_like(stored, 7000), "16UC1")
    bag.image("/cell/depth", 2, stored, "16UC1")
    bag.info("/cell/camera_info", 1, frame.camera)
    file, mesh, scale = bag.write(tmp_path), DATA / "rocket.ply", ("--depth-scale", 0.1, "--no-hints")
    found = succeed("detect", mesh, file, *scale, "--frame", 1, "--json")
    assert_same_poses(rocket, poses_of(found), true_poses("rocket"))
    assert not succeed("detect", mesh, file, *scale, "--json")["detections"]
    (job := tmp_path / "job.yaml").write_text(f"parts: '{mesh}'\nframes: take.bag\ndepth_scale: 0.1\nhints: false\n")
    frames = succeed("run", job, "--json")["frames"]
    assert [(one["index"], one["detections"]) for one in frames] == [(0, []), (1, found["detections"])]
    succeed("batch", file, "--mesh", mesh, *scale, "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out/take_000001.json").read_text())["detections"] == found["detections"]
