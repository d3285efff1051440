"""A configuration's parts, ready to be searched for in the frame that a request brings."""

import hashlib
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.io.datasets.folders import meshes_are_in_unit_of
from posepipe.io.formats import BAG, format_of
from posepipe.io.jobs import PLACING_KEYS, WORLD_KEYS, Job, parse_assignments
from posepipe.io.parts.models import load_model
from posepipe.io.sensors.cameras.fields import numbers_in
from posepipe.io.sensors.depth import load_depth
from posepipe.io.sensors.setup_checks import check_frame
from posepipe.io.text import NUMBER_LIST
from posepipe.part.model import Model
from posepipe.picking.gripper import Gripper
from posepipe.pipeline import Detector
from posepipe.pipeline.detections import Detections
from posepipe.runs.cell import FILES_OF_THE_CELL, Cell, read_camera_files
from posepipe.runs.setup_checks import detect_with_advice
from posepipe.service.fields import FIELDS
from posepipe.service.uploads import EXAMPLE, Form

# What a request's field takes the place of, besides its own key.
REPLACED = {"camera": ("camera_key",), "world_from_camera": PLACING_KEYS[1:]}


class Answer(NamedTuple):
    """What was found, with the frame, the parts and the settings that it was found with."""

    detections: Detections
    depth: DepthMap
    models: dict[str, Model]
    job: Job
    gripper: Gripper | None


class LoadedDetector:
    """Making one checks the configuration, and `prepare` does the slow work. One thread at a time may use it."""

    def __init__(self, job: Job) -> None:
        _check_servable(job)
        self.job, self._cell, self._files = job, Cell(job), read_camera_files(job)
        self.names = self._cell.names
        self._detector: Detector | None = None
        self.models: dict[str, Model] = {}
        self.gripper: Gripper | None = None
        self._background: DepthMap | None = None
        self._uploaded: dict[tuple[Any, ...], Model] = {}
        self._checked: tuple[Any, ...] = ()

    def prepare(self) -> None:
        job = self.job
        if job.background is not None:
            options = self._reading(job, Path(job.background)) | dict.fromkeys(WORLD_KEYS)
            self._background = load_depth(job.background, **options, hints=False)
        if self.names:
            self._detector = self._cell.detector()
            self.models, self.gripper = {model.name: model for model in self._detector.models}, self._detector.gripper

    def answer(self, form: Form, *, explained: bool = False) -> Answer:
        """Set-up checks take time, so they are for the first frame of each set-up, and for those to be `explained`."""
        if "depth" not in form.files:
            raise InputError(f"The request has no depth map. Send it as the file `depth`, {EXAMPLE}")
        job, file, color = self._job_for(form), form.files["depth"], form.files.get("color")
        if explained and job.flange_from_camera is not None and job.world_from_flange is None:
            # The page knows no robot pose, and shows the poses in the camera's frame.
            job = job.updated(dict.fromkeys(WORLD_KEYS))
        depth = load_depth(file, **self._reading(job, file), color=color, background=self._background, hints=False)
        # Each request may bring another world, and this check costs nothing.
        depth, models = replace(depth, doubts_world=job.hints), self._models_for(form, job)
        # A cloud's camera is made anew for each frame.
        setup = (depth.sensor_from_view is None and depth.camera, depth.scale, *models.values())
        if checks := job.hints and (explained or setup != self._checked):
            check_frame(depth, kind_stated=job.depth_kind is not None, world_scale_stated=job.world_scale is not None)
        detector = self._detector_for(models, job)
        detections = detect_with_advice(detector, depth, job, thorough=checks, trace=explained)
        self._checked = setup
        return Answer(detections, depth, models, job, self.gripper)

    def _detector_for(self, models: dict[str, Model], job: Job) -> Detector:
        if self._detector is None:
            return Detector(models.values(), job.detection())
        # A copy spares each request the check of the grasps.
        detector = copy(self._detector)
        detector.config = job.detection()
        return detector

    def _reading(self, job: Job, file: Path) -> dict[str, Any]:
        """What `load_depth` takes, with the files that were read at the start, unless the request has its own."""
        options = job.reading_options()
        if format_of(file) is not BAG:
            options |= {"topic": None, "frame": None}
        elif meshes_are_in_unit_of(file, job):
            options["depth_scale"] = 1.0
        return options | {key: read for key, read in self._files.items() if options[key] == getattr(self.job, key)}

    def _job_for(self, form: Form) -> Job:
        changes = {FIELDS[field].key: _value(field, text) for field, text in form.texts.items() if text}
        changes |= {field: str(file) for field, file in form.files.items() if field in FILES_OF_THE_CELL}
        changes |= {
            key: None for field, keys in REPLACED.items() if field in changes for key in keys if key not in changes
        }
        return self.job.updated(changes) if changes else self.job

    def _models_for(self, form: Form, job: Job) -> dict[str, Model]:
        if self.names:
            if "mesh" in form.files or form.texts.get("mesh_scale"):
                raise InputError(f"This service finds {', '.join(self.names)}, and takes no `mesh` or `mesh_scale`.")
            return self.models
        if "mesh" not in form.files:
            raise InputError("The service was started without parts, so a request must bring the file `mesh`.")
        with (file := form.files["mesh"]).open("rb") as opened:
            key = (hashlib.file_digest(opened, "sha256").digest(), file.name, job.mesh_scale)
        if key not in self._uploaded:
            # Only the last is kept, and not on disk, which requests could otherwise fill.
            own: dict[str, Any] = {"mesh_scale": job.mesh_scale, "symmetry": job.symmetry, "upright": job.upright}
            self._uploaded = {key: load_model(file, **own, config=job.detection(), cache=False)}
        return {file.stem: self._uploaded[key]}


def _value(field: str, text: str) -> Any:
    """The readers take other text for a path, so a camera or a transform is turned into numbers first."""
    if field not in FILES_OF_THE_CELL:
        return parse_assignments([f"{field}={text}"])[field]
    if not NUMBER_LIST.fullmatch(text):
        raise InputError(f"`{field}` must be numbers or a file's content, and never its path, {EXAMPLE}")
    return numbers_in(text, field).tolist()


def _check_servable(job: Job) -> None:
    """A mistake in the configuration must stop the start, and not be blamed on each request."""
    for key, given in {
        "datasets": job.datasets,
        "track": job.track,
        "views": job.views > 1,
        "start": job.start,
    }.items():
        if given:
            raise InputError(f"{key}: the service searches each frame by itself. Leave this key out.")
    if job.gripper is not None and not job.parts:
        raise InputError("gripper: it needs `parts` with `grasps`, and a mesh that a request brings has none.")
