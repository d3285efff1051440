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
from posepipe.color import scoring
from posepipe.color.refinement import refine_on_image
from posepipe.pipeline.rounds import search_in_rounds
from posepipe.pipeline.state import prepare
from posepipe.scene.picture import Picture
from posepipe.stages.verification import IMAGE_CHECK, Candidates
from posepipe.stages.verification.rivals import compare_rivals, find_rivals

REFINED = WORK / "refined"
# On a sensor that it does not know, the depth's score is too low and ranks worse, and that is where the image is
# needed. So in this share of the simulated frames its log-odds fall by up to the second number, and are shaken.
UNFAMILIAR, MOST_FALL = 0.6, 5.0
SHARE_OF_FALL = {"before": 1.0, "by_depth": 1.0, "present": 0.6}
FLOOR = -11.5


class Refined(NamedTuple):
    """One frame's size, each part's candidates with the image's features, and their labels (right, on an instance)."""

    shape: tuple[int, ...]
    models: Sequence[posepipe.Model]
    candidates: list[Candidates]
    labels: list[np.ndarray]
    weight: float = 1.0
    cell: int = -1


def pose_examples(frames: list[Refined]) -> Examples:
    return joined(
        [
            _examples(frame, scoring.inputs(own), labels).take(own.footprints.counts > 0)
            for frame in frames
            for own, labels in zip(frame.candidates, frame.labels, strict=True)
        ]
    )


def rival_examples(frames: list[Refined]) -> Examples | None:
    """Under the present colour network."""
    found = []
    for frame in frames:
        candidates = [scoring.rescored(own) for own in frame.candidates]
        if rivals := find_rivals(frame.shape, frame.models, candidates):
            labels = rivals.pick(frame.labels)[:, :1]
            found.append(_examples(frame, scoring.rival_features(candidates, rivals), labels))
    return joined(found) if found else None


def poses_in_cell(number: int) -> list[tuple[str, Examples]]:
    return [("color", pose_examples(frames))] if (frames := list(_cell(number))) else []


def rivals_in_cell(number: int) -> list[tuple[str, Examples]]:
    return [("color_rivals", found)] if (found := rival_examples(list(_cell(number)))) else []


def search_set(name: str) -> list[Refined]:
    """A labelled set, whose truth says only what is right. What else lies on an instance is the depth's view."""
    frames = []
    for depth, models, tests in labelled.frames(name, color=True):
        candidates = _refined(depth, models, labelled.CONFIG)
        labels = []
        for is_right, model, own in zip(tests, models, candidates, strict=True):
            right = is_right(model.uncentred(own.poses))
            labels.append(np.column_stack([right, right | (own.presence > 0.5)]))
        frames.append(Refined(depth.z.shape, models, candidates, labels))
    return [frame._replace(weight=labelled.weight_among(len(frames))) for frame in frames]


def _examples(frame: Refined, features: dict[str, np.ndarray], labels: np.ndarray) -> Examples:
    return Examples(features, labels, np.full(len(labels), frame.weight), np.full(len(labels), frame.cell))


def _refined(depth: posepipe.DepthMap, models: Sequence[posepipe.Model], config: posepipe.Config) -> list[Candidates]:
    state = prepare([depth], models, config)
    # Also an image that would be doubted teaches the networks something.
    view = state.views[0]._replace(picture=Picture(depth.color))
    state = search_in_rounds(replace(state, views=[view]))
    earlier = compare_rivals(view.scene, models, state.in_view(0), config.verification)
    refined = refine_on_image(view, models, earlier, state.proposals(0), config)
    return [scoring.with_image_features(view, *own) for own in zip(models, refined, earlier, strict=True)]


def _cell(number: int) -> Iterator[Refined]:
    """Searched once, and kept under out/."""
    random, file = np.random.default_rng(number), REFINED / f"{number}.pickle"
    detector = examples.detector_for(number, random)
    if not file.exists():
        REFINED.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(list(_search_cell(number, detector))))
    for shape, candidates, labels in pickle.loads(file.read_bytes()):
        fall = random.uniform(0, MOST_FALL) * (random.random() < UNFAMILIAR)
        yield Refined(shape, detector.models, [_doubted(own, fall, random) for own in candidates], labels, 1.0, number)


def _search_cell(number: int, detector: posepipe.Detector) -> Iterator[tuple]:
    meshes, models = corpus.plan(number)[0].meshes, detector.models
    for _, frame in corpus.cell(number).frames:
        if frame.color is not None:
            found = _refined(replace(examples.depth_of(frame), color=frame.color), models, detector.config)
            labels = [examples.label(models[k], k, own, frame, meshes)[:, :2] for k, own in enumerate(found)]
            yield frame.z.shape, found, labels


def _doubted(candidates: Candidates, fall: float, random: Generator) -> Candidates:
    own, count = dict(candidates.features[IMAGE_CHECK]), len(candidates.poses)
    shaken = fall * (1 + 0.4 * random.normal(size=count))
    for name, share in SHARE_OF_FALL.items():
        moved = np.maximum(own[name] - share * shaken + 0.15 * fall * random.normal(size=count), FLOOR)
        own[name] = np.where(own[name] > FLOOR, moved, FLOOR)
    return candidates._replace(features=candidates.features | {IMAGE_CHECK: own})
