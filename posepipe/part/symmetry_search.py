"""Finding a part's proper symmetry group from its surface alone.

Every point group but the trivial one is a turn about a main axis, with or without a half turn
about a second axis at a fixed angle to the first. So the search proposes main axes, finds their
order, sweeps the second axis round them, and keeps the largest group that fits. Groups are built
exact and then fitted to the surface as a whole, so the result is closed by construction.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from posepipe.geometry.mesh import Mesh
from posepipe.geometry.sampling import sample_surface, sphere_directions
from posepipe.geometry.tree import MeshTree
from posepipe.space import Symmetry, mesh_moments
from posepipe.space.rotations import perpendicular, rotation_about, rotation_axis

# Lengths here are relative to the diameter.
REACH = 0.12
# A candidate is fitted if its residual is under this before any fitting.
PROMISING = 0.03
MAX_FOLD = 72
# Surface points for a sweep, for fitting, and for the verdict.
SWEEP_POINTS, FIT_POINTS, VERDICT_POINTS = 40, 400, 3000
VERDICT_ELEMENTS = 8
# Where nine tenths of the turned surface fit to within this, a group is refused for a feature that takes this share
# of the surface and is this many times the tolerance deep.
PRECISE, FEATURE_SHARE, FEATURE_DEPTH = 0.0025, 0.002, 2.5
# Turns by multiples of the golden angle never repeat, so no finite group passes for a revolution.
GOLDEN_TURNS = np.arange(1, 13) * np.pi * (3 - np.sqrt(5))
# The angle between a 3-fold axis and the nearest 2-fold one: icosahedral, octahedral, tetrahedral.
POLYHEDRAL_TILTS = (np.arccos((1 + np.sqrt(5)) / np.sqrt(12)), np.arccos(np.sqrt(2 / 3)), np.arccos(np.sqrt(1 / 3)))
# Eigenvalues of Λ within this ratio leave their axes undetermined.
DEGENERATE = 0.85


@dataclass(frozen=True)
class Fit:
    """A group about `centre`, with the RMS and the median distance from the turned surface to itself.

    `feature` is how far the worst of it lies off, if nearly all the rest fits exactly; else 0.
    """

    symmetry: Symmetry
    centre: np.ndarray
    residual: float = 0.0
    median: float = 0.0
    feature: float = 0.0

    def passes(self, tolerance: float, others: list["Fit"]) -> bool:
        """A keyway or a pin is too small to show in the RMS, but it is there on purpose."""
        return self.feature <= FEATURE_DEPTH * tolerance and self.is_within(tolerance, others)

    def is_within(self, tolerance: float, others: list["Fit"]) -> bool:
        """Whether the misfit is small details or a scan's warp, and not the shape itself.

        A scan is off everywhere, so its median misfit is allowed on top. A mesh that has a smaller
        group exactly is precise enough for a misfit of the larger one to be real.
        """
        if self.residual <= tolerance / 4:
            return True
        exact = any(1 < _size(f.symmetry) < _size(self.symmetry) and f.residual < self.residual / 8 for f in others)
        return not exact and self.residual <= tolerance + min(self.median, tolerance / 2)


def find_symmetry(mesh: Mesh, points: np.ndarray, frame: np.ndarray, tolerance: float) -> tuple[Fit, list[Fit]]:
    """`SymmetrySearch.find` in a `frame` that turns with the mesh, so that the file's own frame has no say."""
    best, near = SymmetrySearch(Mesh(mesh.vertices @ frame, mesh.faces), points @ frame).find(tolerance)
    best, *near = (
        replace(fit, symmetry=_turned(fit.symmetry, frame), centre=frame @ fit.centre) for fit in (best, *near)
    )
    return best, near


