import json
import shutil

from known import CAMERA_FILE, DATA, DEPTH_FILE, succeed


def test_a_plain_folder_finds_its_own_mesh_and_camera(tmp_path):
    for file in (DATA / "rocket.ply", CAMERA_FILE, DEPTH_FILE):
        shutil.copy(file, tmp_path)
    succeed("batch", tmp_path, "--out", tmp_path / "out")
    assert len(json.loads((tmp_path / "out/depth.json").read_text())["detections"]) == 3
