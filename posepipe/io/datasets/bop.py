"""Datasets in the layout of the BOP benchmark."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.io.datasets.bop_results import frame_key, parse_csv, write_csv
from posepipe.io.datasets.dataset import Dataset, DatasetPart, Frame, Instances, Table
from posepipe.io.files import files_in, reading
from posepipe.io.formats import IMAGE_SUFFIXES
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.parts.symmetries import symmetry_from_bop
from posepipe.io.text import MAX_TABLE_BYTES, read_json, read_text
from posepipe.pipeline.detections import Detections
from posepipe.space import Poses, PoseSpace, mesh_moments

CAMERA_FILES = "scene_camera*.json"
# Where a dataset has several, these are the ones that its benchmark uses.
MODEL_FOLDERS, SPLITS = ("models", "models_cad"), ("test", "test_primesense")
# By dataset. XYZ-IBD has a photoneo too, so that comes last.
SCORED_SENSORS = {"xyzibd": "xyz", "itoddmv": "3dlong", "ipd": "photoneo"}

log = logging.getLogger(__name__)


def is_bop(root: Path) -> bool:
    return any(root.glob(f"*/*/{CAMERA_FILES}")) or any(root.glob("models*/models_info.json"))


class BopDataset(Dataset):
    layout = "bop"

    def __init__(
        self, root: Path, split: str | None = None, sensor: str | None = None, *, counted: bool = True
    ) -> None:
        self.root, self.split = root, _choose_split(root, split)
        endings = _sensor_endings(root / self.split)
        self._ending = _choose_sensor(root / self.split, endings, sensor)
        self.sensor = self._ending[1:] or None
        self._doubt_sensor(endings)
        years = ("bop19", "bop24") if counted else ("bop24", "bop19")
        files = [root / f"{self.split.split('_')[0]}_targets_{year}.json" for year in years]
        self._targets_file = next((file for file in files if file.exists()), None)
        folders = [root / name for name in MODEL_FOLDERS] + sorted(root.glob("models*"))
        self._models = next((folder for folder in folders if any(folder.glob("obj_*.ply"))), root / "models")
        meshes = {
            str(int(path.stem[4:])): path
            for path in sorted(self._models.glob("obj_*.ply"))
            if path.stem[4:].isdecimal()
        }
        if not meshes:
            raise InputError(f"{root}: no models/obj_000001.ply or the like. Unpack the dataset's models archive here.")
        self.parts = {}
        with reading(info_file := self._models / "models_info.json", "models_info file"):
            infos = read_json(info_file) if info_file.exists() else {}
            for name, mesh in meshes.items():
                self.parts[name] = DatasetPart(mesh, symmetry_from_bop(infos[name]) if name in infos else "auto")
        targets = self._targets()
        self._cameras: dict[int, dict[int, Any]] = {}
        scenes = {int(path.name): path for path in (root / self.split).iterdir() if path.name.isdecimal()}
        self.frames = [frame for scene in sorted(scenes) for frame in self._frames(scenes[scene], targets)]
        # Targets in scenes that are not on disk cannot be searched, which is what a partial download looks like.
        if not self.frames:
            raise InputError(f"{root / self.split}: no depth image of any targeted frame was found.")

    @property
    def name(self) -> str:
        """Which of BOP's datasets this is, by its sensor or else by its folder."""
        own = re.sub(r"[^a-z0-9]", "", self.root.resolve().name.lower())
        return "xyzibd" if self.sensor == SCORED_SENSORS["xyzibd"] else own

    def _doubt_sensor(self, endings: set[str]) -> None:
        present = (sensor for sensor in SCORED_SENSORS.values() if f"_{sensor}" in endings)
        scored = SCORED_SENSORS.get(self.name) or next(present, self.sensor)
        if self.sensor not in (None, scored):
            log.warning(
                "BOP scores %s on the sensor %s. Poses for %s are in another camera's frame, and no submission.",
                *(self.root, scored, self.sensor),
            )

    def identity(self) -> dict[str, Any]:
        targets = None if self._targets_file is None else self._targets_file.name
        return {
            "dataset": str((self.root / self.split).resolve()),
            "sensor": self.sensor,
            "targets": targets,
        }

    def _targets(self) -> dict[str, dict[str, int | None]] | None:
        if (file := self._targets_file) is None:
            return None
        targets: dict[str, dict[str, int | None]] = defaultdict(dict)
        with reading(file, "targets file"):
            for entry in read_json(file):
                names = [str(int(entry["obj_id"]))] if "obj_id" in entry else list(self.parts)
                if names[0] not in self.parts:
                    raise InputError(f"it names object {names[0]}, which has no mesh in {self._models}.")
                count = int(entry["inst_count"]) if "inst_count" in entry else None
                targets[frame_key(entry["scene_id"], entry["im_id"])] |= dict.fromkeys(names, count)
        return targets

    def _frames(self, scene: Path, targets: dict[str, dict[str, int | None]] | None) -> list[Frame]:
        folder = scene / f"depth{self._ending}"
        stored = files_in(folder, IMAGE_SUFFIXES) if folder.is_dir() else []
        images = {int(path.stem): path for path in stored if path.stem.isdecimal()}
        with reading(file := scene / f"scene_camera{self._ending}.json", "scene_camera file"):
            cameras = {int(image): entry for image, entry in read_json(file).items()}
        self._cameras[int(scene.name)] = cameras
        prefix, frames = frame_key(scene.name, 0)[:-6], []
        listed = (
            images.keys() | cameras.keys()
            if targets is None
            else {int(k[-6:]) for k in targets if k.startswith(prefix)}
        )
        for image in sorted(listed):
            key = frame_key(scene.name, image)
            try:
                camera = Camera.from_matrix(
                    cameras[image]["cam_K"], depth_scale=float(cameras[image].get("depth_scale", 1))
                )
                options: dict[str, Any] = {"camera": camera}
            except (KeyError, TypeError, ValueError):
                # Reading the entry again when the frame is loaded fails that frame alone, and says why.
                options = {"camera": file, "camera_key": image}
            wanted = dict.fromkeys(self.parts) if targets is None else targets[key]
            path = images.get(image, folder / f"{image:06}.png")
            frames.append(Frame(key, str(int(scene.name)), str(image), path, wanted, options))
        return frames

    def place_of(self, frame: Frame) -> list[list[float]] | None:
        file = frame.path.parents[1] / f"scene_camera{self._ending}.json"
        with reading(file, "scene_camera file"):
            entry = self._cameras[int(frame.scene)].get(int(frame.image), {})
            if "cam_R_w2c" in entry:
                camera_from_world = Poses(np.reshape(entry["cam_R_w2c"], (3, 3)), np.reshape(entry["cam_t_w2c"], 3))
                return camera_from_world.inverse().as_matrix().tolist()
            if self.cell.views > 1:
                raise InputError(f"--views needs cam_R_w2c and cam_t_w2c, and image {frame.image} has none.")
        return None

    def write_results(self, out: Path, results: Iterable[tuple[Frame, Detections]]) -> Path:
        # The toolkit splits the name at underscores and hyphens.
        name = re.sub(r"[^A-Za-z0-9]", "", self.root.resolve().name) or "dataset"
        path = out / f"posepipe_{name}-{self.split.replace('_', '-', 1)}.csv"
        write_csv(path, ((frame.scene, frame.image, detections) for frame, detections in results))
        return path

    def truth(self, more: Iterable[Frame] = ()) -> Table:
        """Of the targets' scenes, and of those of `more` frames."""
        rows = defaultdict(list)
        for scene in sorted({frame.path.parent.parent for frame in (*self.frames, *more)}):
            file, info_file = (scene / f"{name}{self._ending}.json" for name in ("scene_gt", "scene_gt_info"))
            if not file.exists():
                raise InputError(
                    f"{scene} has no {file.name}: this split's ground truth is not public or not unpacked."
                )
            with reading(file, "ground truth file"):
                infos = read_json(info_file) if info_file.exists() else None
                for image, instances in read_json(file).items():
                    for k, gt in enumerate(instances):
                        visible = 1.0 if infos is None else infos[image][k]["visib_fract"]
                        rows[frame_key(scene.name, image), str(gt["obj_id"])].append(
                            (gt["cam_R_m2c"], gt["cam_t_m2c"], visible)
                        )
        with reading(self.root / self.split, "set of ground truth files"):
            return {key: Instances.from_rows(found) for key, found in rows.items()}

    def read_results(self, path: Path) -> Table:
        if path.is_dir():
            files = files_in(path, frozenset({".csv"}))
            if len(files) != 1:
                raise InputError(f"{path} holds {len(files)} CSV files. Name the one with the results.")
            path = files[0]
        with reading(path, "results file"):
            return parse_csv(read_text(path, MAX_TABLE_BYTES))

    @cached_property
    def _scoring_models(self) -> Path:
        return self.root / "models_eval" if (self.root / "models_eval/models_info.json").exists() else self._models

    def scoring_model(self, part: str) -> tuple[Mesh, dict[str, Any]]:
        """The mesh and the models_info entry that scores are computed on."""
        with reading(file := self._scoring_models / "models_info.json", "models_info file"):
            info = read_json(file)[part]
            info["diameter"] = float(info["diameter"])
        return load_mesh(self._scoring_models / f"obj_{int(part):06}.ply"), info

    def metric(self, part: str) -> tuple[PoseSpace, float]:
        mesh, info = self.scoring_model(part)
        moments = mesh_moments(*mesh)
        # Siléane's threshold: a tenth of the diameter of the sphere about the centroid.
        reach = float(np.linalg.norm(mesh.vertices - moments.centroid, axis=1).max())
        return PoseSpace(moments, symmetry_from_bop(info)), 0.2 * reach


