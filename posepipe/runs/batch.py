"""A run over a dataset that stores each frame as it finishes, and so can always go on from where it stopped."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from posepipe.config import Config
from posepipe.detections import Detections
from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Dataset, Frame
from posepipe.io.files import check_format, checked_file, make_folder, reading, write_atomically, write_json
from posepipe.io.parts.symmetries import as_symmetry
from posepipe.io.results import as_document, from_document
from posepipe.io.text import dump_yaml, read_json, read_yaml
from posepipe.part.model import Model
from posepipe.progress import Progress, silent
from posepipe.runs.runner import prepare_parts
from posepipe.runs.workers import Search, search_frames
from posepipe.version import __version__

FORMAT = 1
RECORD_FILE, FRAMES_FOLDER = "batch.yaml", "frames"

log = logging.getLogger(__name__)


@dataclass
class Batch:
    """A batch folder. `frames` are those asked for now; the folder may hold more from an earlier choice."""

    dataset: Dataset
    frames: list[Frame]
    config: Config
    out: Path
    known_counts: bool = False
    objects: tuple[str, ...] = ()

    def run(self, workers: int = 1, scheduler: str | None = None, progress: Progress = silent) -> dict[str, str]:
        """Search the frames that are not stored yet. Returns the errors of those that failed, by key."""
        if self.known_counts and any(None in frame.targets.values() for frame in self.frames):
            raise InputError(
                f"--known-counts needs a BOP targets file with inst_count, and {self.dataset.root} has none."
            )
        record = self._record()
        self._check_folder(record)
        todo = [frame for frame in self.frames if self.stored(frame) is None]
        if len(todo) < len(self.frames):
            log.info("%d of %d frames are already in %s.", len(self.frames) - len(todo), len(self.frames), self.out)
        if not todo:
            return {}
        search, failures = Search(self.models(todo, progress), self.config, self.known_counts), {}
        progress("Searching frames", done := len(self.frames) - len(todo), len(self.frames))
        for frame, detections, error in search_frames(search, todo, workers, scheduler):
            if detections is None:
                failures[frame.key] = error
                log.error("Frame %s failed: %s", frame.key, error)
            else:
                # Written with the first result, so that a run that only failed does not bind the folder.
                if not (self.out / RECORD_FILE).exists():
                    write_atomically(self.out / RECORD_FILE, dump_yaml(record))
                write_json(self._file(frame), as_document(detections))
            progress("Searching frames", done := done + 1, len(self.frames))
        return failures

    def export(self) -> Path:
        """Write everything stored in the benchmark's own format."""
        return self.dataset.write_results(self.out, self.results(self.dataset.frames))

    def results(self, frames: list[Frame]) -> Iterator[tuple[Frame, Detections]]:
        return ((frame, found) for frame in frames if (found := self.stored(frame)) is not None)

    def stored(self, frame: Frame) -> Detections | None:
        """A file that was damaged after it was written counts as not done."""
        try:
            with reading(self._file(frame), "frame record"):
                return from_document(read_json(self._file(frame)))
        except InputError:
            return None

    def models(self, frames: list[Frame], progress: Progress = silent) -> dict[str, Model]:
        names = sorted({name for frame in frames for name in frame.targets})
        models: dict[str, Model] = {}
        for done, name in enumerate(names):
            progress("Preparing parts", done, len(names))
            models |= prepare_parts(self.dataset, [name], self.config)
        progress("Preparing parts", len(names), len(names))
        return models

    def _file(self, frame: Frame) -> Path:
        return self.out / FRAMES_FOLDER / f"{frame.key}.frame.json"

    def _record(self) -> dict[str, Any]:
        """All that the poses depend on."""
        parts = {}
        for name in sorted({name for frame in self.dataset.select(parts=self.objects) for name in frame.targets}):
            part = self.dataset.parts[name]
            symmetry = as_symmetry(part.symmetry)
            axis = None if symmetry is None or symmetry.axis is None else (symmetry.axis.round(4) + 0).tolist()
            parts[name] = {"mesh": _digest(part.mesh), "mesh_scale": part.mesh_scale}
            parts[name] |= {"symmetry": symmetry.name if symmetry else "auto", "axis": axis}
        given = self.dataset.frames[0].options if self.dataset.layout == "plain" else {}
        return {
            "format": FORMAT,
            "version": __version__,
            "dataset": str((self.dataset.root / getattr(self.dataset, "split", "")).resolve()),
            "known_counts": self.known_counts,
            "objects": parts,
            "input": {key: _digest(v) if key != "camera_key" and _is_file(v) else str(v) for key, v in given.items()},
            "settings": self.config.as_dict(),
        }

    def _check_folder(self, record: dict[str, Any]) -> None:
        file = make_folder(self.out) / RECORD_FILE
        if not file.exists():
            if any(path.name[0] != "." for path in self.out.iterdir()):
                raise InputError(f"{self.out} holds other files and is not a batch folder. Choose a new or empty one.")
            return
        with reading(file, "batch record"):
            earlier = read_yaml(file)
            check_format(earlier["format"], FORMAT)
            earlier["settings"] = Config.from_dict(earlier["settings"]).as_dict()
        if changes := list(_differences(earlier | {"version": __version__}, record, "")):
            raise InputError(
                f"{self.out} holds a run with other settings ({'; '.join(changes[:4])}). "
                "Results are never mixed: choose another folder, or repeat the earlier settings."
            )
        if earlier["version"] != __version__:
            log.warning(
                "%s was started by posepipe %s; new frames are searched by %s.",
                self.out,
                earlier["version"],
                __version__,
            )


def _is_file(value: Any) -> bool:
    return isinstance(value, str) and Path(value).is_file()


def _digest(path: str | Path) -> str:
    with checked_file(path).open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        for key in new:
            yield from _differences(old[key], new[key], f"{path}.{key}")
    elif old != new:
        was, now = (sorted(value) if isinstance(value, dict) else value for value in (old, new))
        yield f"{path[1:].removeprefix('settings.')} was {was}, and is now {now}"
