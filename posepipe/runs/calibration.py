"""Calibrating from a configuration's frames and the robot's pose files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from posepipe.calibration import Calibration, Sighting, check_mounting, only_part, sight, solve
from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Frame
from posepipe.io.datasets.folders import PlainDataset
from posepipe.io.files import checked_file
from posepipe.io.jobs import WORLD_KEYS, Job
from posepipe.io.sensors.cameras.hand_eye import read_hand_eye
from posepipe.pipeline import Detector
from posepipe.progress import Progress
from posepipe.runs.cell import prepare_parts
from posepipe.runs.runner import check_runnable
from posepipe.space import Poses


def calibrate_job(job: Job, progress: Progress) -> Calibration:
    check_runnable(job)
    check_mounting(job.mounting)
    if (pattern := job.robot_poses) is None or "{frame}" not in pattern:
        raise InputError("Give --robot-poses with {frame} for each frame's name, as in 'robot/{frame}.txt'.")
    uncalibrated = _uncalibrated(job)
    dataset, config = PlainDataset(uncalibrated, Path()), uncalibrated.detection()
    # All are read first, so that a mistake in one does not wait for the search.
    files = [checked_file(pattern.replace("{frame}", frame.key)) for frame in dataset.frames]
    robot = Poses.from_matrix(np.array([read_hand_eye(f, job.pose_format, "world_from_flange").matrix for f in files]))
    model = only_part(list(prepare_parts(dataset, dataset.parts, config).values()))
    detector, sightings = Detector(model, config), []
    for done, frame in enumerate(dataset.frames, 1):
        sightings.append(_sighting(detector, frame))
        progress("Frames", done, len(dataset.frames))
    scale, workspace = job.world_scale or 1.0, job.scene.workspace
    return solve(model, sightings, robot, str(job.mounting), world_scale=scale, workspace=workspace, seed=job.seed)


def _uncalibrated(job: Job) -> Job:
    """Without what needs the result or is for the bin, so that the cell's own configuration serves."""
    unknown = dict.fromkeys((*WORLD_KEYS, "upright", "start", "scene.workspace")) | {"track": False, "views": 1}
    parts = tuple(replace(part, upright=None) for part in job.listed_parts())
    background = job.background if job.mounting == "fixed" else None
    return replace(job.updated(unknown), parts=parts, background=background)


def _sighting(detector: Detector, frame: Frame) -> Sighting:
    try:
        return sight(detector, frame.load(), frame.key)
    except InputError as error:
        return Sighting(frame.key, None, str(error))
