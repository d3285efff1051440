"""Simulated frames of parts in a bin, with exact truth."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.geometry.decimation import decimate
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.io.datasets.bop_writer import TrueFrame, write_bop
from posepipe.io.files import make_folder
from posepipe.part.model import Model
from posepipe.progress import Progress, silent
from posepipe.simulation.pile import Bin, drop
from posepipe.simulation.stereo import Capture, Sensor, capture
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

CAMERA, SHAPE = Camera(900.0, 900.0, 319.5, 239.5), (480, 640)
# The bin's inside and the camera's height, in diameters of the part.
BIN, HEIGHT = Bin(3.8, 2.8, 0.8), 6.8
MAX_TILT = 0.2
# A finer mesh changes the pictures by less than a twentieth of a pixel.
MAX_FACES, MAX_ERROR = 30_000, 0.0004


class Conditions(NamedTuple):
    """The sensor's quality. `baseline` is a share of the camera's height; see `Sensor` for the rest."""

    baseline: float = 0.13
    noise: float = 2.0
    disparity_step: float = 1 / 16


def look_down(height: float, random: np.random.Generator) -> Poses:
    """`camera_from_world` for a camera that aims at the origin from above, a little askew."""
    bearing, tilt, roll = random.uniform([0, 0, -MAX_TILT / 2], [2 * np.pi, MAX_TILT, MAX_TILT / 2])
    askew = rotation_about([np.cos(bearing), np.sin(bearing), 0], tilt) @ rotation_about([0, 0, 1], roll)
    return Poses(askew @ np.diag([1.0, -1.0, -1.0]), [0, 0, height])


def visible_shares(instances: list[tuple[Mesh, Poses]], seen: np.ndarray) -> np.ndarray:
    """For each instance, the pixels that show it in the map `seen`, over those of its whole silhouette."""
    height, width = SHAPE
    wide = Camera(CAMERA.fx, CAMERA.fy, CAMERA.cx + width // 4, CAMERA.cy + height // 4)
    whole = [np.count_nonzero(render([one], wide, (height * 3 // 2, width * 3 // 2)).z) for one in instances]
    return np.minimum([np.count_nonzero(seen == i) / (area or 1) for i, area in enumerate(whole)], 1.0)


def photograph(
    meshes: list[Mesh],
    parts: list[int],
    poses: Poses,
    tray: Bin,
    camera_from_world: Poses,
    conditions: Conditions,
    random: np.random.Generator,
) -> tuple[TrueFrame, Capture]:
    """Picture the instances of `meshes[parts[i]]` at their `world_from_model` poses."""
    poses = camera_from_world @ poses
    instances = [(meshes[part], pose) for part, pose in zip(parts, poses, strict=True)]
    baseline = conditions.baseline * float(camera_from_world.translation[2])
    sensor = Sensor(CAMERA, SHAPE, baseline, conditions.noise, conditions.disparity_step)
    taken = capture([*instances, (tray.as_mesh(), camera_from_world)], sensor, random)
    return TrueFrame(taken.z, CAMERA, parts, poses, visible_shares(instances, taken.exact.instance)), taken


def piles(mesh: Mesh, size: float, counts: list[int], conditions: Conditions, seed: int) -> Iterator[TrueFrame]:
    """One frame for each count of instances of a part whose diameter is `size`."""
    mesh, tray = decimate(mesh, MAX_FACES, MAX_ERROR * size), Bin(*(size * length for length in BIN))
    for image, count in enumerate(counts):
        random = np.random.default_rng([seed, image])
        poses = drop([mesh] * count, tray, random)
        # The camera rises with a pile that outgrows the bin.
        top = float(poses.apply(mesh.vertices.mean(axis=0))[:, 2].max())
        view = look_down(max(HEIGHT * size, 2.5 * top), random)
        yield photograph([mesh], [0] * count, poses, tray, view, conditions, random)[0]


def simulate(
    mesh: Mesh,
    model: Model,
    out: Path,
    counts: list[int],
    conditions: Conditions,
    seed: int,
    progress: Progress = silent,
) -> None:
    """Write a BOP dataset of one scene."""
    if any(make_folder(out).iterdir()):
        raise InputError(f"{out} is not empty. Choose a new folder, so that no dataset is overwritten.")

    def frames() -> Iterator[TrueFrame]:
        progress("Simulating frames", 0, len(counts))
        for done, frame in enumerate(piles(mesh, model.diameter, counts, conditions, seed), 1):
            yield frame
            progress("Simulating frames", done, len(counts))

    write_bop(out, [(mesh, model)], [frames()])
