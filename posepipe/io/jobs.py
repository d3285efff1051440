"""Configuration files: the settings of detection, and what to run them on."""

import glob
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from posepipe.config import Config
from posepipe.config.checking import SettingError, Settings, bounded, flattened, merged
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthKind
from posepipe.io.files import PathLike, check_format, reading
from posepipe.io.parts.symmetries import SymmetrySpec, as_symmetry
from posepipe.io.text import NUMBER_LIST, parse_yaml, read_yaml
from posepipe.part.upright import Upright
from posepipe.space.notations import notation

FORMAT = 1
READING_KEYS = (
    *("camera", "camera_key", "depth_scale", "mask", "world_from_camera", "depth_kind", "rectified"),
    *("viewpoint", "pose_format", "world_scale", "topic", "frame", "world_frame"),
    *("flange_from_camera", "world_from_flange"),
)
# Each of these says where the camera is, and the other world keys describe them.
PLACING_KEYS = ("world_from_camera", "world_frame", "flange_from_camera", "world_from_flange")
WORLD_KEYS = (*PLACING_KEYS, "pose_format", "world_scale")
# In these paths, {frame} stands for the name of each frame.
FILES_BY_FRAME = ("camera", "mask", "world_from_camera", "color", "background", "start", "world_from_flange")
# All the files that a configuration names besides parts and frames.
OTHER_FILES = (*FILES_BY_FRAME, "flange_from_camera", "robot_poses")
Numbers = tuple[float | tuple[float, ...], ...]


@dataclass(frozen=True)
class GraspSpec(Settings):
    """The transform is in any form of a hand-eye file: numbers, keys, or the file itself."""

    name: str
    model_from_gripper: Numbers | dict[str, Any] | str


@dataclass(frozen=True)
class GripperSpec(Settings):
    """What `load_gripper` takes. Without a `mesh_scale` of its own, that at the top of the file serves."""

    mesh: str
    mesh_scale: float | None = bounded(None, 1e-12, 1e12)
    approach: float | None = bounded(None, 0)
    margin: float = bounded(0.0, 0)
    max_tilt: float = bounded(180.0, 0, 180)


