"""What every dataset layout comes down to: parts, frames, and perhaps the truth."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.detections import Detections
from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.io.parts.symmetries import SymmetryLike
from posepipe.io.sensors.depth import load_depth
from posepipe.space import Poses, PoseSpace


class DatasetPart(NamedTuple):
    mesh: Path
    symmetry: SymmetryLike = "auto"
    mesh_scale: float = 1.0


@dataclass(frozen=True)
class Frame:
    """`targets` names the parts to search for, with their instance counts where the dataset gives them.

    `key` is unique in the dataset and safe as a file name; `options` go to `load_depth`.
    `hints` are for frames that a user described; a benchmark's own description is not doubted.
    """

    key: str
    scene: str
    image: str
    path: Path
    targets: dict[str, int | None]
    options: dict[str, Any] = field(default_factory=dict)
    hints: bool = False

    def load(self) -> DepthMap:
        return load_depth(self.path, **self.options, hints=self.hints)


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


# By frame key and part name.
Table = dict[tuple[str, str], Instances]


class Dataset(ABC):
    """One layout's reading of a folder. Truth is read only when scores are asked for."""

    layout: str
    root: Path
    parts: dict[str, DatasetPart]
    frames: list[Frame]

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
