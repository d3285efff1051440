"""Frames whose truth is not a BOP table: a real bin of pins, totes that hold none of our parts, bins of cups."""

import json
from collections.abc import Iterator

import numpy as np

import posepipe
from bench import data

# A pin is right when both its ends project within this many pixels of a labelled pin's.
PIN_LIMIT = 14


def pins(config: posepipe.Config) -> list[tuple[float, str]]:
    """Each pose's score, best first, with "right", "reversed" or "false"."""
    folder = data.test_data() / "pins"
    labels, depth = (
        json.loads((folder / "labels.json").read_text()),
        posepipe.load_depth(folder / "depth.png", folder / "camera.json"),
    )
    free, (left, top, right, bottom), verdicts = (
        list(np.array(labels["head_and_tip_in_pixels"])),
        labels.get("unlabelled", (0, 0, 0, 0)),
        [],
    )
    for found in posepipe.Detector(posepipe.load_model(folder / "pin.stl", config=config), config).detect(depth):
        ends = depth.camera.project(
            posepipe.Poses.from_matrix(found.camera_from_model).apply(labels["head_and_tip_in_mesh"])
        )
        same, turned = (
            [k for k, pin in enumerate(free) if np.linalg.norm(pin - way, axis=1).max() < PIN_LIMIT]
            for way in (ends, ends[::-1])
        )
        u, v = ends.mean(axis=0)
        if same:
            del free[same[0]]
            verdicts.append((found.score, "right"))
        elif turned or not (left < u < right and top < v < bottom):
            verdicts.append((found.score, "reversed" if turned else "false"))
    return verdicts


def totes(config: posepipe.Config) -> Iterator[float]:
    """The scores of the poses that the parts of `piles`, one at a time, get where none of them is."""
    folder = data.test_data() / "totes"
    frames = [
        posepipe.load_depth(file, folder / f"{file.stem.split('_')[0]}.json") for file in sorted(folder.glob("*.png"))
    ]
    for part in data.dataset("piles").parts:
        detector = posepipe.Detector(data.model("piles", part, config), config)
        yield from (found.score for depth in frames for found in detector.detect(depth))


def cups(config: posepipe.Config) -> dict[str, int]:
    """How many cups are found in each bin."""
    folder = data.test_data() / "icbin"
    detector = posepipe.Detector(posepipe.load_model(folder / "coffee_cup.ply", config=config), config)
    files = sorted(folder.glob("*.png"))
    return {file.stem: len(detector.detect(posepipe.load_depth(file, folder / "camera.json"))) for file in files}
