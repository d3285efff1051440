"""What every dataset layout comes down to: parts, frames, and perhaps the truth."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.io.formats import BAG, format_of
from posepipe.io.jobs import FILES_BY_FRAME, Job
from posepipe.io.parts.symmetries import SymmetryLike
from posepipe.io.sensors.depth import load_depth
from posepipe.pipeline.detections import Detections
from posepipe.space import Poses, PoseSpace

COLOR_FOLDERS = ("rgb", "color", "gray")
COLOR_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".PNG", ".JPG")


class DatasetPart(NamedTuple):
    mesh: Path
    symmetry: SymmetryLike = "auto"
    mesh_scale: float = 1.0
    upright: str | None = None


@dataclass(frozen=True)
class Frame:
    """`targets` names the parts to search for, with their instance counts where the dataset gives them.

    `key` is unique in the dataset and safe as a file name; `options` go to `load_depth`.
    `hints` turns the set-up checks on. They are for frames that a user described, and not for a benchmark's own.
    `start` is a document of poses to refine. An `unscaled` frame ignores the unit that its file states.
    """

    key: str
    scene: str
    image: str
    path: Path
    targets: dict[str, int | None]
    options: dict[str, Any] = field(default_factory=dict)
    hints: bool = False
    start: str | None = None
    unscaled: bool = False

    def load(self) -> DepthMap:
        options: dict[str, Any] = self.options | ({"depth_scale": 1.0} if self.unscaled else {})
        return load_depth(self.path, **options, hints=self.hints)


class Instances(NamedTuple):
    """Poses (n,) of one part in one frame, with the visible share of each for truth, or the score for results."""

    poses: Poses
    values: np.ndarray

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[Any, Any, Any]]) -> "Instances":
        """From (R, t, value) triples."""
        listed = list(rows)
        rotations = np.array([np.reshape(np.asarray(r, float), (3, 3)) for r, _, _ in listed]).reshape(-1, 3, 3)
        translations = np.array([np.reshape(np.asarray(t, float), 3) for _, t, _ in listed]).reshape(-1, 3)
        values = np.array([float(value) for _, _, value in listed])
        if not np.isfinite(values).all():
            raise InputError("a score is NaN or infinite.")
        return cls(Poses(rotations, translations), values)


class Cell(NamedTuple):
    """What a job says of the cell besides its frames, as it says it."""

    color: bool | str = False
    background: str | None = None
    start: str | None = None
    track: bool = False
    views: int = 1


# By frame key and part name.
Table = dict[tuple[str, str], Instances]


class Dataset(ABC):
    """One layout's reading of a folder. Truth is read only when scores are asked for."""

    layout: str
    root: Path
    parts: dict[str, DatasetPart]
    frames: list[Frame]
    cell = Cell()

    def learn(self, job: Job) -> None:
        """Give the parts and the frames what the job says of the cell."""
        self.cell = Cell(*(getattr(job, key) for key in Cell._fields))
        self.parts = {name: part._replace(upright=part.upright or job.upright) for name, part in self.parts.items()}
        needs_world = job.views > 1 or job.track or job.upright is not None or job.scene.workspace is not None
        self.frames = [self._completed(frame, needs_world) for frame in self.frames]

    def _completed(self, frame: Frame, needs_world: bool) -> Frame:
        lies_beside = self.cell.color is True and format_of(frame.path) is not BAG
        color = self.color_of(frame) if lies_beside else self.cell.color or None
        given: dict[str, Any] = {"color": color, "background": self.cell.background, "start": self.cell.start}
        given["world_from_camera"] = self.place_of(frame) if needs_world else None
        options = frame.options | {key: value for key, value in given.items() if value is not None}
        for key in FILES_BY_FRAME:
            if isinstance(options.get(key), str):
                options[key] = options[key].replace("{frame}", frame.key)
        return replace(frame, start=options.pop("start", None), options=options)

    def color_of(self, frame: Frame) -> Path:
        """The image of the same name, in a folder such as rgb/ beside the frame's own or inside it."""
        own = frame.path.parent
        ending = own.name.removeprefix("depth") if own.name.startswith("depth_") else ""
        folders = [base / f"{name}{ending}" for base in (own.parent, own) for name in COLOR_FOLDERS]
        if not (folders := [folder for folder in folders if folder.is_dir()]):
            raise InputError(
                f"--color needs a folder rgb{ending}/, color{ending}/ or gray{ending}/ beside {own}. "
                "Or name the images: --set 'color=images/{frame}.png'."
            )
        files = [folder / f"{frame.path.stem}{suffix}" for folder in folders for suffix in COLOR_SUFFIXES]
        # A missing image fails its own frame alone.
        return next((file for file in files if file.exists()), files[0])

    def place_of(self, frame: Frame) -> Any:
        """The frame's `world_from_camera`, where the layout has one that is read only when needed."""
        return None

    def select(
        self, scenes: Collection[str] = (), images: Collection[str] = (), parts: Collection[str] = ()
    ) -> list[Frame]:
        """The frames of the chosen scenes and images, with only the chosen parts as targets. Empty means all."""
        chosen_parts = _matching(parts, self.parts, "object")
        chosen_scenes = _matching(scenes, {frame.scene for frame in self.frames}, "scene")
        chosen_images = _matching(images, {frame.image for frame in self.frames}, "frame")
        frames = [
            replace(f, targets={p: n for p, n in f.targets.items() if p in chosen_parts})
            for f in self.frames
            if f.scene in chosen_scenes and f.image in chosen_images and chosen_parts & set(f.targets)
        ]
        if not frames:
            raise InputError(f"{self.root}: no frame matches this choice of scenes, frames and objects.")
        return frames

    @abstractmethod
    def write_results(self, out: Path, results: Iterable[tuple[Frame, Detections]]) -> Path:
        """Write the benchmark's own format, and return the path to hand in."""

    def identity(self) -> dict[str, Any]:
        """What was chosen when the folder was opened, for a batch's record."""
        return {"dataset": str(self.root.resolve())}

    def forget(self, out: Path, frame: Frame) -> None:  # noqa: B027
        """Remove what `write_results` wrote for this frame alone, where the layout has such a file."""

    def truth(self) -> Table:
        raise InputError(f"{self.root}: a plain folder has no ground truth to score against.")

    def read_results(self, path: Path) -> Table:
        raise InputError(f"{self.root}: only BOP and Siléane datasets can be scored.")

    def metric(self, part: str) -> tuple[PoseSpace, float]:
        """The paper's distance for a part, and the distance under which a pose is right."""
        raise InputError(f"{self.root}: only BOP and Siléane datasets can be scored.")


def _matching(wanted: Collection[str], known: Collection[str], what: str) -> set[str]:
    """Names, numbers with or without leading zeros, and ranges such as 3-7."""
    chosen: set[str] = set()
    for word in wanted:
        low, _, high = word.partition("-")
        span = range(int(low), int(high or low) + 1) if low.isdecimal() and (high or low).isdecimal() else range(0)
        found = {name for name in known if name == word or (name.isdecimal() and int(name) in span)}
        if not found:
            names = sorted(known, key=lambda name: (len(name), name))
            raise InputError(
                f"The dataset has no {what} {word}. It has: {', '.join(names[:12])}{', ...' * (len(names) > 12)}."
            )
        chosen |= found
    return chosen if wanted else set(known)
