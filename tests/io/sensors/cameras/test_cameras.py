import json

import cv2
import numpy as np
import pytest
from formats import realsense_metadata
from scipy.spatial.transform import Rotation

from posepipe import Camera, DepthMap, InputError, load_camera

LENS = (525.5, 526.0, 319.25, 241.0)
K = [525.5, 0, 319.25, 0, 526.0, 241.0, 0, 0, 1]
PLAIN = "fx: 525.5\nfy: 526\ncx: 319.25\ncy: 2.41e2\n"
REALSENSE = "fx: 500\nfy: 500\nppx: 320\nppy: 240\ncoeffs: [0.1, 0.2, 0.3, 0.4, 0]\n"
PCL = "<focal_length_x>525.5</focal_length_x><focal_length_y>526</focal_length_y>"
PCL += "<principal_point_x>319.25</principal_point_x><principal_point_y>241</principal_point_y>"
FORMATS = {
    "four.txt": "525.5, 526, 319.25, 241\n",
    "matrix.txt": "# K\n525.5 0 319.25\n0 526 241\n0 0 1\n",
    "plain.yaml": "# café\n" + PLAIN,
    "upper.YML": PLAIN.upper(),
    "bop.json": json.dumps({"7": {"cam_K": K, "depth_scale": 0.1}}, indent=1),
    "ros.yaml": f"image_width: 640\nimage_height: 480\ncamera_matrix:\n  rows: 3\n  cols: 3\n  data: {K}\n",
    "ros.json": json.dumps({"K": K, "D": [0] * 5, "P": [1] * 12, "width": 640, "height": 480}),
    "echo.yaml": f"header:\n  seq: 1\nk: {K}\n---\nheader:\n  seq: 2\nk: {K}\n---\n",
    "opencv.yml": f"%YAML:1.0\n---\ncamera_matrix: !!opencv-matrix\n   rows: 3\n   cols: 3\n   dt: d\n   data: {K}\n",
    "opencv.xml": '<?xml version="1.0"?>\n<opencv_storage><K type_id="opencv-matrix"><rows>3</rows>'
    f"<data>\n{' '.join(map(str, K))}</data></K></opencv_storage>",
    "open3d.json": json.dumps(
        {"width": 640, "height": 480, "intrinsic_matrix": np.reshape(K, (3, 3)).T.ravel().tolist()}
    ),
    "realsense.yml": "color: {fx: 1, fy: 1, ppx: 1, ppy: 1}\ndepth: {fx: 525.5, fy: 526, ppx: 319.25, ppy: 241}\n"
    "extrinsics: !!python/tuple [1, 0]\n",
    "pcl.xml": f'<?xml version="1.0"?>\n<rgb>{PCL.replace("525", "9")}</rgb>\n<depth>{PCL}</depth>',
    "shot_metadata.csv": realsense_metadata(640, 480, LENS),
    "numbered.json": json.dumps({"fx": 525.5, "fy": 526, "ppx": 319.25, "ppy": 241, "model": 4, "coeffs": [0] * 5}),
    "SN1.conf": "[LEFT_CAM_VGA]\n" + PLAIN.replace(": ", "=") + "k1=0\n\n[STEREO]\nBaseline=120\n",
    "camchain.yaml": f"cam0:\n  camera_model: pinhole\n  intrinsics: {list(LENS)}\n  distortion_model: radtan\n"
    "  distortion_coeffs: [0, 0, 0, 0]\n  resolution: [640, 480]\n",
    "camera_params.txt": "# Siléane\nfu\t525.5\nfv 526\ncu 319.25\ncv 241\nclip_start 1\nclip_end 3\n",
}


def saved(tmp_path, text, name="camera.yaml"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_in_every_encoding(name, tmp_path):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        for ending in ("\n", "\r\n", "\r", "  \n\n"):
            (tmp_path / name).write_bytes(FORMATS[name].replace("\n", ending).encode(encoding))
            assert load_camera(tmp_path / name).lens == LENS, (encoding, ending)


@pytest.mark.parametrize("source", ["525.5,526,319.25,241", "525.5 526 319.25 241", LENS, np.reshape(K, (3, 3))])
def test_numbers_need_no_file(source):
    assert load_camera(source).lens == LENS


def test_one_of_several_cameras_is_chosen_and_never_guessed(tmp_path):
    file = saved(tmp_path, json.dumps({str(i): {"cam_K": [100 + i, *K[1:]]} for i in range(12)}))
    assert (load_camera(file, 10).fx, load_camera(file, frame="000003").fx) == (110, 103)
    for choice in ({}, {"key": 40}, {"frame": "other"}):
        with pytest.raises(InputError, match="0, 1, 2"):
            load_camera(file, **choice)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN + "fx: 1\n", "'fx' appears twice"),
        ('{"fx": 1, "fx": 2}', "'fx' appears twice"),
        ("fx: 500\nfy: 500\n", "lacks cx and cy"),
        (PLAIN.replace("525.5", "525,5"), "point, not a comma"),
        (PLAIN + "x: !!python/object/apply:os.getcwd []\n", "run code"),
        (PLAIN + "distortion_model: omni\nD: [1, 0, 0, 0]\n", "not supported"),
        (PLAIN + "distortion_model: fov\nD: [0]\n", "not supported"),
        (PLAIN + "distortion_model: mine\n", "not supported"),
        (REALSENSE + "model: 3\n", "not supported"),
        (REALSENSE + "model: 9\n", "not supported"),
        ("camera_model: ds\nintrinsics: [0, 0.5, 500, 500, 320, 240]\ndistortion_model: none\n", "not supported"),
        (PLAIN + "distortion: {radial: [0.1, 0]}\n", "list of coefficients"),
        ("500 0 0\n0 500 0\n320 240 1\n", "transposed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
    ],
)
def test_doubtful_files_are_refused_by_name(text, cause, tmp_path):
    with pytest.raises(InputError, match=f"camera.yaml: .*{cause}"):
        load_camera(saved(tmp_path, text))


