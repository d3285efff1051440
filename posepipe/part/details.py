"""What tells the turns of a nearly round part apart, and the directions in which a view leaves a part free to slide."""

from typing import NamedTuple

import numpy as np

from posepipe.part.symmetry_search import GOLDEN_TURNS, REACH, Fit, SymmetrySearch
from posepipe.space import Poses, Symmetry
from posepipe.space.rotations import rotation_about

# Lengths are relative to the diameter. A part is nearly round if its turns miss by less than this,
NEARLY_ROUND = 0.035
# and a point belongs to a detail if they carry it this far from the surface.
DETAIL = 0.015
POINTS, MARKS, TURNS = 6000, 80, 72
# A direction is free if the visible normals have less than this share of their square along it.
FREE = 0.16


class Details(NamedTuple):
    """`turns` (n, 4, 4) go round the part's axis; there are none unless it is nearly round and has details.

    `points` are where it differs from its round self: with `signs` 1 only the part has surface there, with -1 only
    the round shape.
    """

    turns: np.ndarray
    points: np.ndarray
    signs: np.ndarray

    def moved(self, centre: np.ndarray, size: float) -> "Details":
        """About `centre`, and `size` times as large."""
        turns = Poses(self.turns[:, :3, :3], self.turns[:, :3, 3])
        turns = Poses(turns.rotation, (turns.apply(centre) - centre) * size)
        return Details(turns.as_matrix(), (self.points - centre) * size, self.signs)


def find_details(search: SymmetrySearch, points: np.ndarray, axes: np.ndarray) -> Details:
    """For a unit-size part, with `points` on its surface, that may be nearly round about one of `axes`."""
    nothing = Details(np.empty((0, 4, 4)), np.empty((0, 3)), np.empty(0))
    fit = _roundest(search, axes)
    if fit is None:
        return nothing
    points, probes = points[:POINTS], rotation_about(np.asarray(fit.symmetry.axis), GOLDEN_TURNS[:5])
    turned = (points - fit.centre) @ np.swapaxes(probes, 1, 2) + fit.centre
    distances = search.tree.nearest(turned, REACH)[0]
    usual = np.median(distances, axis=0)
    own, lacking = _deepest(points, usual), _deepest(turned[:, usual < DETAIL / 2], distances[:, usual < DETAIL / 2])
    if len(own) + len(lacking) < MARKS / 10:
        return nothing
    rotations = fit.symmetry.sample(TURNS)
    turns = Poses(rotations, fit.centre - rotations @ fit.centre).as_matrix()
    return Details(turns, np.concatenate([own, lacking]), np.repeat([1.0, -1.0], [len(own), len(lacking)]))


def free_direction(points: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The unit vector along which the visible points slide in their own surface; zero if they are held."""
    if len(points) < 3:
        return np.zeros(3)
    extent = np.cov(points.T)
    # Within a plane every direction is free, so the part's length breaks the tie.
    vector = np.linalg.eigh(normals.T @ normals / len(normals) - 0.05 * extent / (np.trace(extent) + 1e-30))[1][:, 0]
    return vector * (np.mean((normals @ vector) ** 2) < FREE)


def _roundest(search: SymmetrySearch, axes: np.ndarray) -> Fit | None:
    misfits = [search.residuals(rotation_about(axis, GOLDEN_TURNS)).mean() for axis in axes]
    if min(misfits) > NEARLY_ROUND:
        return None
    plain = search.fit(Symmetry.revolution(axes[np.argmin(misfits)]), turn=True)
    flipped = search.fit(Symmetry.revolution(np.asarray(plain.symmetry.axis), flip=True), turn=True)
    return flipped if flipped.residual < 1.5 * plain.residual else plain


def _deepest(points: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """A sample of the points that stand out most."""
    return points[distances > max(DETAIL, 0.4 * distances.max(initial=0))][:MARKS]
