import cv2
import numpy as np
import pytest

from posepipe import InputError, load_camera


def kinect(colour_rows=3072, model="BrownConrady"):
    def entry(purpose, size, lens):
        numbers = [*lens, 1, 2, 3, 4, 5, 6, 0, 0, 0.02, 0.01]
        intrinsics = {"ModelParameters": numbers, "ModelType": f"CALIBRATION_LensDistortionModel{model}"}
        return {
            "Intrinsics": intrinsics,
            "Purpose": f"CALIBRATION_CameraPurpose{purpose}",
            "SensorWidth": size[0],
            "SensorHeight": size[1],
        }

    colour = entry("PhotoVideo", (4096, colour_rows), (0.5, 0.5, 0.5, 2048 / colour_rows))
    return {"CalibrationInformation": {"Cameras": [entry("Depth", (1024, 1024), (0.5, 0.25, 0.5, 0.5)), colour]}}


@pytest.mark.parametrize("colour_rows", [3072, 2304])
@pytest.mark.parametrize(
    ("size", "lens"),
    [
        ((640, 576), (512, 512, 319.5, 75.5)),
        ((320, 288), (256, 256, 159.5, 37.5)),
        ((512, 512), (256, 256, 255.5, 127.5)),
        ((1280, 720), (640, 640, 639.5, 359.5)),
        ((2048, 1536), (1024, 1024, 1023.5, 767.5)),
    ],
)
def test_an_azure_kinects_mode_follows_from_the_images_size(size, lens, colour_rows):
    camera = load_camera(kinect(colour_rows), size=size)
    assert camera.lens == pytest.approx(lens) and camera.distortion == (1, 2, 0.01, 0.02, 3, 4, 5, 6)


def test_an_azure_kinect_with_another_size_or_model_is_refused():
    for document, cause in ((kinect(), "--camera-key"), (kinect(model="Rational6KT"), "Rational6KT")):
        with pytest.raises(InputError, match=cause):
            load_camera(document, size=(640, 480))


def test_a_zed_file_gives_the_rectified_left_camera_of_the_images_mode(tmp_path, caplog):
    lens = "fx={0}\nfy={0}\ncx={1}\ncy={2}\nk1=-0.17\nk2=0.026\n"
    modes = {"HD": lens.format(700, 640, 360), "VGA": lens.format(350, 336, 188)}
    text = "".join(f"[{side}_CAM_{mode}]\n{own}" for mode, own in modes.items() for side in ("LEFT", "RIGHT"))
    (file := tmp_path / "SN1.conf").write_text(text + "[STEREO]\nBaseline=120\nCV_HD=0\n")
    raw, camera = load_camera(file, size=(1280, 720), rectified=False), load_camera(file, size=(1280, 720))
    assert (raw.fx, camera.distortion) == (700, ()) and "rectified" in caplog.text
    # Rectifying keeps as wide a view as has no empty border, so the top edge's middle stays where it is.
    top = cv2.undistortPoints(np.float32([[[640, 0]]]), raw.as_matrix(), np.array(raw.distortion), P=camera.as_matrix())
    assert top.ravel() == pytest.approx([640, 0], abs=2) and 650 < camera.fx < 690


def test_open3ds_depth_scale_divides_only_in_its_own_recordings():
    camera = {"intrinsic_matrix": [500, 0, 0, 0, 500, 0, 320, 240, 1], "depth_scale": 4000}
    assert [load_camera(camera | more).depth_scale for more in ({"stream_length_usec": 0}, {})] == [0.00025, 4000]
