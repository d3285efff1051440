"""Problems with known answers, and ways to run the product."""

import contextlib
import io
import json
import logging
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from posepipe import Camera
from posepipe.cli import main
from posepipe.geometry.mesh import Mesh
from posepipe.space import Poses, PoseSpace, Symmetry, mesh_moments

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "data"
DEPTH_FILE, CAMERA_FILE = DATA / "sample/depth.png", DATA / "sample/camera.yaml"
SAMPLE = (DATA / "rocket.ply", DEPTH_FILE, "--camera", CAMERA_FILE)
COMMAND = (sys.executable, "-m", "posepipe")
# A shell starts background jobs with Ctrl-C ignored, and children would inherit that.
LISTENING = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
CLASSES = ("none", "finite", "revolution", "revolution_flip", "spherical")
CAMERA, SHAPE = Camera(600, 600, 320, 240), (480, 640)
NORMAL = np.array([0.36, -0.48, -0.8])


def cli(*arguments):
    """Run the command line in this process."""
    out, err = io.StringIO(), io.StringIO()
    argv = mock.patch("sys.argv", ["posepipe", *map(str, arguments)])
    # The command line takes the logger over, which would hide later messages from `caplog`.
    logger = mock.patch.multiple(logging.getLogger("posepipe"), handlers=[], propagate=True)
    with argv, logger, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            return SimpleNamespace(returncode=stop.code, stdout=out.getvalue(), stderr=err.getvalue())


def succeed(*arguments):
    result = cli(*arguments)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout) if "--json" in arguments else result


def refused(*arguments):
    """The message of a command that must exit with status 2."""
    result = cli(*arguments)
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    return result.stderr


def spawn(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options)


def rows(folder):
    """The results, without their times."""
    (file,) = folder.glob("*.csv")
    return [line.rpartition(",")[0] for line in file.read_text().splitlines()]


def stored(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("frames/*.json")}


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def mutations(data, random, count):
    for _ in range(count):
        changed, place = bytearray(data), int(len(data) * random.random() ** 3)
        junk = [random.bytes(2), b"", b"99999999999", b"-1", b"\n", b"nan", b"[", b"1e999", b": "][random.integers(9)]
        changed[place : place + random.choice([0, 1, len(junk)])] = junk
        yield bytes(changed)


def tilted_plane():
    return -560 / (CAMERA.rays(SHAPE) @ NORMAL)


def random_poses(random, count, spread=1.0):
    return Poses(Rotation.random(count, random).as_matrix(), spread * random.normal(size=(count, 3)))


def jittered(random, pose, count, size):
    turns = Rotation.from_rotvec(size * random.normal(size=(count, 3))).as_matrix()
    return Poses(turns @ pose.rotation, pose.translation + size * random.normal(size=(count, 3)))


def as_mesh(shape, pose=None):
    return Mesh.from_arrays(shape.vertices if pose is None else pose.apply(shape.vertices), shape.faces)


def shape_of(kind, random):
    """A mesh of that symmetry class in a random frame, with its pose space."""
    placed = random_poses(random, 1, 3.0)[0]
    axis, across = placed.rotation[:, 2], placed.rotation[:, 0]
    shape, symmetry = {
        "none": (trimesh.convex.convex_hull(random.normal(size=(12, 3))), Symmetry.none()),
        "finite": (trimesh.creation.cylinder(1, 0.7, sections=3), Symmetry.dihedral(3, axis, across)),
        "revolution": (trimesh.creation.cone(1, 2, sections=90), Symmetry.revolution(axis)),
        "revolution_flip": (trimesh.creation.cylinder(1, 3, sections=90), Symmetry.revolution(axis, flip=True)),
        "spherical": (trimesh.creation.icosphere(2), Symmetry.spherical()),
    }[kind]
    mesh = as_mesh(shape, placed)
    return mesh, PoseSpace(mesh_moments(*mesh), symmetry)


def equivalents(space, poses, random):
    """The same poses, each through a random element of the symmetry group."""
    elements = space.symmetry.sample(11)
    turns, centre = elements[random.integers(len(elements), size=poses.shape)], space.moments.centroid
    return poses @ Poses(turns, centre - turns @ centre)


def true_poses(name):
    entries = [e for e in json.loads((DATA / "sample/truth.json").read_text()) if e["object"] == name]
    return Poses([e["R"] for e in entries], [e["t"] for e in entries])


def poses_of(detections):
    """From `Detections`, or from the JSON of them."""
    if isinstance(detections, dict):
        return Poses([e["R"] for e in detections["detections"]], [e["t"] for e in detections["detections"]])
    return Poses.from_matrix(np.reshape([found.camera_from_model for found in detections], (-1, 4, 4)))


def assert_same_poses(model, found, expected, within=0.02):
    """One found pose for each expected one, within a share of d."""
    assert len(found) == len(expected)
    assert model.space.pairwise(expected, found).min(axis=1).max() < within * model.diameter
