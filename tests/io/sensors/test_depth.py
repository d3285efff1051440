import cv2
import numpy as np
import pytest
import tifffile
from formats import DEPTH_WRITERS, realsense_metadata, write_exr
from known import CAMERA, CAMERA_FILE, DEPTH_FILE, SHAPE, tilted_plane

import posepipe
from posepipe import InputError
from posepipe.io.sensors.tables import read_csv


@pytest.mark.parametrize("name", DEPTH_WRITERS)
def test_every_depth_format_gives_the_same_map(name, frame, tmp_path):
    DEPTH_WRITERS[name](tmp_path / name, cv2.imread(str(DEPTH_FILE), -1))
    assert np.array_equal(posepipe.load_depth(tmp_path / name, CAMERA_FILE).z, frame.z)


def test_half_floats(frame, tmp_path):
    tifffile.imwrite(tmp_path / "half.tif", frame.z.astype("f2"))
    assert np.array_equal(posepipe.load_depth(tmp_path / "half.tif", frame.camera.lens).z, frame.z.astype("f2"))


def test_an_exr_data_window_is_set_in_its_place(frame, tmp_path):
    windows = {"dataWindow": np.int32([[110, 60], [409, 259]]), "displayWindow": np.int32([[10, 10], [649, 489]])}
    write_exr(tmp_path / "a.exr", {"Y": frame.z[50:250, 100:400]}, **{k: tuple(v) for k, v in windows.items()})
    expected = np.pad(frame.z[50:250, 100:400], ((50, 230), (100, 240)))
    assert np.array_equal(posepipe.load_depth(tmp_path / "a.exr", frame.camera.lens).z, expected)


def test_bare_pixels_take_their_camera_from_the_metadata_or_their_size_from_the_camera(frame, tmp_path):
    DEPTH_WRITERS["a.raw"](raw := tmp_path / "shot.raw", cv2.imread(str(DEPTH_FILE), -1))
    assert posepipe.load_depth(raw).camera.lens == frame.camera.lens
    (metadata := tmp_path / "shot_metadata.csv").write_text(realsense_metadata(640, 480, kind="YUYV"))
    with pytest.raises(InputError, match="YUYV"):
        posepipe.load_depth(raw)
    metadata.unlink()
    assert np.array_equal(posepipe.load_depth(raw, CAMERA_FILE).z, frame.z)
    with pytest.raises(InputError, match="how many make a row"):
        posepipe.load_depth(raw, frame.camera.lens)


@pytest.mark.parametrize(
    ("kind", "encode"),
    [
        ("range", lambda points: np.linalg.norm(points, axis=2)),
        ("zbuffer:100:5000", lambda points: (1 / 100 - 1 / points[..., 2]) / (1 / 100 - 1 / 5000)),
        ("zbuffer:100:inf", lambda points: 1 - 100 / points[..., 2]),
    ],
)
def test_other_kinds_of_depth_become_z(kind, encode):
    z = tilted_plane()
    depth = posepipe.load_depth(encode(CAMERA.rays(SHAPE) * z[..., None]), CAMERA, depth_kind=kind)
    np.testing.assert_allclose(depth.z, z, rtol=1e-6)


def test_a_z_buffers_far_plane_is_missing_and_other_values_are_refused():
    stored = np.array([[0.5, 1.0] * 10] * 20)
    assert posepipe.load_depth(stored, (20, 20, 10, 10), depth_kind="zbuffer:1:3").z[0, :2].tolist() == [1.5, 0]
    for values, kind, cause in ((2 * stored, "zbuffer:1:3", "0 to 1"), (stored, "zbuffer:3:1", "NEAR < FAR")):
        with pytest.raises(InputError, match=cause):
            posepipe.load_depth(values, (20, 20, 10, 10), depth_kind=kind)


def test_a_colour_picture_in_floats_is_no_point_map(random):
    with pytest.raises(InputError, match="colour picture"):
        posepipe.load_depth(cv2.GaussianBlur(random.random((60, 80, 3)), (0, 0), 3))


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


def test_the_first_rows_of_a_csv_grid_are_never_taken_for_a_heading(tmp_path):
    file, row = tmp_path / "a.csv", ",".join(["500"] * 16)
    file.write_text("\n".join(["," * 15, "500" + "," * 15] + [row] * 10))
    assert (posepipe.load_depth(file, (20, 20, 8, 6)).z > 0).sum(axis=1).tolist() == [0, 1] + [16] * 10
    file.write_text("\n".join(["n/a" + row[3:]] + [row] * 10))
    with pytest.raises(InputError, match="line 1 is a row of numbers"):
        posepipe.load_depth(file, (20, 20, 8, 6))


def test_a_first_point_with_an_empty_field_is_missing_like_any_other(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("x,y,z\n,1.2,3.4\n1,2,3\n4,5,6\n")
    assert read_csv(file).values.points[-2:].tolist() == [[1, 2, 3], [4, 5, 6]]
