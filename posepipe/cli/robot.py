"""The commands for a robot cell: calibrate and ros."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from posepipe.cli import options
from posepipe.cli.terminal import print_json, print_table, progress

if TYPE_CHECKING:
    from posepipe.calibration import Calibration


@click.command()
@click.argument("config", type=options.PATH)
@click.option(
    "--mounting",
    type=click.Choice(["fixed", "wrist"]),
    help="fixed: the flange holds the part. wrist: it holds the camera, and the part lies still.",
)
@click.option("--robot-poses", metavar="PATH", help="Each frame's world_from_flange, as in 'robot/{frame}.txt'.")
@options.pose_format
@options.world_scale
@options.assignments
@click.option("--out", "file", type=options.PATH, metavar="FILE", help="Write the result here, as JSON or YAML.")
@options.as_json
def calibrate(config: Path, assignments: tuple[str, ...], file: Path | None, as_json: bool, **flags: Any) -> None:
    """Find where the camera is, from frames of CONFIG's one part and the robot's poses."""
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.io.calibrations import as_document, check_writable, write_calibration
    from posepipe.runs.calibration import calibrate_job

    job = options.make_job(config, assignments, **flags)
    if file is not None:
        check_writable(file)
    precompile_in_background()
    with progress() as advance:
        calibration = calibrate_job(job, advance)
    for frame in calibration.frames:
        if frame.left_out:
            click.echo(f"Frame {frame.name} is left out: {frame.left_out.rstrip('.')}.", err=True)
    if as_json:
        print_json(as_document(calibration))
    else:
        _print_calibration(calibration)
    if file is not None:
        write_calibration(file, calibration)
        click.echo(f"Wrote {file}", err=True)


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("config", type=options.PATH)
@click.option("--topic", metavar="NAME", help="The depth images or clouds (default: depth).")
@click.option("--color", metavar="TOPIC", help="Colour images on the same pixels.")
@click.option("--track", is_flag=True, default=None, help="Follow the parts from frame to frame, with ids.")
@click.option("--trigger", is_flag=True, default=None, help="Search only when ~/detect is called.")
@options.min_score
@options.listing
@options.assignments
@click.argument("ros_arguments", metavar="[--ros-args ...]", nargs=-1, type=click.UNPROCESSED)
def ros(config: Path, assignments: tuple[str, ...], ros_arguments: tuple[str, ...], **flags: Any) -> None:
    """Run as a ROS 2 node that publishes the poses of CONFIG's parts."""
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.ros import run

    if ros_arguments and ros_arguments[0] != "--ros-args":
        raise click.UsageError(f"No such option or argument: {ros_arguments[0]}. Those for ROS follow --ros-args.")
    precompile_in_background()
    run(config, options.changes(assignments, **flags), ros_arguments)


def _print_calibration(calibration: "Calibration") -> None:
    from posepipe.calibration import RESULTS

    rows = [
        [one.name, "-" if one.residual is None else f"{one.residual:.3g}", "no" if one.left_out else "yes"]
        for one in calibration.frames
    ]
    print_table(["frame", "residual", "used"], rows)
    click.echo(f"\n{RESULTS[calibration.mounting]}:")
    for row in calibration.transform:
        click.echo(" ".join(f"{value:13.6f}" for value in row))
    click.echo(
        f"\nThe residual is {calibration.residual:.3g}, and the expected error in the workspace "
        f"{calibration.expected_error:.3g}, in the depth's unit."
    )
