"""Running a configuration's parts over its frames."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from posepipe.compute.threads import together
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.io.datasets.dataset import Frame
from posepipe.io.datasets.folders import PlainDataset
from posepipe.io.files import encode_image, encode_json, make_folder, write_together
from posepipe.io.jobs import Job
from posepipe.io.results import as_document
from posepipe.io.text import dump_yaml
from posepipe.part.model import Model
from posepipe.picking.gripper import Gripper
from posepipe.pipeline import Detector
from posepipe.pipeline.detections import Detections, without_trace
from posepipe.pipeline.tracker import Tracker
from posepipe.runs.cell import Cell
from posepipe.runs.frame_groups import FrameGroup, Outcome, by_view, grouped, load_group, search_each, track_each
from posepipe.runs.setup_checks import detect_with_checks
from posepipe.runs.unused_color import tell_of_unused_color
from posepipe.version import __version__

EXPERIMENT_KEYS = ("datasets", "grid", "seeds", "known_counts")
SETTINGS_FILE = "settings.yaml"
# Whether a run finds little is judged by this many frames, as a long one could not hold them all.
FRAMES_JUDGED = 200


def check_runnable(job: Job) -> None:
    for key, example in (("parts", "[part.stl]"), ("frames", "depth/*.png")):
        if not getattr(job, key):
            raise InputError(f"{key}: nothing to run on. Add the key to the file, or give --set '{key}={example}'.")


class Run:
    """With `out`, one frame's files go directly there, and several frames' into a folder each."""

    def __init__(self, job: Job, *, debug: bool = False) -> None:
        check_runnable(job)
        if debug and job.out is None:
            raise InputError("--debug writes pictures, so it needs --out DIR.")
        self.job, self.dataset, self._debug = job, PlainDataset(job, Path()), debug
        self.out = None if job.out is None else Path(job.out)
        self.models: dict[str, Model] = {}
        self._gripper: Gripper | None = None
        self._begun = self._described = False

    def outcomes(self) -> Iterator[Outcome]:
        """Among several frames a bad one is reported and the rest go on; alone, it raises its error."""
        results: list[tuple[Frame, Detections]] = []
        for outcome in self._outcomes():
            if outcome.detections is not None and len(results) < FRAMES_JUDGED:
                results.append((outcome.frame, outcome.detections))
            yield outcome
        tell_of_unused_color(self.dataset, results)

    def _outcomes(self) -> Iterator[Outcome]:
        frames, cell, track = self.dataset.frames, Cell(self.job), self.job.track
        # A lone frame is read first, so that a mistake in it does not wait for the model.
        only = load_group(frames) if len(frames) == 1 else None
        detector = cell.detector()
        self.models, self._gripper = {model.name: model for model in detector.models}, detector.gripper
        new_tracker = partial(Tracker, detector.models, detector.config, gripper=detector.gripper)
        if self.out is not None:
            make_folder(self.out)
        if only is not None:
            (depth,) = only.depths
            found = new_tracker().update(depth, trace=self._debug) if track else self._detect(detector, only)
            yield self._stored(Outcome(frames[0], next(by_view(found, frames)), depth=depth))
        elif track:
            for sequence in grouped(self.dataset, frames):
                yield from map(self._stored, track_each(sequence, new_tracker(), trace=self._debug))
        else:
            yield from map(self._stored, search_each(grouped(self.dataset, frames), partial(self._detect, detector)))

    def _detect(self, detector: Detector, group: FrameGroup) -> Detections:
        # Among several parts, some may well be absent, and one mistake would show in the first frame.
        first, self._begun = not self._begun, True
        if self.job.hints and first and len(detector.models) == len(group.depths) == 1 and group.start is None:
            stated = self.job.depth_kind is not None
            return detect_with_checks(detector, group.depths[0], kind_stated=stated, trace=self._debug)
        return detector.detect(group.depths, trace=self._debug, start=group.start)

    def _stored(self, outcome: Outcome) -> Outcome:
        """Without the depth and the trace, which a long run could not hold."""
        frame, detections, _, depth = outcome
        if detections is None or depth is None:
            return outcome
        if self.out is not None:
            files = self._files(self.out if len(self.dataset.frames) == 1 else self.out / frame.key, depth, detections)
            # Only with a result, so that a run that fails leaves an earlier one's files consistent.
            write_together(files if self._described else files | {self.out / SETTINGS_FILE: self._settings()})
            self._described = True
        return Outcome(frame, without_trace(detections))

    def _settings(self) -> str:
        """All that was used, in a form that `posepipe run` takes."""
        resolved = {key: value for key, value in self.job.as_dict().items() if key not in (*EXPERIMENT_KEYS, "out")}
        resolved["parts"] = [part.as_dict() for part in self.job.listed_parts()]
        return f"# Written by posepipe {__version__}\n{dump_yaml(resolved)}"

    def _files(self, folder: Path, depth: DepthMap, detections: Detections) -> dict[Path, bytes | str]:
        from posepipe.report.overlay import overlay
        from posepipe.report.scene3d import scene_glb
        from posepipe.report.silhouettes import instance_labels, silhouettes_of
        from posepipe.report.stage_pictures import stage_pictures

        models, drawn = self.models, silhouettes_of(depth, self.models, detections)
        gripper = None if self._gripper is None else self._gripper.mesh
        # Drawing would wait for the GIL at every step while trimesh loads for the scene. Encoding needs none.
        picture, labels = (
            overlay(depth, models, detections, drawn=drawn, gripper=gripper),
            instance_labels(depth, drawn),
        )
        contents = together(
            lambda: encode_image(picture, ".png"),
            lambda: scene_glb(depth, models, detections, gripper),
            lambda: encode_image(labels, ".png"),
        )
        names = ("overlay.png", "scene.glb", "labels.png")
        files: dict[Path, bytes | str] = {folder / name: own for name, own in zip(names, contents, strict=True)}
        for name in self.models:
            for number, search in enumerate((one for one in detections._rounds if one.model.name == name), 1):
                for stage, picture in stage_pictures(depth, search):
                    files[folder / "debug" / f"{safe_name(name)}_round{number}_{stage}.png"] = encode_image(
                        picture, ".png"
                    )
        return files | {folder / "poses.json": encode_json(as_document(detections, self.job.rotation))}


def safe_name(name: str) -> str:
    """A name from a user's file, as part of a file name."""
    return re.sub(r"[^\w.=+-]", "_", name).lstrip(".")[:80]
