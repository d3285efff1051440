import json
import shutil

import cv2
import numpy as np
from known import DATA, succeed, true_poses

from posepipe import Poses


def test_sileane_results_are_in_the_world_frame(frame, rocket, tmp_path):
    root = tmp_path / "rocket"
    (root / "depth").mkdir(parents=True), (root / "gt").mkdir()
    shutil.copy(DATA / "rocket.ply", root / "mesh.ply")
    lens = "width 640\nheight 480\nfu 900\nfv 900\ncu 319.5\ncv 239.5\nclip_start 400\nclip_end 900\n"
    (root / "camera_params.txt").write_text(lens + "location 10 20 700\nrotation 0 1 0 0\n")
    metric = {
        "type": "AffinePoseUtils",
        "Lambda": rocket.moments.spread.tolist(),
        "G": rocket.symmetry.rotations.tolist(),
    }
    (root / "poseutils.json").write_text(json.dumps(metric | {"distance_threshold": 3}))
    world = Poses(np.diag([1, -1, -1]), [10, 20, 700]) @ true_poses("rocket")
    for scene, z, poses in (("full", frame.z, world), ("empty", np.full_like(frame.z, 800), [])):
        cv2.imwrite(
            str(root / f"depth/{scene}.PNG"), np.where(z > 0, np.rint((z - 400) / 500 * 65535), 65535).astype(np.uint16)
        )
        truth = [{"R": p.rotation.tolist(), "t": p.translation.tolist(), "occlusion_rate": 0.1} for p in poses]
        (root / f"gt/{scene}.json").write_text(json.dumps(truth))
    succeed("batch", root, "--out", tmp_path / "out")
    assert json.loads((tmp_path / "out/empty.json").read_text()) == []
    assert succeed("evaluate", root, tmp_path / "out", "--json")["ap"] == 1
