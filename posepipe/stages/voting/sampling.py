"""Oriented points of a frame, at one part's scale."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import inlined, kernel
from posepipe.compute.simd import (
    WIDTH,
    Mask,
    SimdFloat,
    Vectors,
    bits,
    counting,
    each,
    flagged,
    floor,
    greater,
    lane,
    lesser,
    load,
    mark,
    pixels,
    root,
    where,
)
from posepipe.compute.threads import spread, together
from posepipe.geometry.edges.lines import edge_lines
from posepipe.geometry.sampling import Oriented, merge_on_grid
from posepipe.geometry.vectors import dot, scaled, store
from posepipe.part.model import Model
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene, are_in_frame
from posepipe.timing import timed

# Too little to recognise: where the part would span fewer pixels, nothing is sampled.
MIN_PIXELS_ACROSS = 12
# Normals use a window of (2 TAPS + 1)² pixels.
TAPS = 2
# A neighbour is on another surface if it is further in depth than this many times its distance across.
MAX_SLOPE = 3.5
# Samples stand for this many candidate pixels along a step: on a surface, and on an edge.
OVERSAMPLING, EDGE_OVERSAMPLING = 2.0, 3.0


class Samples(NamedTuple):
    """Points of the surface with their normals, and points of the depth edges with their tangents."""

    surface: Oriented
    edges: Oriented

    def outside(self, scene: Scene, mask: np.ndarray) -> "Samples":
        """Those whose pixels are not in the mask."""
        kept, (fx, fy, cx, cy), (height, width) = [], scene.lens, mask.shape
        for own in self:
            x, y, z = own.points.T
            u, v = np.clip(x / z * fx + cx + 0.5, 0, width - 1), np.clip(y / z * fy + cy + 0.5, 0, height - 1)
            kept.append(own.take(np.flatnonzero(~mask[v.astype(int), u.astype(int)])))
        return Samples(*kept)


@timed("scene")
def sample(model: Model, scene: Scene, *, edges: bool = True) -> Samples:
    """The scene at one part's scale. Edges are sampled only for a part that has edges of its own."""
    size, step = model.diameter, model.table.step
    if not (edges and model.has_edges):
        surface = sample_scene(scene, size, step)
        return Samples(surface, surface.take(slice(0)))
    return Samples(
        *together(lambda: sample_scene(scene, size, step), lambda: sample_edges(scene, size, step, model.is_thin))
    )


def sample_edges(scene: Scene, diameter: float, step: float, thin: bool) -> Oriented:
    """Points about `step` apart along the depth edges, with tangents in place of normals."""
    # A thin part that lies on the floor is within the floor's tolerance.
    chosen = _choose(scene, diameter, step / EDGE_OVERSAMPLING, np.inf if thin else BACKGROUND_WIDTH, on_edges=True)
    return merge_on_grid(edge_lines(scene.edges, scene.lens, chosen, 1.2 * step), step)[0]


