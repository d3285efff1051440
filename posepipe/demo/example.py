"""The paper's application: three bunnies, candlesticks and rockets, under its metric and under SE(3)."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.io.datasets.bop_results import write_csv
from posepipe.io.datasets.bop_writer import TrueFrame, write_bop
from posepipe.io.files import make_folder
from posepipe.io.jobs import load_config, shipped
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.parts.models import load_model
from posepipe.part.model import Model
from posepipe.pipeline import Detector
from posepipe.pipeline.detections import Detections
from posepipe.pipeline.rounds import Round
from posepipe.progress import Progress, silent
from posepipe.simulation.cell import Contents
from posepipe.simulation.frames import CAMERA, SHAPE, Conditions, View, look_down, match_stereo, visible_shares
from posepipe.simulation.pile import Bin, drop
from posepipe.simulation.sensors.stereo import Capture
from posepipe.space import Modes, Poses
from posepipe.stages.modes import find_modes

PARTS, COPIES = ("bunny", "candlestick", "rocket"), 3
METRICS = {"proposed": "proposed", "se3": "SE(3)"}
# In millimetres. The parts fall close enough together to lean on each other.
TABLE, HEIGHT = Bin(360.0, 260.0, 0.0), 680.0
# Every instance shows at least the first share of itself, and at least two show less than the second.
LEAST_VISIBLE, PARTLY_HIDDEN = 0.6, 0.9
# From the paper: modes needed to find all three, and the best false mode over the weakest true one.
PUBLISHED = {
    ("bunny", "proposed"): (3, None),
    ("bunny", "se3"): (3, None),
    ("candlestick", "proposed"): (3, 0.66),
    ("candlestick", "se3"): (8, 0.98),
    ("rocket", "proposed"): (3, 0.59),
    ("rocket", "se3"): (4, 0.89),
}
MODES_JUDGED = 200


class Ranking(NamedTuple):
    """One part's modes under one metric, with the first ones marked true, duplicate or false."""

    modes: Modes
    marks: list[str]

    @property
    def needed(self) -> int | None:
        """How many modes it takes to find every instance."""
        true = [i for i, mark in enumerate(self.marks) if mark == "true"]
        return true[-1] + 1 if len(true) == COPIES else None

    @property
    def false_ratio(self) -> float | None:
        """The best false mode's score over the weakest true one's."""
        if self.needed is None or "false" not in self.marks:
            return None
        return float(self.modes.scores[self.marks.index("false")] / self.modes.scores[self.needed - 1])


class Demo(NamedTuple):
    """`searches` and `rankings` are by part name; `right` counts the detections that sit on an instance."""

    seed: int
    frame: TrueFrame
    capture: Capture
    depth: DepthMap
    detections: Detections
    searches: dict[str, Round]
    rankings: dict[tuple[str, str], Ranking]
    right: int

    def table(self) -> tuple[list[str], list[list[Any]]]:
        def percent(ratio: float | None) -> str:
            return "-" if ratio is None else f"{100 * ratio:.0f} %"

        rows = []
        for (part, metric), (needed, ratio) in PUBLISHED.items():
            ranking = self.rankings[part, metric]
            ours = ranking.needed or f"over {len(ranking.marks)}"
            rows.append([part, METRICS[metric], ours, needed, percent(ranking.false_ratio), percent(ratio)])
        return ["part", "metric", "modes for all 3", "paper", "best false / weakest true", "paper"], rows


def demo_config(seed: int) -> Config:
    """The paper's votes and modes. The table is left out of the vote, and our own check follows ICP."""
    paper = load_config(shipped("configs") / "paper.yaml")
    return Config(seed=seed, model=paper.model, voting=paper.voting, modes=paper.modes)


def run_demo(seed: int, out: Path | None = None, progress: Progress = silent) -> Demo:
    """With `out`, write the scene as a BOP dataset and the poses as its results."""
    if out is not None:
        make_folder(out)
    config, files = demo_config(seed), [shipped("data") / f"{name}.ply" for name in PARTS]
    meshes, models = [load_mesh(file) for file in files], []
    for done, file in enumerate(files):
        progress("Preparing the parts", done, len(files))
        models.append(load_model(file, config=config))
    progress("Preparing the parts", len(files), len(files))
    progress("Simulating the scene", 0, 1)
    frame, taken = make_scene(meshes, seed)
    depth = DepthMap.from_array(frame.z, frame.camera)
    progress("Simulating the scene", 1, 1)
    progress("Voting, Mean Shift, ICP and checks", 0, 1)
    detections = Detector(models, config).detect(depth, trace=True)
    progress("Voting, Mean Shift, ICP and checks", 1, 1)

    searches, rankings, right = {search.model.name: search for search in detections._rounds}, {}, 0
    for part, model in enumerate(models):
        progress("Mean Shift with the SE(3) metric", part, len(models))
        search, truth = searches[model.name], frame.poses[np.array(frame.parts) == part]
        baseline = find_modes(model, search.votes, replace(config.modes, metric="se3"))
        for metric, modes in zip(METRICS, (search.modes, baseline), strict=True):
            rankings[model.name, metric] = Ranking(modes, _marks(model, modes.poses[:MODES_JUDGED], truth))
        own = [found.camera_from_model for found in detections if found.object == model.name]
        right += _marks(model, Poses.from_matrix(np.reshape(own, (-1, 4, 4))), truth).count("true")
    progress("Mean Shift with the SE(3) metric", len(models), len(models))

    if out is not None:
        write_bop(out / "scene", list(zip(meshes, models, strict=True)), [[frame]])
        by_id = tuple(replace(found, object=str(PARTS.index(found.object) + 1)) for found in detections)
        write_csv(out / "results.csv", [("1", "0", replace(detections, found=by_id))])
    return Demo(seed, frame, taken, depth, detections, searches, rankings, right)


def make_scene(meshes: list[Mesh], seed: int) -> tuple[TrueFrame, Capture]:
    """Drop the parts again until all are in sight and some partly hidden. Only their visibility decides."""
    random = np.random.default_rng(seed)
    while True:
        parts = random.permutation(np.repeat(range(len(meshes)), COPIES)).tolist()
        poses, view = drop([meshes[part] for part in parts], TABLE, random), look_down(HEIGHT, random)
        instances = [(meshes[part], view @ pose) for part, pose in zip(parts, poses, strict=True)]
        visible = np.sort(visible_shares(instances, render(instances, CAMERA, SHAPE).instance))
        if visible[0] >= LEAST_VISIBLE and visible[1] < PARTLY_HIDDEN:
            return match_stereo(Contents(meshes, parts, poses), [TABLE.as_mesh()], View(view), Conditions(), random)


def _marks(model: Model, poses: Poses, truth: Poses) -> list[str]:
    """A pose is on an instance within Siléane's threshold, by the proposed distance."""
    marks, found = [], set()
    for distances in model.space.pairwise(poses, truth):
        nearest = int(distances.argmin())
        marks.append(
            "false" if distances[nearest] > 0.2 * model.shape.radius else "duplicate" if nearest in found else "true"
        )
        if marks[-1] == "true":
            found.add(nearest)
    return marks