def _choose_split(root: Path, wanted: str | None) -> str:
    """Never a training split unless it is asked for: its scores would pass for the benchmark's."""
    splits = sorted({path.parents[1].name for path in root.glob(f"*/*/{CAMERA_FILES}")})
    tests, others = ([name for name in splits if name.startswith(start)] for start in ("test", ("test", "val")))
    for options in [[wanted]] if wanted else [*([name] for name in SPLITS), tests, others]:
        if len(options) == 1 and options[0] in splits:
            if not (wanted or tests):
                log.warning("%s has no test split, so its %s split is used.", root, options[0])
            return options[0]
    if not splits:
        raise InputError(f"{root}: no scenes such as test/000001/scene_camera.json. Unpack the dataset's images here.")
    lacking = "" if wanted or tests else "it has no test split. Unpack that, or "
    raise InputError(f"{root}: {lacking}choose one of its splits with --split: {', '.join(splits)}.")


def _sensor_endings(split: Path) -> set[str]:
    """What may end the names of a scene's files: nothing, or an underscore and a sensor that has depth."""
    return {
        ending
        for file in split.glob(f"*/{CAMERA_FILES}")
        if not (ending := file.stem.removeprefix("scene_camera")) or (file.parent / f"depth{ending}").is_dir()
    }


def _choose_sensor(split: Path, endings: set[str], wanted: str | None) -> str:
    for options in [{f"_{wanted}"}] if wanted else [{""}, *({f"_{name}"} for name in SCORED_SENSORS.values()), endings]:
        if len(options & endings) == 1:
            return (options & endings).pop()
    sensors = ", ".join(sorted(ending[1:] for ending in endings if ending))
    if not sensors:
        raise InputError(f"{split}: it has no depth folders by sensor, such as 000001/depth_photoneo.")
    raise InputError(f"{split}: choose one of its depth sensors with --sensor: {sensors}.")
