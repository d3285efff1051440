import re

import numpy as np
import pytest
import trimesh
from formats import CLOUD_WRITERS, POINT_MAP_WRITERS, pcl_ply, write_pcd
from known import DATA, assert_same_poses, poses_of, random_poses, true_poses

import posepipe
from posepipe import Detector, InputError, Poses

# A robot's base under the table, a board whose z points into the floor, and a base above the floor to one side.
FRAMES = {
    "base": Poses(np.diag([1.0, -1, -1]), [30, -20, 1500]),
    "board": Poses(np.eye(3), [150, 100, -680]),
    "beside": Poses(np.diag([1.0, -1, -1]), [900, 0, 500]),
}


def in_cloud(depth):
    return depth.sensor_from_view.apply(depth.points()[depth.z > 0])


def voxels(points, side):
    _, index, counts = np.unique(
        np.floor(points / side) @ [1 << 40, 1 << 20, 1], return_inverse=True, return_counts=True
    )
    return np.column_stack([np.bincount(index, column) for column in points.T]) / counts[:, None]


@pytest.fixture(scope="module")
def points(frame):
    return frame.points()[frame.z > 0]


@pytest.mark.parametrize("name", CLOUD_WRITERS)
def test_a_cloud_in_any_order_gives_its_sensors_grid(name, frame, tmp_path, random):
    cut = frame.points()[100:300, 200:400]
    CLOUD_WRITERS[name](tmp_path / name, random.permutation(cut[cut[..., 2] > 0]))
    depth = posepipe.load_depth(tmp_path / name)
    assert depth.camera.fx == pytest.approx(frame.camera.fx, rel=1e-4)
    assert np.allclose(in_cloud(depth), cut[cut[..., 2] > 0], atol=0.01)


def test_a_cloud_needs_no_camera_and_gives_the_same_poses(rocket, frame, points):
    found = Detector(rocket).detect(posepipe.load_depth(points))
    assert_same_poses(rocket, poses_of(found), poses_of(Detector(rocket).detect(frame)), 0.003)


def test_whole_numbers_in_a_pcd_file(tmp_path, points):
    write_pcd(tmp_path / "a.pcd", np.rint(100 * points[::7]), "<i4")
    assert np.median(in_cloud(posepipe.load_depth(tmp_path / "a.pcd", depth_scale=0.01))[:, 2]) == pytest.approx(
        np.median(points[:, 2]), abs=1
    )


@pytest.mark.parametrize("name", POINT_MAP_WRITERS)
def test_a_point_map_keeps_its_pixels_and_takes_a_mask(name, frame, tmp_path):
    valid, mask = frame.z > 0, np.indices(frame.z.shape)[1] < 200
    POINT_MAP_WRITERS[name](tmp_path / name, np.where(valid[..., None], frame.points(), np.nan))
    depth = posepipe.load_depth(tmp_path / name, mask=mask)
    assert np.allclose(depth.z, frame.z, atol=0.01) and np.array_equal(depth.mask, mask)
    assert np.allclose(in_cloud(depth), frame.points()[valid], atol=0.01)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_point_map_in_any_frame_gives_its_viewpoint_exactly(backwards, frame, random, caplog):
    moved, mask = random_poses(random, 1, 500)[0], np.indices(frame.z.shape)[1] < 200
    values = np.where(frame.z[..., None] > 0, moved.apply(frame.points().reshape(-1, 3)).reshape(480, 640, 3), np.nan)
    depth = posepipe.load_depth(values[::-1] if backwards else values, mask=mask)
    assert (
        depth.sensor_from_view.translation == pytest.approx(moved.translation, abs=0.01) and "inferred" in caplog.text
    )
    assert ("mirror image" in caplog.text) == backwards
    searched = moved.inverse().apply(in_cloud(depth)[depth.mask[depth.z > 0]])
    assert frame.camera.project(searched)[:, 0].max() == pytest.approx(199, abs=1)


@pytest.mark.parametrize("flip", [np.eye(3), np.diag([1.0, -1, -1])])
def test_a_noisy_cloud_off_any_grid_stays_in_its_sensors_frame(flip, rocket, points, random, caplog):
    noisy = random.permutation(points)[:150_000] + random.normal(0, 0.2, (150_000, 3))
    found = Detector(rocket).detect(posepipe.load_depth(noisy @ flip))
    assert_same_poses(rocket, poses_of(found), Poses(flip, [0, 0, 0]) @ true_poses("rocket"))
    assert "inferred" not in caplog.text


def test_a_cloud_thinned_to_voxels_is_a_surface_again(rocket, points):
    found = Detector(rocket).detect(posepipe.load_depth(voxels(points, rocket.diameter / 25)))
    assert_same_poses(rocket, poses_of(found), true_poses("rocket"), 0.04)


@pytest.mark.parametrize("name", FRAMES)
def test_in_another_frame_the_viewpoint_is_inferred_and_reported(name, rocket, points, caplog):
    found = Detector(rocket).detect(posepipe.load_depth(FRAMES[name].apply(points[::2])))
    assert_same_poses(rocket, poses_of(found), FRAMES[name] @ true_poses("rocket"))
    reported = FRAMES[name].inverse().apply(np.array(re.search(r"inferred as (.*);", caplog.text)[1].split(","), float))
    assert np.hypot(*reported[:2]) < 0.2 * (680 - reported[2])


def test_a_viewpoint_from_the_user_or_the_file_is_used_in_the_clouds_unit(points, tmp_path, caplog):
    moved, place = FRAMES["board"].apply(points) / 1000, FRAMES["board"].translation / 1000
    pcl_ply(tmp_path / "a.ply", moved, place)
    write_pcd(tmp_path / "a.pcd", moved, viewpoint=" ".join(map(str, [*place, 1, 0, 0, 0])))
    for source, given in ((moved, ",".join(map(str, place))), (tmp_path / "a.ply", None), (tmp_path / "a.pcd", None)):
        depth = posepipe.load_depth(source, viewpoint=given, depth_scale=1000)
        assert depth.sensor_from_view.translation == pytest.approx(1000 * place) and depth.camera.fx == pytest.approx(
            900, 1e-3
        )
    assert not caplog.text
    with pytest.raises(InputError, match="all round the viewpoint"):
        posepipe.load_depth(moved, viewpoint=moved.mean(axis=0))


def test_a_scan_with_faces_is_a_frame_and_a_solid_is_not(frame, tmp_path):
    """The RealSense Viewer exports metres, with y and z reversed."""
    grid = frame.points()[::2, ::2] * (1, -1, -1) / 1000
    index = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    faces = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:]], axis=2).reshape(-1, 3)
    grid = grid.reshape(-1, 3)
    trimesh.Trimesh(grid, faces[grid[faces].any(axis=2).all(axis=1)], process=False).export(tmp_path / "scan.ply")
    depth = posepipe.load_depth(tmp_path / "scan.ply", depth_scale=1000)
    assert np.allclose(in_cloud(depth), 1000 * grid[grid.any(axis=1)], atol=0.01)
    with pytest.raises(InputError, match="swapped"):
        posepipe.load_depth(DATA / "rocket.ply")


def test_pcls_own_compressed_file(test_data):
    depth = posepipe.load_depth(test_data / "files/pcd/milk_cartoon_all_small_clorox.pcd")
    assert depth.z.shape == (480, 640) and depth.camera.lens == pytest.approx((525, 525, 319.5, 239.5), abs=0.01)
