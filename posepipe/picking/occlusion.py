"""What covers an instance: from the camera, and from above."""

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import lane
from posepipe.compute.threads import spread
from posepipe.geometry.edges import FALLS
from posepipe.geometry.vectors import pixel_at
from posepipe.part.model import Placed
from posepipe.scene.frame import Scene
from posepipe.space import Poses
from posepipe.space.rotations import axes_about
from posepipe.stages.refinement.rendering.window import Canvas, Tolerances, canvas_of, frame_pixel, in_frame
from posepipe.stages.verification.evidence.renderings import (
    Renderings,
    depths_at,
    depths_in_row,
    lattice_of,
    limits_of,
    render_each,
    tolerances_of,
)

DRAWN_FRAGMENTS, BOX_FRAGMENTS = 700.0, 14_000.0
# A silhouette is followed this many frames past the frame's edge.
BEYOND = 3.0
# Something hides a surface if it is measured this many ledges before it, times the ledge's share of the close
# tolerance: a thin part's pose tilts to meet what lies on it. Never less than so many noise deviations.
IN_FRONT, IN_FRONT_SIGMAS = 0.8, 1.5
# From above, parts are seen from this many times the scene's width, with this many pixels across the smallest.
HIGH, PIXELS_ACROSS = 20.0, 400.0
# One lies on another if it covers this share of the smaller of the two. Neighbours that touch overlap by less.
LEAST_OVERLAP = 0.01


def visible_shares(scene: Scene, placed: Placed, slack: float) -> np.ndarray:
    """The share of each silhouette that is in the frame, and behind neither the measured surface nor another pose."""
    drawn = render_each(canvas_of(scene, DRAWN_FRAGMENTS, BOX_FRAGMENTS, BEYOND), placed)
    shares = np.zeros(len(drawn.lattices))
    spread(_count_visible, len(shares), scene, drawn, tolerances_of(scene, placed, slack), _near(drawn), shares)
    return shares


def lying_on(placed: Placed, up: np.ndarray) -> np.ndarray:
    """Whether pose j lies on pose i, at [i, j]: it is over it, and near enough to be in the way of lifting it."""
    centres = np.concatenate([poses[:, :3, 3] for _, poses in placed])
    sizes = np.concatenate([np.full(len(poses), shape.diameter) for shape, poses in placed])
    middle = centres.mean(axis=0)
    height = HIGH * (np.linalg.norm(centres - middle, axis=1).max() + sizes.max())
    overhead = Poses(axes_about(-up), middle + height * up).inverse().as_matrix()
    focal = float(PIXELS_ACROSS * height / sizes.min())
    canvas = Canvas((focal, focal, 0.0, 0.0), (-focal, -focal, focal, focal), DRAWN_FRAGMENTS, BOX_FRAGMENTS)
    drawn = render_each(canvas, [(shape, overhead @ poses) for shape, poses in placed])
    areas, covered = np.zeros(len(sizes)), np.zeros((len(sizes), len(sizes)))
    spread(_count_covered, len(sizes), drawn, _near(drawn), sizes, areas, covered)
    return np.asarray(covered > LEAST_OVERLAP * np.minimum(areas[:, None], areas))


def _near(drawn: Renderings) -> np.ndarray:
    """For each pose a row that lists the others whose boxes meet its own, and ends with -1."""
    left, top, stride, height, width = drawn.lattices.T
    meets = (left[:, None] < left + stride * width) & (top[:, None] < top + stride * height)
    meets &= meets.T & ~np.eye(len(meets), dtype=bool)
    order = np.argsort(~meets, axis=1, kind="stable")
    return np.where(np.take_along_axis(meets, order, axis=1), order, -1)


@kernel
def _count_visible(
    start: int, stop: int, scene: Scene, drawn: Renderings, limits: np.ndarray, near: np.ndarray, shares: np.ndarray
) -> None:
    for i in range(start, stop):
        lattice, own, fragments, seen = lattice_of(drawn, i), limits_of(limits, i), 0, 0
        for y in range(lattice.height):
            for x in range(lattice.width):
                (u, v), depth = frame_pixel(lattice, y, x), lane(depths_in_row(drawn, i, y, x), 0)
                if depth == np.inf:
                    continue
                fragments += 1
                if in_frame(scene, u, v) and not _behind_another(drawn, near, i, u, v, depth):
                    seen += not _behind_the_surface(scene, drawn, i, own, u, v)
        shares[i] = seen / max(fragments, 1)


@inlined
def _depth_at(drawn: Renderings, i: int, u: float, v: float) -> float:
    return float(lane(depths_at(drawn, i, u, v, lattice_of(drawn, i).stride), 0))


@inlined
def _behind_another(drawn: Renderings, near: np.ndarray, i: int, u: float, v: float, depth: float) -> bool:
    k = 0
    while near[i, k] >= 0 and _depth_at(drawn, near[i, k], u, v) >= depth:
        k += 1
    return near[i, k] >= 0


@inlined
def _behind_the_surface(scene: Scene, drawn: Renderings, i: int, limits: Tolerances, u: float, v: float) -> bool:
    """Sensors move edges, so what is in front must be wide, or else be well inside the outline and well in front."""
    measured, depth = pixel_at(scene.z, u, v), _depth_at(drawn, i, u, v)
    limit = depth - max(IN_FRONT * limits.ledge**2 / limits.close, IN_FRONT_SIGMAS * limits.deviation)
    if measured == 0 or measured > limit:
        return False
    furthest, plainly, reach = measured, True, max(limits.fringe, lattice_of(drawn, i).stride)
    for du, dv in FALLS:
        furthest = max(furthest, pixel_at(scene.z, u + du * limits.fringe, v + dv * limits.fringe))
        plainly &= measured + limits.loose < _depth_at(drawn, i, u + du * reach, v + dv * reach) < np.inf
    return furthest < limit or plainly


@kernel
def _count_covered(
    start: int,
    stop: int,
    drawn: Renderings,
    near: np.ndarray,
    sizes: np.ndarray,
    areas: np.ndarray,
    covered: np.ndarray,
) -> None:
    for i in range(start, stop):
        lattice = lattice_of(drawn, i)
        for y in range(lattice.height):
            for x in range(lattice.width):
                (u, v), depth, k = frame_pixel(lattice, y, x), lane(depths_in_row(drawn, i, y, x), 0), 0
                areas[i] += lattice.stride**2 * (depth < np.inf)
                while depth < np.inf and near[i, k] >= 0:
                    j, k = near[i, k], k + 1
                    covered[i, j] += lattice.stride**2 * (0 < depth - _depth_at(drawn, j, u, v) < sizes[i] + sizes[j])
