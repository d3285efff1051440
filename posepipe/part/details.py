"""What tells the turns of a nearly symmetric part apart, and which way a view leaves a part free to slide."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.sampling import Oriented
from posepipe.part.symmetry_search import GOLDEN_TURNS, REACH, Fit, SymmetrySearch, elements_to_test
from posepipe.space import Poses, Symmetry
from posepipe.space.rotations import rotation_about

# Lengths are relative to the diameter. A part is nearly round if its turns miss by less than this,
NEARLY_ROUND = 0.035
# and a point belongs to a detail if they carry it this far from the surface.
DETAIL = 0.015
POINTS, MARKS, TURNS = 6000, 80, 72
# What a symmetry passes over is shallower and smaller, so it takes more points to find.
FAINT_DETAIL, FAINT_POINTS = 0.005, 16_000
# A point is compared with the surface under this many of the turns.
PROBED = 5
# A direction is free if the visible normals have less than this share of their square along it.
FREE = 0.16


class Details(NamedTuple):
    """`turns` (n, 4, 4) carry the part nearly onto itself, the identity first. There are none if it has no details.

    `points`, with their `normals`, are where it differs from its symmetric self: with `signs` 1 only the part has
    surface there, with -1 only the symmetric shape. `depths` are how far they lie from the other's surface.
    """

    turns: np.ndarray
    points: np.ndarray
    normals: np.ndarray
    signs: np.ndarray
    depths: np.ndarray

    def moved(self, centre: np.ndarray, size: float) -> "Details":
        """About `centre`, and `size` times as large."""
        turns = Poses(self.turns[:, :3, :3], self.turns[:, :3, 3])
        turns = Poses(turns.rotation, (turns.apply(centre) - centre) * size)
        return Details(
            turns.as_matrix(), (self.points - centre) * size, self.normals.copy(), self.signs, self.depths * size
        )


NO_DETAILS = Details(np.empty((0, 4, 4)), np.empty((0, 3)), np.empty((0, 3)), np.empty(0), np.empty(0))


def find_details(search: SymmetrySearch, surface: Oriented, axes: np.ndarray) -> Details:
    """For a unit-size part, with samples of its `surface`, that may be nearly round about one of `axes`."""
    fit = _roundest(search, axes)
    return NO_DETAILS if fit is None else _details_under(search, fit, surface.take(slice(POINTS)), DETAIL)


def find_ignored_details(search: SymmetrySearch, surface: Oriented, fit: Fit) -> Details:
    """Those that the part's own symmetry passes over. An exact symmetry has none."""
    if fit.symmetry.kind in ("none", "spherical"):
        return NO_DETAILS
    return _details_under(search, fit, surface.take(slice(FAINT_POINTS)), FAINT_DETAIL)


def _details_under(search: SymmetrySearch, fit: Fit, surface: Oriented, least: float) -> Details:
    elements = elements_to_test(fit.symmetry)
    probes = np.swapaxes(elements[np.unique(np.linspace(0, len(elements) - 1, PROBED).astype(int))], 1, 2)
    turned = Oriented((surface.points - fit.centre) @ probes + fit.centre, surface.normals @ probes)
    distances = search.tree.nearest(turned.points, REACH)[0]
    usual = np.median(distances, axis=0)
    plain = usual < least / 2
    own = _deepest(np.hstack(surface), usual, least)
    lacking = _deepest(np.dstack(turned)[:, plain], distances[:, plain], least)
    if len(own) + len(lacking) < MARKS / 10:
        return NO_DETAILS
    marks, rotations = np.concatenate([own, lacking]), fit.symmetry.sample(TURNS)
    turns = Poses(rotations, fit.centre - rotations @ fit.centre).as_matrix()
    return Details(turns, marks[:, :3], marks[:, 3:6], np.repeat([1.0, -1.0], [len(own), len(lacking)]), marks[:, 6])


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


def _deepest(rows: np.ndarray, distances: np.ndarray, least: float) -> np.ndarray:
    """A sample of the rows whose points stand out most, each with its distance appended."""
    deep = distances > max(least, 0.25 * distances.max(initial=0))
    marks = np.column_stack([rows[deep], distances[deep]])
    return marks[np.unique(np.linspace(0, len(marks) - 1, min(MARKS, len(marks))).astype(int))]
