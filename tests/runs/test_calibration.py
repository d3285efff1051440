import json
import shutil

import numpy as np
import pytest
from known import DATA, cli, refused, succeed
from served import post, serving

import posepipe
from posepipe.io.sensors.cameras.hand_eye import read_hand_eye
from posepipe.space.notations import notation

PART = DATA / "candlestick.ply"


def matrix_in(file, role):
    return read_hand_eye(file, role=role).matrix


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """A camera on the wrist of a robot that writes metres and rotation vectors. Frame 03 is a copy of 04."""
    folder = tmp_path_factory.mktemp("wrist")
    succeed("simulate", PART, "--calibration", "wrist", "--frames", 8, "--out", folder)
    for file in (folder / "robot").glob("*.yaml"):
        pose = matrix_in(file, "world_from_flange")
        np.savetxt(file.with_suffix(".txt"), [[*pose[:3, 3] / 1000, *notation("rotvec").write(pose[:3, :3])]])
    shutil.copy(folder / "depth/04.png", folder / "depth/03.png")
    with (folder / "cell.yaml").open("a") as file:
        file.write("pose_format: rotvec\nworld_scale: 1000\nflange_from_camera: hand_eye.yaml\n")
    poses = ("--robot-poses", folder / "robot/{frame}.txt")
    result = cli("calibrate", folder / "cell.yaml", *poses, "--out", folder / "hand_eye.yaml", "--json")
    assert result.returncode == 0 and "Frame 03 is left out" in result.stderr, result.stderr
    (folder / "printed.json").write_text(result.stdout)
    return folder


def test_a_round_part_calibrates_the_wrist_in_the_depths_unit(cell):
    document = json.loads((cell / "printed.json").read_text())
    gap = document["flange_from_camera"] - matrix_in(cell / "truth.yaml", "flange_from_camera")
    assert np.linalg.norm(gap @ [0, 0, 600, 1]) < 0.5
    assert [one["used"] for one in document["frames"]] == [k != 3 for k in range(8)]
    assert document["residual"] < 0.3 < 30 < document["frames"][3]["residual"] and document["expected_error"] < 0.5


def test_detect_run_and_serve_read_it_back_and_see_the_part_in_one_place(cell):
    config, depth, robot = cell / "cell.yaml", cell / "depth/01.png", cell / "robot/01.txt"
    frames = succeed("run", config, "--set", f"world_from_flange={cell}/robot/{{frame}}.txt", "--json")["frames"]
    flags = ("--flange-from-camera", cell / "printed.json", "--world-from-flange", robot)
    frames[3] = succeed("detect", PART, depth, "--config", config, *flags, "--json")
    with serving(config) as address:
        frames.append(post(address, depth=depth, world_from_flange=robot.read_text().strip()).json())
        assert "world_from_flange" in post(address, depth=depth).json()["error"]
    places = np.array([one["detections"][0]["world"]["t"] for one in frames])
    assert np.linalg.norm(places - places[0], axis=1).max() < 1 and places[0, 0] > 400


def test_the_file_is_not_taken_for_another_transform_or_unit(cell):
    frame = (PART, cell / "depth/01.png", "--camera", cell / "camera.yaml")
    hand_eye, robot = cell / "hand_eye.yaml", ("--world-from-flange", cell / "robot/01.yaml")
    assert "holds flange_from_camera" in refused("detect", *frame, "--world-from-camera", hand_eye)
    assert "--world-scale 1000" in refused("detect", *frame, "--flange-from-camera", hand_eye, *robot)
    assert "needs both" in refused("detect", *frame, *robot)
    assert "Give one" in refused("detect", *frame, *robot, "--world-from-camera", hand_eye)
    (later := cell / "later.yaml").write_text(hand_eye.read_text().replace("format: 1", "format: 2"))
    assert "format 2" in refused("detect", *frame, "--flange-from-camera", later, *robot)


def test_mistakes_in_the_command_are_named_before_any_search(cell):
    config = cell / "cell.yaml"
    assert "{frame}" in refused("calibrate", config, "--robot-poses", cell / "robot/01.txt")
    assert "00.csv" in refused("calibrate", config, "--robot-poses", cell / "robot/{frame}.csv")
    assert "Give the mounting" in refused("calibrate", config, "--set", "mounting=null")
    for other in (config, cell / "camera.yaml", cell / "robot/01.txt", cell / "depth/01.png"):
        assert "did not write it" in refused("calibrate", config, "--out", other)
    for earlier in (cell / "hand_eye.yaml", cell / "printed.json"):
        assert "Give the mounting" in refused("calibrate", config, "--out", earlier, "--set", "mounting=null")
    assert "is a folder" in refused("calibrate", config, "--out", cell)
    assert "--clutter is for a bin" in refused(
        "simulate", PART, "--calibration", "fixed", "--clutter", 2, "--out", cell
    )


def test_python_calibrates_the_same(cell):
    frames = (posepipe.load_depth(file, cell / "camera.yaml") for file in sorted(cell.glob("depth/*.png")))
    robot = [matrix_in(file, "world_from_flange") for file in sorted(cell.glob("robot/*.yaml"))]
    found = posepipe.calibrate(posepipe.Detector(posepipe.load_model(PART)), frames, robot, "wrist")
    assert np.allclose(
        found.transform, json.loads((cell / "printed.json").read_text())["flange_from_camera"], atol=1e-3
    )


@pytest.mark.parametrize("scale", [None, 1000])
def test_a_fixed_cameras_file_is_scaled_once(scale, tmp_path):
    truth = posepipe.Poses(np.eye(3), [500, 0, 700]).as_matrix()
    keys = {"format": 1, "world_from_camera": truth.tolist(), "world_scale": 1000, "residual": 0}
    (file := tmp_path / "hand_eye.json").write_text(json.dumps(keys))
    depth = posepipe.load_depth(np.full((21, 21), 700.0), "20,20,10,10", world_from_camera=file, world_scale=scale)
    assert np.allclose(depth.camera.world_from_camera, truth)
