"""The commands that need only meshes: inspect and demo."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from posepipe.cli import options
from posepipe.cli.terminal import print_json, print_table, progress

if TYPE_CHECKING:
    from posepipe.io.jobs import Job
    from posepipe.part.model import Model


@click.command()
@click.argument("mesh", type=options.PATH)
@options.part
@options.configuration
@options.as_json
@click.option(
    "--models-info", type=options.PATH, metavar="FILE", help="Write the part's entry into this BOP models_info.json."
)
@click.option(
    "--object-id",
    type=click.IntRange(1),
    metavar="N",
    help="The entry's id (default: from a name such as obj_000005, else 1).",
)
def inspect(
    mesh: Path,
    config: Path | None,
    assignments: tuple[str, ...],
    as_json: bool,
    models_info: Path | None,
    object_id: int | None,
    **flags: Any,
) -> None:
    """Report the size, Λ and symmetry of MESH."""
    from posepipe.io.datasets.bop_writer import update_models_info

    model = _load(mesh, options.make_job(config, assignments, **flags))
    if models_info is not None:
        named = mesh.stem.removeprefix("obj_")
        update_models_info(models_info, object_id or (int(named) if named.isdecimal() else 1), model)
    document = _describe(model)
    if as_json:
        print_json(document)
        return

    def numbers(values: Any) -> str:
        return "  ".join(f"{round(value, 9) + 0:.6g}" for value in values)

    symmetry, size = model.symmetry, f", {model.symmetry.order} rotations" * (model.symmetry.kind == "finite")
    lines = {
        key: numbers(value if isinstance(value := document[key], list) else [value])
        for key in ("diameter", "size", "area", "centroid", "lambda")
    }
    lines["symmetry"] = (
        symmetry.name + size + (f", about {numbers(symmetry.axis.round(4))}" if symmetry.axis is not None else "")
    )
    lines["residual"] = f"{100 * model.residual:.2f} % of the diameter"
    lines["T"] = f"{model.space.separation:.6g}"
    lines["nearly"] = (
        ", ".join(f"{name} ({100 * off:.2f} %)" for name, off in model.near_symmetries.items()) or "nothing more"
    )
    for name, text in lines.items():
        click.echo(f"{name:10}{text}")


@click.command()
@click.option(
    "--out", type=options.PATH, default="posepipe-demo", show_default=True, metavar="DIR", help="Where the page goes."
)
@options.seed
def demo(out: Path, seed: int) -> None:
    """Reproduce the paper's bunny, candlestick and rocket example."""
    from posepipe.cli.precompile import precompile_in_background
    from posepipe.demo.example import run_demo
    from posepipe.demo.page import summary, write_demo_page

    precompile_in_background()
    with progress() as advance:
        result = run_demo(seed, out, advance)
        advance("Drawing the figures", 0, 1)
        page = write_demo_page(out, result)
        advance("Drawing the figures", 1, 1)
    print_table(*result.table())
    click.echo(f"{summary(result)} Open {page}")


def _load(mesh: Path, job: "Job") -> "Model":
    from posepipe.io.parts.models import load_model

    return load_model(mesh, mesh_scale=job.mesh_scale, symmetry=job.symmetry, config=job.detection())


def _describe(model: "Model") -> dict[str, Any]:
    symmetry, separation = model.symmetry, model.space.separation
    group: dict[str, Any] = {
        "class": symmetry.kind,
        "name": symmetry.name,
        "residual": model.residual,
        "centre": model.centre.tolist(),
    }
    if symmetry.axis is not None:
        group["axis"] = symmetry.axis.tolist()
    if symmetry.kind == "finite":
        group |= {"order": symmetry.order, "rotations": symmetry.rotations.tolist()}
    return {
        "format": 1,
        "diameter": model.diameter,
        "size": (model.bounds[1] - model.bounds[0]).tolist(),
        "area": model.moments.area,
        "centroid": model.moments.centroid.tolist(),
        "lambda": model.moments.eigenvalues.tolist(),
        "symmetry": group,
        "T": separation if math.isfinite(separation) else None,
        "near_symmetries": [{"name": name, "residual": residual} for name, residual in model.near_symmetries.items()],
    }