def test_sileane_camera_decodes_depth_and_places_the_camera(tmp_path):
    camera = load_camera(saved(tmp_path, FORMATS["camera_params.txt"] + "location 1 2 3\nrotation 0.5 -0.5 0.5 0.5\n"))
    assert np.allclose(
        camera.world_from_camera[:3], np.c_[Rotation.from_quat([-0.5, 0.5, 0.5, 0.5]).as_matrix(), [1, 2, 3]]
    )
    stored = np.tile(np.array([0, 13107, 65535], np.uint16), (480, 1))
    assert DepthMap.from_array(stored, camera).z[0] == pytest.approx([1, 1.4, 0])


def test_lens_distortion_is_undone():
    camera = Camera(*LENS, distortion=(-0.25, 0.08, 0.002, -0.001, 0))
    pixels = np.indices((480, 640), float)[::-1].reshape(2, -1).T[:, None]
    rays = cv2.undistortPoints(pixels, camera.as_matrix(), np.array(camera.distortion)).reshape(480, 640, 2)
    points = DepthMap.from_array(800 / (1 + rays @ [0.6, 0.3]), camera).points()
    assert np.abs(points @ [0.6, 0.3, 1] - 800).max() < 0.5


@pytest.mark.parametrize(
    ("text", "distortion", "fisheye"),
    [
        (REALSENSE + "model: 2\n", (0.1, 0.2, 0.3, 0.4, 0), False),
        (REALSENSE + "model: 5\n", (0.1, 0.2, 0.3, 0.4), True),
        (REALSENSE + "model: distortion.kannala_brandt4\n", (0.1, 0.2, 0.3, 0.4), True),
        (REALSENSE + "model: D435\n", (0.1, 0.2, 0.3, 0.4, 0), False),
        (PLAIN + "distortion_model: equidistant\nD: []\n", (0, 0, 0, 0), True),
        (PLAIN + "distortion: {model: fisheye, coefficients: [0.1, 0, 0, 0]}\n", (0.1, 0, 0, 0), True),
        # Zivid's.
        (
            "CameraIntrinsics:\n CameraMatrix: {CX: 1, CY: 1, FX: 1, FY: 1}\n Distortion: {K1: 1, K3: 3, P2: 2}\n",
            (1, 0, 0, 2, 3, 0, 0, 0),
            False,
        ),
    ],
)
def test_lens_models(text, distortion, fisheye, tmp_path):
    camera = load_camera(saved(tmp_path, text))
    assert (camera.distortion, camera.fisheye) == (distortion, fisheye)


def test_a_fisheye_without_coefficients_still_bends_its_rays():
    camera = Camera(*LENS, distortion=(0, 0, 0, 0), fisheye=True)
    offsets = camera.rays((480, 640))[..., :2]
    angles = np.linalg.norm(offsets, axis=2, keepdims=True)
    points = DepthMap.from_array(800 / (1 + offsets * np.tan(angles) / angles @ [0.6, 0.3]), camera).points()
    assert np.abs(points @ [0.6, 0.3, 1] - 800).max() < 0.5


def test_a_rectified_image_uses_p_and_differing_matrices_are_named(caplog):
    info = {"K": K, "D": [-0.2, 0, 0, 0, 0], "P": [500, 0, 322, -40, 0, 500, 238, 0, 0, 0, 1, 0]}
    rectified, raw = (load_camera(info, rectified=answer) for answer in (True, False))
    assert (rectified.lens, rectified.distortion, raw.lens, raw.distortion[0]) == ((500, 500, 322, 238), (), LENS, -0.2)
    assert not caplog.text
    assert load_camera(info) == raw and "--rectified" in caplog.text


def test_a_colour_camera_beside_the_depth_camera_is_named_unless_the_size_decides(caplog):
    def cameras(width):
        return {"color": {"k": [600, *K[1:]], "resolution": [width, 480]}, "depth": {"k": K, "resolution": [640, 480]}}

    assert [load_camera(cameras(848), size=(width, 480)).fx for width in (640, 848)] == [525.5, 600]
    assert load_camera(cameras(640), "depth").fx == 525.5 and "aligned" not in caplog.text
    assert load_camera(cameras(640), size=(640, 480)).fx == 525.5 and "aligned" in caplog.text


def test_a_camera_of_another_size_is_refused():
    with pytest.raises(InputError, match="320 x 240.*640 x 480"):
        DepthMap.from_array(np.ones((240, 320)), Camera(*LENS, 640, 480))


@pytest.mark.parametrize(
    ("name", "fx", "cy"),
    [
        ("dexycb_realsense.yml", 596.838, 237.625),
        ("foundationpose_cam_K.txt", 431.414, 241.238),
        ("open3d_camera_primesense.json", 423.111, 242.309),
        ("ros_camera_info.yaml", 1168.68, 252.247),
    ],
)
def test_files_of_real_tools(name, fx, cy, test_data):
    camera = load_camera(test_data / "files/intrinsics_only" / name)
    assert (camera.fx, camera.cy) == pytest.approx((fx, cy), abs=1e-3)
