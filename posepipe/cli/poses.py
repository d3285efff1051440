"""The table of detections."""

import math
from typing import TYPE_CHECKING, Any

import click

from posepipe.cli.terminal import print_table

if TYPE_CHECKING:
    import numpy as np

    from posepipe.pipeline.detections import Detection, Detections, Grasp, Undecided


def print_detections(detections: "Detections", rotation: str | None) -> None:
    """In the world's frame if it is known. `under` names the rows of the parts that lie on one.

    An undecided instance has the row of its best pose, as u1, u2 and so on, and a line under the table.
    """
    from posepipe.space.notations import notation

    doubts = {f"u{number}": one for number, one in enumerate(detections.undecided, 1)}
    rows: dict[Any, Detection] = {one.id or rank: one for rank, one in enumerate(detections, 1)}
    rows |= {label: one.poses[0] for label, one in doubts.items()}
    instances: list[Detection | Undecided] = [*detections, *detections.undecided]
    summary = f"{len(detections)} found{f' and {len(doubts)} undecided' if doubts else ''}"
    summary += f" in {sum(detections.timings.values()):.2f} s"
    if rows:
        names, meaning, *_ = notation(rotation or "rotvec")
        first = next(iter(rows.values()))
        header = ["id" if first.id else "rank", "object", "score", "x", "y", "z", *names]
        header += ["visible", "error", "ambiguous", "under"]
        table = [[label, *_row(detections, one, rotation)] for label, one in rows.items()]
        if instances[0].grasps is not None:
            header.append("grasps")
            table = [[*row, len(one.grasps or ())] for row, one in zip(table, instances, strict=True)]
        print_table(header, table)
        meaning = meaning if rotation else "a rotation vector in degrees"
        frame = "camera" if first.world_from_model is None else "world"
        summary += f"; in the {frame} frame, with {' '.join(names)} {meaning}"
    click.echo(f"{summary}.")
    for label, one in doubts.items():
        click.echo(f"{label}: {_doubt(one)}")
    if pickable := [(label, own.grasps[0]) for label, own in zip(rows, instances, strict=True) if own.grasps]:
        click.echo(_best_grasp(*pickable[0], rotation))


def _best_grasp(label: Any, grasp: "Grasp", rotation: str | None) -> str:
    numbers = _pose_numbers(grasp.camera_from_gripper, grasp.world_from_gripper, rotation)
    return f"Grasp {label} by {grasp.name}, with a clearance of {grasp.clearance:.2g}: {' '.join(numbers)}"


def _decimals(in_camera: "np.ndarray") -> int:
    """Lengths get decimals that suit their unit."""
    return int(min(max(4 - math.log10(abs(in_camera[:3, 3]).max() + 1e-9), 0), 4)) + 1


def _pose_numbers(in_camera: "np.ndarray", in_world: "np.ndarray | None", rotation: str | None) -> list[str]:
    from posepipe.space.notations import notation

    pose = in_camera if in_world is None else in_world
    numbers = notation(rotation or "rotvec").write(pose[:3, :3])
    turn = [f"{x:.5f}" if rotation else f"{math.degrees(x):.1f}" for x in numbers]
    return [*(f"{x:.{_decimals(in_camera)}f}" for x in pose[:3, 3]), *turn]


def _row(detections: "Detections", one: "Detection", rotation: str | None) -> list[Any]:
    pose = _pose_numbers(one.camera_from_model, one.world_from_model, rotation)
    decimals = _decimals(one.camera_from_model)
    under = [*(str(detections[k].id or k + 1) for k in one.under), *(f"u{k + 1}" for k in one.under_undecided)]
    figures = [f"{one.visible:.2f}", f"{one.error:.{decimals}f}", "yes" if one.ambiguous else "no"]
    return [one.object, one.score, *pose, *figures, ",".join(under) or "-"]


def _doubt(one: "Undecided") -> str:
    if one.axis is not None:
        poses = f"any turn about {','.join(f'{x:g}' for x in one.axis.round(2) + 0.0)} fits"
    else:
        poses = f"{len(one.poses)} poses fit" if len(one.poses) > 1 else "its pose is not sure"
    advice = f" If the detail does not matter, give --symmetry {one.symmetry}." if one.symmetry else ""
    return f"{one.object} is there with a chance of {one.presence:.2f}, but {poses}.{advice}"
