"""The commands that work on datasets: batch and evaluate."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from posepipe.cli import options
from posepipe.cli.terminal import print_json, print_table, progress
from posepipe.errors import InputError

Words = tuple[str, ...]
# These serve any layout. The other flags that describe frames are for plain folders.
CELL_FLAGS = ("color", "views", "track", "background", "upright", "workspace", "start")


@click.command()
@click.argument("dataset", type=options.PATH)
@click.option(
    "--out", type=options.PATH, required=True, metavar="DIR", help="The batch folder. The same command resumes it."
)
@options.places
@click.option(
    "--known-counts", is_flag=True, help="Return each target's inst_count best poses (BOP's localisation task)."
)
@options.min_score
@options.configuration
@options.selection
@click.option("--color", is_flag=True, help="Use the images in rgb/, color/ or gray/ too, or a bag's aligned ones.")
@click.option("--views", type=click.IntRange(1), metavar="N", help="Each N consecutive images show one still scene.")
@click.option("--track", is_flag=True, help="The images of a scene are a sequence: follow the parts, with ids.")
@options.cell
@click.option("--mesh", "parts", multiple=True, metavar="FILE", help="For a plain folder: a part; may be repeated.")
@options.part
@options.sensor
def batch(
    dataset: Path,
    out: Path,
    workers: int,
    scheduler: str | None,
    known_counts: bool,
    min_score: float | None,
    config: Path | None,
    assignments: Words,
    split: str | None,
    sensor: str | None,
    scenes: Words,
    frames: Words,
    objects: Words,
    **plain: Any,
) -> None:
    """Search a BOP dataset, a Siléane dataset, a ROS bag or a plain folder of depth maps."""
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.io.datasets.folders import open_dataset
    from posepipe.io.jobs import asked_for
    from posepipe.runs.batch import Batch
    from posepipe.runs.record import counts_its_targets
    from posepipe.runs.reports import REPORT_FILE, summarise, write_run_report

    if scheduler and workers > 1:
        raise InputError("Give --workers for local processes or --scheduler for a cluster, not both.")
    precompile_in_background()
    plain["parts"] = list(plain["parts"]) or None
    cell = {key: plain.pop(key) or None for key in CELL_FLAGS}
    job = options.make_job(config, assignments, min_score=min_score, known_counts=known_counts or None, **cell, **plain)
    source = open_dataset(dataset, job, split, sensor, counted=job.known_counts or counts_its_targets(out))
    if source.layout != "plain" and any(value is not None for value in plain.values()):
        raise InputError(
            f"{dataset} names its own parts and cameras. --mesh, --camera and the like are for plain folders."
        )
    settings = job.for_batch() if min_score is None else job.detection()
    asked = asked_for(config, options.changes(assignments, min_score=min_score, workspace=cell["workspace"]))
    run = Batch(source, source.select(scenes, frames, objects), settings, asked, out, job.known_counts, objects)
    with progress() as advance:
        failures = run.run(workers, scheduler, advance)
    if len(failures) < len(run.frames):
        results, summary = run.export(), summarise(run, failures)
        write_run_report(out / REPORT_FILE, summary)
        if summary.evaluation is not None:
            print_table(*summary.evaluation.table())
        click.echo(f"Results: {results}\nReport: {out / REPORT_FILE}")
    if failures:
        click.echo(
            f"Error: {len(failures)} of {len(run.frames)} frames failed. The same command tries them again.", err=True
        )
        sys.exit(1)


@click.command()
@click.argument("dataset", type=options.PATH)
@click.argument("results", type=options.PATH)
@options.selection
@options.as_json
def evaluate(
    dataset: Path,
    results: Path,
    split: str | None,
    sensor: str | None,
    scenes: Words,
    frames: Words,
    objects: Words,
    as_json: bool,
) -> None:
    """Score RESULTS (a BOP CSV, a folder of Siléane results, or a batch folder) against the truth of DATASET."""
    from posepipe.evaluation import scoring
    from posepipe.io.datasets.bop import BopDataset
    from posepipe.io.datasets.folders import open_dataset

    source = open_dataset(dataset, split=split, sensor=sensor)
    chosen, table = source.select(scenes, frames, objects), source.read_results(results)
    detected = []
    if isinstance(source, BopDataset):
        # The detection task has targets of its own, and of those perhaps none is chosen.
        whole = BopDataset(dataset, source.split, source.sensor, counted=False)
        with suppress(InputError):
            detected = whole.select(scenes, frames, objects)
    with progress() as advance:
        scored = scoring.evaluate(source, chosen, table, progress=advance, detected=detected)
    if as_json:
        print_json(scored.as_document())
    else:
        print_table(*scored.table())
