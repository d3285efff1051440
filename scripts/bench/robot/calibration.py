"""How near hand-eye calibration comes to the truth."""

from itertools import product

import numpy as np

import posepipe
from bench.accuracy import Table
from posepipe.calibration import Calibration, Sighting, sight, solve
from posepipe.io.jobs import shipped
from posepipe.io.parts.meshes import load_mesh
from posepipe.simulation import robot
from posepipe.simulation.dataset import BIN
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

FRAMES, CELLS, SEED = 12, 5, 0
# How far off the robot's poses are, in millimetres and degrees.
ROBOT_ERROR = (0.1, 0.02)


def hand_eye() -> Table:
    """Millimetres: the largest error at the corners of the bin, from 12 frames; mean and worst of five cells."""
    rows = []
    for name, mounting in product(("bunny", "rocket", "candlestick"), ("fixed", "wrist")):
        cells = np.array([_figures(name, mounting, number) for number in range(CELLS)])
        right, wrong, named, true, expected = cells.T
        figures = [right.mean(), right.max(), wrong.mean(), wrong.max(), f"{named.sum():.0f} of {2 * CELLS}"]
        rows.append([f"{name}, {mounting}", *figures, true.mean(), expected.mean()])
    header = ["part, mounting", "mean", "worst", "two wrong frames: mean", "worst", "named", "true RMS", "expected"]
    return header, rows


def _figures(name: str, mounting: str, number: int) -> list[float]:
    file, random = shipped("data") / f"{name}.ply", np.random.default_rng([SEED, number])
    model, mesh = posepipe.load_model(file), load_mesh(file)
    cell = robot.plan_calibration(mesh, mounting, FRAMES, random)
    frames, detector = robot.calibration_frames(mesh, cell, mounting, random), posepipe.Detector(model)
    sightings = [sight(detector, depth, str(k)) for k, depth in enumerate(frames)]
    reported = robot.as_reported(cell.world_from_flange, *ROBOT_ERROR, random)
    half = model.diameter * np.array([BIN.width, BIN.length, BIN.wall]) / 2
    box = np.array([model.diameter * robot.MIDDLE - half, model.diameter * robot.MIDDLE + half])
    wrong = random.choice(FRAMES, 2, replace=False)
    clean, spoilt = (
        solve(model, own, reported, mounting, workspace=box.ravel()) for own in (sightings, _spoilt(sightings, *wrong))
    )
    errors, named = _errors(clean, cell, box), sum(bool(spoilt.frames[k].left_out) for k in wrong)
    return [errors.max(), _errors(spoilt, cell, box).max(), named, np.sqrt(np.mean(errors**2)), clean.expected_error]


def _spoilt(sightings: list[Sighting], flipped: int, stale: int) -> list[Sighting]:
    """One pose is upside down, and one frame was taken before the robot had moved."""
    spoilt, flip = list(sightings), Poses(rotation_about([1, 0, 0], np.pi), np.zeros(3)).as_matrix()
    spoilt[stale] = sightings[stale - 1]
    if (pose := sightings[flipped].camera_from_model) is not None:
        spoilt[flipped] = Sighting(str(flipped), pose @ flip)
    return spoilt


def _errors(found: Calibration, cell: robot.CalibrationCell, box: np.ndarray) -> np.ndarray:
    """Of each corner, as each of the camera's places sees it."""
    in_camera = cell.world_from_camera.inverse().apply(np.array(list(product(*box.T)))).reshape(-1, 3)
    return np.linalg.norm(Poses.from_matrix(found.transform).apply(in_camera) - cell.transform.apply(in_camera), axis=1)
