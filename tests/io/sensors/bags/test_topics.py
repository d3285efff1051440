from dataclasses import replace

import cv2
import numpy as np
import pytest
from bags import Recorder
from known import DATA, DEPTH_FILE, refused, succeed

from posepipe import Camera, InputError, load_depth

CAMERA = Camera(50, 50, 20, 15, 40, 30)
DEPTH = np.full((30, 40), 700, np.uint16)
IMAGE = np.random.default_rng(0).integers(200, size=(30, 40, 3), dtype=np.uint8)


def with_depth(kind="mcap", times=(10, 11, 12)):
    bag = Recorder(kind)
    for time in times:
        bag.image("/aligned/image_raw", time, DEPTH, "16UC1")
    return bag


@pytest.mark.parametrize("kind", ["bag", "db3", "mcap"])
@pytest.mark.parametrize("delay", [-5, -0.002, 0, 0.002, 0.9, 5])
def test_the_camera_is_the_one_with_the_images_stamp(kind, delay, tmp_path):
    bag = with_depth(kind)
    bag.delay = delay
    for time in (10, 11, 12):
        bag.info("/aligned/camera_info", time, replace(CAMERA, cx=10 + time))
    file = bag.write(tmp_path)
    assert [load_depth(file, frame=n).camera.cx for n in range(3)] == [20, 21, 22]


def test_a_camera_holds_until_the_next(tmp_path):
    bag = with_depth()
    for time, cx in ((10.5, 19), (11.01, 21)):
        bag.info("/aligned/camera_info", time, replace(CAMERA, cx=cx))
    file = bag.write(tmp_path)
    assert [load_depth(file, frame=n).camera.cx for n in range(3)] == [19, 19, 21]


@pytest.mark.parametrize("delay", [-6, -0.5, 0, 3])
def test_colour_comes_from_the_aligned_topic_by_stamp(delay, tmp_path):
    bag = with_depth(times=(10, 11, 13))
    for name, camera in (("aligned", CAMERA), ("color", CAMERA), ("another", replace(CAMERA, fx=60))):
        bag.info(f"/{name}/camera_info", 10, camera)
    bag.image("/another/image_raw", 10, IMAGE // 2, "rgb8")
    bag.delay = delay
    for number, time in enumerate((9.95, 10.01, 10.08, 10.99, 11.05, 12)):
        bag.image("/color/image_raw", time, IMAGE + number, "rgb8")
    file = bag.write(tmp_path)
    for frame, number in ((0, 1), (1, 3)):
        assert np.array_equal(load_depth(file, frame=frame, color=True).color, IMAGE + number)
    assert np.array_equal(load_depth(file, color="/another/image_raw").color, IMAGE // 2)
    with pytest.raises(InputError, match="1.00 s from this frame"):
        load_depth(file, frame=2, color=True)


def test_each_encoding_of_colour(tmp_path):
    bag, grey = with_depth(), IMAGE[..., [0, 0, 0]]
    bag.image("/aligned/bgr", 10, IMAGE[..., ::-1], "bgr8")
    bag.image("/aligned/bgra", 10, cv2.cvtColor(IMAGE, cv2.COLOR_RGB2BGRA), "bgra8")
    bag.image("/aligned/mono", 10, IMAGE[..., 0], "mono8")
    bag.image("/aligned/bayer", 10, IMAGE[..., 0], "bayer_rggb8")
    png = cv2.imencode(".png", IMAGE[..., ::-1])[1].ravel()
    bag.add("/aligned/png", 10, "CompressedImage", "rgb8; png compressed bgr8", png)
    bag.add("/aligned/huge", 10, "Image", 60_000, 60_000, "rgb8", 0, 180_000, np.zeros(8, np.uint8))
    bag.add("/aligned/short", 10, "Image", 30, 40, "rgb8", 0, 120, np.zeros(8, np.uint8))
    file = bag.write(tmp_path)
    for name, image in {"bgr": IMAGE, "bgra": IMAGE, "png": IMAGE, "mono": grey}.items():
        assert np.array_equal(load_depth(file, CAMERA, color=f"/aligned/{name}").color, image)
    for name, cause in {
        "bayer": "bayer_rggb8 is not read",
        "huge": "limit",
        "short": "cut short",
        "no": "no file",
    }.items():
        with pytest.raises(InputError, match=cause):
            load_depth(file, CAMERA, color=f"/aligned/{name}")


def test_colour_from_another_camera_is_refused(tmp_path):
    bag = with_depth()
    bag.frame = "one name for all"
    bag.info("/aligned/camera_info", 10, CAMERA)
    bag.info("/color/camera_info", 10, replace(CAMERA, fx=60))
    bag.image("/color/image_raw", 10, IMAGE, "rgb8")
    with pytest.raises(InputError, match="/color/image_raw.*another camera"):
        load_depth(bag.write(tmp_path), color=True)
    with pytest.raises(InputError, match="ROS bag, and this is none"):
        load_depth(DEPTH, CAMERA, color=True)


def test_color_true_gives_the_poses_that_the_images_file_gives(frame, tmp_path):
    bag, stored = Recorder("db3"), cv2.imread(str(DEPTH_FILE), -1)
    image = cv2.applyColorMap(cv2.normalize(stored, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U), cv2.COLORMAP_JET)
    cv2.imwrite(str(picture := tmp_path / "image.png"), image)
    bag.image("/cell/depth", 1, stored, "16UC1")
    bag.image("/cell/color", 1, image, "bgr8")
    bag.info("/cell/camera_info", 1, frame.camera)
    command = ("detect", DATA / "rocket.ply", bag.write(tmp_path), "--depth-scale", 0.1, "--json")
    by_file, by_key, by_topic, without = (
        succeed(*command, *flags)["detections"]
        for flags in (("--color", picture), ("--set", "color=true"), ("--color", "/cell/color"), ())
    )
    assert by_file == by_key == by_topic != without
    assert "no file" in refused(*command, "--color", "/cell/other")
