"""The detector's own candidates in the labelled sets, which teach the score what the simulator leaves out."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby, product
from typing import NamedTuple

import numpy as np
from bench import data, trust

import posepipe
from fitting.examples import PLAINLY_NOTHING, Examples, joined
from posepipe.pipeline.rounds import candidates_in
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages.verification import Candidates, by_name, scored
from posepipe.stages.verification.rival_features import rival_features
from posepipe.stages.verification.rivals import find_rivals

CONFIG = posepipe.Config()
# An example from a set of one frame counts as much as this many simulated ones. The frames of a set are alike,
# so that falls with their number, to this power.
WEIGHT, ALIKENESS = 24.0, 0.7

# Says which of a part's poses are right.
IsRight = Callable[[Poses], np.ndarray]


class Search(NamedTuple):
    """One frame, with each part's candidates and which of them are right."""

    scene: Scene
    models: Sequence[posepipe.Model]
    candidates: list[Candidates]
    right: list[np.ndarray]


def search_set(name: str) -> list[Search]:
    searches = []
    for depth, models, tests in frames(name):
        rounds = posepipe.Detector(models, CONFIG).detect(depth, trace=True)._rounds
        candidates = candidates_in(rounds, models)
        right = [
            is_right(model.uncentred(own.poses)) for is_right, model, own in zip(tests, models, candidates, strict=True)
        ]
        searches.append(Search(rounds[0].scene, models, candidates, right))
    return searches


def pose_examples(searches: list[Search]) -> Examples:
    """The truth says only what is right. Whether the rest lie on something is drawn from the network's own view."""
    found, random = [], np.random.default_rng(0)
    for search in searches:
        for own, right in zip(search.candidates, search.right, strict=True):
            present, alike = random.random((2, len(right))) < [own.presence, own.likeness]
            labels = np.column_stack([right, right | present, ~right & alike])
            found.append(
                _weighted(by_name(own.features), labels, len(searches)).take(right | (own.scores > PLAINLY_NOTHING))
            )
    return joined(found)


def rival_examples(searches: list[Search]) -> Examples:
    """Under the present pose network."""
    found = []
    for scene, models, candidates, right in searches:
        rescored = [scored(own.poses, own.features, own.footprints) for own in candidates]
        if rivals := find_rivals(scene.z.shape, models, rescored):
            features = rival_features(scene, models, rescored, rivals, CONFIG.verification.tolerance)
            found.append(_weighted(features, rivals.pick(right)[:, None], len(searches)))
    return joined(found)


def weight_among(count: int) -> float:
    """Of an example from a set of so many frames."""
    return float(WEIGHT / count**ALIKENESS)


def _weighted(features: dict[str, np.ndarray], labels: np.ndarray, count: int) -> Examples:
    return Examples(features, labels, np.full(len(labels), weight_among(count)), np.full(len(labels), -1))


def frames(
    name: str, *, color: bool = False
) -> Iterator[tuple[posepipe.DepthMap, list[posepipe.Model], list[IsRight]]]:
    if name == "pins":
        truth = trust.pin_bin(color=color)
        yield truth.depth, [posepipe.load_model(truth.mesh)], [partial(_is_on_pin, truth)]
    elif name == "totes":
        for depth, part in product(trust.tote_frames(), data.dataset("piles").parts):
            yield depth, [data.model("piles", part)], [lambda poses: np.zeros(len(poses), bool)]
    else:
        for _, group in groupby(data.cases(name, color=color), lambda case: case.frame.key):
            cases = list(group)
            models = [data.model(name, case.part) for case in cases]
            yield cases[0].frame.load(), models, [partial(_is_on_instance, case) for case in cases]


def _is_on_pin(truth: trust.PinBin, poses: Poses) -> np.ndarray:
    return truth.offsets(poses).min(axis=1) < trust.PIN_LIMIT


def _is_on_instance(case: data.Case, poses: Poses) -> np.ndarray:
    return case.errors(poses).min(axis=1) < case.threshold
