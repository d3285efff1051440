"""A run over a dataset that stores each frame as it finishes, and so can always go on from where it stopped."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from posepipe.config import Config
from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Dataset, Frame
from posepipe.io.files import reading, write_json
from posepipe.io.jobs import Asked
from posepipe.io.results import as_document, from_document
from posepipe.io.text import read_json
from posepipe.part.model import Model
from posepipe.pipeline.detections import Detections
from posepipe.progress import Progress, silent
from posepipe.runs.cell import prepare_parts
from posepipe.runs.frame_groups import grouped
from posepipe.runs.record import InputDigests, Record, claim, make_record, settings_for
from posepipe.runs.tasks import Search
from posepipe.runs.unused_color import tell_of_unused_color
from posepipe.runs.workers import search_frames, track_frames
from posepipe.version import __version__

FRAMES_FOLDER = "frames"
# The one release that did not name itself in each frame's file.
UNNAMED_RELEASE = "0.1.0"

log = logging.getLogger(__name__)


@dataclass
class Batch:
    """A batch folder. `frames` are those asked for now; the folder may hold more from an earlier choice."""

    dataset: Dataset
    frames: list[Frame]
    config: Config
    asked: Asked
    out: Path
    known_counts: bool = False
    objects: tuple[str, ...] = ()
    _digests: InputDigests = field(init=False)

    def __post_init__(self) -> None:
        self._digests = InputDigests(self.dataset)

    def run(self, workers: int = 1, scheduler: str | None = None, progress: Progress = silent) -> dict[str, str]:
        """Search the frames that are not stored yet. Returns the errors of those that failed, by key."""
        if self.known_counts and any(None in frame.targets.values() for frame in self.frames):
            raise InputError(
                f"--known-counts needs a BOP targets file with inst_count, and {self.dataset.root} has none."
            )
        record = make_record(self.dataset, self.objects, self.config, self.known_counts)
        self.config = settings_for(self.out, record, self.asked)
        record["settings"] = self.config.as_dict()
        groups = grouped(self.dataset, self.frames)
        self.frames = [frame for group in groups for frame in group]
        todo = [group for group in groups if any(self.stored(frame) is None for frame in group)]
        self._tell_of_changes()
        if done := len(self.frames) - sum(map(len, todo)):
            log.info("%d of %d frames are already in %s.", done, len(self.frames), self.out)
        failures = self._search(todo, record, workers, scheduler, progress) if todo else {}
        if len(self.releases()) > 1:
            log.warning("%s mixes releases: %s.", self.out, self.made_by())
        tell_of_unused_color(self.dataset, self.results(self.frames))
        return failures

    def _search(
        self, todo: list[list[Frame]], record: Record, workers: int, scheduler: str | None, progress: Progress
    ) -> dict[str, str]:
        frames = [frame for group in todo for frame in group]
        search, failures = Search(self.models(frames, progress), self.config, self.known_counts), {}
        groups, tracked, claimed = map(self._begun, todo), self.dataset.cell.track, False
        if tracked and (workers > 1 or scheduler):
            log.warning("A tracked frame needs the one before it, so all are searched in this process.")
        outcomes = track_frames(search, groups) if tracked else search_frames(search, groups, workers, scheduler)
        progress("Searching frames", done := len(self.frames) - len(frames), len(self.frames))
        for frame, detections, error, _ in outcomes:
            if detections is None:
                failures[frame.key] = error
                log.error("Frame %s failed: %s", frame.key, error)
            else:
                # Written with the first result, so that a run that only failed does not bind the folder.
                if not claimed:
                    claim(self.out, record, self.asked)
                    claimed = True
                stamp = {"version": __version__, "input": self._digests.of(frame)}
                write_json(self._file(frame), as_document(detections) | stamp)
            progress("Searching frames", done := done + 1, len(self.frames))
        return failures

    def _begun(self, group: list[Frame]) -> list[Frame]:
        """Digests are taken first, so that a file which changes while it is searched counts as changed.

        Stored poses that rest on a changed frame go, or a run that is stopped now would later keep them.
        """
        for frame in group:
            self._digests.of(frame)
        if changed := [k for k, frame in enumerate(group) if self._is_stale(frame)]:
            for frame in group[changed[0] if self.dataset.cell.track else 0 :]:
                self._file(frame).unlink(missing_ok=True)
                self.dataset.forget(self.out, frame)
        return group

    def export(self) -> Path:
        """Write everything stored in the benchmark's own format."""
        for frame in self.dataset.frames:
            if self._is_stale(frame):
                self.dataset.forget(self.out, frame)
        return self.dataset.write_results(self.out, self.results(self.dataset.frames))

    def results(self, frames: list[Frame]) -> Iterator[tuple[Frame, Detections]]:
        return ((frame, found) for frame in frames if (found := self.stored(frame)) is not None)

    def stored(self, frame: Frame) -> Detections | None:
        """A file that was damaged after it was written, or whose input has changed, counts as not done."""
        try:
            with reading(self._file(frame), "frame record"):
                return None if self._is_stale(frame) else from_document(read_json(self._file(frame)))
        except InputError:
            return None

    def _stored_digest(self, frame: Frame) -> str | None:
        with suppress(InputError), reading(self._file(frame), "frame record"):
            return read_json(self._file(frame)).get("input")
        return None

    def _is_stale(self, frame: Frame) -> bool:
        """A result outlives its input file, and one from before digests were kept is believed."""
        then = self._stored_digest(frame)
        return then is not None and self._digests.of(frame) not in (None, then)

    def _tell_of_changes(self) -> None:
        stored = [frame for frame in self.dataset.frames if self._file(frame).exists()]
        if stale := [frame.key for frame in stored if self._is_stale(frame)]:
            log.warning(
                "The depth, camera or targets of %d stored frames have changed (%s). Their old poses are not used.",
                *(len(stale), ", ".join(stale[:4]) + ", ..." * (len(stale) > 4)),
            )
        undigested = [frame for frame in stored if self._stored_digest(frame) is None and frame.path.exists()]
        if newer := [frame for frame in undigested if frame.path.stat().st_mtime > self._file(frame).stat().st_mtime]:
            log.warning(
                "%d depth files are newer than their stored poses, which have no digest to check them by. "
                "To search one again, delete its file, such as %s.",
                *(len(newer), self._file(newer[0])),
            )

    def releases(self) -> Counter[str]:
        """How many of the folder's frames each release searched."""
        files = [self._file(frame) for frame, _ in self.results(self.dataset.frames)]
        return Counter(str(read_json(file).get("version", UNNAMED_RELEASE)) for file in files)

    def made_by(self) -> str:
        return " and ".join(f"{count} by posepipe {release}" for release, count in sorted(self.releases().items()))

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
