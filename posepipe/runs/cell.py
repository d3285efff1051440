"""A configuration's cell, read once: its detector with the grasps and the gripper, and the files of its camera."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from posepipe.config import Config
from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Dataset
from posepipe.io.datasets.folders import PlainDataset
from posepipe.io.files import checked_file, reading
from posepipe.io.formats import checked_mesh_file
from posepipe.io.grasps import load_gripper, read_grasps
from posepipe.io.jobs import Job, Part
from posepipe.io.parts.models import load_model
from posepipe.io.sensors.cameras import read_camera_file
from posepipe.io.sensors.cameras.hand_eye import HandEye, read_hand_eye
from posepipe.io.sensors.masks import MaskFile
from posepipe.io.text import is_numbers
from posepipe.part.model import Model
from posepipe.pipeline import Detector

TRANSFORMS = ("world_from_camera", "flange_from_camera", "world_from_flange")
FILES_OF_THE_CELL = ("camera", "mask", "background", *TRANSFORMS)


def prepare_parts(dataset: Dataset, names: Iterable[str], config: Config) -> dict[str, Model]:
    wanted = set(names)
    return {
        name: load_model(mesh, symmetry=symmetry, mesh_scale=scale, upright=upright, config=config, name=name)
        for name, (mesh, symmetry, scale, upright) in dataset.parts.items()
        if name in wanted
    }


def parts_of(job: Job) -> Dataset:
    """Without the frames."""
    return PlainDataset(replace(job, frames=(), color=False), Path())


class Cell:
    """Making one checks what is quick to check, so that a mistake does not wait for `detector` to prepare all."""

    def __init__(self, job: Job) -> None:
        self.job, self._parts = job, parts_of(job)
        self.names = list(self._parts.parts)
        for part in self._parts.parts.values():
            checked_mesh_file(part.mesh)
        listed = job.listed_parts()
        self._grasps = [read_grasps(_transforms(part, job.pose_format), part.mesh_scale or 1.0) for part in listed]
        if job.gripper is not None:
            checked_mesh_file(job.gripper.mesh)
        elif any(self._grasps):
            raise InputError("grasps: they are checked with the gripper's mesh. Add `gripper: {mesh: FILE}`.")

    def detector(self) -> Detector:
        job, config, gripper = self.job, self.job.detection(), None
        if job.gripper is not None:
            gripper = load_gripper(**job.gripper.as_dict() | {"mesh_scale": job.gripper.mesh_scale or job.mesh_scale})
        bare = prepare_parts(self._parts, self.names, config).values()
        models = [replace(model, grasps=own) for model, own in zip(bare, self._grasps, strict=True)]
        return Detector(models, config, gripper=gripper)


def _transforms(part: Part, pose_format: str | None) -> dict[str, HandEye]:
    transforms = {}
    for grasp in part.grasps:
        with reading(f"The grasp {grasp.name!r} of {part.name or Path(part.mesh).stem}"):
            if grasp.name in transforms:
                raise InputError("another has the same name. Give each its own.")
            transforms[grasp.name] = read_hand_eye(grasp.model_from_gripper, pose_format, "model_from_gripper")
    return transforms


def read_camera_files(job: Job) -> dict[str, Any]:
    """For a program that is sent its frames: what `load_depth` takes in place of the files that the job names."""
    for key in FILES_OF_THE_CELL:
        if isinstance(value := getattr(job, key), str) and not is_numbers(value):
            if "{frame}" in value:
                raise InputError(
                    f"{key}: a frame that is sent has no name, so {{frame}} cannot be used. Name one file."
                )
            checked_file(value)
    readers: dict[str, Callable[[str], Any]] = {"camera": read_camera_file, "mask": MaskFile}
    named = {key: getattr(job, key) for key in readers}
    read = {key: readers[key](name) for key, name in named.items() if isinstance(name, str) and not is_numbers(name)}
    given = {key: getattr(job, key) for key in TRANSFORMS}
    return read | {key: read_hand_eye(one, job.pose_format, key) for key, one in given.items() if one is not None}
