"""The command that keeps a detector running: serve."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from posepipe.cli import options
from posepipe.errors import PosepipeError


@click.command()
@click.argument("config", type=options.PATH, required=False)
@click.option("--host", default="127.0.0.1", metavar="H", help="Any but loopback (the default) needs a token.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, metavar="P", help="Default 8000; 0 takes any.")
@click.option("--token", envvar="POSEPIPE_TOKEN", metavar="TEXT", help="Or POSEPIPE_TOKEN, which `ps` does not show.")
@options.min_score
@options.listing
@options.assignments
def serve(
    config: Path | None, host: str, port: int, token: str | None, assignments: tuple[str, ...], **flags: Any
) -> None:
    """Answer HTTP requests for the poses of CONFIG's parts, and show a page to try them on.

    Without CONFIG, each request brings its own mesh and camera.
    """
    if not all(map(find_spec, ("fastapi", "uvicorn", "python_multipart"))):
        raise PosepipeError("The service needs FastAPI and uvicorn. Install them with: pip install '.[serve]'")
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.service.server import serve as run

    precompile_in_background()
    run(options.make_job(config, assignments, **flags), host, port, token)
