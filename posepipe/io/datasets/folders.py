"""Plain frames, named by a configuration or found in a folder; and telling the dataset layouts apart."""

import glob
import logging
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.io.datasets.bop import BopDataset, is_bop
from posepipe.io.datasets.dataset import Dataset, DatasetPart, Frame
from posepipe.io.datasets.sileane import SileaneDataset, part_folders
from posepipe.io.files import files_in, reading, write_json
from posepipe.io.formats import BAG, checked_frame_file, format_of, frames_in, meshes_in
from posepipe.io.jobs import OTHER_FILES, Job, as_list
from posepipe.io.results import as_document
from posepipe.io.sensors.bags import frame_count, stated_millimetres
from posepipe.pipeline.detections import Detections

CAMERA_SUFFIXES = frozenset({".json", ".yaml", ".yml", ".xml", ".txt"})
# The scales of a mesh in millimetres, inches and metres.
TO_MILLIMETRES = (1.0, 25.4, 1000.0)

log = logging.getLogger(__name__)


class PlainDataset(Dataset):
    """The parts and frames of a configuration."""

    layout = "plain"

    def __init__(self, job: Job, root: Path) -> None:
        self.root, self.parts = root, {}
        for part in job.listed_parts():
            name = part.name or Path(part.mesh).stem
            if name in self.parts:
                raise InputError(f"Two parts are called {name}. Give each a `name` under `parts`.")
            self.parts[name] = DatasetPart(Path(part.mesh), part.symmetry, part.mesh_scale or 1.0, part.upright)
        meshes = [*(part.mesh for part in self.parts.values()), job.gripper and job.gripper.mesh]
        named = (*meshes, *(getattr(job, key) for key in OTHER_FILES))
        others = {os.path.realpath(path) for one in named if isinstance(one, str | Path) for path in _files_named(one)}
        found = [_expand(pattern, others) for pattern in as_list(job.frames)]
        if job.track or job.views > 1:
            found = [sorted(own, key=_by_number) for own in found]
        paths = list(dict.fromkeys(path for own in found for path in own))
        stems, names = Counter(path.stem for path in paths), Counter(path.name for path in paths)
        self.frames = []
        for path in paths:
            key = path.stem if stems[path.stem] == 1 else path.name
            if names[path.name] > 1:
                key = "_".join(path.relative_to(os.path.commonpath(paths)).parts)
            self.frames += self._frames_of(path, key, job)
        self.learn(job)

    def _frames_of(self, path: Path, key: str, job: Job) -> list[Frame]:
        targets, options = dict.fromkeys(self.parts), job.reading_options()
        if format_of(path) is not BAG:
            return [Frame(key, "0", key, path, targets, options, job.hints)]
        numbers = range(frame_count(checked_frame_file(path), job.topic)) if job.frame is None else [job.frame]
        shared = Frame(key, key, "", path, targets, hints=job.hints, unscaled=meshes_are_in_unit_of(path, job))
        return [replace(shared, key=f"{key}_{n:06}", image=str(n), options=options | {"frame": n}) for n in numbers]

    def write_results(self, out: Path, results: Iterable[tuple[Frame, Detections]]) -> Path:
        for frame, detections in results:
            write_json(out / f"{frame.key}.json", as_document(detections))
        return out

    def forget(self, out: Path, frame: Frame) -> None:
        (out / f"{frame.key}.json").unlink(missing_ok=True)


def meshes_are_in_unit_of(bag: Path, job: Job) -> bool:
    """Whether their scale makes up for the unit that the recording states, so that its values must stay as they are."""
    scales = [part.mesh_scale or 1.0 for part in job.listed_parts()] or [job.mesh_scale]
    if job.depth_scale is not None or any(np.isclose(scale, TO_MILLIMETRES).any() for scale in scales):
        return False
    millimetres = stated_millimetres(checked_frame_file(bag), job.topic) or 1.0
    return all(np.isclose(scale * millimetres, TO_MILLIMETRES).any() for scale in scales)


def open_dataset(
    path: Path, job: Job | None = None, split: str | None = None, sensor: str | None = None, *, counted: bool = True
) -> Dataset:
    """A BOP dataset, a Siléane dataset, or a bag or a folder of depth maps whose parts and camera `job` may name.

    For BOP, `counted` prefers the targets that name objects and their counts to those that name only images.
    """
    if job is not None and job.gripper is not None:
        log.warning("A batch gives poses alone. For grasps, use `posepipe run` with `frames`.")
    if job is not None and format_of(path) is BAG:
        if not job.parts:
            raise InputError(f"{path} is a ROS bag, which holds no mesh. Name the parts with --mesh.")
        return PlainDataset(replace(job, frames=(str(path),)), path)
    if not path.is_dir():
        raise InputError(f"{path}: {'this is a file; a dataset is a folder' if path.exists() else 'no such folder'}.")
    with reading(path):
        benchmark = _benchmark(path, split, sensor, counted)
    if benchmark is not None:
        if job is not None:
            benchmark.learn(job)
        return benchmark
    if job is None:
        raise InputError(f"{path} is neither a BOP dataset (models/, test/) nor a Siléane one (poseutils.json, gt/).")
    return PlainDataset(_completed(job, path), path)


def _benchmark(path: Path, split: str | None, sensor: str | None, counted: bool) -> Dataset | None:
    if is_bop(path):
        return BopDataset(path, split, sensor, counted=counted)
    if sensor is not None:
        raise InputError("--sensor chooses among a BOP dataset's sensors, and this is no BOP dataset.")
    return SileaneDataset(path) if part_folders(path) else None


def _completed(job: Job, folder: Path) -> Job:
    """A mesh and a camera file that lie with the frames serve where none is named."""
    frames = folder / "depth" if (folder / "depth").is_dir() else folder
    job = replace(job, frames=(str(frames),))
    if not job.parts:
        meshes = meshes_in(folder)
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
    """A file, a folder's frames, or a glob's. `others` are the job's other files, which may lie among them."""

    def is_other(path: Path) -> bool:
        return os.path.realpath(path) in others

    if os.path.isdir(pattern) and format_of(Path(pattern)) is not BAG:
        found = frames_in(Path(pattern), is_other)
    elif os.path.exists(pattern) or not glob.has_magic(pattern):
        return [Path(pattern)]
    else:
        found = [Path(name) for name in sorted(glob.glob(pattern, recursive=True)) if os.path.isfile(name)]
    found = [path for path in found if not is_other(path)]
    if not found:
        raise InputError(f"{pattern}: no depth map or point cloud is there.")
    return found


def _files_named(path: str | Path) -> list[str]:
    """The file itself, or all that fit where it has {frame}."""
    return glob.glob(glob.escape(str(path)).replace("{frame}", "*"))


def _by_number(path: Path) -> list[str | int]:
    """Frame 9 comes before frame 10."""
    return [int(word) if k % 2 else word for k, word in enumerate(re.split(r"([0-9]+)", str(path)))]
