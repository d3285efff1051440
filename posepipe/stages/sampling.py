"""Oriented points of a frame, at one part's scale."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.geometry.edges import edge_lines
from posepipe.geometry.jit import allocating, inlined, spread, together
from posepipe.geometry.lanes import WIDTH, bits, counting, floor, greater, lesser, load, lowest_bit
from posepipe.geometry.sampling import Oriented, merge_on_grid
from posepipe.geometry.vectors import Vector, back_project, dot, normalised, store
from posepipe.part.model import Model
from posepipe.scene.frame import BACKGROUND_WIDTH, Scene
from posepipe.scene.planes import SUMS, fit_plane
from posepipe.timing import timed

# Too little to recognise: where the part would span fewer pixels, nothing is sampled.
MIN_PIXELS_ACROSS = 12
# Normals use a window of (2 TAPS + 1)² pixels.
TAPS = 2
# A neighbour is on another surface if it is further in depth than this many times its distance across.
MAX_SLOPE = 3.5
# Samples stand for this many candidate pixels along a step.
OVERSAMPLING = 2.0
BANDS = 8


class Samples(NamedTuple):
    """Points of the surface with their normals, and points of the depth edges with their tangents."""

    surface: Oriented
    edges: Oriented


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
    pixels = np.flatnonzero(scene.edges.falls != 0)
    per_unit = scene.lens[0] / scene.z.flat[pixels]
    keep = scene.searched.flat[pixels] & (diameter * per_unit >= MIN_PIXELS_ACROSS)
    # A thin part that lies on the floor is within the floor's tolerance.
    if not thin:
        keep &= scene.plane_width.flat[pixels] <= BACKGROUND_WIDTH * diameter
    stride = np.maximum(step * per_unit / 3, 1).astype(np.int64)
    keep &= (pixels // scene.z.shape[1] + 2 * (pixels % scene.z.shape[1])) % (stride | 1) == 0
    return merge_on_grid(edge_lines(scene.edges, scene.lens, pixels[keep], 1.2 * step), step)[0]


def sample_scene(scene: Scene, diameter: float, step: float) -> Oriented:
    """Points about `step` apart, off the background, with normals fitted at that scale."""
    edges = np.linspace(0, len(scene.z), BANDS + 1).astype(int)
    bands: list[Oriented] = [Oriented(np.empty((0, 3)), np.empty((0, 3)))] * BANDS

    def sample_bands(start: int, stop: int) -> None:
        for band in range(start, stop):
            room = (edges[band + 1] - edges[band]) * scene.z.shape[1]
            found = Oriented(np.empty((room, 3)), np.empty((room, 3)))
            count = _sample(scene, edges[band], edges[band + 1], float(diameter), float(step), found)
            bands[band] = Oriented(found.points[:count].copy(), found.normals[:count].copy())

    spread(sample_bands, BANDS)
    dense = Oriented(*(np.concatenate(arrays) for arrays in zip(*bands, strict=True)))
    return merge_on_grid(dense, step)[0]


@allocating
def _sample(scene: Scene, top: int, bottom: int, diameter: float, step: float, found: Oriented) -> int:
    count, sums, focal = 0, np.empty(SUMS), math.sqrt(scene.lens[0] * scene.lens[1])
    width = scene.z.shape[1]
    for v in range(top, bottom if width >= WIDTH else top):
        for first in range(0, width, WIDTH):
            due = _due(scene, v, first, focal * step / OVERSAMPLING, diameter * focal, BACKGROUND_WIDTH * diameter)
            while due:
                u, due = first + lowest_bit(due), due & (due - 1)
                spacing = int(min(max(0.7 * step * focal / scene.z[v, u] / TAPS + 0.5, 1.0), 1e4))
                point, normal = surface_at(scene, u, v, spacing, sums)
                if point[2] > 0:
                    store(found.points, count, point)
                    store(found.normals, count, normal)
                    count += 1
    return count


@inlined
def _due(scene: Scene, v: int, first: int, pitch: float, span: float, widest: float) -> int:
    """A bit for each pixel from `first` on that is sampled. `pitch` and `span` are in pixels at a depth of 1."""
    start = min(first, scene.z.shape[1] - WIDTH)
    wanted = (load(scene.searched, v, start) > 0) & ~(load(scene.plane_width, v, start) > widest)
    if not bits(wanted):
        return 0
    z, u = load(scene.z, v, start), counting(start)
    stride = floor(lesser(greater(pitch / z + 0.5, 1), 1e4))
    # Under a half, what is left of a whole number is nothing.
    on_grid = greater(u - floor((u + 0.5) / stride) * stride, v - floor((v + 0.5) / stride) * stride) < 0.5
    return bits(wanted & on_grid & ~(z * MIN_PIXELS_ACROSS > span)) >> (first - start)


@inlined
def surface_at(scene: Scene, u: int, v: int, spacing: int, sums: np.ndarray) -> tuple[Vector, Vector]:
    """The point and normal of a plane fitted round a valid pixel; the point's z is 0 if there is no surface."""
    z, (fx, fy, cx, cy) = np.float64(scene.z[v, u]), scene.lens
    gap, slack = MAX_SLOPE * spacing * z / fx, 3 * scene.noise * z * z
    n = su = sv = sw = uu = uv = vv = uw = vw = 0.0
    for j in range(-TAPS, TAPS + 1):
        y = v + j * spacing
        for i in range(-TAPS, TAPS + 1):
            x = u + i * spacing
            if 0 <= y < scene.z.shape[0] and 0 <= x < scene.z.shape[1]:
                other = scene.z[y, x]
                if other > 0 and abs(other - z) <= gap * max(abs(i), abs(j)) + slack:
                    w = 1.0 / other
                    n, su, sv, sw = n + 1, su + i, sv + j, sw + w
                    uu, uv, vv, uw, vw = uu + i * i, uv + i * j, vv + j * j, uw + i * w, vw + j * w
    if n < 0.4 * (2 * TAPS + 1) ** 2:
        return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for k, term in enumerate((n, su, sv, sw, uu, uv, vv, uw, vw)):
        sums[k] = term
    a, b, c = fit_plane(sums)
    a, b = a / spacing, b / spacing
    normal = normalised((-a * fx, -b * fy, -(c + a * (cx - u) + b * (cy - v))))
    point = back_project(scene.lens, u, v, z)
    if dot(normal, normalised(point)) > -0.15:
        return (0.0, 0.0, 0.0), normal
    return point, normal
