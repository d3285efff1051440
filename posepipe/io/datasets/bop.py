"""Datasets in the layout of the BOP benchmark, and its result files."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from posepipe.detections import Detections
from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh
from posepipe.io.datasets.dataset import Dataset, DatasetPart, Frame, Instances, Table
from posepipe.io.files import files_in, reading, write_atomically
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.parts.symmetries import symmetry_from_bop
from posepipe.io.sensors.images import IMAGE_SUFFIXES
from posepipe.io.text import MAX_TABLE_BYTES, read_json, read_text
from posepipe.space import PoseSpace, mesh_moments

COLUMNS = ("scene_id", "im_id", "obj_id", "score", "R", "t", "time")
# Where a dataset has several, these are the ones that its benchmark uses.
MODEL_FOLDERS, SPLITS = ("models", "models_cad"), ("test", "test_primesense")


def is_bop(root: Path) -> bool:
    return any(root.glob("*/*/scene_camera.json")) or any(root.glob("models*/models_info.json"))


def frame_key(scene: Any, image: Any) -> str:
    return f"{int(scene):06}_{int(image):06}"


class BopDataset(Dataset):
    layout = "bop"

    def __init__(self, root: Path, split: str | None = None) -> None:
        self.root, self.split = root, _choose_split(root, split)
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
        scenes = {int(path.name): path for path in (root / self.split).iterdir() if path.name.isdecimal()}
        self.frames = [frame for scene in sorted(scenes) for frame in self._frames(scenes[scene], targets)]
        # Targets in scenes that are not on disk cannot be searched, which is what a partial download looks like.
        if not self.frames:
            raise InputError(f"{root / self.split}: no depth image of any targeted frame was found.")

    def _targets(self) -> dict[str, dict[str, int | None]] | None:
        files = [self.root / f"{self.split.split('_')[0]}_targets_{year}.json" for year in ("bop19", "bop24")]
        file = next((file for file in files if file.exists()), None)
        if file is None:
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
        stored = files_in(scene / "depth", IMAGE_SUFFIXES) if (scene / "depth").is_dir() else []
        images = {int(path.stem): path for path in stored if path.stem.isdecimal()}
        with reading(file := scene / "scene_camera.json", "scene_camera file"):
            cameras = {int(image): entry for image, entry in read_json(file).items()}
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
            path = images.get(image, scene / "depth" / f"{image:06}.png")
            frames.append(Frame(key, str(int(scene.name)), str(image), path, wanted, options))
        return frames

    def write_results(self, out: Path, results: Iterable[tuple[Frame, Detections]]) -> Path:
        # The toolkit splits the name at underscores and hyphens.
        name = re.sub(r"[^A-Za-z0-9]", "", self.root.resolve().name) or "dataset"
        path = out / f"posepipe_{name}-{self.split.replace('_', '-', 1)}.csv"
        write_csv(path, ((frame.scene, frame.image, detections) for frame, detections in results))
        return path

    def truth(self) -> Table:
        rows = defaultdict(list)
        for scene in sorted({frame.path.parent.parent for frame in self.frames}):
            if not (scene / "scene_gt.json").exists():
                raise InputError(
                    f"{scene} has no scene_gt.json: this split's ground truth is not public or not unpacked."
                )
            with reading(scene / "scene_gt.json", "ground truth file"):
                infos = read_json(scene / "scene_gt_info.json") if (scene / "scene_gt_info.json").exists() else None
                for image, instances in read_json(scene / "scene_gt.json").items():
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
            return _read_csv(read_text(path, MAX_TABLE_BYTES))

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


def write_csv(path: Path, results: Iterable[tuple[str, str, Detections]]) -> None:
    """Results by scene and image. The detections' objects are named by their ids."""
    lines = [",".join(COLUMNS)]
    for scene, image, detections in results:
        for found in detections:
            pose = [
                " ".join(map(repr, block.ravel().tolist())) for block in np.split(found.camera_from_model[:3], [3], 1)
            ]
            seconds = f"{sum(detections.timings.values()):.4f}"
            lines.append(",".join([scene, image, found.object, repr(found.score), *pose, seconds]))
    write_atomically(path, "\n".join(lines) + "\n")


def _read_csv(text: str) -> Table:
    text = re.sub(r"\A\s*sep=.\n", "", text).strip()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader, names, rows = (
        csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True),
        None,
        defaultdict(list),
    )
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if names is None:
            # The toolkit also accepts a file without the header.
            names = [cell.lower() for cell in (COLUMNS if cells[0].isdecimal() else cells)]
            if missing := [column for column in COLUMNS[:6] if column.lower() not in names]:
                raise InputError(f"the header lacks {', '.join(missing)}. It must read {','.join(COLUMNS)}.")
            if not cells[0].isdecimal():
                continue
        try:
            if len(cells) < len(names) or any(cells[len(names) :]):
                raise ValueError(f"{len(cells)} fields under {len(names)} columns")
            row = {
                name: cell if delimiter == "," else cell.replace(",", ".")
                for name, cell in zip(names, cells, strict=False)
            }
            rotation, translation = (np.array(row[key].split(), float).reshape(n) for key, n in (("r", 9), ("t", 3)))
            if not np.isfinite([*rotation, *translation, float(row["score"])]).all():
                raise ValueError("a value is not finite")
            scene, image, part = (_whole(row[key]) for key in COLUMNS[:3])
            rows[frame_key(scene, image), str(part)].append((rotation, translation, row["score"]))
        except ValueError as error:
            raise InputError(
                f"line {reader.line_num} is not three ids, a score, 9 numbers for R, 3 for t and a time ({error})."
            ) from None
    return {key: Instances.from_rows(found) for key, found in rows.items()}


def _whole(text: str) -> int:
    return int(re.sub(r"\.0*$", "", text))


def _choose_split(root: Path, wanted: str | None) -> str:
    splits = sorted({path.parents[1].name for path in root.glob("*/*/scene_camera.json")})
    for options in (
        [[wanted]] if wanted else [[name] for name in SPLITS] + [[s for s in splits if s.startswith("test")], splits]
    ):
        if len(options) == 1 and options[0] in splits:
            return options[0]
    if not splits:
        raise InputError(f"{root}: no scenes such as test/000001/scene_camera.json. Unpack the dataset's images here.")
    raise InputError(f"{root}: choose one of its splits with --split: {', '.join(splits)}.")
