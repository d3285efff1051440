import shutil

import cv2
import numpy as np
import pytest
from known import CAMERA_FILE, DATA, DEPTH_FILE

from posepipe import InputError
from posepipe.io.jobs import load_job
from posepipe.service.loaded_detector import LoadedDetector
from posepipe.service.uploads import Form


def test_the_cells_files_are_read_once_and_a_request_may_bring_its_own(tmp_path, caplog):
    files = {"camera": shutil.copy(CAMERA_FILE, tmp_path), "mask": tmp_path / "mask.png"}
    cv2.imwrite(files["mask"], np.full((480, 640), 255, np.uint8))
    np.savetxt(files.setdefault("world_from_camera", tmp_path / "world.txt"), np.eye(4))
    job = load_job(None, {key: str(file) for key, file in files.items()} | {"parts": str(DATA / "rocket.ply")})
    (detector := LoadedDetector(job)).prepare()
    (tmp_path / CAMERA_FILE.name).write_text("no camera")
    with pytest.raises(InputError, match="no camera intrinsics"):
        LoadedDetector(job)
    shutil.rmtree(tmp_path)
    answer = detector.answer(Form({"depth": DEPTH_FILE}, {}))
    assert len(answer.detections) == 3 and answer.depth.mask.all() and "rest on faces" in caplog.text
    own = detector.answer(Form({"depth": DEPTH_FILE}, {"camera": "901,900,320,240", "depth_scale": "0.1"}))
    assert own.depth.camera.fx == 901
