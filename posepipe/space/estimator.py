"""Mean Shift on poses, with scikit-learn's interface."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from posepipe.space.index import PoseIndex
from posepipe.space.meanshift import mean_shift
from posepipe.space.metric import PoseSpace
from posepipe.space.poses import Poses


class PoseMeanShift(ClusterMixin, BaseEstimator):
    """Cluster poses: `Poses`, homogeneous matrices (n, 4, 4), or those flattened to rows (n, 16).

    `bandwidth` is the radius in the object's unit. It defaults to the paper's 1.5 λmin, but at least
    a quarter of λmax, since λmin vanishes for a flat part. Fitting sets `cluster_centers_`
    (homogeneous matrices, densest first), their `scores_`, and `labels_`: the nearest centre to each pose.
    """

    def __init__(self, space: PoseSpace, bandwidth: float | None = None, max_iter: int = 100) -> None:
        self.space = space
        self.bandwidth = bandwidth
        self.max_iter = max_iter

    def fit(self, X: Poses | ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> PoseMeanShift:
        spread = self.space.moments.eigenvalues
        radius = max(1.5 * spread[0], spread[-1] / 4) if self.bandwidth is None else self.bandwidth
        modes = mean_shift(self.space, self._poses(X), radius, weights=sample_weight, max_iterations=self.max_iter)
        self.cluster_centers_ = modes.poses.as_matrix()
        self.scores_ = modes.scores
        self.labels_ = self.predict(X)
        return self

    def predict(self, X: Poses | ArrayLike) -> np.ndarray:
        """The nearest centre to each pose."""
        check_is_fitted(self)
        return PoseIndex(self.space, self.cluster_centers_).nearest(self._poses(X)).indices[:, 0]

    def _poses(self, X: Poses | ArrayLike) -> Poses:
        if isinstance(X, Poses):
            return X.flatten()
        matrices, side = np.asarray(X, float), self.space.symmetry.dimension + 1
        if matrices.shape[1:] == (side * side,):
            matrices = matrices.reshape(-1, side, side)
        return Poses.from_matrix(matrices).flatten()
