"""A simulated calibration: an arm that shows a part to a fixed camera, or moves a camera about a part."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from posepipe.calibration import RESULTS
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh, diameter
from posepipe.io.files import make_folder, write_atomically, write_image
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.text import dump_yaml
from posepipe.simulation.cell import Contents
from posepipe.simulation.fixtures import ground
from posepipe.simulation.frames import CAMERA, DOWN, View, photograph
from posepipe.simulation.sensors import SENSORS
from posepipe.simulation.solids import circle, posed, prism
from posepipe.space import Poses, mesh_moments
from posepipe.space.rotations import rotation_about, unit

# In d: the middle of the bin in the world, how far from it the camera is, and how much nearer or further it comes.
MIDDLE, DISTANCE, NEARER = np.array([4.0, 0.5, 0.6]), 5.0, 0.8
# The part goes round the image, this far across and down from its middle, as a share of its distance.
ROUND_THE_IMAGE = np.array([0.25, 0.16])
# In radians, how far the arm tilts and spins.
TILT, SPIN = 0.75, np.pi / 2
# In d, the stem that holds the part on the flange.
STEM_LENGTH, STEM_RADIUS = 1.0, 0.06


class CalibrationCell(NamedTuple):
    """The true `transform` that a calibration is to find, and each frame's exact robot pose and pose of the part."""

    transform: Poses
    world_from_flange: Poses
    world_from_camera: Poses
    world_from_model: Poses


def plan_calibration(mesh: Mesh, mounting: str, count: int, random: Generator) -> CalibrationCell:
    size, centre = diameter(mesh.vertices), mesh_moments(*mesh).centroid
    turns = _tilts(random, count, TILT) @ rotation_about([0, 0, 1], random.uniform(-SPIN, SPIN, count))
    in_camera = size * _round_the_image(random, count)
    lying = _any_rotation(random)
    if mounting == "fixed":
        aim = _tilts(random, 1, 0.2)[0] @ DOWN
        camera = Poses(aim, size * (MIDDLE - DISTANCE * aim[:, 2]))
        flange = Poses(turns, camera.apply(in_camera) - size * STEM_LENGTH * turns[:, :, 2])
        flange_from_model = Poses(lying, [0, 0, size * STEM_LENGTH] - lying @ centre)
        return CalibrationCell(camera, flange, _repeated(camera, count), flange @ flange_from_model)
    aims = turns @ DOWN
    cameras = Poses(aims, size * MIDDLE - np.einsum("nij,nj->ni", aims, in_camera))
    flange_from_camera = Poses(_tilts(random, 1, 0.3)[0], size * np.array([0.6, -0.3, 0.4]))
    part = _repeated(Poses(lying, size * MIDDLE - lying @ centre), count)
    return CalibrationCell(flange_from_camera, cameras @ flange_from_camera.inverse(), cameras, part)


def calibration_frames(mesh: Mesh, cell: CalibrationCell, mounting: str, random: Generator) -> list[DepthMap]:
    """As a structured-light sensor sees the part over a table. The flange holds it by a stem."""
    size, frames = diameter(mesh.vertices), []
    table = posed(ground(40 * size), Poses(np.eye(3), size * (MIDDLE - [0, 0, 2 if mounting == "fixed" else 0.6])))
    stem = prism(circle(size * STEM_RADIUS), size * STEM_LENGTH)
    for flange, camera, part in zip(*cell[1:], strict=True):
        # The simulator's world has its origin at the working distance.
        from_world = Poses(np.eye(3), -size * MIDDLE)
        fixtures = [posed(table, from_world), *([posed(stem, from_world @ flange)] if mounting == "fixed" else [])]
        view, contents = View((from_world @ camera).inverse()), Contents([mesh], [0], (from_world @ part).flatten())
        taken = photograph(contents, fixtures, view, SENSORS["structured-light"], False, random)
        frames.append(DepthMap.from_array(taken.z, taken.camera))
    return frames


def as_reported(world_from_flange: Poses, shift: float, degrees: float, random: Generator) -> Poses:
    """Each pose is off by exactly so much, in a random direction."""
    ways = random.normal(size=(2, len(world_from_flange), 3))
    axes, directions = ways / np.linalg.norm(ways, axis=2, keepdims=True)
    return world_from_flange @ Poses(rotation_about(axes, np.radians(degrees)), shift * directions)


def write_calibration_cell(file: Path, mesh_scale: float, mounting: str, count: int, out: Path, seed: int) -> Path:
    """Frames, the robot's exact poses, the true transform, and the configuration whose path is returned."""
    mesh, random = load_mesh(file, mesh_scale), np.random.default_rng(seed)
    if any(make_folder(out).iterdir()):
        raise InputError(f"{out} is not empty. Choose a new folder.")
    cell = plan_calibration(mesh, mounting, count, random)
    frames = calibration_frames(mesh, cell, mounting, random)
    scale = 10.0 ** np.ceil(np.log10(max(float(depth.z.max()) for depth in frames) / 65534))
    for number, (depth, flange) in enumerate(zip(frames, cell.world_from_flange, strict=True)):
        write_image(out / f"depth/{number:02}.png", np.rint(depth.z / scale).astype(np.uint16))
        write_atomically(out / f"robot/{number:02}.yaml", dump_yaml({"world_from_flange": flange.as_matrix().tolist()}))
    write_atomically(out / "truth.yaml", dump_yaml({RESULTS[mounting]: cell.transform.as_matrix().tolist()}))
    camera = dict(zip(("fx", "fy", "cx", "cy"), CAMERA.lens, strict=True)) | {"depth_scale": float(scale)}
    write_atomically(out / "camera.yaml", dump_yaml(camera))
    job = {"parts": [os.path.abspath(file)], "mesh_scale": mesh_scale, "frames": "depth", "camera": "camera.yaml"}
    write_atomically(out / "cell.yaml", dump_yaml(job | {"mounting": mounting, "robot_poses": "robot/{frame}.yaml"}))
    return out / "cell.yaml"


def _round_the_image(random: Generator, count: int) -> np.ndarray:
    """Places in the camera's frame, in d, that are near and far by turns."""
    rays = np.column_stack([ROUND_THE_IMAGE * circle(1.0, _bearings(random, count)), np.ones(count)])
    return rays * (DISTANCE + NEARER * (-1) ** np.arange(count))[:, None]


def _bearings(random: Generator, count: int) -> np.ndarray:
    return random.uniform(0, 2 * np.pi) + np.arange(count) * 2 * np.pi / count


def _tilts(random: Generator, count: int, most: float) -> np.ndarray:
    """To all sides, and by at least half the most."""
    bearings = random.permutation(_bearings(random, count))
    return rotation_about(
        np.column_stack([circle(1.0, bearings), np.zeros(count)]), random.uniform(most / 2, most, count)
    )


def _any_rotation(random: Generator) -> np.ndarray:
    return rotation_about(unit(random.normal(size=3)), random.uniform(0, np.pi))


def _repeated(pose: Poses, count: int) -> Poses:
    return Poses(pose.rotation, np.tile(pose.translation, (count, 1)))
