"""Examples for the two networks that weigh a colour image against the depth."""

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from bench.data import WORK
from numpy.random import Generator

import posepipe
from fitting import corpus, examples, labelled
from fitting.examples import Examples, joined
from posepipe import pipeline
from posepipe.scene.picture import Picture
from posepipe.stages import rivals
from posepipe.stages.color import judging
from posepipe.stages.color.redrawing import redraw
from posepipe.stages.rounds import candidates_in, search_in_rounds
from posepipe.stages.verification import IMAGE_CHECK, Candidates

REDRAWN = WORK / "redrawn"
# On a sensor that it does not know, the depth's score is too low and ranks worse, and that is where the image is
# needed. So in this share of the simulated frames its log-odds fall by up to the second number, and are shaken.
UNFAMILIAR, MOST_FALL = 0.6, 5.0
SHARE_OF_FALL = {"before": 1.0, "by_depth": 1.0, "present": 0.6}
FLOOR = -11.5


class Redrawn(NamedTuple):
    """One frame's size, each part's candidates with the image's measures, and their labels (right, on an instance)."""

    shape: tuple[int, ...]
    models: Sequence[posepipe.Model]
    candidates: list[Candidates]
    labels: list[np.ndarray]
    weight: float = 1.0
    cell: int = -1


def pose_examples(frames: list[Redrawn]) -> Examples:
    return joined(
        [
            _examples(frame, judging.inputs(own), labels).take(own.footprints.counts > 0)
            for frame in frames
            for own, labels in zip(frame.candidates, frame.labels, strict=True)
        ]
    )


def rival_examples(frames: list[Redrawn]) -> Examples | None:
    """Under the present colour network."""
    found = []
    for frame in frames:
        candidates = [judging.rescored(own) for own in frame.candidates]
        if entrants := rivals.enter(frame.shape, frame.models, candidates):
            labels = entrants.pick(frame.labels)[:, :1]
            found.append(_examples(frame, judging.measure_rivalry(candidates, entrants), labels))
    return joined(found) if found else None


def poses_in_cell(number: int) -> list[tuple[str, Examples]]:
    return [("color", pose_examples(frames))] if (frames := list(_cell(number))) else []


def rivals_in_cell(number: int) -> list[tuple[str, Examples]]:
    return [("color_rivals", found)] if (found := rival_examples(list(_cell(number)))) else []


def search_set(name: str) -> list[Redrawn]:
    """A labelled set, whose truth says only what is right. What else lies on an instance is the depth's view."""
    frames = []
    for depth, models, judges in labelled.frames(name, color=True):
        candidates = _redrawn(depth, models, labelled.CONFIG)
        labels = []
        for judge, model, own in zip(judges, models, candidates, strict=True):
            right = judge(model.uncentred(own.poses))
            labels.append(np.column_stack([right, right | (own.presence > 0.5)]))
        frames.append(Redrawn(depth.z.shape, models, candidates, labels))
    return [frame._replace(weight=labelled.weight_among(len(frames))) for frame in frames]


def _examples(frame: Redrawn, measures: dict[str, np.ndarray], labels: np.ndarray) -> Examples:
    return Examples(measures, labels, np.full(len(labels), frame.weight), np.full(len(labels), frame.cell))


def _redrawn(depth: posepipe.DepthMap, models: Sequence[posepipe.Model], config: posepipe.Config) -> list[Candidates]:
    (view,) = pipeline.prepare([depth], models, config)
    # Also an image that would be doubted teaches the networks something.
    view = view._replace(picture=Picture(depth.color))
    rounds = search_in_rounds(pipeline.search, models, [view], config)
    earlier = rivals.compare_rivals(view.scene, models, candidates_in(rounds, models), config.verification)
    redrawn = redraw(view, models, earlier, rounds, config)
    return [judging.measured(view, *own) for own in zip(models, redrawn, earlier, strict=True)]


def _cell(number: int) -> Iterator[Redrawn]:
    """Searched once, and kept under out/."""
    random, file = np.random.default_rng(number), REDRAWN / f"{number}.pickle"
    detector = examples.detector_for(number, random)
    if not file.exists():
        REDRAWN.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(list(_search_cell(number, detector))))
    for shape, candidates, labels in pickle.loads(file.read_bytes()):
        fall = random.uniform(0, MOST_FALL) * (random.random() < UNFAMILIAR)
        yield Redrawn(shape, detector.models, [_doubted(own, fall, random) for own in candidates], labels, 1.0, number)


def _search_cell(number: int, detector: posepipe.Detector) -> Iterator[tuple]:
    meshes, models = corpus.plan(number)[0].meshes, detector.models
    for _, frame in corpus.cell(number).frames:
        if frame.color is not None:
            found = _redrawn(replace(examples.depth_of(frame), color=frame.color), models, detector.config)
            labels = [examples.judge(models[k], k, own, frame, meshes)[:, :2] for k, own in enumerate(found)]
            yield frame.z.shape, found, labels


def _doubted(candidates: Candidates, fall: float, random: Generator) -> Candidates:
    own, count = dict(candidates.measures[IMAGE_CHECK]), len(candidates.poses)
    shaken = fall * (1 + 0.4 * random.normal(size=count))
    for name, share in SHARE_OF_FALL.items():
        moved = np.maximum(own[name] - share * shaken + 0.15 * fall * random.normal(size=count), FLOOR)
        own[name] = np.where(own[name] > FLOOR, moved, FLOOR)
    return candidates._replace(measures=candidates.measures | {IMAGE_CHECK: own})
