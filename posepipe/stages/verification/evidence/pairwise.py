"""Comparing two rival poses at full resolution, on the pixels where they differ: a keyway, a head, a little length."""

from typing import Any

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import WIDTH, Mask, SimdFloat, bits, each, greater, lesser, pixels, total, where
from posepipe.compute.threads import spread
from posepipe.geometry.edges import FALLS
from posepipe.part.model import Placed
from posepipe.scene.frame import Scene, are_in_frame
from posepipe.stages.refinement.rendering.window import Tolerances, canvas_of, frame_pixel, frame_pixels
from posepipe.stages.verification.evidence.renderings import (
    Renderings,
    depths_at,
    depths_in_row,
    lattice_of,
    limits_of,
    render_each,
    tolerances_of,
)

# Every pixel is used, unless the part takes more than about this many, or its box this many.
DRAWN_FRAGMENTS, BOX_FRAGMENTS = 9000.0, 60_000.0
# Poses that differ only by a sliver along an edge, or by a hairline such as a slit, differ by what no sensor can tell.
SLIVER_WEIGHT = 0.02
# Two depths differ if they lie this many close tolerances apart, as the floor of a shallow pocket does from its face.
APART = 1.0
# A measurement confirms one of the two if it lies within this many of it, and this share of its way to the other.
CONFIRMS, PLAINLY_NEARER = 1.5, 0.6

# Areas of one pose's silhouette, in pixels. All but the last is where the rival's depth is not the same.
COMPARISON = np.dtype(
    [
        (name, float)
        for name in (
            "refutes",  # the pose is confirmed, and the sensor sees through the rival
            "stands",  # it is confirmed, and stands out of the rival
            "adds",  # it is confirmed, and the rival has nothing there
            "refuted",  # the sensor sees through it
            "filled",  # it has a hollow, and the rival's surface is measured over it
            "shared",  # both are confirmed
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
    shared = refutes = stands = adds = refuted = filled = each(0)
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
            shared += where(both, 1, 0)
            if not bits(counts & ~alike):
                continue
            nearest, furthest = _range_beside(drawn, rival, u, v, stride, limits.fringe)
            nearest, furthest = lesser(nearest * unit, other), greater(furthest * unit, other)
            sliver = (depth > nearest - apart / 2) & (depth < furthest + apart / 2)
            across, down = depths_at(drawn, own, u + stride, v, stride), depths_at(drawn, own, u, v + stride, stride)
            hairline = _is_nearer(across * unit, other, depth) | _is_nearer(down * unit, other, depth)
            weight = where(counts & ~alike, where(sliver | hairline, SLIVER_WEIGHT, 1), 0)
            seen, overlap = (measured > 0) & ~(error < -loose), other < np.inf
            confirmed = seen & (abs(error) < lesser(rivals_error * PLAINLY_NEARER, CONFIRMS))
            covered = (other < depth) & (rivals_error < lesser(abs(error) * PLAINLY_NEARER, CONFIRMS))
            refutes += where(confirmed & (other < depth), weight, 0)
            stands += where(confirmed & (other > depth) & overlap, weight, 0)
            adds += where(confirmed & ~overlap, weight, 0)
            refuted += where(seen & ~confirmed & (error > min(ledge, APART)) & (other > depth), weight, 0)
            filled += where(covered, weight, 0)
    area = stride**2
    sums.refutes, sums.stands, sums.adds = area * total(refutes), area * total(stands), area * total(adds)
    sums.refuted, sums.filled, sums.shared = area * total(refuted), area * total(filled), area * total(shared)


@inlined
def _is_nearer(depth: SimdFloat, one: SimdFloat, other: SimdFloat) -> Mask:
    return abs(depth - one) < abs(depth - other)


@inlined
def _range_beside(
    drawn: Renderings, rival: int, u: float, v: float, stride: int, reach: float
) -> tuple[SimdFloat, SimdFloat]:
    """The rival's least and greatest depth, `reach` pixels to each side."""
    nearest, furthest = each(np.inf), each(0)
    for du, dv in FALLS:
        beside = depths_at(drawn, rival, u + du * reach, v + dv * reach, stride)
        nearest, furthest = lesser(beside, nearest), greater(beside, furthest)
    return nearest, furthest
