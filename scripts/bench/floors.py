"""The warning of a floor that does not face up: where it can be given, and where it is given wrongly."""

import logging
from dataclasses import replace
from logging.handlers import BufferingHandler

import numpy as np

import posepipe
from bench import data
from bench.accuracy import Table
from posepipe.pipeline import setup_checks

# With the camera's place in a world whose z is up.
SIMULATED = ("cells", "catalogue")
OVER = np.diag([1.0, -1, -1, 1])


def floors() -> Table:
    """Frames that are warned of: in any world, which is those with a part on a plane, and in the true one."""
    rows = []
    for label, names in {"real": (*data.REAL_TEST, *data.FITTED_ON), "simulated": SIMULATED}.items():
        warned = np.array([own for name in names for own in _warned(name)])
        false = int(warned[:, 0].sum()) if label == "simulated" else "no true world"
        rows.append([label, len(warned), int(warned.any(axis=1).sum()), false])
    return ["data", "frames", "with a part on a plane", "false alarms"], rows


def _warned(name: str) -> list[list[bool]]:
    """For each frame, in its own world, else in the camera's, and in that world turned over. One must be wrong."""
    opened, heard, warned = data.dataset(name), BufferingHandler(100), []
    log = logging.getLogger(setup_checks.__name__)
    log.addHandler(heard)
    for frame in opened.frames:
        detector = posepipe.Detector([data.model(name, part) for part in frame.targets])
        depth, world, own = frame.load(), np.array(opened.place_of(frame) or np.eye(4)), []
        for turned in (world, OVER @ world):
            heard.flush()
            detector.detect(replace(depth, camera=replace(depth.camera, world_from_camera=turned), doubts_world=True))
            own.append(bool(heard.buffer))
        warned.append(own)
    log.removeHandler(heard)
    return warned
