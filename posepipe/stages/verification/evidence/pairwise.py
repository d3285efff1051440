"""Comparing two rival poses at full resolution, on the pixels where they differ: a keyway, a head, a little length."""

from typing import Any

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import WIDTH, SimdFloat, bits, each, greater, lesser, pixels, total, where
from posepipe.compute.threads import spread
from posepipe.geometry.edges import FALLS
from posepipe.scene.frame import Scene, are_in_frame
from posepipe.stages.verification.evidence.renderings import (
    Placed,
    Renderings,
    depths_at,
    depths_in_row,
    lattice_of,
    limits_of,
    render_each,
    tolerances_of,
)
from posepipe.stages.verification.evidence.window import Tolerances, canvas_of, frame_pixel, frame_pixels

# Every pixel is used, unless the part takes more than about this many, or its box this many.
DRAWN_FRAGMENTS, BOX_FRAGMENTS = 9000.0, 60_000.0
# Poses that differ only by a sliver along an edge differ by what the sensor cannot tell.
SLIVER_WEIGHT = 0.1
# Two depths differ if they lie this many close tolerances apart, as the floor of a shallow pocket does from its face.
APART = 1.0

# Areas of one pose's silhouette, in pixels. The first four are where the rival's depth is not the same.
COMPARISON = np.dtype(
    [
        (name, float)
        for name in (
            "refutes",  # the pose is confirmed, and the sensor sees through the rival
            "adds",  # it is confirmed, and the rival has nothing there
            "refuted",  # the sensor sees through it
            "unseen",  # it is hidden, or nothing is measured
            "shared",  # both are confirmed,
            "closer",  # and by how many close tolerances it fits better there
        )
    ]
)


def compare_pairs(scene: Scene, rivals: Placed, pairs: np.ndarray, slack: float) -> np.ndarray:
    """A `COMPARISON` for each pair (n, 2) of a pose and its rival."""
    renderings = render_each(canvas_of(scene, DRAWN_FRAGMENTS, BOX_FRAGMENTS), rivals)
    comparisons = np.zeros(len(pairs), COMPARISON)
    spread(_compare_each, len(pairs), scene, renderings, tolerances_of(scene, rivals, slack), pairs, comparisons)
    return comparisons


@kernel
def _compare_each(
    start: int,
    stop: int,
    scene: Scene,
    drawn: Renderings,
    limits: np.ndarray,
    pairs: np.ndarray,
    comparisons: np.ndarray,
) -> None:
    for p in range(start, stop):
        _compare(scene, drawn, pairs[p, 0], pairs[p, 1], limits_of(limits, pairs[p, 0]), comparisons[p])


@inlined
def _compare(scene: Scene, drawn: Renderings, own: int, rival: int, limits: Tolerances, sums: Any) -> None:
    """Depths are in close tolerances."""
    lattice, unit = lattice_of(drawn, own), 1 / limits.close
    stride, loose, ledge = lattice.stride, limits.loose * unit, limits.ledge * unit
    apart = min(1.3 * ledge, APART)
    shared = closer = unseen = refutes = adds = refuted = each(0)
    for y in range(lattice.height):
        for x in range(0, lattice.width, WIDTH):
            (u, v), depth = frame_pixel(lattice, y, x), depths_in_row(drawn, own, y, x) * unit
            us, vs = frame_pixels(lattice, y, x)
            counts = (depth < np.inf) & are_in_frame(scene, us, vs)
            if not bits(counts):
                continue
            other, measured = depths_at(drawn, rival, u, v, stride) * unit, pixels(scene.z, us, vs) * unit
            error, rivals_error, alike = measured - depth, abs(measured - other), abs(depth - other) < apart
            both = counts & alike & (greater(abs(error), rivals_error) < loose)
            shared, closer = shared + where(both, 1, 0), closer + where(both, rivals_error - abs(error), 0)
            if not bits(counts & ~alike):
                continue
            gap = _nearest_beside(drawn, rival, u, v, stride, depth * limits.close, limits.fringe)
            sliver = gap * unit < apart / 2
            weight = where(counts & ~alike, where(sliver, SLIVER_WEIGHT, 1), 0)
            seen, confirmed = (measured > 0) & ~(error < -loose), abs(error) < lesser(rivals_error * 0.6, 1.5)
            unseen += where(seen, 0, weight)
            refutes += where(seen & confirmed & (other < depth), weight, 0)
            adds += where(seen & confirmed & (other > depth), weight, 0)
            refuted += where(seen & ~confirmed & (error > min(ledge, APART)) & (other > depth), weight, 0)
    area = stride**2
    sums.shared, sums.closer, sums.unseen = area * total(shared), area * total(closer), area * total(unseen)
    sums.refutes, sums.adds, sums.refuted = area * total(refutes), area * total(adds), area * total(refuted)


@inlined
def _nearest_beside(
    drawn: Renderings, rival: int, u: float, v: float, stride: int, depth: SimdFloat, reach: float
) -> SimdFloat:
    """How near the rival comes to that depth, `reach` pixels to any side."""
    nearest = each(np.inf)
    for du, dv in FALLS:
        nearest = lesser(abs(depths_at(drawn, rival, u + du * reach, v + dv * reach, stride) - depth), nearest)
    return nearest
