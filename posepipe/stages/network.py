"""A small neural network over named features, stored as plain numbers. scripts/fit_score.py writes the files."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

PACKAGE = Path(__file__).parents[1]
# Each network is stored beside the code that makes its features.
SHIPPED = {
    "shortlist": PACKAGE / "stages/refinement",
    "pose": PACKAGE / "stages/verification",
    "rivals": PACKAGE / "stages/verification",
    "color": PACKAGE / "color",
    "color_rivals": PACKAGE / "color",
}
# Set by the scripts that fit and measure networks, to use others than the shipped ones.
FOLDER: Path | None = None
DECIMALS = 6

# One value for each pose, by name.
Features = dict[str, np.ndarray]


class Network(NamedTuple):
    """Features are held within the range that was fitted on, and measured from their `typical` value on a right pose.

    `layers` are weights and biases, with a rectifier between them. Several networks stand side by side along the first
    axis, and their log-odds are averaged.
    """

    names: list[str]
    low: np.ndarray
    high: np.ndarray
    typical: np.ndarray
    layers: list[tuple[np.ndarray, np.ndarray]]

    def inputs(self, features: Mapping[str, np.ndarray]) -> np.ndarray:
        """(n, names), with 0 for a typical value and the whole range 4 long."""
        values = np.clip(np.array([features[name] for name in self.names], float).T, self.low, self.high)
        return (values - self.typical) * (4 / np.maximum(self.high - self.low, 1e-9))

    def log_odds(self, inputs: np.ndarray) -> np.ndarray:
        """(n, outputs)."""
        values = inputs
        for depth, (weights, biases) in enumerate(self.layers):
            values = (np.maximum(values, 0, out=values) if depth else values) @ weights
            values += biases[:, None]
        # The last digits of a matrix product depend on the process, and results must not.
        return values.mean(axis=0).round(DECIMALS)

    def chances(self, features: Mapping[str, np.ndarray]) -> np.ndarray:
        """(n, outputs)."""
        return probability(self.log_odds(self.inputs(features)))


def file_of(name: str) -> Path:
    return (FOLDER or SHIPPED[name]) / f"{name}.json"


@cache
def load(name: str) -> Network:
    stored = json.loads(file_of(name).read_text())
    low, high, typical = np.array(list(stored["features"].values())).T
    layers = [(np.array(layer["weights"]), np.array(layer["biases"])) for layer in stored["layers"]]
    return Network(list(stored["features"]), low, high, typical, layers)


def probability(log_odds: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))


def log_odds_of(chance: np.ndarray) -> np.ndarray:
    return np.log((chance + 1e-5) / (1 - chance + 1e-5))