def sample_scene(scene: Scene, diameter: float, step: float) -> Oriented:
    """Points about `step` apart, off the background, with normals fitted at that scale."""
    chosen = _choose(scene, diameter, step / OVERSAMPLING, BACKGROUND_WIDTH, on_edges=False)
    places = np.zeros((2, len(chosen) + WIDTH), np.float32)
    places[:, :-WIDTH] = np.divmod(chosen, scene.z.shape[1])
    dense = Oriented(*np.zeros((2, places.shape[1], 3)))
    spread(_fit_surface, -(-len(chosen) // WIDTH), scene, places, float(step), dense)
    return merge_on_grid(dense.take(slice(len(chosen))), step)[0]


def _choose(scene: Scene, diameter: float, apart: float, widest: float, *, on_edges: bool) -> np.ndarray:
    """Flat pixels about `apart` from each other, of those that are searched and on no plane wider than `widest` d."""
    chosen, focal = np.zeros(scene.z.shape, np.uint8), math.sqrt(scene.lens[0] * scene.lens[1])
    if scene.z.shape[1] >= WIDTH:
        furthest = focal * diameter / MIN_PIXELS_ACROSS
        spread(_mark, len(chosen), scene, focal * apart, furthest, float(widest * diameter), on_edges, chosen)
    return np.flatnonzero(chosen.view(bool))


@kernel
def _mark(
    start: int,
    stop: int,
    scene: Scene,
    pitch: float,
    furthest: float,
    widest: float,
    on_edges: bool,
    chosen: np.ndarray,
) -> None:
    """`pitch` is in pixels at a depth of 1."""
    width = scene.z.shape[1]
    for v in range(start, stop):
        for first in range(0, width, WIDTH):
            x = min(first, width - WIDTH)
            if on_edges and not bits(flagged(scene.edges.falls, v, x, 15)):
                continue
            wanted = (load(scene.searched, v, x) > 0) & ~(load(scene.plane_width, v, x) > widest)
            if not bits(wanted):
                continue
            z, u = load(scene.z, v, x), counting(x)
            if on_edges:
                # On slanting lines an odd number apart, which an edge in any usual direction crosses.
                stride = 2 * floor(lesser(pitch / z, 1e4) * 0.5) + 1
                wanted &= flagged(scene.edges.falls, v, x, 15) & _divides(stride, v + 2 * u)
            else:
                stride = floor(lesser(greater(pitch / z + 0.5, 1), 1e4))
                wanted &= _divides(stride, u) & _divides(stride, each(v))
            mark(chosen, v, x, wanted & ~(z > furthest), 1)


@inlined
def _divides(stride: SimdFloat, whole: SimdFloat) -> Mask:
    return whole - floor((whole + 0.5) / stride) * stride < 0.5


@kernel
def _fit_surface(start: int, stop: int, scene: Scene, places: np.ndarray, step: float, found: Oriented) -> None:
    """For eight of the `places` (v over u) at a time. Where there is no surface, the normal stays zero."""
    fx, fy, cx, cy = scene.lens
    for k in range(start * WIDTH, stop * WIDTH, WIDTH):
        v, u = load(places, 0, k), load(places, 1, k)
        z, ray = pixels(scene.z, u, v), ((u - cx) * (1 / fx), (v - cy) * (1 / fy), each(1))
        spacing = floor(lesser(greater(0.7 * step * math.sqrt(fx * fy) / TAPS / z + 0.5, 1), 1e4))
        (a, b, c), taps = _plane_round(scene, u, v, z, spacing)
        a, b = a * fx / spacing, b * fy / spacing
        normal = (-a, -b, a * ray[0] + b * ray[1] - c)
        normal = scaled(normal, 1 / root(dot(normal, normal)))
        seen = bits(~(taps < 0.4 * (2 * TAPS + 1) ** 2) & (dot(normal, ray) < -0.15 * root(dot(ray, ray))))
        for i in range(WIDTH):
            if seen >> i & 1:
                store(found.points, k + i, scaled((lane(ray[0], i), lane(ray[1], i), 1.0), lane(z, i)))
                store(found.normals, k + i, (lane(normal[0], i), lane(normal[1], i), lane(normal[2], i)))


@inlined
def _plane_round(
    scene: Scene, u: SimdFloat, v: SimdFloat, z: SimdFloat, spacing: SimdFloat
) -> tuple[Vectors, SimdFloat]:
    """(a, b, c) of z / depth = a i + b j + c at the taps (i, j) that are on the same surface, and how many are."""
    gap, slack = MAX_SLOPE / scene.lens[0] * spacing * z, 3 * scene.noise * z * z
    n = si = sj = sw = ii = ij = jj = iw = jw = each(0)
    for j in range(-TAPS, TAPS + 1):
        for i in range(-TAPS, TAPS + 1):
            x, y = u + i * spacing, v + j * spacing
            other = pixels(scene.z, x, y)
            same = are_in_frame(scene, x, y) & (other > 0) & ~(abs(other - z) > gap * max(abs(i), abs(j)) + slack)
            one, w = where(same, 1, 0), where(same, (z - other) / other, 0)
            n, si, sj, sw = n + one, si + one * i, sj + one * j, sw + w
            ii, ij, jj, iw, jw = ii + one * (i * i), ij + one * (i * j), jj + one * (j * j), iw + w * i, jw + w * j
    mean_i, mean_j, mean_w = si / n, sj / n, sw / n
    ii, ij, jj, iw, jw = ii - si * mean_i, ij - si * mean_j, jj - sj * mean_j, iw - si * mean_w, jw - sj * mean_w
    determinant = greater(ii * jj - ij * ij, 1e-6)
    a, b = (iw * jj - jw * ij) / determinant, (jw * ii - iw * ij) / determinant
    return (a, b, 1 + mean_w - a * mean_i - b * mean_j), n
