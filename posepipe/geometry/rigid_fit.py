"""The rigid motion that takes one set of instances to another."""

import numpy as np

from posepipe.space import Poses
from posepipe.space.rotations import nearest_rotation

REFITS = 4


def rigid_fit(source: np.ndarray, target: np.ndarray) -> Poses:
    """Least squares on points (instances, n, 3), in which an instance counts less the worse it fits."""
    weights = np.ones(len(source))
    for _ in range(REFITS):
        a, b = (np.average(points.mean(axis=1), axis=0, weights=weights) for points in (source, target))
        rotation = nearest_rotation(np.einsum("n,npi,npj->ij", weights, target - b, source - a))
        fit = Poses(rotation, b - rotation @ a)
        errors = np.linalg.norm(fit.apply(source) - target, axis=2).mean(axis=1)
        weights = 1 / (1 + (errors / (np.median(errors) + 1e-12)) ** 2) ** 2
    return fit
