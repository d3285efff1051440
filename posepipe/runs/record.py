"""A batch folder's record of all that its poses depend on, and whether a command may go on with that folder."""

import hashlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from posepipe.config import Config
from posepipe.config.checking import flattened
from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Dataset
from posepipe.io.files import check_format, checked_file, make_folder, reading
from posepipe.io.jobs import Asked
from posepipe.io.parts.symmetries import as_symmetry
from posepipe.io.text import read_yaml
from posepipe.version import __version__

FORMAT = 1
RECORD_FILE = "batch.yaml"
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
        parts[name] = {"mesh": _digest(part.mesh), "mesh_scale": part.mesh_scale}
        parts[name] |= {"symmetry": symmetry.name if symmetry else "auto", "axis": axis}
    given = dataset.frames[0].options if dataset.layout == "plain" else {}
    return {
        "format": FORMAT,
        "version": __version__,
        "dataset": str((dataset.root / getattr(dataset, "split", "")).resolve()),
        "known_counts": known_counts,
        "objects": parts,
        "input": {key: _digest(v) if key != "camera_key" and _is_file(v) else str(v) for key, v in given.items()},
        "settings": config.as_dict(),
    }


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


def _digest(path: str | Path) -> str:
    with checked_file(path).open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()[:16]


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
