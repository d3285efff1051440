"""Datasets in Siléane's layout: one part's folder, or a folder of those. Poses are object to world."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Dataset, DatasetPart, Frame, Instances, Table
from posepipe.io.files import files_in, reading, write_json
from posepipe.io.formats import IMAGE_SUFFIXES, meshes_in
from posepipe.io.results import pose_keys
from posepipe.io.text import read_json
from posepipe.pipeline.detections import Detections, placed
from posepipe.space import Moments, PoseSpace, Symmetry

JSON = frozenset({".json"})


def part_folders(root: Path) -> list[Path]:
    def is_part(folder: Path) -> bool:
        return (folder / "poseutils.json").exists() or (
            (folder / "camera_params.txt").exists() and (folder / "depth").is_dir()
        )

    return [root] if is_part(root) else [folder for folder in sorted(root.iterdir()) if is_part(folder)]


class SileaneDataset(Dataset):
    layout = "sileane"

    def __init__(self, root: Path) -> None:
        self.root, self.parts, self.frames = root, {}, []
        self._folders = {folder.resolve().name: folder for folder in part_folders(root)}
        for name, folder in self._folders.items():
            meshes = [path for path in meshes_in(folder) if path.stem.lower() == "mesh"]
            meshes.sort(key=lambda path: path.suffix.lower() != ".ply")
            symmetry = self.metric(name)[0].symmetry if (folder / "poseutils.json").exists() else "auto"
            self.parts[name] = DatasetPart(meshes[0] if meshes else folder / "mesh.ply", symmetry)
            depths = {path.stem: path for path in _listed(folder / "depth", IMAGE_SUFFIXES)}
            # A folder that holds only the truth can still be scored.
            for scene in sorted(depths.keys() | {path.stem for path in _listed(folder / "gt", JSON)}):
                path, options = (
                    depths.get(scene, folder / f"depth/{scene}.PNG"),
                    {"camera": folder / "camera_params.txt"},
                )
                key = scene if folder == root else f"{name}.{scene}"
                self.frames.append(Frame(key, name, scene, path, {name: None}, options))
        if not self.frames:
            raise InputError(f"{root}: no depth images in a depth folder.")

    def write_results(self, out: Path, results: Iterable[tuple[Frame, Detections]]) -> Path:
        for frame, detections in results:
            entries = [{**pose_keys(placed(found)), "score": found.score} for found in detections]
            write_json(self._result_file(out, frame), entries)
        return out

    def forget(self, out: Path, frame: Frame) -> None:
        self._result_file(out, frame).unlink(missing_ok=True)

    def truth(self) -> Table:
        table = {}
        for frame in self.frames:
            with reading(file := self._folders[frame.scene] / f"gt/{frame.image}.json", "ground truth file"):
                rows = ((entry["R"], entry["t"], 1 - entry["occlusion_rate"]) for entry in read_json(file))
                table[frame.key, frame.scene] = Instances.from_rows(rows)
        return table

    def read_results(self, path: Path) -> Table:
        table = {}
        for frame in self.frames:
            if (file := self._result_file(path, frame)).exists():
                with reading(file, "results file"):
                    table[frame.key, frame.scene] = Instances.from_rows(
                        (e["R"], e["t"], e["score"]) for e in read_json(file)
                    )
        if not table and not (path.is_dir() and not any(path.iterdir())):
            raise InputError(
                f"{path}: expected a folder of results such as {self._result_file(Path(), self.frames[0])}."
            )
        return table

    def metric(self, part: str) -> tuple[PoseSpace, float]:
        """As in the authors' toolbox, where Rref2i and tref2i cancel, the distance takes R and t as stored."""
        with reading(file := self._folders[part] / "poseutils.json", "poseutils file"):
            stored = read_json(file)
            if stored["type"] == "RevolutionPoseUtils":
                spread = np.eye(3) * float(stored["lambda"]) / np.sqrt(2)
                symmetry = Symmetry.revolution(flip=bool(stored["rotoreflection_symmetry"]))
            elif stored["type"] == "AffinePoseUtils":
                spread, symmetry = np.array(stored["Lambda"], float).reshape(3, 3), Symmetry.from_rotations(stored["G"])
            else:
                raise InputError(f"the type {stored['type']!r} is neither AffinePoseUtils nor RevolutionPoseUtils.")
            return PoseSpace(Moments(1.0, np.zeros(3), spread), symmetry), float(stored["distance_threshold"])

    def _result_file(self, out: Path, frame: Frame) -> Path:
        return (out if self._folders[frame.scene] == self.root else out / frame.scene) / f"{frame.image}.json"


def _listed(folder: Path, suffixes: frozenset[str]) -> list[Path]:
    return files_in(folder, suffixes) if folder.is_dir() else []