@dataclass(frozen=True)
class Part(Settings):
    """One part. What it leaves out comes from the top of the file."""

    mesh: str
    name: str | None = None
    mesh_scale: float | None = bounded(None, 1e-12, 1e12)
    symmetry: SymmetrySpec | str | None = None
    upright: str | None = None
    grasps: tuple[GraspSpec, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        as_symmetry(self.symmetry)
        Upright.parse(self.upright)


@dataclass(frozen=True)
class Job(Config):
    """A whole configuration file: parts over frames, or, with `datasets`, an experiment."""

    format: int = bounded(FORMAT, 1)
    parts: tuple[Part | str, ...] | str = ()
    mesh_scale: float = bounded(1.0, 1e-12, 1e12)
    symmetry: SymmetrySpec | str = "auto"
    frames: tuple[str, ...] | str = ()
    camera: Numbers | str | None = None
    camera_key: int | str | None = None
    depth_scale: float | None = bounded(None, 1e-12, 1e12)
    mask: str | None = None
    world_from_camera: Numbers | str | None = None
    depth_kind: str | None = None
    rectified: bool | None = None
    viewpoint: tuple[float, float, float] | str | None = None
    pose_format: str | None = None
    world_scale: float | None = bounded(None, 1e-12, 1e12)
    world_frame: str | None = None
    topic: str | None = None
    frame: int | None = bounded(None, 0)
    hints: bool = True
    color: bool | str = False
    background: str | None = None
    upright: str | None = None
    start: str | None = None
    track: bool = False
    views: int = bounded(1, 1, 64)
    rotation: str | None = None
    out: str | None = None
    datasets: tuple[str, ...] | str = ()
    grid: dict[str, Any] = field(default_factory=dict)
    seeds: tuple[int, ...] = bounded((), 0, 2**32 - 1)
    known_counts: bool = False
    flange_from_camera: Numbers | str | None = None
    world_from_flange: Numbers | str | None = None
    mounting: Literal["fixed", "wrist"] | None = None
    robot_poses: str | None = None
    gripper: GripperSpec | None = None
    trigger: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        as_symmetry(self.symmetry)
        DepthKind.parse(self.depth_kind)
        if self.rotation is not None:
            notation(self.rotation)
        Upright.parse(self.upright)
        for other, given in {"views": self.views > 1, "start": self.start, "known_counts": self.known_counts}.items():
            if self.track and given:
                raise SettingError("track", f"a tracker follows one camera and finds its own poses. Leave out {other}.")

    def reading_options(self) -> dict[str, Any]:
        """What `load_depth` takes. Where nothing places the camera, `pose_format` may be there for other poses."""
        options = {key: getattr(self, key) for key in READING_KEYS}
        if all(options[key] is None for key in PLACING_KEYS):
            if self.robot_poses is not None:
                options["pose_format"] = options["world_scale"] = None
            elif any(part.grasps for part in self.listed_parts()):
                options["pose_format"] = None
        return options

    def detection(self) -> Config:
        return Config(**{entry.name: getattr(self, entry.name) for entry in fields(Config)})

    def for_batch(self) -> Config:
        """With known counts the best poses are wanted whatever they score, unless a minimum was chosen."""
        config = self.detection()
        if self.known_counts and config.verification.min_score == Config().verification.min_score:
            return config.updated({"verification.min_score": 0})
        return config

    def listed_parts(self) -> list[Part]:
        """Every part, with what it leaves out filled in."""
        parts = [Part(part) if isinstance(part, str) else part for part in as_list(self.parts)]
        shared = ("mesh_scale", "symmetry", "upright")
        return [replace(part, **{key: getattr(part, key) or getattr(self, key) for key in shared}) for part in parts]


class Asked(NamedTuple):
    """The settings that a command states, by dotted key: the user's `own`, and those of a `shipped` file it names."""

    own: dict[str, Any]
    shipped: dict[str, Any]


def asked_for(path: PathLike | None, changes: Mapping[str, Any]) -> Asked:
    """Takes what `load_job` has accepted."""
    known = flattened(Config().as_dict())
    file = None if path is None else shipped_or(path)
    in_file, changed = (
        {key: value for key, value in flattened(data).items() if key in known}
        for data in (read_yaml(file) if file else {}, changes)
    )
    if file is not None and file.resolve().parent == shipped("configs"):
        return Asked(changed, in_file)
    return Asked(in_file | changed, {})


def load_config(path: PathLike | None = None, changes: Mapping[str, Any] | None = None) -> Config:
    """The detection settings of a YAML file, or the defaults, with `changes` such as {"voting.rounds": 1}."""
    return load_job(path, changes).detection()


def load_job(path: PathLike | None = None, changes: Mapping[str, Any] | None = None) -> Job:
    """Paths in the file are relative to the file, and those in `changes` to the working folder."""
    data: dict[str, Any] = {}
    if path is not None:
        file = shipped_or(path)
        with reading(file):
            stored = read_yaml(file)
            if not isinstance(stored, dict):
                raise InputError("a configuration is YAML keys and values, and this file holds none.")
            if isinstance(stored.get("format"), int):
                check_format(stored["format"], FORMAT)
            data = _anchored(Job.from_dict(merged({}, stored)).as_dict(), file.parent)
    changes = dict(changes or {})
    # A grid's keys are dotted themselves, so they are not split.
    grid = data.pop("grid", {}) | {key[5:]: changes.pop(key) for key in list(changes) if key.startswith("grid.")}
    return Job.from_dict(_anchored({"grid": grid} | merged(data, changes), Path()))


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE texts, whose values are YAML."""
    changes = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--set takes KEY=VALUE, as in voting.rounds=1; got {assignment!r}.")
        try:
            changes[key.strip()] = parse_yaml(value)
        except InputError as error:
            raise SettingError(key.strip(), str(error)) from None
    return changes


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, tuple | list) else [value]


def shipped(folder: str) -> Path:
    """`data` or `configs`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def shipped_or(path: PathLike) -> Path:
    """A bare name such as "fast" means the configuration that comes with posepipe, unless a file has that name."""
    own = shipped("configs") / f"{os.fspath(path)}.yaml"
    return (
        own if not os.path.exists(path) and os.fspath(path).isidentifier() and own.exists() else Path(path).expanduser()
    )


def _anchored(data: dict[str, Any], base: Path) -> dict[str, Any]:
    """The same data with every path absolute."""

    def anchor(value: Any, pattern: bool = False) -> Any:
        if isinstance(value, list):
            return [anchor(item, pattern) for item in value]
        if isinstance(value, dict):
            inner = [key for key in ("mesh", "grasps", "model_from_gripper") if key in value]
            return value | {key: anchor(value[key]) for key in inner}
        if not isinstance(value, str) or (NUMBER_LIST.fullmatch(value) and len(value.replace(",", " ").split()) > 1):
            return value
        path = os.path.expanduser(value)
        if "\\" in path and not os.path.exists(base / path):
            path = path.replace("\\", "/")
        folder = os.path.abspath(base)
        is_glob = pattern and glob.has_magic(path) and not os.path.exists(base / path)
        return os.path.normpath(os.path.join(glob.escape(folder) if is_glob else folder, path))

    keys = ("parts", "frames", "out", "datasets", "gripper", *OTHER_FILES)
    return data | {key: anchor(data[key], key == "frames") for key in keys if key in data}
