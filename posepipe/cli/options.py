"""Options that several commands share, and how they become a configuration."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from posepipe.io.jobs import Job

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path, readable=False)
SCALE = click.FloatRange(0, min_open=True)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document and nothing else.")
debug = click.option("--debug", is_flag=True, help="Write a picture of each stage into the output folder.")
seed = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Another seed gives another scene."
)
assignments = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Change one setting; may be repeated."
)
configuration = together(
    click.option(
        "--config", type=PATH, metavar="FILE", help="A YAML file of settings, or fast or paper for a shipped one."
    ),
    assignments,
)
min_score = click.option(
    "--min-score", type=click.FloatRange(0, 1), metavar="X", help="Drop poses that score less (default 0.5)."
)
listing = together(
    click.option(
        "--order",
        type=click.Choice(["score", "pick"]),
        help="By score (default), or those first that are easiest to pick.",
    ),
    click.option(
        "--rotation", metavar="NAME", help="Give rotations as xyzw, wxyz, rotvec, rpy, wpr, abc, oat or staubli."
    ),
)
part = together(
    click.option("--mesh-scale", type=SCALE, metavar="S", help="Multiplies the mesh's coordinates (default 1)."),
    click.option(
        "--symmetry",
        metavar="SPEC",
        help="auto (default), none, cyclic:3:z, dihedral:6:z:x, revolution:z, revolution_flip:z or spherical.",
    ),
)
pose_format = click.option(
    "--pose-format",
    metavar="NAME",
    help="What follows x, y, z in a pose: xyzw, wxyz, rotvec, rpy, wpr, abc, oat or staubli.",
)
world_scale = click.option(
    "--world-scale", type=SCALE, metavar="S", help="Brings the robot's unit to the depth's (default 1)."
)
sensor = together(
    click.option("--camera", metavar="FILE|fx,fy,cx,cy", help="The intrinsics. A point cloud needs none."),
    click.option("--camera-key", metavar="NAME", help="Which camera or frame, where the file holds several."),
    click.option(
        "--depth-scale",
        type=SCALE,
        metavar="S",
        help="Multiplies stored depth (default: what the files state, else 1).",
    ),
    click.option(
        "--depth-kind", metavar="KIND", help="What the image stores: z (default), range, or zbuffer:NEAR:FAR."
    ),
    click.option(
        "--rectified/--unrectified", default=None, help="The image is rectified: use ROS's P, and undo no distortion."
    ),
    click.option(
        "--viewpoint", metavar="x,y,z", help="Where the sensor stood, in a cloud's frame (default: inferred)."
    ),
    click.option("--topic", metavar="NAME", help="A ROS bag's depth topic, if it has several."),
    click.option("--mask", metavar="FILE", help="Search only where this image is not zero."),
    click.option(
        "--world-from-camera", metavar="FILE", help="A hand-eye transform, to get poses in the robot's frame too."
    ),
    click.option("--flange-from-camera", metavar="FILE", help="Or the hand-eye transform of a camera on the arm,"),
    click.option("--world-from-flange", metavar="FILE", help="with the robot's pose when the frame was taken."),
    click.option("--world-frame", metavar="NAME", help="Or the world's name in a ROS bag's tf, such as base_link."),
    pose_format,
    world_scale,
    click.option("--hints/--no-hints", default=None, help="Look for mistakes in the set-up, and warn (the default)."),
)
cell = together(
    click.option("--background", metavar="FILE", help="A frame of the empty cell, from the same camera."),
    click.option("--upright", metavar="AXIS:DEGREES", help="The mesh's axis lies within this angle of up, as in z:15."),
    click.option(
        "--workspace",
        metavar="x,y,z,x,y,z",
        callback=lambda _c, _p, text: _corners(text),
        help="Parts lie in this box of the world: its lowest corner, then its highest.",
    ),
    click.option("--start", metavar="FILE", help="Refine and check the poses of this document; search nothing else."),
)
places = together(
    click.option(
        "--workers", type=click.IntRange(1, 1024), default=1, metavar="N", help="Local processes; they share the cores."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers instead."),
)
selection = together(
    click.option("--split", metavar="NAME", help="A BOP split's folder (default: test)."),
    click.option("--sensor", metavar="NAME", help="A BOP dataset's depth sensor (default: the one that is scored)."),
    *(
        click.option(
            f"--{name}",
            metavar="LIST",
            callback=lambda _c, _p, text: _words(text),
            help=f"Only these {name}, as in 1,4-7.",
        )
        for name in ("scenes", "frames", "objects")
    ),
)


def make_job(config: Path | None, assigned: tuple[str, ...], **flags: Any) -> "Job":
    """The file, then --set, then the other flags."""
    from posepipe.io.jobs import load_job

    return load_job(config, changes(assigned, **flags))


def changes(assigned: tuple[str, ...], **flags: Any) -> dict[str, Any]:
    """What --set and the other flags change, by dotted key."""
    from posepipe.io.jobs import parse_assignments

    groups = dict.fromkeys(("min_score", "max_instances", "order"), "verification.") | {"workspace": "scene."}
    given = {
        groups.get(key, "") + key: str(v) if isinstance(v, Path) else v for key, v in flags.items() if v is not None
    }
    return parse_assignments(assigned) | given


def _words(text: str | None) -> tuple[str, ...]:
    return tuple(word.strip() for word in (text or "").split(",") if word.strip())


def _corners(text: str | None) -> list[float] | None:
    if text is not None and len(_words(text)) != 6:
        raise click.BadParameter(f"expected six numbers, as in 0,0,0,400,300,200; got {text!r}.")
    return None if text is None else [click.FLOAT(word) for word in _words(text)]
