"""ICP's pairs, eight at a time: the part's visible surface with the pixels, and its outline with the depth edges.

Lengths are in d. Each pair asks for a small motion in one column of `rows`, which is zero without a partner.
"""

import math
from typing import Any

import numpy as np

from posepipe.geometry.edges import NO_EDGE
from posepipe.geometry.jit import inlined, inner
from posepipe.geometry.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    each,
    greater,
    lesser,
    load,
    padded,
    pixels,
    root,
    save,
    total,
    where,
)
from posepipe.geometry.vectors import Motion, add, as_motion, cross, dot, scaled, turned
from posepipe.part.probes import STEP, Probes
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene, pixel_of

# On a rounded part an edge's depth is this uncertain.
EDGE_DEPTH = 0.03
# Over missing depth, an outline may be this many times as far from its edge.
GAP_GIVE = 2.2
# Surfaces seen more obliquely than this cosine are not measured well enough to pair.
MIN_FACING = 0.15
# One view's `Probes.columns`, and how many of them are used.
Columns = tuple[np.ndarray, int]

# How a pose fits after its last step. The first six are shares of its visible points, weighted by how they face.
FIT = np.dtype(
    [
        (name, float)
        for name in (
            "confirmed",  # within the gate, weighted by how near, and off the floor and the walls
            "tight",  # the same within a third of the gate
            "background",  # within the gate on the floor or a wall
            "through",  # the sensor sees past them
            "hidden",
            "missing",
            "misfit",  # the mean residual within the gate, in the part's unit
            "edges",  # the share of the outline that has a depth edge beside it, weighted by how near
        )
    ]
)


@inlined
def columns_of(probes: Probes, view: int, most: int) -> Columns:
    """A view's probes, and how many to use. A few more than `most` cost nothing."""
    return probes.columns[view], min(padded(most), probes.counts[view])


@inlined
def _motion(pose: np.ndarray, diameter: float) -> Motion:
    """For probes as they are stored."""
    x, y, z, shift = as_motion(pose)
    return Motion(scaled(x, STEP), scaled(y, STEP), scaled(z, STEP), scaled(shift, 1 / diameter))


@inlined
def _turned(motion: Motion, columns: np.ndarray, first_row: int, k: int) -> Vectors:
    return turned(
        motion, (load(columns, first_row, k), load(columns, first_row + 1, k), load(columns, first_row + 2, k))
    )


