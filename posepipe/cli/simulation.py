"""The simulate command."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from posepipe.cli import options
from posepipe.cli.terminal import progress
from posepipe.errors import InputError

COUNT = click.IntRange(0, 200)
FOR_CALIBRATION = ("mesh", "out", "calibration", "frames", "mesh_scale", "seed")


def _one_of(flag: str, *choices: str, text: str) -> options.Decorator:
    return click.option(flag, type=click.Choice(choices), default=choices[0], show_default=True, help=text)


@click.command()
@click.argument("mesh", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="A new folder for the dataset.")
@click.option("--frames", type=click.IntRange(1, 100_000), default=6, show_default=True, metavar="N", help="How many.")
@click.option("--instances", type=COUNT, metavar="N", help="Parts in each frame (default: 6 up to 21); 0 for none.")
@click.option("--also", type=options.PATH, multiple=True, metavar="MESH", help="Another kind of part; may be repeated.")
@click.option("--look-alikes", type=COUNT, default=0, metavar="N", help="Add N longer, shorter or mirrored strangers.")
@click.option("--clutter", type=COUNT, default=0, metavar="N", help="Add N strangers of random shapes.")
@_one_of("--packing", "pile", "scattered", "ordered", "flush", text="How the parts lie.")
@_one_of("--container", "bin", "rimmed", "table", text="What they lie in.")
@click.option("--room", is_flag=True, help="Look across the table, into a room.")
@_one_of(
    "--sensor",
    "stereo",
    "stereo-camera",
    "smeared-stereo",
    "dot-pattern",
    "structured-light",
    "time-of-flight",
    text="What sees them.",
)
@click.option("--shiny", is_flag=True, help="The parts are bare metal, and lose their steep sides.")
@click.option(
    "--noise",
    type=click.FloatRange(0, 50),
    default=2.0,
    show_default=True,
    help="For stereo: image noise in grey levels.",
)
@click.option(
    "--baseline",
    type=click.FloatRange(0.02, 0.3),
    default=0.13,
    show_default=True,
    help="For stereo: as a share of the camera's height.",
)
@click.option(
    "--disparity-step",
    type=click.FloatRange(1 / 16, 1),
    default=1 / 16,
    show_default=True,
    help="For stereo: in pixels.",
)
@click.option("--color", is_flag=True, help="Add a colour picture of each frame, in rgb/.")
@click.option("--background", is_flag=True, help="Add a frame of the empty cell for each, in background/.")
@click.option("--views", type=click.IntRange(1, 64), default=1, metavar="N", help="Picture each heap from N sides.")
@click.option("--track", is_flag=True, help="The frames show one heap, from a moving camera, while an arm passes.")
@click.option("--paste-into", type=options.PATH, metavar="DEPTH", help="Put the parts on the floor of this real frame.")
@click.option("--camera", metavar="FILE|fx,fy,cx,cy", help="That frame's intrinsics.")
@click.option("--depth-scale", type=options.SCALE, metavar="S", help="Multiplies that frame's stored depth.")
@click.option(
    "--calibration",
    type=click.Choice(["fixed", "wrist"]),
    help="Write frames and robot poses for `calibrate` instead, with this mounting.",
)
@options.part
@options.seed
def simulate(
    mesh: Path,
    out: Path,
    frames: int,
    instances: int | None,
    also: tuple[Path, ...],
    noise: float,
    baseline: float,
    disparity_step: float,
    paste_into: Path | None,
    camera: str | None,
    depth_scale: float | None,
    mesh_scale: float | None,
    symmetry: str | None,
    seed: int,
    track: bool,
    calibration: str | None,
    **cell: Any,
) -> None:
    """Write a BOP dataset of MESH in a simulated cell, with exact truth."""
    from posepipe.io.parts.meshes import load_mesh
    from posepipe.io.parts.models import load_model
    from posepipe.io.sensors.depth import load_depth
    from posepipe.pipeline.setup_checks import check_scale
    from posepipe.simulation import dataset
    from posepipe.simulation.frames import Conditions

    if calibration is not None:
        return _simulate_calibration(mesh, out, calibration, frames, mesh_scale, seed)
    if paste_into is None and (camera or depth_scale):
        raise InputError("--camera and --depth-scale describe the frame of --paste-into, which is not given.")
    job = options.make_job(None, (), mesh_scale=mesh_scale, symmetry=symmetry)
    real = None if paste_into is None else load_depth(paste_into, camera, depth_scale=depth_scale)
    parts = []
    for file, declared in ((mesh, job.symmetry), *((other, "auto") for other in also)):
        model = load_model(file, mesh_scale=job.mesh_scale, symmetry=declared)
        if real is not None:
            check_scale(model, real)
        parts.append((load_mesh(file, job.mesh_scale), model))
    counts = [6 + 3 * (i % 6) if instances is None else instances for i in range(1 if track else frames)]
    setup = dataset.Setup(
        conditions=Conditions(baseline, noise, disparity_step), real=real, track=frames * track, **cell
    )
    with progress() as advance:
        dataset.simulate(parts, out, counts, setup, seed, advance)
    click.echo(
        f"Wrote {frames * setup.views} frames to {out}. Search them with: posepipe batch {out} --out {out}-results"
    )


def _simulate_calibration(
    mesh: Path, out: Path, mounting: str, frames: int, mesh_scale: float | None, seed: int
) -> None:
    from posepipe.simulation.robot import write_calibration_cell

    context = click.get_current_context()
    given = [name for name in context.params if context.get_parameter_source(name) is ParameterSource.COMMANDLINE]
    if others := [name for name in given if name not in FOR_CALIBRATION]:
        raise InputError(f"--{others[0].replace('_', '-')} is for a bin, and --calibration shows one part.")
    config = write_calibration_cell(mesh, mesh_scale or 1.0, mounting, frames, out, seed)
    click.echo(f"Wrote {frames} frames to {out}. Calibrate with: posepipe calibrate {config}")
