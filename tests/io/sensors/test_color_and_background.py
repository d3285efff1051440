import cv2
import numpy as np
import pytest
from formats import POINT_MAP_WRITERS
from known import CAMERA, SAMPLE, SHAPE, mutations, refused, tilted_plane

import posepipe
from posepipe import Camera, InputError

Z = tilted_plane()
# Red counts the columns, and green the rows.
RAMPS = np.dstack([*(np.indices(SHAPE)[::-1] / 2.6), np.full(SHAPE, 255)]).astype(np.uint8)


def color_of(source):
    return posepipe.load_depth(Z, CAMERA, color=source).color


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp", ".ppm", ".jpg"])
def test_files_are_read_as_rgb(suffix, tmp_path):
    cv2.imwrite(file := tmp_path / f"image{suffix}", RAMPS[..., ::-1])
    assert np.abs(color_of(file).astype(int) - RAMPS).mean() < 1.5


@pytest.mark.parametrize(
    "stored", [RAMPS / 255, RAMPS.astype(np.uint16) * 16, RAMPS.transpose(2, 0, 1), np.dstack([RAMPS, RAMPS[..., 2]])]
)
def test_any_depth_of_bits_and_order_of_axes(stored):
    assert np.array_equal(color_of(stored), RAMPS)


def test_grey():
    assert np.array_equal(color_of(RAMPS[..., 0]), RAMPS[..., [0, 0, 0]])


def test_another_size_is_refused(tmp_path):
    cv2.imwrite(file := tmp_path / "small.png", RAMPS[::2, ::2])
    error = refused("detect", *SAMPLE, "--color", file)
    assert "small.png" in error and "320 x 240, but the depth is 640 x 480" in error
    assert "no such file" in refused("detect", *SAMPLE, "--background", tmp_path / "none.png")
    cv2.imwrite(file, np.ones((240, 320), np.uint16))
    assert "small.png" in refused("detect", *SAMPLE, "--background", file)


def test_a_damaged_image_is_read_or_refused(tmp_path, random):
    outcomes = set()
    for suffix in (".png", ".jpg"):
        for data in mutations(cv2.imencode(suffix, RAMPS)[1].tobytes(), random, 15):
            (file := tmp_path / f"image{suffix}").write_bytes(data)
            try:
                outcomes.add(color_of(file).shape)
            except InputError as error:
                outcomes.add(file.name in str(error))
    assert outcomes == {(*SHAPE, 3), True}


def test_the_image_is_undistorted_with_the_depth():
    lens, spot = Camera(*CAMERA.lens, distortion=(-0.3, 0.1, 0, 0, 0)), np.zeros(SHAPE, np.uint8)
    spot[60:80, 70:90] = 255
    depth = posepipe.load_depth(500.0 - spot, lens, color=spot)
    assert np.allclose(
        np.argwhere(depth.z[5:-5, 5:-5] < 400).mean(axis=0) + 5,
        np.argwhere(depth.color[..., 0] > 127).mean(axis=0),
        atol=0.5,
    )
    assert np.argwhere(depth.color[..., 0] > 127).mean(axis=0)[1] < 70


@pytest.mark.parametrize("bend", [0, 0.1], ids=["pinhole", "distorted"])
def test_an_organised_cloud_keeps_its_colours_also_where_points_are_missing(bend):
    rays = CAMERA.rays(SHAPE)
    rays[..., :2] *= 1 + bend * (rays[..., :2] ** 2).sum(axis=2, keepdims=True)
    points = rays * (Z + 20 * np.sin(np.arange(SHAPE[1]) / 30))[..., None]
    holed = points.copy()
    holed[200:260, 300:360] = np.nan
    depth = posepipe.load_depth(holed, color=RAMPS)
    u, v = (
        np.rint(depth.camera.project(depth.from_view().inverse().apply(points[10:-10:10, 10:-10:10].reshape(-1, 3))))
        .astype(int)
        .T
    )
    assert np.abs(depth.color[v, u].astype(int) - RAMPS[10:-10:10, 10:-10:10].reshape(-1, 3)).max() <= 2
    with pytest.raises(InputError, match="no pixels"):
        posepipe.load_depth(points.reshape(-1, 3), color=RAMPS)


def test_a_cloud_of_the_empty_cell_is_drawn_on_the_frames_pixels():
    points = CAMERA.rays(SHAPE) * Z[..., None]
    depth = posepipe.load_depth(points[100:400, 50:500].reshape(-1, 3), background=points.reshape(-1, 3))
    assert np.allclose(depth.background[depth.z > 0], depth.z[depth.z > 0], rtol=1e-3)


def test_a_background_in_another_unit_is_refused():
    with pytest.raises(InputError, match="same unit"):
        posepipe.load_depth(Z, CAMERA, background=Z / 1000)


@pytest.mark.parametrize("name", ["photoneo.ply", "ordered.ply"])
def test_an_ordered_ply_takes_a_mask_and_an_image(name, frame, random, tmp_path):
    POINT_MAP_WRITERS[name](tmp_path / name, frame.points())
    mask, image = random.random(frame.z.shape) < 0.5, random.integers(256, size=(*frame.z.shape, 3), dtype=np.uint8)
    depth = posepipe.load_depth(tmp_path / name, mask=mask, color=image)
    assert np.array_equal(depth.mask, mask) and np.abs(depth.color - image.astype(int)).max() <= 8
