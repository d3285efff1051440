"""Write the sample frame in data/sample: the demo's scene for seed 0, with its camera and true poses."""

import numpy as np

from posepipe.demo.example import PARTS, make_scene
from posepipe.io.files import write_atomically, write_image, write_json
from posepipe.io.jobs import shipped
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.results import pose_keys
from posepipe.io.text import dump_yaml

DEPTH_SCALE = 0.1

if __name__ == "__main__":
    folder = shipped("data") / "sample"
    frame, _ = make_scene([load_mesh(shipped("data") / f"{name}.ply") for name in PARTS], 0)
    write_image(folder / "depth.png", np.rint(frame.z / DEPTH_SCALE).astype(np.uint16))
    camera = dict(zip(("height", "width", "fx", "fy", "cx", "cy"), (*frame.z.shape, *frame.camera.lens), strict=True))
    write_atomically(folder / "camera.yaml", dump_yaml(camera | {"depth_scale": DEPTH_SCALE}))
    poses = zip(frame.parts, frame.poses.as_matrix().round(6), strict=True)
    write_json(folder / "truth.json", [{"object": PARTS[part], **pose_keys(pose)} for part, pose in poses])
