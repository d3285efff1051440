"""From a frame's messages to its detections in metres."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.io.jobs import Job
from posepipe.io.sensors.bags import messages
from posepipe.io.sensors.bags.topics import is_rectified
from posepipe.io.sensors.depth import load_depth
from posepipe.io.sensors.placing import UNITS_IN_A_METRE
from posepipe.io.sensors.stored import Stored
from posepipe.pipeline.detections import Detections, rescaled
from posepipe.pipeline.tracker import Tracker
from posepipe.ros.inbox import Messages
from posepipe.runs.cell import Cell, read_camera_files
from posepipe.runs.setup_checks import detect_with_advice
from posepipe.runs.warmup import warm_up

# No part is so many metres across, and few are less in millimetres.
LARGEST_IN_METRES = 3.0
BY_TF = "the node gives poses in the frame of its messages, from which tf leads on"
NOT_FOR_THE_NODE = {
    "datasets": "the node searches the frames that it is sent",
    "start": "the node finds its own poses",
    **dict.fromkeys(("world_frame", "flange_from_camera", "world_from_flange"), BY_TF),
}

log = logging.getLogger(__name__)


class FrameSearch:
    """Making one prepares the parts. `metres` is the length of the meshes' unit."""

    def __init__(self, job: Job) -> None:
        _check_job(job)
        cell, self._files = Cell(job), read_camera_files(job)
        self.job, self.detector = job, cell.detector()
        models, config, gripper = self.detector.models, self.detector.config, self.detector.gripper
        self.metres = 1.0 if max(model.diameter for model in models) < LARGEST_IN_METRES else 0.001
        self._tracker = Tracker(models, config, gripper=gripper) if job.track else None
        self._background: str | DepthMap | None = job.background
        self._is_first = True
        warm_up(models, config, gripper)

    def search(self, frame: Messages) -> Detections:
        """The set-up is checked on the first frame that can be read."""
        depth = self._load(frame)
        thorough, self._is_first = self._is_first, False
        if self._tracker is not None:
            return rescaled(self._tracker.update(depth), self.metres)
        return rescaled(detect_with_advice(self.detector, depth, self.job, thorough=thorough), self.metres)

    def _load(self, frame: Messages) -> DepthMap:
        job, values = self.job, messages.depth_values(frame.depth)
        if job.color and frame.color is None:
            log.warning("A frame has no colour image with about its stamp, and is searched by its depth alone.")
        is_described = frame.info is not None and not messages.is_cloud(frame.depth)
        camera = messages.camera_fields(frame.info) if is_described else None
        options: dict[str, Any] = job.reading_options() | self._files | {"topic": None, "frame": None}
        options["depth_scale"] = self._depth_scale(messages.metres_of(values))
        depth = load_depth(
            Stored(values, camera, is_rectified(frame.topic) or None),
            **options,
            color=None if frame.color is None else messages.color_values(frame.color),
            background=self._background,
            hints=job.hints and self._is_first,
        )
        if depth.background is not None and not isinstance(self._background, DepthMap):
            self._background = replace(depth, z=depth.background, background=None, color=None)
        return depth

    def _depth_scale(self, metres_by_convention: float) -> float:
        """A stated one is for a sensor with a unit of its own, and must lead to the meshes' unit."""
        if (stated := self.job.depth_scale) is None:
            return metres_by_convention / self.metres
        to_a_known_unit = np.isclose(stated / metres_by_convention, UNITS_IN_A_METRE, rtol=1e-3).any()
        if to_a_known_unit and not np.isclose(stated * self.metres, metres_by_convention, rtol=1e-3):
            log.warning(
                "The meshes are taken to be in %s, and depth_scale says that a value of the depth is %g m. If the "
                "sensor follows ROS's convention, leave it out, and give meshes in metres or millimetres.",
                *("metres" if self.metres == 1 else "millimetres", stated * self.metres),
            )
        return stated


def _check_job(job: Job) -> None:
    if not job.parts:
        raise InputError("parts: nothing to search for. Add the key to the file, or give --set 'parts=[part.stl]'.")
    for key, reason in NOT_FOR_THE_NODE.items():
        if getattr(job, key):
            raise InputError(f"{key}: {reason}. Leave this key out.")
    if job.views > 1:
        raise InputError("views: the node searches each frame by itself. Leave this key out.")
