"""The frames that the benchmark and the score's fit run on, and how far a pose is from their truth."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import posepipe
from bench.shapes import fitting_shapes, held_out_shapes
from posepipe.evaluation.bop_errors import ScoredPart
from posepipe.geometry.mesh import Mesh
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.bop_writer import write_bop
from posepipe.io.datasets.dataset import Frame, Instances
from posepipe.io.parts.meshes import load_mesh
from posepipe.simulation.frames import Conditions, piles
from posepipe.space import Poses

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "out/benchmark"
NOISY = Conditions(baseline=0.07, noise=6.0, disparity_step=1 / 4)
SIMULATED = {
    "fit-clean": (fitting_shapes, Conditions(), 100),
    "fit-noisy": (fitting_shapes, NOISY, 200),
    "new-clean": (held_out_shapes, Conditions(), 300),
    "new-noisy": (held_out_shapes, NOISY, 400),
}
# A pose is right within this share of d. The truth of these two real sets is itself several millimetres off.
THRESHOLDS = {"lmo": 0.2, "tyol": 0.2}


class Case(NamedTuple):
    """One part in one frame."""

    source: str
    frame: Frame
    part: str
    truth: Instances

    @property
    def threshold(self) -> float:
        return THRESHOLDS.get(self.source, 0.1)

    @property
    def wanted(self) -> np.ndarray:
        return self.truth.values >= 0.5

    def errors(self, poses: Poses) -> np.ndarray:
        """MSSD over d (poses, instances), on the part's extreme vertices; infinite for poses far apart."""
        part = _scored(self.source, self.part)
        placed, errors = poses.apply(part.extremes), np.full((len(poses), len(self.truth.values)), np.inf)
        for k, true in enumerate(self.truth.poses):
            copies = (true @ part.symmetries).apply(part.extremes)
            near = np.linalg.norm(placed.mean(axis=1) - copies[0].mean(axis=0), axis=1) < part.diameter / 2
            errors[near, k] = (
                np.linalg.norm(copies - placed[near, None], axis=3).max(axis=2).min(axis=1) / part.diameter
            )
        return errors


def test_data() -> Path:
    if "POSEPIPE_TEST_DATA" not in os.environ:
        raise SystemExit("Set POSEPIPE_TEST_DATA to the folder that holds piles/, lmo/ and the other test sets.")
    return Path(os.environ["POSEPIPE_TEST_DATA"])


@cache
def dataset(name: str) -> BopDataset:
    if name not in SIMULATED:
        return BopDataset(test_data() / name)
    if not (WORK / name / "test_targets_bop19.json").exists():
        shapes, conditions, seed = SIMULATED[name]
        meshes = [Mesh.from_arrays(shape.vertices, shape.faces) for shape in shapes().values()]
        parts = [(mesh, posepipe.load_model(mesh)) for mesh in meshes]
        scenes = (
            [
                frame._replace(parts=[n] * len(frame.parts))
                for frame in piles(mesh, own.diameter, [10, 16, 22], conditions, seed + n)
            ]
            for n, (mesh, own) in enumerate(parts)
        )
        write_bop(WORK / name, parts, scenes)
    return BopDataset(WORK / name)


def cases(name: str) -> Iterator[Case]:
    truth = dataset(name).truth()
    return (Case(name, frame, part, truth[frame.key, part]) for frame in dataset(name).frames for part in frame.targets)


def model(name: str, part: str, config: posepipe.Config | None = None) -> posepipe.Model:
    """As a batch prepares it: with the dataset's symmetry."""
    own = dataset(name).parts[part]
    return posepipe.load_model(own.mesh, symmetry=own.symmetry, config=config, name=part)


def mesh(name: str, part: str) -> Mesh:
    return load_mesh(dataset(name).parts[part].mesh)


def bin_of(content: str) -> posepipe.DepthMap:
    """A real IC-BIN frame: cups, juice or mixed."""
    return posepipe.load_depth(test_data() / f"icbin/{content}_0.png", test_data() / "icbin/camera.json")


def cup() -> posepipe.Model:
    return posepipe.load_model(test_data() / "icbin/coffee_cup.ply")


def crosswise() -> Iterator[tuple[posepipe.Model, posepipe.DepthMap]]:
    """The bunny, the gear and the bracket, each in the piles of the other two."""
    for part in "167":
        own = model("piles", part)
        yield from ((own, f.load()) for f in dataset("piles").frames if f.scene in "167" and f.scene != part)


def poses_of(detections: list[posepipe.Detection]) -> Poses:
    return Poses.from_matrix(np.reshape([found.camera_from_model for found in detections], (-1, 4, 4)))


@cache
def _scored(name: str, part: str) -> ScoredPart:
    return ScoredPart.from_info(*dataset(name).scoring_model(part))