@inlined
def _ray_through(scene: Scene, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    fx, fy, cx, cy = scene.lens
    return (x - cx) * (1 / fx), (y - cy) * (1 / fy)


@inlined
def _put_rows(rows: np.ndarray, k: int, arm: Vectors, direction: Vectors, residual: Lanes, scale: Lanes) -> None:
    """Ask the points at `arm` to move by `residual` along `direction`, with weight `scale`²."""
    shift = scaled(direction, scale)
    turn = cross(arm, shift)
    for axis in range(3):
        save(rows, axis, k, turn[axis])
        save(rows, axis + 3, k, shift[axis])
    save(rows, 6, k, residual * scale)


@inner
def pair_surface(
    scene: Scene,
    diameter: float,
    pose: np.ndarray,
    probes: Columns,
    gate: float,
    rows: np.ndarray,
    fit: Any,
    last: bool,
) -> int:
    """Return the number of rows written. Only after the `last` step does `fit` get more than its misfit."""
    (columns, size), motion, zero = probes, _motion(pose, diameter), each(0)
    seen = paired = misfit = confirmed = tight = background = through = hidden = missing = zero
    for k in range(0, size, WIDTH):
        arm, normal = _turned(motion, columns, 0, k), _turned(motion, columns, 3, k)
        point = add(arm, motion.shift)
        nearness, offset = 1 / greater(point[2], 1e-6), dot(normal, point)
        (x, y, inside), facing = pixel_of(scene, point[0] * nearness, point[1] * nearness), -offset * nearness
        # Sensors lose or smear steep surfaces, so those count less.
        trust = where((point[2] > 0) & (facing > MIN_FACING), lesser(2 * facing, 1), 0)
        measured, (ray_x, ray_y) = where(inside, pixels(scene.z, x, y), 0) * (1 / diameter), _ray_through(scene, x, y)
        residual = measured * (normal[0] * ray_x + normal[1] * ray_y + normal[2]) - offset
        closeness = 1 - residual * residual * (1 / gate**2)
        near = (trust > 0) & (measured > 0) & (closeness > 0) & (abs(measured - point[2]) < 2 * gate)
        residual = where(near, residual, 0)
        _put_rows(rows, k, arm, normal, residual, where(near, closeness * trust, 0))
        paired, misfit = paired + where(near, 1, 0), misfit + abs(residual)
        if last:
            weight, flat = facing * trust, pixels(scene.plane_width, x, y) > BACKGROUND_WIDTH * diameter
            seen += weight
            missing += where(measured > 0, 0, weight)
            through += where(~near & (measured > point[2]), weight, 0)
            background += where(near & flat, weight, 0)
            confirmed += where(near & ~flat, weight * closeness, 0)
            tight += where(near & ~flat & (abs(residual) < gate / 3), weight, 0)
            hidden += where(~near & (measured > 0) & ~(measured > point[2]), weight, 0)
    fit.misfit = diameter * total(misfit) / max(total(paired), 1)
    if last:
        share = 1 / (total(seen) + 1e-9)
        fit.confirmed, fit.tight = share * total(confirmed), share * total(tight)
        fit.background = share * total(background)
        fit.through, fit.hidden, fit.missing = share * total(through), share * total(hidden), share * total(missing)
    return padded(size)


@inner
def pair_edges(
    scene: Scene,
    diameter: float,
    pose: np.ndarray,
    probes: Columns,
    gate: float,
    weights: tuple[float, float],
    rows: np.ndarray,
    first: int,
) -> float:
    """Pair each point with the nearest edge that falls its way, and return the mean closeness.

    Two rows are written for each from `first` on, with the `weights` for across the line of sight and along it.
    """
    (columns, size), motion, paired = probes, _motion(pose, diameter), each(0)
    height, per_diameter = scene.z.shape[0], 1 / diameter
    sideways_scale, depth_scale = math.sqrt(weights[0]), math.sqrt(weights[1])
    for k in range(0, size, WIDTH):
        arm, outward = _turned(motion, columns, 0, k), _turned(motion, columns, 3, k)
        point = add(arm, motion.shift)
        ray = scaled(point, 1 / greater(point[2], 1e-6))
        x, y, inside = pixel_of(scene, ray[0], ray[1])
        du, dv = outward[0] - outward[2] * ray[0], outward[1] - outward[2] * ray[1]
        across = (du, dv, -du * ray[0] - dv * ray[1])
        length = root(dot(across, across))
        across = scaled(across, 1 / greater(length, 1e-12))

        # Which of `FALLS` is nearest to the outward direction, and where the next edge of that kind is.
        sideways = abs(du) > abs(dv)
        forwards = where(sideways, du, dv) > 0
        offset = pixels(scene.edges.offsets, x, y + (where(sideways, 0, 1) + where(forwards, 0, 2)) * height)
        edge_x, edge_y, half = (
            x + where(sideways, offset, 0),
            y + where(sideways, 0, offset),
            where(forwards, 0.5, -0.5),
        )
        rise = pixels(scene.edges.z, edge_x, edge_y) * per_diameter - point[2]
        to_x, to_y = _ray_through(scene, edge_x + where(sideways, half, 0), edge_y + where(sideways, 0, half))
        residual = point[2] * (across[0] * (to_x - ray[0]) + across[1] * (to_y - ray[1]))

        # A sensor loses steep sides, so an outline may lie anywhere in the gap beyond an edge, and deeper.
        in_gap, pixel = (residual < 0) & ~(pixels(scene.z, x, y) > 0), point[2] * (1 / scene.lens[0])
        firm, depth = where(in_gap, 1 / GAP_GIVE, 1), gate + EDGE_DEPTH
        apart = residual * firm / greater(gate + pixel, 3 * pixel)
        found = inside & (point[2] > 0) & (length > 0) & (offset < NO_EDGE) & (rise * firm > -depth) & (rise < depth)
        closeness = where(found, greater(1 - apart * apart, 0), 0)
        scale, paired = root(closeness) * firm, paired + closeness
        _put_rows(rows, first + 2 * k, arm, across, residual, scale * sideways_scale)
        _put_rows(rows, first + 2 * k + WIDTH, arm, ray, rise, where(abs(rise) < gate, scale * depth_scale, 0))
    return total(paired) / max(size, 1)
