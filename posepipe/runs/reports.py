"""The HTML reports of runs and experiments."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.errors import InputError
from posepipe.evaluation.precision import MIN_VISIBLE, curve
from posepipe.evaluation.scoring import Evaluation, as_table, evaluate
from posepipe.io.datasets.dataset import Frame
from posepipe.io.files import encode_image, write_atomically
from posepipe.io.text import dump_yaml
from posepipe.part.model import Model
from posepipe.pipeline.detections import Detections
from posepipe.progress import Progress, silent
from posepipe.report import charts
from posepipe.report.overlay import overlay
from posepipe.report.page import Page
from posepipe.report.silhouettes import Silhouette
from posepipe.runs.batch import Batch
from posepipe.space import Poses
from posepipe.version import __version__

REPORT_FILE = "report.html"
WORST_FRAMES = 6

log = logging.getLogger(__name__)


class Summary(NamedTuple):
    """One run, as a report needs it. Without ground truth there is no `evaluation`."""

    title: str
    config: Config
    results: list[tuple[Frame, Detections]]
    failures: Mapping[str, str]
    models: Callable[[list[Frame]], Mapping[str, Model]]
    made_by: str = f"by posepipe {__version__}"
    evaluation: Evaluation | None = None

    def timings(self) -> dict[str, float]:
        stages = self.results[0][1].timings if self.results else {}
        return {stage: float(np.median([found.timings[stage] for _, found in self.results])) for stage in stages}


def summarise(
    batch: Batch, failures: Mapping[str, str], *, recall: bool = False, progress: Progress = silent
) -> Summary:
    summary = Summary(
        batch.dataset.root.resolve().name,
        batch.config,
        list(batch.results(batch.frames)),
        failures,
        batch.models,
        batch.made_by(),
    )
    if batch.dataset.layout == "plain":
        return summary
    try:
        evaluation = evaluate(batch.dataset, batch.frames, as_table(summary.results), recall=recall, progress=progress)
    except InputError as error:
        log.info("The report has no scores. %s", error)
        return summary
    return summary._replace(evaluation=evaluation)


def write_run_report(path: Path, run: Summary) -> None:
    page = Page(f"posepipe: {run.title}")
    page.text(f"{len(run.results)} frames searched ({run.made_by}) and {len(run.failures)} failed.")
    page.heading("Scores by object")
    if run.evaluation is None:
        page.text("There is no ground truth, so detections are only counted.")
        counts = Counter(found.object for _, detections in run.results for found in detections)
        page.table(["object", "detections"], counts.items())
    else:
        page.table(*run.evaluation.table())
        _curves(page, {part: (run.evaluation, part) for part in run.evaluation.matches})
    _times(page, {run.title: run})
    _worst_frames(page, run, "Worst frames")
    if run.failures:
        page.heading("Frames that failed")
        page.table(["frame", "error"], run.failures.items())
    page.heading("Settings")
    page.code(dump_yaml(run.config.as_dict()))
    write_atomically(path, page.as_html())


def write_experiment_report(
    path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]], runs: Mapping[str, Summary]
) -> None:
    """`runs` holds the first seed of each row."""
    page = Page("posepipe: experiment")
    page.text(f"By posepipe {__version__}. The comparison averages the seeds; the rest shows the first seed.")
    page.heading("Comparison")
    page.table(header, rows)
    scored = {name: run.evaluation for name, run in runs.items() if run.evaluation is not None}
    if scored:
        page.heading("Scores by object")
        for name, evaluation in scored.items():
            page.text(f"{name}. Frames: {runs[name].made_by}.")
            page.table(*evaluation.table())
        _curves(page, {name: (evaluation, None) for name, evaluation in scored.items()})
    _times(page, runs)
    worst = min(scored, key=lambda name: scored[name].scores()["ap"], default=next(iter(runs)))
    _worst_frames(page, runs[worst], f"Worst frames of {worst}")
    write_atomically(path, page.as_html())


def _curves(page: Page, lines: Mapping[str, tuple[Evaluation, str | None]]) -> None:
    scenes = {
        name: [scene for own, frames in evaluation.matches.items() if part in (None, own) for scene in frames.values()]
        for name, (evaluation, part) in lines.items()
    }
    # The parts of one run are pooled, and different runs are not.
    pools: dict[str, list[np.ndarray]] = defaultdict(list)
    for name, (_, part) in lines.items():
        pools["all parts" if part else name] += [np.column_stack([1 - s.visible, s.found]) for s in scenes[name]]
    instances = {name: np.vstack(rows) for name, rows in pools.items()}
    page.heading("Precision and recall")
    page.picture(
        charts.precision_recall({name: curve(own) for name, own in scenes.items()}),
        "Precision against recall",
        half=True,
    )
    page.picture(charts.recall_by_occlusion(instances), "Recall against occlusion, in pools of instances", half=True)


def _times(page: Page, runs: Mapping[str, Summary]) -> None:
    timings = {name: run.timings() for name, run in runs.items() if run.results}
    if timings:
        page.heading("Time per stage")
        page.picture(charts.stage_times(timings), "Median over the frames")


def _worst_frames(page: Page, run: Summary, heading: str) -> None:
    """Those with the most mistakes or, without truth, the fewest detections."""
    missed: dict[str, list[tuple[str, Poses]]] = defaultdict(list)
    wrong: Counter[str] = Counter()
    if run.evaluation is not None:
        for part, frames in run.evaluation.matches.items():
            for key, scene in frames.items():
                lost = run.evaluation.truth[key, part].poses[~scene.found & (scene.visible >= MIN_VISIBLE)]
                missed[key] += [(part, pose) for pose in lost]
                wrong[key] += int(np.count_nonzero(scene.verdicts == 0))
    worst = sorted(run.results, key=lambda r: (-len(missed[r[0].key]) - wrong[r[0].key], len(r[1])))[:WORST_FRAMES]
    models = run.models([frame for frame, _ in worst])
    page.heading(heading)
    for frame, detections in worst:
        try:
            depth = frame.load()
        except InputError as error:
            page.text(str(error))
            continue
        world = depth.camera.world_from_camera
        to_camera = Poses.identity() if world is None else Poses.from_matrix(world).inverse()
        outlines = [Silhouette.of(depth, models[part].mesh, to_camera @ pose) for part, pose in missed[frame.key]]
        picture = overlay(depth, {name: models[name] for name in frame.targets}, detections, outlines)
        mistakes = f", {wrong[frame.key]} wrong, {len(missed[frame.key])} missed (white)" if run.evaluation else ""
        page.picture(encode_image(picture, ".jpg"), f"{frame.key}: {len(detections)} poses{mistakes}", half=True)
