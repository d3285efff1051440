"""The table of detections."""

import math
from typing import TYPE_CHECKING, Any

import click

from posepipe.cli.terminal import print_table

if TYPE_CHECKING:
    from posepipe.pipeline.detections import Detections


def print_detections(detections: "Detections", rotation: str | None) -> None:
    """In the world's frame if it is known. `under` names the rows of the parts that lie on one."""
    from posepipe.space.notations import notation

    summary = f"{len(detections)} found in {sum(detections.timings.values()):.2f} s"
    if detections:
        names, meaning, *_ = notation(rotation or "rotvec")
        first = "id" if detections[0].id else "rank"
        header = [first, "object", "score", "x", "y", "z", *names, "visible", "error", "ambiguous", "under"]
        print_table(header, [_row(detections, index, rotation) for index in range(len(detections))])
        frame = "camera" if detections[0].world_from_model is None else "world"
        meaning = meaning if rotation else "a rotation vector in degrees"
        summary += f"; in the {frame} frame, with {' '.join(names)} {meaning}"
    click.echo(f"{summary}.")


def _row(detections: "Detections", index: int, rotation: str | None) -> list[Any]:
    from posepipe.pipeline.detections import placed

    one = detections[index]
    # Lengths get decimals that suit their unit.
    decimals = int(min(max(4 - math.log10(abs(one.camera_from_model[:3, 3]).max() + 1e-9), 0), 4)) + 1
    position = [f"{x:.{decimals}f}" for x in placed(one)[:3, 3]]
    numbers = one.rotation_as(rotation or "rotvec", world=one.world_from_model is not None)
    turn = [f"{x:.5f}" if rotation else f"{math.degrees(x):.1f}" for x in numbers]
    under = ",".join(str(detections[k].id or k + 1) for k in one.under) or "-"
    figures = [f"{one.visible:.2f}", f"{one.error:.{decimals}f}", "yes" if one.ambiguous else "no", under]
    return [one.id or index + 1, one.object, one.score, *position, *turn, *figures]
