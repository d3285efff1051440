"""The frames that the benchmark runs on, and how far a pose is from their truth."""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import posepipe
from posepipe.evaluation.bop_errors import ScoredPart
from posepipe.geometry.mesh import Mesh
from posepipe.io.datasets.bop import BopDataset
from posepipe.io.datasets.dataset import Frame, Instances, Table
from posepipe.io.jobs import Job
from posepipe.io.parts.meshes import load_mesh
from posepipe.space import Poses

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "out/benchmark"
# The labelled sets that the score is fitted on. No accuracy is reported on them.
FITTED_ON = (
    *("lmo", "tyol", "ycbv", "hope", "visp"),
    *(f"real_fit/{name}" for name in ("apc_shelf", "cranfield_cut", "dlr_bottle", "linemod")),
    *(f"real_fit/{name}" for name in ("visp_first", "ycb_realsense", "ycbv_bop")),
)
# Real sets that it is never fitted on.
REAL_TEST = tuple(
    f"real_test/{name}" for name in ("cranfield", "hex_block", "icbin_poses", "morobot", "rings", "sygrid", "ycbineoat")
)
# A pose is right within this share of d. The truth of these real sets is itself several millimetres off.
THRESHOLDS = dict.fromkeys((*FITTED_ON, *REAL_TEST), 0.2)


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
def dataset(name: str, **cell: Any) -> BopDataset:
    """`cell` holds keys of a configuration, such as color=True."""
    opened = BopDataset(test_data() / name)
    opened.learn(Job(**cell))
    return opened


def has_color(name: str) -> bool:
    return any(dataset(name).root.glob("*/*/rgb"))


def cases(name: str, **cell: Any) -> Iterator[Case]:
    truth, frames = dataset(name).truth(), dataset(name, **cell).frames
    return (case(name, frame, part, truth) for frame in frames for part in frame.targets)


def case(name: str, frame: Frame, part: str, truth: Table) -> Case:
    return Case(name, frame, part, truth.get((frame.key, part), Instances.from_rows([])))


@cache
def model(name: str, part: str, config: posepipe.Config | None = None) -> posepipe.Model:
    """As a batch prepares it: with the dataset's symmetry."""
    own = dataset(name).parts[part]
    return posepipe.load_model(own.mesh, symmetry=own.symmetry, config=config, name=part)


def mesh(name: str, part: str) -> Mesh:
    return load_mesh(dataset(name).parts[part].mesh)


def poses_of(detections: list[posepipe.Detection]) -> Poses:
    return Poses.from_matrix(np.reshape([found.camera_from_model for found in detections], (-1, 4, 4)))


@cache
def _scored(name: str, part: str) -> ScoredPart:
    return ScoredPart.from_info(*dataset(name).scoring_model(part))
