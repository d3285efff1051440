"""An experiment: a batch for every dataset, point of a grid of settings, and seed."""

import hashlib
from collections.abc import Iterator
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.config import Config
from posepipe.config.checking import SettingError, flattened
from posepipe.errors import InputError
from posepipe.evaluation.scoring import MEASURES
from posepipe.io.datasets.folders import open_dataset
from posepipe.io.files import write_atomically
from posepipe.io.jobs import Asked, Job, as_list
from posepipe.io.results import as_csv
from posepipe.progress import Progress, silent
from posepipe.runs.batch import Batch
from posepipe.runs.record import counts_its_targets
from posepipe.runs.reports import REPORT_FILE, Summary, summarise, write_experiment_report
from posepipe.runs.runner import safe_name

MAX_POINTS = 10_000
TABLE_FILE = "comparison.csv"


class Comparison(NamedTuple):
    header: list[str]
    rows: list[list[Any]]
    failed_frames: int


def run_experiment(
    job: Job, asked: Asked, workers: int = 1, scheduler: str | None = None, progress: Progress = silent
) -> Comparison:
    """Each run is a batch folder under `out`, so an experiment resumes, and a wider grid adds only its new points."""
    if job.out is None:
        raise InputError("out: an experiment needs a folder. Add the key to the file, or give --out DIR.")
    points, seeds = list(_points(job)), job.seeds or (job.seed,)
    names = [Path(path).resolve().name for path in as_list(job.datasets)]
    names = [name if names.count(name) == 1 else f"{name}-{n}" for n, name in enumerate(names, 1)]
    datasets = {}
    for name, path in zip(names, as_list(job.datasets), strict=True):
        counted = job.known_counts or any(map(counts_its_targets, Path(job.out, safe_name(name)).glob("*/seed-*")))
        datasets[name] = open_dataset(Path(path), job, counted=counted)
    rows, firsts, failed = [], {}, 0
    for (name, dataset), (label, values, config) in product(datasets.items(), points):
        folder = Path(job.out, safe_name(name), f"{safe_name(label)}-{hashlib.sha256(label.encode()).hexdigest()[:6]}")
        runs = []
        for seed in seeds:

            def report(task: str, done: int, total: int, run: str = f"{name}, {label}, seed {seed}") -> None:
                progress(f"{run}: {task.lower()}", done, total)

            chosen = asked._replace(
                own=asked.own | flattened(dict(zip(job.grid, values, strict=True)) | {"seed": seed})
            )
            seeded = config.updated({"seed": seed})
            batch = Batch(dataset, dataset.frames, seeded, chosen, folder / f"seed-{seed}", job.known_counts)
            failures = batch.run(workers, scheduler, report)
            if len(failures) < len(batch.frames):
                batch.export()
            runs.append(summarise(batch, failures, recall=True, progress=report))
            failed += len(failures)
        rows.append([name, *values, len(seeds), *_figures(runs)])
        firsts[f"{name}, {label}"] = runs[0]
    header = ["dataset", *job.grid, "seeds", *MEASURES.values(), "AP sd", "seconds"]
    write_atomically(Path(job.out, TABLE_FILE), as_csv([header, *rows]))
    write_experiment_report(Path(job.out, REPORT_FILE), header, rows, firsts)
    return Comparison(header, rows, failed)


def _points(job: Job) -> Iterator[tuple[str, list[Any], Config]]:
    for key, values in job.grid.items():
        if not isinstance(values, list) or not values:
            raise SettingError(f"grid.{key}", "expected a list of the values to try.")
        if key == "seed":
            raise SettingError("grid.seed", "list seeds under `seeds`.")
    if prod(map(len, job.grid.values())) > MAX_POINTS:
        raise SettingError("grid", f"it has more than the limit of {MAX_POINTS:,} points.")
    for values in product(*job.grid.values()):
        changes = dict(zip(job.grid, values, strict=True))
        try:
            config = job.for_batch().updated(changes)
        except SettingError as error:
            raise error.under("grid") from None
        yield " ".join(f"{key}={value}" for key, value in changes.items()) or "defaults", list(values), config


def _figures(runs: list[Summary]) -> list[float | None]:
    scores = [run.evaluation.scores() for run in runs if run.evaluation is not None]
    means = [float(np.mean([s[name] for s in scores])) if scores and name in scores[0] else None for name in MEASURES]
    deviation = float(np.std([s["ap"] for s in scores], ddof=1)) if len(scores) > 1 else None
    return [*means, deviation, float(np.mean([sum(run.timings().values()) for run in runs]))]
