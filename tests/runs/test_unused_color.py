import shutil

import cv2
import numpy as np
import pytest
from bags import Recorder
from known import DATA, DEPTH_FILE, succeed

HINT, MESH = "Little is found by depth alone", DATA / "rocket.ply"
EMPTY = np.full_like(cv2.imread(str(DEPTH_FILE), -1), 7000)


def folder_with(tmp_path, depth, image=True):
    (tmp_path / "depth").mkdir()
    cv2.imwrite(str(tmp_path / "depth/a.png"), depth)
    if image:
        (tmp_path / "rgb").mkdir()
        cv2.imwrite(str(tmp_path / "rgb/a.jpg"), np.zeros((*depth.shape, 3), np.uint8))
    return tmp_path / "depth/a.png"


@pytest.fixture
def camera(frame):
    return ("--camera", ",".join(map(str, frame.camera.lens)), "--depth-scale", 0.1)


def test_detect_names_the_image_only_while_it_is_unused(camera, tmp_path):
    depth, image = folder_with(tmp_path, EMPTY), tmp_path / "rgb/a.jpg"
    assert f"Give --color {image}" in succeed("detect", MESH, depth, *camera).stderr
    assert HINT not in succeed("detect", MESH, depth, *camera, "--color", image).stderr
    assert HINT not in succeed("detect", MESH, depth, *camera, "--no-hints").stderr
    shutil.rmtree(image.parent)
    assert HINT not in succeed("detect", MESH, depth, *camera).stderr


def test_there_is_no_hint_where_the_depth_finds_the_parts(camera, tmp_path):
    assert HINT not in succeed("detect", MESH, folder_with(tmp_path, cv2.imread(str(DEPTH_FILE), -1)), *camera).stderr


def test_a_batch_names_the_folder_of_images(simulated, tmp_path):
    shutil.copytree(simulated("--frames", 2, "--color"), dataset := tmp_path / "rockets")
    assert HINT not in succeed("batch", dataset, "--out", tmp_path / "whole").stderr
    for file in dataset.glob("*/*/depth/*.png"):
        cv2.imwrite(str(file), np.full_like(stored := cv2.imread(str(file), -1), stored.max()))
    assert "rgb. Give --color," in succeed("batch", dataset, "--out", tmp_path / "blind").stderr


@pytest.mark.parametrize(("encoding", "told"), [("rgb8", True), ("mono8", False)])
def test_a_recording_names_its_colour_topic(encoding, told, frame, tmp_path):
    bag = Recorder("bag")
    bag.image("/cell/depth", 1, EMPTY, "16UC1")
    bag.image("/cell/picture", 1, np.zeros((4, 4, 3), np.uint8), encoding)
    bag.info("/cell/camera_info", 1, frame.camera)
    said = succeed("detect", MESH, bag.write(tmp_path), "--depth-scale", 0.1).stderr
    assert ("Give --color /cell/picture," in said) == told
