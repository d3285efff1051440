"""What a cell knows besides one depth map: a colour image, more views, the last frame, given poses, the empty bin."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import posepipe
from bench import data, trust
from bench.accuracy import SEEDS, Answer, Table, as_table, figures
from posepipe.io.jobs import shipped
from posepipe.io.parts.meshes import load_mesh
from posepipe.part.upright import Upright
from posepipe.runs.cell import prepare_parts
from posepipe.runs.frame_groups import grouped
from posepipe.runs.tasks import Search
from posepipe.runs.workers import search_frames, track_frames
from posepipe.simulation import dataset, shapes
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about

CONFIG = posepipe.Config()
# Given poses are this far off, in degrees and in d. Those of instances this visible are counted.
OFF_DEGREES, OFF_SHIFT, VISIBLE = 10, 0.1, 0.7


def answers(name: str, config: posepipe.Config = CONFIG, **cell: Any) -> Iterator[tuple[Answer, list[int | None]]]:
    """As a batch with these keys finds them, with their ids."""
    opened, truth = data.dataset(name, **cell), data.dataset(name).truth()
    search = Search(prepare_parts(opened, opened.parts, config), config, False)
    outcomes = (track_frames if opened.cell.track else search_frames)(search, grouped(opened, opened.frames))
    for frame, detections, error, _ in outcomes:
        assert detections is not None, error
        seconds = sum(detections.timings.values()) / len(frame.targets) / opened.cell.views
        for part in frame.targets:
            found, case = [one for one in detections if one.object == part], data.case(name, frame, part, truth)
            yield Answer(case, data.poses_of(found), [one.score for one in found], seconds), [one.id for one in found]


def measured(name: str, config: posepipe.Config = CONFIG, **cell: Any) -> dict[str, Any]:
    given = list(answers(name, config, **cell))
    return figures(answer for answer, _ in given) | {"changes of id": _changes(given) if cell.get("track") else ""}


def _changes(given: list[tuple[Answer, list[int | None]]]) -> int:
    """How often an instance has another id than when it was last found."""
    ids = defaultdict(list)
    for (case, poses, *_), own in given:
        for row, number in zip(case.errors(poses), own, strict=True):
            if row.min(initial=np.inf) < case.threshold:
                ids[case.frame.scene, case.part, row.argmin()].append(number)
    return sum(np.count_nonzero(np.diff(own)) for own in ids.values())


def color() -> Table:
    """The real frames that have a colour image, without and with it."""
    rows: dict[str, dict[str, Any]] = {}
    for label, used in (("depth", False), ("colour", True)):
        rows |= {f"{name}, {label}": measured(name, color=used) for name in filter(data.has_color, data.REAL_TEST)}
        counts = Counter(verdict for _, verdict in trust.pins(CONFIG, color=used))
        wrong = f"{counts['false']}, and {counts['reversed']} reversed"
        rows[f"pins, {label}"] = dict.fromkeys(next(iter(rows.values())), "") | {
            "found": counts["right"],
            "false": wrong,
        }
    return as_table("data", dict(sorted(rows.items())), "changes of id")


def views() -> Table:
    """Each image alone, and three at a time. Seconds are for one image."""
    rows = {f"{name}, {n}": measured(name, views=n) for name in ("views", "tum_bunny") for n in (1, 3)}
    return as_table("data, views", rows, "changes of id")


def tracking() -> Table:
    """Every frame searched, and tracked. Seconds are for one part in one frame."""
    ways = {"searched": {}, "tracked": {"track": True}}
    return as_table("data", {f"track, {way}": measured("track", **ways[way]) for way in ways})


def seeds() -> Table:
    """Recall, and in brackets false positives, with each seed. A reversed pin is a false positive."""
    works = {
        "real_test": (data.REAL_TEST, {}),
        "real_test, colour": (list(filter(data.has_color, data.REAL_TEST)), {"color": True}),
        "cells": (["cells"], {}),
        "piles": (["piles"], {}),
        "views, three at a time": (["views"], {"views": 3}),
        "track, tracked": (["track"], {"track": True}),
    }
    rows = defaultdict(list)
    for config in map(posepipe.Config, SEEDS):
        for label, (names, cell) in works.items():
            own = figures(answer for name in names for answer, _ in answers(name, config, **cell))
            rows[label].append(f"{own['found']} ({own['false']})")
        for label, used in (("pins", False), ("pins, colour", True)):
            right = [verdict == "right" for _, verdict in trust.pins(config, color=used)]
            rows[label].append(f"{sum(right)} ({right.count(False)})")
    return ["data", *(f"seed {seed}" for seed in SEEDS)], [[label, *own] for label, own in rows.items()]


def starts() -> Table:
    """The true poses of `piles`, turned by 10 degrees and moved by 0.1 d in random directions, as starts."""
    random, counts = np.random.default_rng(0), defaultdict(Counter[str])
    for case in data.cases("piles"):
        model, visible = data.model("piles", case.part), case.truth.values >= VISIBLE
        given = [posepipe.Detection(model.name, 1.0, disturbed(model, pose, random)) for pose in case.truth.poses]
        errors = case.errors(data.poses_of(list(posepipe.Detector(model).detect(case.frame.load(), start=given))))
        right = errors < case.threshold
        for own in (counts[case.part], counts["all"]):
            own.update(wanted=visible.sum(), right=right.any(axis=0)[visible].sum(), false=(~right.any(axis=1)).sum())
    columns = ["wanted", "right", "false"]
    return ["part", *columns], [[part, *(int(own[name]) for name in columns)] for part, own in sorted(counts.items())]


def disturbed(model: posepipe.Model, pose: Poses, random: np.random.Generator) -> np.ndarray:
    axis, direction = random.normal(size=(2, 3))
    (centred,) = model.centred(pose)
    centred[:3, :3] = rotation_about(axis / np.linalg.norm(axis), np.radians(OFF_DEGREES)) @ centred[:3, :3]
    centred[:3, 3] += OFF_SHIFT * model.diameter * direction / np.linalg.norm(direction)
    return model.uncentred(centred[None])[0].as_matrix()


def limits() -> Table:
    """Simulated in rimmed bins: bars, tubes and plates, without and with the empty bin; bunnies, also upright."""
    rows, random = {}, np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        rimmed = dataset.Setup("structured-light", container="rimmed", background=True)
        for family in (shapes.fastener, shapes.tube, shapes.plate):
            root = _simulated(Path(folder, family.__name__), shapes.random_part(random, 100.0, family), rimmed)
            rows[family.__name__] = measured(root)
            rows[f"{family.__name__}, background"] = measured(root, background=f"{root}/background/{{frame}}.png")
        root = _simulated(Path(folder, "bunny"), load_mesh(shipped("data") / "bunny.ply"), rimmed)
        for label, cone in (("bunny", None), ("bunny, upright y:45", "y:45")):
            given = [answer for answer, _ in answers(root, upright=cone)]
            rows[label] = figures(given) | {"outside the cone": sum(_outside(root, one, "y:45") for one in given)}
    columns = ["found", "false", "seconds", "outside the cone"]
    return ["scenes", *columns], [[name, *(row.get(column, "") for column in columns)] for name, row in rows.items()]


def _simulated(root: Path, mesh: Any, setup: dataset.Setup) -> str:
    dataset.simulate([(mesh, posepipe.load_model(mesh))], root, [3, 6, 9, 12, 15, 18], setup, 0)
    return str(root)


def _outside(name: str, answer: Answer, cone: str) -> int:
    upright, world = Upright.parse(cone), np.array(data.dataset(name).place_of(answer.case.frame))
    assert upright is not None
    return int(
        np.count_nonzero(answer.poses.rotation @ upright.axis @ world[2, :3] < np.cos(np.radians(upright.degrees)))
    )
