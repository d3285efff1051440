"""Which way a depth edge runs in space."""

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import WIDTH, Vectors, bits, counting, each, flagged, load, total, where
from posepipe.compute.threads import spread
from posepipe.geometry.edges import Edges
from posepipe.geometry.sampling import Oriented
from posepipe.geometry.vectors import Lens, Vector, add, back_project, cross, dot, normalised, scaled, store, sub

# Edge pixels make a line when this share of their variance lies along it.
STRAIGHT = 0.8


@inlined
def _fall_direction(falls: np.integer) -> tuple[float, float]:
    return float(falls & 1) - float((falls >> 2) & 1), float((falls >> 1) & 1) - float((falls >> 3) & 1)


def edge_lines(edges: Edges, lens: Lens, pixels: np.ndarray, radius: float) -> Oriented:
    """Points on the edges at the given flat `pixels`, with the tangents of lines fitted within `radius`.

    Tangents stand where a surface has its normals. They turn with the near side on their left in the image,
    so that tangent x ray points outwards.
    """
    lines = Oriented(np.zeros((len(pixels), 3)), np.zeros((len(pixels), 3)))
    spread(_fit_lines, len(pixels), edges, lens, pixels, float(radius), lines)
    return lines.take(np.flatnonzero(lines.normals.any(axis=1)))


@kernel
def _fit_lines(
    start: int, stop: int, edges: Edges, lens: Lens, pixels: np.ndarray, radius: float, lines: Oriented
) -> None:
    for i in range(start, stop):
        v, u = divmod(pixels[i], edges.falls.shape[1])
        du, dv = _fall_direction(edges.falls[v, u])
        point = back_project(lens, u + du / 2, v + dv / 2, edges.z[v, u])
        reach = int(min(max(radius * lens[0] / point[2], 3.0), 30.0))
        limit = max(radius, reach * point[2] / lens[0])
        count, sums, outward, (xs, ys, zs) = _scatter(edges, lens, (u, v, reach), point, limit)
        if count < reach:
            continue
        mean = scaled(sums, 1 / count)
        xs, ys, zs = sub(xs, scaled(sums, mean[0])), sub(ys, scaled(sums, mean[1])), sub(zs, scaled(sums, mean[2]))
        tangent = _main_axis(xs, ys, zs, cross(point, outward))
        along = dot(tangent, (dot(xs, tangent), dot(ys, tangent), dot(zs, tangent)))
        if along > STRAIGHT * (xs[0] + ys[1] + zs[2]) and along > count * limit * limit / 16:
            store(lines.points, i, add(point, sub(mean, scaled(tangent, dot(mean, tangent)))))
            store(lines.normals, i, tangent)


@inlined
def _scatter(
    edges: Edges, lens: Lens, box: tuple[int, int, int], point: Vector, limit: float
) -> tuple[float, Vector, Vector, tuple[Vector, Vector, Vector]]:
    """Sums over the edge pixels in a box (u, v, reach) that lie within `limit` of its point and do not fall against it.

    They are of 1, of the offsets from the point, of the ways outwards in the image, and of the offsets' products.
    """
    (u, v, reach), (height, width), (fx, fy, cx, cy), falls = box, edges.falls.shape, lens, edges.falls
    opposite, end = (falls[v, u] << 2 | falls[v, u] >> 2) & 15, min(u + reach + 1, width)
    count = dus = dvs = zero = each(0)
    sums = xs = ys = zs = (zero, zero, zero)
    for y in range(max(v - reach, 0), min(v + reach + 1, height - 1)):
        for x in range(max(u - reach, 0), end, WIDTH):
            alike = flagged(falls, y, x, 15) & ~flagged(falls, y, x, opposite)
            if not bits(alike):
                continue
            du = where(flagged(falls, y, x, 1), 1, 0) - where(flagged(falls, y, x, 4), 1, 0)
            dv = where(flagged(falls, y, x, 2), 1, 0) - where(flagged(falls, y, x, 8), 1, 0)
            z, place = load(edges.z, y, x), counting(x)
            offset = sub(((place + du * 0.5 - cx) * (1 / fx) * z, (y - cy + dv * 0.5) * (1 / fy) * z, z), point)
            one = where(alike & (place < end) & ~(dot(offset, offset) > limit * limit), 1, 0)
            offset = scaled(offset, one)
            count, dus, dvs, sums = count + one, dus + du * one, dvs + dv * one, add(sums, offset)
            xs, ys, zs = (
                add(xs, scaled(offset, offset[0])),
                add(ys, scaled(offset, offset[1])),
                add(zs, scaled(offset, offset[2])),
            )
    return total(count), _totals(sums), (total(dus), total(dvs), 0.0), (_totals(xs), _totals(ys), _totals(zs))


@inlined
def _totals(vectors: Vectors) -> Vector:
    return total(vectors[0]), total(vectors[1]), total(vectors[2])


@inlined
def _main_axis(xs: Vector, ys: Vector, zs: Vector, guess: Vector) -> Vector:
    """Power iteration on a scatter matrix given by rows. It keeps the sign of the guess."""
    for _ in range(4):
        guess = normalised(guess)
        guess = (dot(xs, guess), dot(ys, guess), dot(zs, guess))
    return normalised(guess)
