"""Fitting a network to examples with scikit-learn, and storing it as plain numbers."""

import json
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from fitting.examples import Examples, joined
from posepipe.stages import network
from posepipe.stages.network import Network

Layers = list[tuple[np.ndarray, np.ndarray]]


class Recipe(NamedTuple):
    """A network's hidden layers, and how it is fitted. Several `members` are averaged, which steadies the score."""

    hidden: tuple[int, ...]
    members: int
    epochs: int
    weight_decay: float
    tuning_epochs: int = 0


# Rivals have the fewest examples.
RECIPES = {
    "shortlist": Recipe((16,), 2, 20, 0.03),
    "pose": Recipe((64, 32), 4, 20, 0.12, 3),
    "rivals": Recipe((32, 16), 4, 40, 0.35, 4),
    "color": Recipe((32, 16), 4, 16, 0.12, 3),
    "color_rivals": Recipe((16,), 4, 40, 0.2, 3),
}
FIRST_RATE, LAST_RATE, BATCH = 3e-3, 1e-4, 256
# Tuning starts at this rate, among this many simulated examples. An example heavier than the last is split up.
TUNING_RATE, REHEARSED, HEAVIEST = 1e-3, 60_000, 4.0
# Noise is added to the inputs, whose range is 4. Features of the part and the sensor get much more of it, or the
# network would know each cell by them and learn it by heart.
JITTER, CONDITION_JITTER = 0.08, 0.7
CONDITIONS = (
    "noise",
    "span",
    "fringe",
    "wall_over_tolerance",
    "blur",
    "grain",
    "waves",
    "dropout",
    "shadows",
    "bulk",
    "thickness",
    "breadth",
    "pitch",
    "other_instances",
    "others_present",
    "others_log_odds",
)


def untrained(examples: Examples) -> Network:
    """The range and the typical value of each feature, and no layers."""
    values = np.column_stack(list(examples.features.values())).astype(float)
    low, high = np.quantile(values, [0.001, 0.999], axis=0)
    typical = np.median(values[examples.labels[:, 0]], axis=0)
    return Network(list(examples.features), *np.round([low, high, typical], 4), [])


def fit_member(name: str, examples: Examples, seed: int) -> Layers:
    rates = np.geomspace(FIRST_RATE, LAST_RATE, RECIPES[name].epochs)
    return _descend(_fitter(name, seed), untrained(examples), examples, rates, seed)


def tuned(name: str, net: Network, simulated: Examples, labelled: Examples) -> Network:
    """A few more epochs on the labelled examples, among simulated ones so that those are not forgotten."""
    copies = np.ceil(labelled.weights / HEAVIEST).astype(int)
    labelled = labelled._replace(weights=labelled.weights / copies).take(np.repeat(np.arange(len(copies)), copies))
    examples = joined(
        [simulated.take(np.random.default_rng(0).permutation(len(simulated.cells))[:REHEARSED]), labelled]
    )
    members = []
    for seed in range(RECIPES[name].members):
        # scikit-learn takes weights to start from only once it has been fitted.
        fitter = _fitter(name, seed)
        _descend(fitter, net, examples.take(np.arange(0, len(examples.cells), 50)), [LAST_RATE], seed)
        fitter.coefs_ = [weights[seed].astype(np.float32) for weights, _ in net.layers]
        fitter.intercepts_ = [biases[seed].astype(np.float32) for _, biases in net.layers]
        members.append(
            _descend(fitter, net, examples, np.geomspace(TUNING_RATE, LAST_RATE, RECIPES[name].tuning_epochs), seed)
        )
    return assembled(net, members)


def _fitter(name: str, seed: int) -> MLPClassifier:
    random = np.random.RandomState(seed)
    return MLPClassifier(
        RECIPES[name].hidden,
        alpha=RECIPES[name].weight_decay,
        batch_size=BATCH,
        max_iter=1,
        warm_start=True,
        random_state=random,
    )


def _descend(fitter: MLPClassifier, net: Network, examples: Examples, rates: Iterable[float], seed: int) -> Layers:
    """One epoch at each rate, on the inputs that `net` takes."""
    inputs, random = net.inputs(examples.features).astype(np.float32), np.random.default_rng(seed)
    jitter = np.float32([CONDITION_JITTER if key in CONDITIONS else JITTER for key in net.names])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate in rates:
            shaken = inputs + jitter * random.standard_normal(inputs.shape, np.float32)
            fitter.set_params(learning_rate_init=rate)
            fitter.fit(shaken, examples.labels.squeeze(), sample_weight=examples.weights)
    return list(zip(fitter.coefs_, fitter.intercepts_, strict=True))


def assembled(net: Network, members: list[Layers]) -> Network:
    layers = [
        (
            np.array([weights for weights, _ in own], float).round(3),
            np.array([biases for _, biases in own], float).round(3),
        )
        for own in zip(*members, strict=True)
    ]
    return net._replace(layers=layers)


def store(name: str, net: Network) -> None:
    """One line for each feature (low, high, typical) and for each layer."""
    ranges = np.column_stack([net.low, net.high, net.typical]).tolist()
    features = ",\n".join(f"{json.dumps(key)}: {row}" for key, row in zip(net.names, ranges, strict=True))
    layers = ",\n".join(
        json.dumps({"weights": (w + 0).tolist(), "biases": (b + 0).tolist()}, separators=(",", ":"))
        for w, b in net.layers
    )
    network.file_of(name).write_text(f'{{"features": {{\n{features}\n}}, "layers": [\n{layers}\n]}}\n')
    network.load.cache_clear()


def calibration(net: Network, examples: Examples) -> str:
    """The log loss, and the share of right poses in each band of scores."""
    scores, right = net.chances(examples.features)[:, 0], examples.labels[:, 0]
    loss = -np.average(np.log(np.where(right, scores, 1 - scores)), weights=examples.weights)
    edges = [0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1]
    bands = [(low, high, right[(low < scores) & (scores <= high)]) for low, high in zip(edges, edges[1:], strict=False)]
    return f"log loss {loss:.4f}; " + ", ".join(
        f"{a}-{b}: {own.mean():.3f} of {len(own)}" for a, b, own in bands if len(own)
    )
