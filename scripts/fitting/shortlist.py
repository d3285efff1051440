"""Examples for the shortlist's network: the modes of the votes, after each pass of ICP."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

import posepipe
from fitting.cells import cells, config_of, depth_of, models, random_for
from fitting.examples import VOTELESS_SHARE, Examples, joined
from fitting.labels import errors_of, instances_of
from fitting.steps import Key, Step
from posepipe.pipeline.state import prepare
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.stages import find_modes, sample, vote
from posepipe.stages.network import Network
from posepipe.stages.refinement import narrow
from posepipe.stages.refinement.shortlist import Hypotheses, shortlist_features

# A pose this near an instance, in d, is within ICP's reach. Of the others every nth is kept.
WITHIN_REACH, THINNING = 0.15, 15
# The second pass sees what the first lets through. Until there is a network, these weights and this bias choose that.
FIRST_GUESS, FIRST_BIAS = {"confirmed": 5.0, "edges": 4.0, "through": -5.0, "background": -3.0, "density": 1.0}, -5.0


def first_guess() -> Network:
    """Over a range from -2 to 2 the inputs are the features themselves."""
    zeros, weights = np.zeros(len(FIRST_GUESS)), np.reshape(list(FIRST_GUESS.values()), (1, -1, 1))
    return Network(list(FIRST_GUESS), zeros - 2, zeros + 2, zeros, [(weights, np.array([[FIRST_BIAS]]))])


@Step
def passes(key: Key) -> Examples | None:
    parts, random, found = models(key), random_for(key), []
    for frame in cells(key).frames:
        (view,) = prepare([depth_of(frame)], parts, config_of(key)).views
        for part, model in enumerate(parts):
            found += _passes_of(key, model, view.seen_by(model).scene, instances_of(frame, part), random)
    return joined(found)


def _passes_of(key: Key, model: posepipe.Model, scene: Scene, true: Poses, random: Generator) -> Iterator[Examples]:
    """An instance weighs about the same however many modes find it."""
    config = config_of(key)
    modes = find_modes(model, vote(model, sample(model, scene), config.voting), config.modes)
    density = modes.scores * (random.random() > VOTELESS_SHARE)
    for _, (icp_pass,) in narrow([Hypotheses(model, scene, model.centred(modes.poses), density)], config.refinement):
        count = len(icp_pass.fits)
        near, weights = np.zeros(count, bool), np.full(count, THINNING, float)
        if count and len(true):
            nearest, errors = errors_of(model, model.uncentred(icp_pass.hypotheses.poses), true)
            near = errors < WITHIN_REACH
            weights[near] = THINNING * np.bincount(nearest[near])[nearest[near]] ** -0.7
        examples = Examples.of(key, shortlist_features(icp_pass), near[:, None], weights)
        yield examples.take(near | (random.random(count) < 1 / THINNING))