class SymmetrySearch:
    """Tests groups against one surface, which is scaled to diameter 1."""

    def __init__(self, mesh: Mesh, points: np.ndarray) -> None:
        """`points` sample the visible part of `mesh`, in a random order."""
        self._mesh, self._points, self.tree = mesh, points, MeshTree(mesh)
        self._moments, self._sweep = mesh_moments(mesh.vertices, mesh.faces), points

    def find(self, tolerance: float) -> tuple[Fit, list[Fit]]:
        """The largest group whose residual is within `tolerance`, and larger ones that nearly fit."""
        fits = [Fit(Symmetry.none(), self._moments.centroid)]
        if self._is_isotropic():
            fits.append(self.fit(Symmetry.spherical(), turn=False))
        for axis in self._main_axes():
            best = _largest(fits, tolerance)
            if best.symmetry.order is None or best.symmetry.name in ("octahedral", "icosahedral"):
                break
            if not _has_axis(best.symmetry, axis) or best.symmetry.name in ("cyclic 2", "dihedral 2"):
                fits.extend(self._groups_about(axis, tolerance))
        best = _largest(fits, tolerance)
        near = {}
        for fit in sorted(fits, key=lambda fit: -fit.residual):
            if fit.residual < PROMISING and _size(fit.symmetry) > _size(best.symmetry):
                near[fit.symmetry.name] = fit
        return best, sorted(near.values(), key=lambda fit: fit.residual)

    def fit(self, symmetry: Symmetry, *, turn: bool) -> Fit:
        """Move the group's centre, and with `turn` its axes, to where it fits best (Gauss-Newton)."""
        centre, points = self._moments.centroid, self._points[:FIT_POINTS]
        if symmetry.kind == "none":
            return Fit(symmetry, centre)
        for _ in range(10):
            elements = elements_to_test(symmetry)
            each = elements[np.arange(len(points)) % len(elements)]
            arms = points - centre
            turned = np.einsum("nij,nj->ni", each, arms)
            distances, out = self.tree.nearest(turned + centre, REACH)
            back = np.einsum("nji,nj->ni", each, out)
            jacobian = np.hstack([out - back, turn * (np.cross(turned, out) - np.cross(arms, back))])
            # Details that break the symmetry must not drag its axes.
            weighted = jacobian.T / (1 + (distances / (2 * np.median(distances) + 1e-4)) ** 2)
            step = -np.linalg.solve(weighted @ jacobian + 0.02 * np.eye(6), weighted @ distances)
            centre, angle = centre + step[:3], np.linalg.norm(step[3:])
            if angle > 0:
                symmetry = _turned(symmetry, rotation_about(step[3:] / angle, angle))
            if np.abs(step).max() < 2e-5:
                break
        return self._verdict(symmetry, centre)

    def residuals(self, rotations: np.ndarray, count: int = SWEEP_POINTS) -> np.ndarray:
        """A quick residual for each rotation (n, 3, 3) about the centroid."""
        centre = self._moments.centroid
        distances, _ = self.tree.nearest((self._sweep[:count] - centre) @ np.swapaxes(rotations, 1, 2) + centre, REACH)
        return np.sqrt((distances**2).mean(axis=1))

    def _verdict(self, symmetry: Symmetry, centre: np.ndarray) -> Fit:
        """The RMS is that of the upper-quartile element: a group's misfit is shared by at least half its elements."""
        distances = self._misses(elements_to_test(symmetry), centre)
        residual = np.sqrt(np.quantile((distances**2).mean(axis=1), 0.75, method="higher"))
        median, most, worst = np.quantile(distances, [0.5, 0.9, 1 - FEATURE_SHARE])
        return Fit(symmetry, centre, float(residual), float(median), float(worst * (most < PRECISE)))

    def _misses(self, elements: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """How far (elements, points) a few of the elements carry each point from the surface."""
        few = elements[np.random.default_rng(0).permutation(len(elements))[:VERDICT_ELEMENTS]]
        return self.tree.nearest((self._points[:VERDICT_POINTS] - centre) @ np.swapaxes(few, 1, 2) + centre, REACH)[0]

    def _focus_on_features(self, fit: Fit) -> None:
        """Let half of every later sweep fall where a near-symmetry fails, since a few random points would miss it."""
        misses = self._misses(elements_to_test(fit.symmetry), fit.centre).mean(axis=0)
        self._sweep = np.concatenate([self._points[np.argsort(-misses)[: SWEEP_POINTS // 2]], self._points])

    def _is_isotropic(self) -> bool:
        values = self._moments.eigenvalues
        return bool(values[0] > DEGENERATE * values[2])

    def _main_axes(self) -> Iterator[np.ndarray]:
        """An axis of symmetry is an eigenvector of every moment; where Λ cannot tell, others or a sweep can."""
        values, vectors = np.linalg.eigh(self._moments.spread)
        lone = 0 if values[1] - values[0] > values[2] - values[1] else 2
        if self._is_isotropic():
            axes = sphere_directions(800)[:400]
            yield from _best_apart(axes, self.residuals(rotation_about(axes, 2 * np.pi / 3), 24), 3)
        yield from vectors.T[[lone, 2 - lone, 1]]
        if self._is_isotropic():
            normals, arms = sample_surface(self._mesh, 20_000).normals, self._points - self._moments.centroid
            for terms in (normals, arms * (arms**2).sum(axis=1, keepdims=True)):
                yield from np.linalg.eigh(terms.T @ terms)[1].T[[0, 2]]
            yield from _best_apart(axes, self.residuals(rotation_about(axes, np.pi), 24), 3)
        elif min(values[1], values[2 - lone]) > DEGENERATE * max(values[1], values[2 - lone]):
            yield from self._half_turn_axes(vectors[:, lone], np.pi / 2, 2)

    def _groups_about(self, axis: np.ndarray, tolerance: float) -> Iterator[Fit]:
        roundness = np.inf
        if self.residuals(rotation_about(axis, GOLDEN_TURNS)).mean() < PROMISING:
            yield (plain := self.fit(Symmetry.revolution(axis), turn=True))
            roundness = plain.residual
            if plain.feature > FEATURE_DEPTH * tolerance:
                self._focus_on_features(plain)
            if plain.passes(tolerance, []):
                axis = np.asarray(plain.symmetry.axis)
                yield self.fit(Symmetry.revolution(axis, flip=True), turn=True)
                if roundness <= tolerance / 4:
                    return
        fold = 1
        for fit in self._cyclic_groups(axis, tolerance):
            # On a nearly round part every order nearly fits, and none of them means anything.
            if fit.residual < 0.6 * roundness:
                yield fit
                if fit.passes(tolerance, []):
                    fold, axis = len(fit.symmetry.rotations), np.asarray(fit.symmetry.axis)
        if fold == 1:
            return
        for across in self._half_turn_axes(axis, np.pi / 2, fold):
            yield self.fit(Symmetry.dihedral(fold, axis, across), turn=True)
        for tilt in POLYHEDRAL_TILTS if fold == 3 and self._is_isotropic() else ():
            for second in self._half_turn_axes(axis, tilt, fold):
                x = np.cross(np.cross(axis, second), axis) / np.sin(tilt)
                yield self.fit(_turned(_polyhedral(tilt), np.column_stack([x, np.cross(axis, x), axis])), turn=True)

    def _cyclic_groups(self, axis: np.ndarray, tolerance: float) -> Iterator[Fit]:
        """Fit the likeliest orders, then multiples of the highest that has passed."""
        folds = np.arange(2, MAX_FOLD + 1)
        # The first step, and steps far round, which a wrong order cannot hide behind a small angle.
        steps = np.stack([np.ones_like(folds), (folds + 1) // 3, folds // 2], axis=1)
        turns = rotation_about(axis, (2 * np.pi * steps / folds[:, None]).ravel())
        quick = self.residuals(turns).reshape(steps.shape).max(axis=1)
        likely = np.flatnonzero(quick < max(min(PROMISING, 2 * quick.min()), quick.min() + tolerance))
        likely = likely[np.argsort(quick[likely].round(4), kind="stable")]
        passed, failures, fits = 1, 0, []
        for fold in folds[likely] if quick.min() < 2 * PROMISING else ():
            if fold > passed and fold % passed == 0 and failures < 3:
                yield (fit := self.fit(Symmetry.cyclic(int(fold), axis), turn=True))
                fits.append(fit)
                if not fit.passes(tolerance, fits):
                    failures += 1
                    continue
                passed, refined = fold, np.asarray(fit.symmetry.axis)
                if abs(refined @ axis) < np.cos(np.radians(1)):
                    # The axis was rough, so the quick residuals may have missed a higher order.
                    yield from self._cyclic_groups(refined, tolerance)
                    return

    def _half_turn_axes(self, axis: np.ndarray, tilt: float, fold: int) -> list[np.ndarray]:
        """The best axes for a half turn on the cone at `tilt` from `axis`, which repeats `fold` times."""
        angles = np.linspace(0, 2 * np.pi / fold, max(16, 180 // fold), endpoint=False)
        axes = rotation_about(axis, angles) @ (np.cos(tilt) * axis + np.sin(tilt) * perpendicular(axis))
        quick = self.residuals(rotation_about(axes, np.pi))
        return _best_apart(axes[quick < PROMISING], quick[quick < PROMISING], 2)


def _best_apart(axes: np.ndarray, residuals: np.ndarray, count: int) -> list[np.ndarray]:
    chosen: list[np.ndarray] = []
    for axis in axes[np.argsort(residuals, kind="stable")]:
        if len(chosen) < count and all(abs(axis @ other) < np.cos(np.radians(15)) for other in chosen):
            chosen.append(axis)
    return chosen


def elements_to_test(symmetry: Symmetry) -> np.ndarray:
    """The elements to test a group by: all but the identity, or a spread of an infinite group's."""
    if symmetry.kind == "spherical":
        return rotation_about(sphere_directions(len(GOLDEN_TURNS)), GOLDEN_TURNS)
    if symmetry.is_revolution:
        return (rotation_about(np.asarray(symmetry.axis), GOLDEN_TURNS)[:, None] @ symmetry.rotations).reshape(-1, 3, 3)
    return symmetry.rotations[1:]


def _turned(symmetry: Symmetry, rotation: np.ndarray) -> Symmetry:
    rotations = rotation @ symmetry.rotations @ rotation.T
    rotations[0] = np.eye(3)
    return replace(symmetry, rotations=rotations, axis=None if symmetry.axis is None else rotation @ symmetry.axis)


@cache
def _polyhedral(tilt: float) -> Symmetry:
    turns = rotation_about([[0, 0, 1], [np.sin(tilt), 0, np.cos(tilt)]], [2 * np.pi / 3, np.pi])
    return Symmetry.from_rotations(turns)


def _has_axis(symmetry: Symmetry, axis: np.ndarray) -> bool:
    return any(abs(rotation_axis(g) @ axis) > np.cos(np.radians(5)) for g in symmetry.rotations[1:])


def _size(symmetry: Symmetry) -> float:
    return symmetry.order or (1e9 if symmetry.kind == "spherical" else 1e6 * len(symmetry.rotations))


def _largest(fits: list[Fit], tolerance: float) -> Fit:
    return max((f for f in fits if f.passes(tolerance, fits)), key=lambda f: (_size(f.symmetry), -f.residual))
