"""Writing frames with known poses as a BOP dataset."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.io.datasets.bop_results import frame_key
from posepipe.io.files import reading, write_image, write_json
from posepipe.io.parts.meshes import write_mesh
from posepipe.io.parts.symmetries import bop_model_info
from posepipe.io.text import read_json
from posepipe.part.model import Model
from posepipe.space import Poses

# BOP asks for the instances that are at least this visible.
MIN_VISIBLE = 0.1


class TrueFrame(NamedTuple):
    """A depth map, and for each instance its part's index, its `camera_from_model` and its visible share.

    The rest is written where it is given. `background` is the depth of the empty cell.
    """

    z: np.ndarray
    camera: Camera
    parts: list[int]
    poses: Poses
    visible: np.ndarray
    camera_from_world: Poses | None = None
    color: np.ndarray | None = None
    background: np.ndarray | None = None


def update_models_info(path: Path, object_id: int, model: Model) -> None:
    """Add or replace one entry, and keep the others."""
    with reading(path, "models_info file"):
        entries = (read_json(path) if path.exists() else {}) | {str(object_id): bop_model_info(model)}
    write_json(path, entries)


def write_bop(root: Path, parts: Sequence[tuple[Mesh, Model]], scenes: Iterable[Iterable[TrueFrame]]) -> None:
    """Objects and scenes are numbered from 1, and images from 0."""
    for number, (mesh, _) in enumerate(parts, 1):
        write_mesh(root / f"models/obj_{number:06}.ply", mesh)
    write_json(root / "models/models_info.json", {n: bop_model_info(model) for n, (_, model) in enumerate(parts, 1)})
    targets = []
    for scene, frames in enumerate(scenes, 1):
        folder = root / f"test/{scene:06}"
        tables: dict[str, dict[int, Any]] = {"camera": {}, "gt": {}, "gt_info": {}}
        for image, frame in enumerate(frames):
            tables["camera"][image] = _write_images(folder, image, frame)
            tables["gt"][image] = [
                {
                    "obj_id": part + 1,
                    "cam_R_m2c": pose.rotation.ravel().tolist(),
                    "cam_t_m2c": pose.translation.tolist(),
                }
                for part, pose in zip(frame.parts, frame.poses, strict=True)
            ]
            tables["gt_info"][image] = [{"visib_fract": share} for share in frame.visible.tolist()]
            counts = Counter(
                part for part, share in zip(frame.parts, frame.visible, strict=True) if share >= MIN_VISIBLE
            )
            # A frame that shows no part is still to be searched.
            counts = counts or Counter(dict.fromkeys(range(len(parts)), 0))
            targets += [
                {"scene_id": scene, "im_id": image, "obj_id": p + 1, "inst_count": n} for p, n in sorted(counts.items())
            ]
        for name, table in tables.items():
            write_json(folder / f"scene_{name}.json", table)
    write_json(root / "test_targets_bop19.json", targets)


def _write_images(folder: Path, image: int, frame: TrueFrame) -> dict[str, Any]:
    """Returns the frame's entry in scene_camera.json."""
    depths = {folder / f"depth/{image:06}.png": frame.z}
    if frame.background is not None:
        depths[folder.parents[1] / f"background/{frame_key(folder.name, image)}.png"] = frame.background
    scale = 10.0 ** np.ceil(np.log10(max(*(float(z.max()) for z in depths.values()), 1e-9) / 65534))
    for file, z in depths.items():
        write_image(file, np.rint(z / scale).astype(np.uint16))
    if frame.color is not None:
        write_image(folder / f"rgb/{image:06}.png", frame.color)
    entry = {"cam_K": frame.camera.as_matrix().ravel().tolist(), "depth_scale": scale}
    if (place := frame.camera_from_world) is not None:
        entry |= {"cam_R_w2c": place.rotation.ravel().tolist(), "cam_t_w2c": place.translation.tolist()}
    return entry
