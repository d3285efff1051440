"""Examples for the two networks that score a pose by the depth: alone, and against its rivals."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

import posepipe
from fitting.cells import cells, config_of, depth_of, models, random_for
from fitting.examples import VOTELESS_SHARE, Examples, joined
from fitting.labels import Labels, label, of_rivals
from fitting.steps import Key, Step
from posepipe.pipeline.rounds import search_in_rounds
from posepipe.pipeline.state import prepare, rounds_of
from posepipe.scene.views import View
from posepipe.space import Modes, Poses
from posepipe.stages import network
from posepipe.stages.network import Features
from posepipe.stages.verification import Candidates, by_name, scored, verify
from posepipe.stages.verification.evidence import weigh
from posepipe.stages.verification.rival_features import rival_features
from posepipe.stages.verification.rivals import COMPARED, find_rivals
from posepipe.stages.voting import Votes

# Of the poses that are plainly nothing, only every nth is kept, and weighs that much more. Such a pose is on no
# instance, and has less than this plain score.
PLAINLY_NOTHING, THINNING = 0.35, 4
VOTE_FEATURES = ("voted_on", "density", "share_of_votes", "share_of_pairs")


class Searched(NamedTuple):
    """What one round found for one part."""

    votes: Votes
    modes: Modes
    poses: Poses


class Labelled(NamedTuple):
    """One part's centred poses in one frame, with their features by check, their plain scores and their labels."""

    poses: np.ndarray
    features: dict[str, Features]
    plain_scores: np.ndarray
    labels: Labels


def plain_config(key: Key) -> posepipe.Config:
    """It scores by depth agreement. A search by it reads no feature, so it stands when one is changed."""
    return config_of(key).updated({"verification.explain_scene": False})


@Step
def searches(key: Key) -> list[list[list[Searched]]]:
    """By frame, part and round."""
    parts, found = models(key), []
    for frame in cells(key).frames:
        rounds = search_in_rounds(prepare([depth_of(frame)], parts, plain_config(key))).rounds
        found.append(
            [
                [
                    Searched(Votes(*one.votes[:2]), one.modes, model.uncentred(one.checked.poses))
                    for one in rounds_of(rounds, model)
                ]
                for model in parts
            ]
        )
    return found


def verified_again(view: View, model: posepipe.Model, rounds: list[Searched], config: posepipe.Config) -> Candidates:
    scene = view.seen_by(model).scene
    return reduce(
        Candidates.joined, (verify(model, scene, one.poses, config.verification, votes=one.votes) for one in rounds)
    )


@Step
def features(key: Key) -> list[list[Labelled]]:
    """By frame and part, for the poses that explain any pixel."""
    cell, parts, config, found = cells(key), models(key), plain_config(key), []
    for frame, by_part in zip(cell.frames, searches(key), strict=True):
        (view,) = prepare([depth_of(frame)], parts, config).views
        found.append([])
        for part, (model, rounds) in enumerate(zip(parts, by_part, strict=True)):
            own = verified_again(view, model, rounds, config)
            own = own.take(np.flatnonzero(own.footprints.counts))
            found[-1].append(Labelled(own.poses, own.features, own.scores, label(key, cell, frame, part, own, model)))
    return found


@Step
def pose_examples(key: Key) -> Examples | None:
    random, found = random_for(key), []
    for own in (own for by_part in features(key) for own in by_part):
        count, named = len(own.poses), by_name(own.features)
        voted = random.random(count) > VOTELESS_SHARE
        named |= {name: named[name] * voted for name in VOTE_FEATURES}
        nothing = ~own.labels.truth.any(axis=1) & (own.plain_scores < PLAINLY_NOTHING)
        examples = Examples.of(key, named, own.labels.truth, own.labels.weights * np.where(nothing, THINNING, 1))
        found.append(examples.take(~nothing | (random.random(count) < 1 / THINNING)))
    return joined(found)


@Step
def rival_examples(key: Key) -> Examples | None:
    """Under the present pose network."""
    cell, parts, config, found = cells(key), models(key), config_of(key), []
    for frame, by_part in zip(cell.frames, features(key), strict=True):
        (view,) = prepare([depth_of(frame)], parts, config).views
        candidates, labels = zip(*likely(view, parts, by_part, config), strict=True)
        if rivals := find_rivals(frame.z.shape, parts, candidates):
            named = rival_features(view.scene, parts, candidates, rivals, config.verification.tolerance)
            found.append(Examples.of(key, named, *of_rivals(rivals, labels)))
    return joined(found)


def likely(
    view: View, parts: Sequence[posepipe.Model], by_part: list[Labelled], config: posepipe.Config
) -> Iterator[tuple[Candidates, Labels]]:
    """For each part, the candidates that the present pose network lets meet their rivals, with their labels."""
    for model, own in zip(parts, by_part, strict=True):
        kept = np.flatnonzero(network.load("pose").chances(by_name(own.features)).max(axis=1) >= COMPARED.min_rival)
        taken = {check: {name: values[kept] for name, values in named.items()} for check, named in own.features.items()}
        evidence = weigh(view.seen_by(model).scene, model.shape, own.poses[kept], config.verification.tolerance)
        yield scored(own.poses[kept], taken, evidence.footprints), own.labels.take(kept)
