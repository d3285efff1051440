"""The table of detections."""

import math
from typing import TYPE_CHECKING, Any

import click

from posepipe.cli.terminal import print_table

if TYPE_CHECKING:
    from posepipe.pipeline.detections import Detection, Detections, Undecided


def print_detections(detections: "Detections", rotation: str | None) -> None:
    """In the world's frame if it is known. `under` names the rows of the parts that lie on one.

    An undecided instance has the row of its best pose, as u1, u2 and so on, and a line under the table.
    """
    from posepipe.space.notations import notation

    doubts = {f"u{number}": one for number, one in enumerate(detections.undecided, 1)}
    rows: dict[Any, Detection] = {one.id or rank: one for rank, one in enumerate(detections, 1)}
    rows |= {label: one.poses[0] for label, one in doubts.items()}
    summary = f"{len(detections)} found{f' and {len(doubts)} undecided' if doubts else ''}"
    summary += f" in {sum(detections.timings.values()):.2f} s"
    if rows:
        names, meaning, *_ = notation(rotation or "rotvec")
        first = next(iter(rows.values()))
        header = ["id" if first.id else "rank", "object", "score", "x", "y", "z", *names]
        header += ["visible", "error", "ambiguous", "under"]
        print_table(header, [[label, *_row(detections, one, rotation)] for label, one in rows.items()])
        meaning = meaning if rotation else "a rotation vector in degrees"
        frame = "camera" if first.world_from_model is None else "world"
        summary += f"; in the {frame} frame, with {' '.join(names)} {meaning}"
    click.echo(f"{summary}.")
    for label, one in doubts.items():
        click.echo(f"{label}: {_doubt(one)}")


def _row(detections: "Detections", one: "Detection", rotation: str | None) -> list[Any]:
    from posepipe.pipeline.detections import placed

    # Lengths get decimals that suit their unit.
    decimals = int(min(max(4 - math.log10(abs(one.camera_from_model[:3, 3]).max() + 1e-9), 0), 4)) + 1
    position = [f"{x:.{decimals}f}" for x in placed(one)[:3, 3]]
    numbers = one.rotation_as(rotation or "rotvec", world=one.world_from_model is not None)
    turn = [f"{x:.5f}" if rotation else f"{math.degrees(x):.1f}" for x in numbers]
    under = [*(str(detections[k].id or k + 1) for k in one.under), *(f"u{k + 1}" for k in one.under_undecided)]
    figures = [f"{one.visible:.2f}", f"{one.error:.{decimals}f}", "yes" if one.ambiguous else "no"]
    return [one.object, one.score, *position, *turn, *figures, ",".join(under) or "-"]


def _doubt(one: "Undecided") -> str:
    if one.axis is not None:
        poses = f"any turn about {','.join(f'{x:g}' for x in one.axis.round(2) + 0.0)} fits"
    else:
        poses = f"{len(one.poses)} poses fit" if len(one.poses) > 1 else "its pose is not sure"
    advice = f" If the detail does not matter, give --symmetry {one.symmetry}." if one.symmetry else ""
    return f"{one.object} is there with a chance of {one.presence:.2f}, but {poses}.{advice}"
