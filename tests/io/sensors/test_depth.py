import cv2
import numpy as np
import pytest
from formats import CLOUD_WRITERS, DEPTH_WRITERS, write_pcd
from known import CAMERA_FILE, DEPTH_FILE, assert_same_poses, poses_of, true_poses

import posepipe
from posepipe import Detector, Poses


@pytest.mark.parametrize("name", DEPTH_WRITERS)
def test_every_depth_format_gives_the_same_map(name, frame, tmp_path):
    DEPTH_WRITERS[name](tmp_path / name, cv2.imread(str(DEPTH_FILE), -1))
    assert np.array_equal(posepipe.load_depth(tmp_path / name, CAMERA_FILE).z, frame.z)


@pytest.mark.parametrize("name", [*CLOUD_WRITERS, "organised.pcd"])
def test_a_cloud_needs_no_camera_and_gives_the_same_poses(name, rocket, frame, tmp_path, random, request):
    if name.endswith("pcd"):
        request.getfixturevalue("open3d")
    if name == "organised.pcd":
        write_pcd(tmp_path / name, np.where(frame.z[..., None] > 0, frame.points(), np.nan))
    else:
        CLOUD_WRITERS[name](tmp_path / name, random.permutation(frame.points()[frame.z > 0]))
    depth = posepipe.load_depth(tmp_path / name)
    assert depth.camera.fx == pytest.approx(frame.camera.fx, rel=1e-4)
    assert_same_poses(rocket, poses_of(Detector(rocket).detect(depth)), poses_of(Detector(rocket).detect(frame)), 0.003)


@pytest.mark.parametrize("flip", [np.eye(3), np.diag([1.0, -1, -1])])
def test_a_thinned_cloud_off_any_grid_gives_poses_in_its_own_frame(flip, rocket, frame, random):
    points = random.permutation(frame.points()[frame.z > 0])[:150_000] + random.normal(0, 0.2, (150_000, 3))
    found = Detector(rocket).detect(posepipe.load_depth(points @ flip))
    assert_same_poses(rocket, poses_of(found), Poses(flip, [0, 0, 0]) @ true_poses("rocket"))


@pytest.mark.parametrize(
    ("depth", "camera", "fx", "median"),
    [
        ("kinect_tiff/depth.tiff", "kinect_tiff/intrinsics.xml", 525, (0.5, 1.8)),
        ("realsense_exr/000000080-opaque-depth-img.exr", "realsense_exr/camera_intrinsics.yaml", 921, (0.3, 1.5)),
        ("ros_npz/data.npz", "ros_npz/camera_info.json", 517.62, (0.3, 1.5)),
    ],
)
def test_files_of_real_tools(depth, camera, fx, median, test_data):
    loaded = posepipe.load_depth(test_data / "files" / depth, test_data / "files" / camera)
    assert loaded.camera.fx == pytest.approx(fx, abs=0.01)
    assert median[0] < np.median(loaded.z[loaded.z > 0]) < median[1]
