"""Frames whose truth is not a BOP table: a real bin of pins, totes that hold none of our parts, bins of cups."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import posepipe
from bench import data
from posepipe.space import Poses

# A pin is right when both its ends project within this many pixels of a labelled pin's.
PIN_LIMIT = 14


class PinBin(NamedTuple):
    """The frame, the pin's mesh file, its head and tip in that mesh, and those of each pin in pixels (n, 2, 2)."""

    depth: posepipe.DepthMap
    mesh: Path
    ends: np.ndarray
    labels: np.ndarray

    def offsets(self, poses: Poses, *, reverse: bool = False) -> np.ndarray:
        """For each pose and pin, the pixels by which the worse end is off."""
        ends = poses.apply(self.ends[::-1] if reverse else self.ends)
        pixels = self.depth.camera.project(ends.reshape(-1, 3)).reshape(-1, 1, 2, 2)
        return np.linalg.norm(pixels - self.labels, axis=3).max(axis=2)


def pin_bin(*, color: bool = False) -> PinBin:
    folder = data.test_data() / "pins"
    labels = json.loads((folder / "labels.json").read_text())
    depth = posepipe.load_depth(
        folder / "depth.png", folder / "camera.json", color=folder / "color.jpg" if color else None
    )
    ends, pixels = np.array(labels["head_and_tip_in_mesh"]), np.array(labels["head_and_tip_in_pixels"])
    return PinBin(depth, folder / "pin.stl", ends, pixels)


def pins(config: posepipe.Config, *, color: bool = False) -> list[tuple[float, str]]:
    """Each pose's score, best first, with "right", "reversed" or "false"."""
    truth, verdicts = pin_bin(color=color), []
    found = list(posepipe.Detector(posepipe.load_model(truth.mesh, config=config), config).detect(truth.depth))
    poses, free = data.poses_of(found), np.ones(len(truth.labels), bool)
    for one, same, turned in zip(found, truth.offsets(poses), truth.offsets(poses, reverse=True), strict=True):
        if (free & (same < PIN_LIMIT)).any():
            free[np.argmax(free & (same < PIN_LIMIT))] = False
            verdicts.append((one.score, "right"))
        else:
            verdicts.append((one.score, "reversed" if (free & (turned < PIN_LIMIT)).any() else "false"))
    return verdicts


def tote_frames() -> list[posepipe.DepthMap]:
    folder = data.test_data() / "totes"
    return [
        posepipe.load_depth(file, folder / f"{file.stem.split('_')[0]}.json") for file in sorted(folder.glob("*.png"))
    ]


def totes(config: posepipe.Config) -> Iterator[float]:
    """The scores of the poses that the parts of `piles`, one at a time, get where none of them is.

    An undecided instance counts too, with its presence.
    """
    frames = tote_frames()
    for part in data.dataset("piles").parts:
        detector = posepipe.Detector(data.model("piles", part, config), config)
        for found in map(detector.detect, frames):
            yield from (*(one.score for one in found), *(one.presence for one in found.undecided))


def cups(config: posepipe.Config) -> dict[str, int]:
    """How many cups are found in each bin."""
    folder = data.test_data() / "icbin"
    detector = posepipe.Detector(posepipe.load_model(folder / "coffee_cup.ply", config=config), config)
    files = sorted(folder.glob("*.png"))
    return {file.stem: len(detector.detect(posepipe.load_depth(file, folder / "camera.json"))) for file in files}
