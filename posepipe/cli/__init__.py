"""The command line: parse, call, print. Commands import their work when they run, so that --help is instant."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Callable

import click

from posepipe.cli import datasets, frames, parts, robot, service, simulation
from posepipe.cli.terminal import Messages
from posepipe.errors import InputError, explained
from posepipe.version import __version__


@click.group(
    commands=[
        frames.detect,
        frames.run,
        frames.view,
        robot.calibrate,
        service.serve,
        robot.ros,
        parts.inspect,
        parts.demo,
        simulation.simulate,
        datasets.batch,
        datasets.evaluate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="posepipe")
def commands() -> None:
    """6D poses of every instance of a part, from its mesh and a depth map. Start with: posepipe demo"""


def main(interrupted: Callable[[], bool] = lambda: False) -> None:
    """A library that is `interrupted` while it loads may raise any error, which is then not reported."""
    # Our matrices are tiny, and BLAS threads that spin between calls would take the kernels' cores.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Importing numba makes very many objects and no garbage; sweeping them, and again at exit, cost half a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    log = logging.getLogger("posepipe")
    log.handlers, log.propagate = [Messages()], False
    log.setLevel(logging.INFO)
    try:
        commands(prog_name="posepipe")
    except Exception as error:
        if interrupted() or os.environ.get("POSEPIPE_TRACEBACK"):
            raise
        click.echo(f"Error: {explained(error)}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
