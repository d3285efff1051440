"""BOP's three pose errors and the recall that they give."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.geometry.sampling import sphere_directions
from posepipe.io.datasets.dataset import Instances
from posepipe.space import Poses
from posepipe.space.rotations import rotation_about, unit

STEPS = np.arange(1, 11) * 0.05
PIXEL_STEPS, REFERENCE_WIDTH = np.arange(1, 11) * 5.0, 640
MILLIMETRE_STEPS = np.arange(1, 11) * 2.0
TURNS = 315
MIN_VISIBLE = 0.1


class ScoredPart(NamedTuple):
    """`extremes` are a few vertices, whose error bounds that of the whole mesh from below."""

    mesh: Mesh
    diameter: float
    symmetries: Poses
    extremes: np.ndarray

    @classmethod
    def from_info(cls, mesh: Mesh, info: dict[str, Any]) -> "ScoredPart":
        listed = np.reshape([np.eye(4).ravel(), *map(np.ravel, info.get("symmetries_discrete", []))], (-1, 4, 4))
        turns = [Poses.identity()]
        for entry in info.get("symmetries_continuous", []):
            rotations = rotation_about(unit(entry["axis"]), np.arange(1, TURNS) * 2 * np.pi / TURNS)
            turns.append(Poses(rotations, entry["offset"] - rotations @ entry["offset"]))
        symmetries = (Poses.concatenate(turns)[:, None] @ Poses(listed[:, :3, :3], listed[:, :3, 3])).flatten()
        extremes = mesh.vertices[np.unique((mesh.vertices @ sphere_directions(24).T).argmax(axis=0))]
        return cls(mesh, info["diameter"], symmetries, extremes)


class Surface(NamedTuple):
    """The flat pixels that a posed mesh covers, its distance from the camera's centre there, and which are visible."""

    pixels: np.ndarray
    distances: np.ndarray
    visible: np.ndarray


def mssd(part: ScoredPart, estimate: Poses, truth: Poses, cap: float = np.inf) -> float:
    """The largest vertex displacement, minimised over the symmetries, but at most `cap`."""
    return _least_largest(part, estimate, truth, lambda points: points, cap)


def mspd(part: ScoredPart, estimate: Poses, truth: Poses, camera: Camera, cap: float = np.inf) -> float:
    """The same in pixels."""
    with np.errstate(all="ignore"):
        return _least_largest(part, estimate, truth, camera.project, cap)


