"""A batch folder's record of all that its poses depend on, and whether a command may go on with that folder."""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from posepipe.config import Config
from posepipe.config.checking import flattened
from posepipe.errors import InputError
from posepipe.geometry.camera import Camera
from posepipe.io.datasets.dataset import Cell, Dataset, Frame
from posepipe.io.files import check_format, checked_file, make_folder, reading, write_atomically
from posepipe.io.formats import files_of
from posepipe.io.jobs import READING_KEYS, Asked
from posepipe.io.parts.symmetries import as_symmetry
from posepipe.io.text import dump_yaml, read_yaml
from posepipe.version import __version__

FORMAT = 1
RECORD_FILE, LOCK_FILE = "batch.yaml", ".lock"
# How a record writes an option that was not given. A release that lacked the option could not be given it either.
NOT_GIVEN = (None, "None", False, "False")

Record = dict[str, Any]

log = logging.getLogger(__name__)


def make_record(dataset: Dataset, objects: tuple[str, ...], config: Config, known_counts: bool) -> Record:
    parts = {}
    for name in sorted({name for frame in dataset.select(parts=objects) for name in frame.targets}):
        part = dataset.parts[name]
        symmetry = as_symmetry(part.symmetry)
        axis = None if symmetry is None or symmetry.axis is None else (symmetry.axis.round(4) + 0).tolist()
        parts[name] = {"mesh": _digest(*files_of(checked_file(part.mesh))), "mesh_scale": part.mesh_scale}
        parts[name] |= {"symmetry": symmetry.name if symmetry else "auto", "axis": axis, "upright": part.upright}
    options = dataset.frames[0].options if dataset.layout == "plain" else {}
    given = {key: value for key, value in options.items() if key in READING_KEYS}
    return {
        "format": FORMAT,
        "version": __version__,
        **dataset.identity(),
        "known_counts": known_counts,
        **{key: None if value == Cell._field_defaults[key] else value for key, value in dataset.cell._asdict().items()},
        "objects": parts,
        "input": {key: _digest(v) if key != "camera_key" and _is_file(v) else str(v) for key, v in given.items()},
        "settings": config.as_dict(),
    }


class InputDigests:
    """A digest of all that is particular to each of a dataset's frames. Each file is read once."""

    def __init__(self, dataset: Dataset) -> None:
        self._targets = {frame.key: frame.targets for frame in dataset.frames}
        self._file = cache(lambda path: _digest(*files_of(path)))

    def of(self, frame: Frame) -> str | None:
        """None if the frame's files cannot be read."""
        try:
            given = frame.options | {"start": frame.start}
            options = {key: self._described(value) for key, value in given.items() if value is not None}
            described = [self._file(frame.path), options, self._targets[frame.key]]
        except InputError:
            return None
        return "sha256:" + hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:16]

    def _described(self, value: Any) -> Any:
        if isinstance(value, Camera):
            return [*value.lens, value.depth_scale]
        return self._file(Path(value)) if isinstance(value, Path) or _is_file(value) else value


def claim(folder: Path, record: Record, asked: Asked) -> None:
    """Bind a folder to this run, unless another has taken it since `settings_for`; then only the same run goes on."""
    from filelock import FileLock

    with FileLock(folder / LOCK_FILE):
        if (folder / RECORD_FILE).exists():
            settings_for(folder, record, asked)
        else:
            write_atomically(folder / RECORD_FILE, dump_yaml(record))


def counts_its_targets(folder: Path) -> bool:
    """Whether an earlier run bound the folder to BOP's targets with objects, as all did that name no targets file."""
    with suppress(InputError), reading(folder / RECORD_FILE, "batch record"):
        return "bop24" not in (read_yaml(folder / RECORD_FILE).get("targets") or "")
    return False


def settings_for(folder: Path, record: Record, asked: Asked) -> Config:
    """The settings to search with in `folder`, which is made if need be. A folder of another run is refused.

    In a folder that another release began, the settings that the command leaves to posepipe stay as they were then.
    """
    config, file = Config.from_dict(record["settings"]), make_folder(folder) / RECORD_FILE
    if not file.exists():
        if any(path.name[0] != "." for path in folder.iterdir()):
            raise InputError(f"{folder} holds other files and is not a batch folder. Choose a new or empty one.")
        return config
    with reading(file, "batch record"):
        earlier = read_yaml(file)
        check_format(earlier["format"], FORMAT)
        release, stored = earlier["version"], flattened(earlier["settings"])
        # Settings added since take their defaults, or what a shipped configuration now gives them.
        then = Config().updated(asked.shipped | stored)
    kept = {} if release == __version__ else _left_to_us(stored, flattened(config.as_dict()), asked)
    config = config.updated(kept)
    before = earlier | {"version": __version__, "settings": then.as_dict()}
    if "targets" in record:
        before.setdefault("targets", record["targets"])
    if changes := list(_differences(before, record | {"settings": config.as_dict()}, "")):
        raise InputError(
            f"{folder} holds a run with other settings ({'; '.join(changes[:4])}). "
            "Results are never mixed: choose another folder, or repeat the earlier settings."
        )
    if kept:
        listed = ", ".join(f"{key}={value}" for key, value in kept.items())
        log.warning("%s keeps the settings that posepipe %s began it with: %s.", folder, release, listed)
    return config


def _left_to_us(stored: dict[str, Any], now: dict[str, Any], asked: Asked) -> dict[str, Any]:
    """The stored settings that differ from today's, although the command does not choose them."""
    # A shipped file may be tuned between releases. One that mostly disagrees with the folder did not begin it.
    agreeing = [stored[key] == value for key, value in asked.shipped.items() if key in stored]
    chosen = asked.own | (asked.shipped if 2 * sum(agreeing) < len(agreeing) else {})
    return {key: value for key, value in stored.items() if key not in chosen and value != now[key]}


def _is_file(value: Any) -> bool:
    return isinstance(value, str) and Path(value).is_file()


def _digest(*paths: str | Path) -> str:
    digest = hashlib.sha256()
    for path in paths:
        with reading(path), open(path, "rb") as file:
            while block := file.read(1 << 20):
                digest.update(block)
    return "sha256:" + digest.hexdigest()[:16]


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    both_mappings = isinstance(old, dict) and isinstance(new, dict)
    if both_mappings:
        old = {key: value for key, value in new.items() if value in NOT_GIVEN} | old
    if both_mappings and old.keys() == new.keys():
        for key in new:
            yield from _differences(old[key], new[key], f"{path}.{key}")
    elif old != new:
        was, now = (sorted(value) if isinstance(value, dict) else value for value in (old, new))
        yield f"{path[1:].removeprefix('settings.')} was {was}, and is now {now}"
