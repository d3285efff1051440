"""The commands that work on depth maps: detect, run and view."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from posepipe.cli import options
from posepipe.cli.poses import print_detections
from posepipe.cli.terminal import print_json, print_table, progress
from posepipe.errors import InputError

if TYPE_CHECKING:
    from posepipe.io.datasets.dataset import Frame
    from posepipe.io.jobs import Asked, Job
    from posepipe.pipeline.detections import Detections


@click.command()
@click.argument("mesh", type=options.PATH)
@click.argument("depth", type=options.PATH)
@options.sensor
@click.option("--frame", type=click.IntRange(0), metavar="N", help="Which frame of a ROS bag, from 0 (the default).")
@click.option("--color", metavar="FILE", help="A colour or grey image on the same pixels, or its topic in a ROS bag.")
@options.cell
@options.part
@options.min_score
@click.option("--max-instances", type=click.IntRange(1), metavar="N", help="Return at most this many poses.")
@options.listing
@options.configuration
@options.as_json
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="Write the poses, the settings, pictures and a 3D scene here."
)
@options.debug
def detect(
    mesh: Path, depth: Path, config: Path | None, assignments: tuple[str, ...], as_json: bool, debug: bool, **flags: Any
) -> None:
    """Find every instance of MESH in DEPTH, a depth map, a point cloud or a ROS bag."""
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.io.formats import BAG, checked_frame_file, checked_mesh_file, format_of
    from posepipe.io.jobs import Part
    from posepipe.io.results import as_document
    from posepipe.runs.runner import Run

    precompile_in_background()
    file, frame = os.path.abspath(checked_mesh_file(mesh)), os.path.abspath(checked_frame_file(depth))
    job = options.make_job(config, assignments, **flags)
    # A configuration may describe this very part; the flags still win.
    part = next((part for part in job.listed_parts() if part.mesh == file), Part(file))
    part = replace(part, **{key: flags[key] for key in ("mesh_scale", "symmetry", "upright") if flags[key] is not None})
    job = replace(job, parts=(part,), frames=frame, track=False, views=1, out=job.out if flags["out"] else None)
    if job.frame is None and format_of(Path(frame)) is BAG:
        job = replace(job, frame=0)
    ((_, detections, _, _),) = Run(job, debug=debug).outcomes()
    assert detections is not None
    _explain(detections)
    if as_json:
        print_json(as_document(detections, job.rotation))
    else:
        print_detections(detections, job.rotation)


@click.command()
@click.argument("config", type=options.PATH)
@options.assignments
@click.option("--out", type=options.PATH, metavar="DIR", help="Write here, and not to the file's `out`.")
@options.listing
@options.places
@options.as_json
@options.debug
def run(
    config: Path,
    assignments: tuple[str, ...],
    workers: int,
    scheduler: str | None,
    as_json: bool,
    debug: bool,
    **flags: Any,
) -> None:
    """Run a YAML file: parts over frames, or an experiment over datasets."""
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.io.jobs import asked_for

    precompile_in_background()
    job = options.make_job(config, assignments, **flags)
    if job.datasets:
        failed = _run_experiment(
            job, asked_for(config, options.changes(assignments, **flags)), workers, scheduler, as_json
        )
    elif job.grid or job.seeds or workers > 1 or scheduler:
        raise InputError(
            "grid, seeds, --workers and --scheduler are for experiments, and this file lists no `datasets`."
        )
    else:
        failed = _run_frames(job, as_json, debug)
    if failed:
        click.echo(f"Error: {failed} of the frames failed.", err=True)
        sys.exit(1)


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.option(
    "--screenshot", type=options.PATH, metavar="FILE.png", help="Save the first picture and close the window."
)
def view(folder: Path, screenshot: Path | None) -> None:
    """Open in 3D the scene and poses that --out wrote to DIR."""
    from posepipe.report.scene3d import show

    scenes = [folder] if folder.is_file() else [*folder.glob("scene.glb"), *sorted(folder.glob("*/scene.glb"))]
    if not scenes:
        raise InputError(f"{folder} holds no scene.glb. Write one with: posepipe detect MESH DEPTH --out {folder}")
    if screenshot is not None and screenshot.suffix.lower() != ".png":
        raise InputError(f"{screenshot}: a screenshot's name ends in .png.")
    if len(scenes) > 1:
        click.echo(f"Showing {scenes[0]}, the first of {len(scenes)} frames.", err=True)
    show(scenes[0], screenshot)


def _run_frames(job: "Job", as_json: bool, debug: bool) -> int:
    from posepipe.io.results import FORMAT, as_document
    from posepipe.runs.reports import REPORT_FILE, Summary, write_run_report
    from posepipe.runs.runner import Run

    runner, results, failures = Run(job, debug=debug), [], {}
    for frame, detections, error, _ in runner.outcomes():
        if detections is None:
            failures[frame.key] = error
            click.echo(f"Frame {frame.key} failed: {error}", err=True)
            continue
        results.append((frame, detections))
        _explain(detections)
        if not as_json:
            click.echo(", frame ".join(map(str, _named(frame).values())))
            print_detections(detections, job.rotation)
    if runner.out is not None:
        summary = Summary(", ".join(runner.models), job.detection(), results, failures, lambda _: runner.models)
        write_run_report(runner.out / REPORT_FILE, summary)
        click.echo(f"Wrote {runner.out}", err=True)
    if as_json:
        frames = [_named(frame) | as_document(detections, job.rotation) for frame, detections in results]
        print_json({"format": FORMAT, "frames": frames, "failed": failures})
    return len(failures)


def _named(frame: "Frame") -> dict[str, Any]:
    """Its file and, in a bag, its number."""
    number = frame.options.get("frame")
    return {"frame": str(frame.path)} | ({} if number is None else {"index": number})


def _run_experiment(job: "Job", asked: "Asked", workers: int, scheduler: str | None, as_json: bool) -> int:
    from posepipe.runs.sweep import run_experiment

    with progress() as advance:
        header, rows, failed = run_experiment(job, asked, workers, scheduler, advance)
    if as_json:
        print_json({"format": 1, "rows": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        print_table(header, rows)
    click.echo(f"Wrote the table and the report to {job.out}", err=True)
    return failed


def _explain(detections: "Detections") -> None:
    for name, reason in detections.reasons.items():
        click.echo(f"No {name} found: {reason}", err=True)
