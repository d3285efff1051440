"""Plain frames, named by a configuration or found in a folder; and telling the dataset layouts apart."""

import glob
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from posepipe.detections import Detections
from posepipe.errors import InputError
from posepipe.io.datasets.bop import BopDataset, is_bop
from posepipe.io.datasets.dataset import Dataset, DatasetPart, Frame
from posepipe.io.datasets.sileane import SileaneDataset, part_folders
from posepipe.io.files import files_in, reading, write_json
from posepipe.io.jobs import Job, as_list
from posepipe.io.parts.meshes import MESH_SUFFIXES
from posepipe.io.results import as_document
from posepipe.io.sensors.depth import FRAME_SUFFIXES

CAMERA_SUFFIXES = frozenset({".json", ".yaml", ".yml", ".xml", ".txt"})


class PlainDataset(Dataset):
    """The parts and frames of a configuration."""

    layout = "plain"

    def __init__(self, job: Job, root: Path) -> None:
        self.root, self.parts = root, {}
        for part in job.listed_parts():
            name = part.name or Path(part.mesh).stem
            if name in self.parts:
                raise InputError(f"Two parts are called {name}. Give each a `name` under `parts`.")
            self.parts[name] = DatasetPart(Path(part.mesh), part.symmetry, part.mesh_scale or 1.0)
        others = {os.path.realpath(part.mesh) for part in self.parts.values()} | {os.path.realpath(job.mask or "")}
        paths = list(dict.fromkeys(path for pattern in as_list(job.frames) for path in _expand(pattern, others)))
        options = {
            key: getattr(job, key) for key in ("camera", "camera_key", "depth_scale", "mask", "world_from_camera")
        }
        stems, names = Counter(path.stem for path in paths), Counter(path.name for path in paths)
        self.frames = []
        for path in paths:
            key = path.stem if stems[path.stem] == 1 else path.name
            if names[path.name] > 1:
                key = "_".join(path.relative_to(os.path.commonpath(paths)).parts)
            self.frames.append(Frame(key, "0", key, path, dict.fromkeys(self.parts), options))

    def write_results(self, out: Path, results: Iterable[tuple[Frame, Detections]]) -> Path:
        for frame, detections in results:
            write_json(out / f"{frame.key}.json", as_document(detections))
        return out


def open_dataset(path: Path, job: Job | None = None, split: str | None = None) -> Dataset:
    """A BOP dataset, a Siléane dataset, or a folder of depth maps whose parts and camera `job` may name."""
    if not path.is_dir():
        raise InputError(f"{path}: {'this is a file; a dataset is a folder' if path.exists() else 'no such folder'}.")
    with reading(path):
        if is_bop(path):
            return BopDataset(path, split)
        if part_folders(path):
            return SileaneDataset(path)
    if job is None:
        raise InputError(f"{path} is neither a BOP dataset (models/, test/) nor a Siléane one (poseutils.json, gt/).")
    return PlainDataset(_completed(job, path), path)


def _completed(job: Job, folder: Path) -> Job:
    """A mesh and a camera file that lie with the frames serve where none is named."""
    frames = folder / "depth" if (folder / "depth").is_dir() else folder
    job = replace(job, frames=(str(frames),))
    if not job.parts:
        meshes = files_in(folder, MESH_SUFFIXES)
        if len(meshes) != 1:
            raise InputError(
                f"{folder} is not a BOP or Siléane dataset, so it is taken as plain frames, "
                f"and holds {len(meshes)} meshes. Name the parts with --mesh."
            )
        job = replace(job, parts=str(meshes[0]))
    cameras = [
        p for p in files_in(folder, CAMERA_SUFFIXES) if any(word in p.stem.lower() for word in ("cam", "intrinsic"))
    ]
    return replace(job, camera=str(cameras[0])) if job.camera is None and len(cameras) == 1 else job


def _expand(pattern: str, others: set[str]) -> list[Path]:
    """A file, a folder's frames, or a glob's. `others` are the meshes and the mask, which may lie among them."""
    if os.path.isdir(pattern):
        found = files_in(Path(pattern), FRAME_SUFFIXES)
    elif os.path.exists(pattern) or not glob.has_magic(pattern):
        return [Path(pattern)]
    else:
        found = [Path(name) for name in sorted(glob.glob(pattern, recursive=True)) if os.path.isfile(name)]
    found = [path for path in found if os.path.realpath(path) not in others]
    if not found:
        raise InputError(f"{pattern}: no depth map or point cloud is there.")
    return found
