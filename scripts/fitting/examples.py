"""Rows of features with the truth about each, as a network is fitted on them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fitting.cells import SIMULATED
from fitting.steps import Key
from posepipe.stages.network import Features

# Every nth simulated cell is kept out of the fit, to check it on.
HELD_OUT = 10
# The networks must also serve poses that come without votes.
VOTELESS_SHARE = 0.1


class Examples(NamedTuple):
    """Named features, with `labels` (n, outputs), their weights, and whether each is held out."""

    features: Features
    labels: np.ndarray
    weights: np.ndarray
    held_out: np.ndarray

    @classmethod
    def of(cls, key: Key, features: Features, labels: np.ndarray, weights: np.ndarray | float) -> "Examples":
        held_out = key.source == SIMULATED and key.number % HELD_OUT == 0
        narrow = {name: np.asarray(values, np.float32) for name, values in features.items()}
        return cls(narrow, labels, weights * np.ones(len(labels)), np.full(len(labels), held_out))

    def take(self, which: np.ndarray) -> "Examples":
        return Examples({name: values[which] for name, values in self.features.items()}, *(a[which] for a in self[1:]))


def joined(sets: Iterable[Examples | None]) -> Examples | None:
    """None stands for no examples."""
    if not (given := [one for one in sets if one is not None]):
        return None
    features = {name: np.concatenate([one.features[name] for one in given]) for name in given[0].features}
    return Examples(features, *(np.concatenate(column) for column in list(zip(*given, strict=True))[1:]))