def _least_largest(
    part: ScoredPart, estimate: Poses, truth: Poses, seen: Callable[[np.ndarray], np.ndarray], cap: float
) -> float:
    def largest(poses: Poses, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(seen(poses.apply(points)) - seen(estimate.apply(points)), axis=-1).max(axis=-1)

    options, best = truth @ part.symmetries, cap
    bounds = largest(options, part.extremes)
    for i in np.argsort(bounds):
        if not bounds[i] < best:
            break
        best = min(best, float(largest(options[i], part.mesh.vertices)))
    return best


def surface(mesh: Mesh, pose: Poses, depth: DepthMap, slack: float) -> Surface:
    """A pixel is visible at most `slack` behind the measurement, or where there is none."""
    # The toolkit's renderer puts pixel centres at halves, although its distances put them at whole numbers.
    shifted = replace(depth.camera, cx=depth.camera.cx - 0.5, cy=depth.camera.cy - 0.5)
    z = render([(mesh, pose)], shifted, depth.z.shape).z
    pixels, (fx, fy, cx, cy) = np.flatnonzero(z), depth.camera.lens
    v, u = np.divmod(pixels, z.shape[1])
    stretch = np.sqrt(((u - cx) / fx) ** 2 + ((v - cy) / fy) ** 2 + 1)
    rendered, measured = z.flat[pixels] * stretch, depth.z.flat[pixels] * stretch
    return Surface(pixels, rendered, (rendered - measured <= slack) | (measured == 0))


def vsd(estimate: Surface, truth: Surface, tolerances: np.ndarray) -> np.ndarray:
    """For each tolerance, the share of both visible masks that is in one only, or differs by that much or more."""
    wanted = truth.pixels[truth.visible]
    _, own, true = np.intersect1d(estimate.pixels, wanted, assume_unique=True, return_indices=True)
    union = len(wanted) + np.count_nonzero(estimate.visible) - np.count_nonzero(estimate.visible[own])
    gaps = np.abs(estimate.distances[own] - truth.distances[truth.visible][true])
    return 1 - np.count_nonzero(gaps < tolerances[:, None], axis=1) / max(union, 1)


def pose_errors(part: ScoredPart, depth: DepthMap, estimates: Poses, truth: Poses) -> tuple[np.ndarray, np.ndarray]:
    """MSSD, and MSPD in pixels of the reference width, as (estimates, instances). Hopeless ones are capped."""
    pixel, pairs = depth.z.shape[1] / REFERENCE_WIDTH, list(product(estimates, truth))
    spatial = [mssd(part, estimate, true, max(part.diameter, MILLIMETRE_STEPS[-1])) for estimate, true in pairs]
    projected = [mspd(part, estimate, true, depth.camera, 2 * PIXEL_STEPS[-1] * pixel) for estimate, true in pairs]
    shape = len(estimates), len(truth)
    return np.reshape(spatial, shape), np.reshape(projected, shape) / pixel


def assigned(errors: np.ndarray, threshold: float) -> np.ndarray:
    """Rows are estimates, best first. Each takes the free instance with the least error under the threshold, or -1."""
    free, instances = np.ones(errors.shape[1], bool), np.full(len(errors), -1)
    for i in np.flatnonzero((errors < threshold).any(axis=1)):
        best = np.where(free, errors[i], np.inf).argmin()
        if free[best] and errors[i, best] < threshold:
            free[best], instances[i] = False, best
    return instances


def matched(errors: np.ndarray, threshold: float) -> int:
    return int(np.count_nonzero(assigned(errors, threshold) >= 0))


class Comparison:
    """One part's results in one frame, best first, and its instances.

    Both of BOP's tasks score by the same errors, so each result's are computed once, when they are first asked for.
    """

    def __init__(self, part: ScoredPart, depth: Callable[[], DepthMap], truth: Instances, results: Instances) -> None:
        order = np.argsort(-results.values, kind="stable")
        self.part, self.depth, self.truth = part, depth, truth
        self.results = Instances(results.poses[order], results.values[order])
        self._errors = np.empty((2, 0, len(truth.values)))

    def errors(self, count: int) -> np.ndarray:
        """What `pose_errors` gives, for the best so many results."""
        if len(new := self.results.poses[self._errors.shape[1] : count]):
            more = pose_errors(self.part, self.depth(), new, self.truth.poses)
            self._errors = np.concatenate([self._errors, more], axis=1)
        return self._errors[:, :count]


def recalled(compared: Comparison, slack: float | None, count: int | None) -> np.ndarray:
    """For a part in a frame: the instances to find, then those found by VSD, MSSD and MSPD (means over thresholds).

    Without the `slack` of its visibility, VSD is left out.
    """
    part, truth = compared.part, compared.truth
    count = int(np.count_nonzero(truth.values >= MIN_VISIBLE)) if count is None else count
    most_visible = np.argsort(-truth.values, kind="stable")[:count]
    true, found = truth.poses[most_visible], compared.results.poses[:count]
    if not (true and found):
        return np.array([len(true), 0.0, 0.0, 0.0])
    spatial, projected = compared.errors(count)[..., most_visible]
    return np.array(
        [
            len(true),
            0.0 if slack is None else _matched_by_vsd(part, compared.depth(), slack, found, true),
            np.mean([matched(spatial, step * part.diameter) for step in STEPS]),
            np.mean([matched(projected, step) for step in PIXEL_STEPS]),
        ]
    )


def _matched_by_vsd(part: ScoredPart, depth: DepthMap, slack: float, estimates: Poses, truth: Poses) -> float:
    estimated, true = ([surface(part.mesh, pose, depth, slack) for pose in side] for side in (estimates, truth))
    visual = np.array([[vsd(one, other, STEPS * part.diameter) for other in true] for one in estimated])
    return float(np.mean([matched(errors, step) for errors in np.moveaxis(visual, 2, 0) for step in STEPS]))
