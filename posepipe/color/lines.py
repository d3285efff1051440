"""Short lines across a pose's outline, and points all over it, at which the image is read."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.color.ends import NO_COLOR, OFFSETS, ROOM, SAMPLES, find_ends, own_colors, read_lines
from posepipe.compute.jit import allocating, inlined, inner
from posepipe.compute.simd import WIDTH, bits, counting, lesser, load, lowest_bit
from posepipe.compute.threads import spread
from posepipe.geometry.vectors import pixel_at, rotate, row
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene
from posepipe.scene.picture import HUES, Layer, Picture
from posepipe.stages.refinement.rendering.window import (
    Canvas,
    Lattice,
    canvas_of,
    frame_pixel,
    in_frame,
    lattice_for,
    render_onto,
    tolerances,
)

LINES, BODY = 160, 256
# A step is a pixel, or this share of the root of the silhouette's area if that is more.
STEP = 1 / 80
# A pose is rendered on about this many fragments, and its box on at most this many.
DRAWN_FRAGMENTS, BOX_FRAGMENTS = 5000.0, 30_000.0
# The depth hides what lies this share of d behind it, or twice the loose tolerance.
HIDING = 0.06

LINE = np.dtype(
    [(name, np.float32) for name in ("u", "v", "z", "du", "dv", "inwards", "outwards", "seen", "offset", "strength")]
)


class Lines(NamedTuple):
    """For n poses. Each of `lines` (n, LINES) starts at the outline's pixel (u, v), and points outwards along (du, dv).

    It is free of other stretches of the outline for so many pixels `inwards` and `outwards`, and `seen` is 1 unless
    it is hidden or out of the frame. The part likeliest ends at its `offset`, in steps outwards, and `strength` says
    how plainly. `pitch` (n,) is the step in pixels. From the inside out, `own` (n, LINES, SAMPLES) runs from 1 for the
    part's colours to -1 for those round it, `edges` (n, LINES, OFFSETS) from 0 to 1, and `responses`, like those,
    say how much the part seems to end there. For points all over the visible part, `light` (n, BODY) is their step of
    lightness, or -1 if there is no point, and `slant` (n, BODY, 2) is the x and y of their normals.
    """

    lines: np.ndarray
    pitch: np.ndarray
    own: np.ndarray
    edges: np.ndarray
    responses: np.ndarray
    light: np.ndarray
    slant: np.ndarray


def cross_outlines(scene: Scene, picture: Picture, shape: Shape, poses: np.ndarray, zoom: float = 1.0) -> Lines:
    """For centred poses (n, 4, 4). `zoom` lengthens the steps, and then a coarser rendering serves."""
    n, sizes = len(poses), math.sqrt(shape.silhouette) * scene.lens[0] / np.maximum(poses[:, 2, 3], shape.radius)
    pitch = zoom * np.maximum(STEP * sizes, 1)
    own, edges, responses = np.empty((3, n, LINES, ROOM), np.float32)
    light, slant = np.full((n, BODY), -1, np.float32), np.zeros((n, BODY, 2), np.float32)
    found = Lines(np.zeros((n, LINES), LINE), pitch, own, edges, responses, light, slant)
    if n:
        canvas = canvas_of(scene, DRAWN_FRAGMENTS / zoom**2, BOX_FRAGMENTS / zoom**2)
        spread(_cross, n, scene, canvas, picture.layer(float(np.median(pitch))), shape, poses, found)
    places = slice(len(OFFSETS))
    return found._replace(own=own[..., :SAMPLES], edges=edges[..., places], responses=responses[..., places])


@allocating
def _cross(
    start: int, stop: int, scene: Scene, canvas: Canvas, layer: Layer, shape: Shape, poses: np.ndarray, out: Lines
) -> None:
    on_lines, on_body = np.empty((LINES, SAMPLES), np.int32), np.empty(BODY, np.int32)
    for i in range(start, stop):
        out.own[i] = out.edges[i] = out.responses[i] = 0
        lattice = lattice_for(canvas, shape, poses[i])
        if lattice.height == 0:
            continue
        nearness = np.zeros((lattice.height, lattice.width), np.float32)
        face, fragments = np.empty(nearness.shape, np.int32), np.empty(nearness.size + 1, np.int32)
        render_onto(scene.lens, shape, poses[i], lattice, nearness, face)
        hiding = max(HIDING * shape.diameter, 2 * tolerances(scene, shape, poses[i, 2, 3], 0.0).loose)
        _lay_lines(scene, lattice, nearness, hiding, SAMPLES / 2 * out.pitch[i], fragments, out.lines[i])

        read_lines(layer, out.lines[i], out.pitch[i], on_lines, out.edges[i])
        _read_body(scene, layer, lattice, nearness, hiding, fragments, on_body)
        for k in range(BODY):
            if on_body[k] != NO_COLOR:
                x, y, z = rotate(poses[i], row(shape.face_normals, face.flat[fragments[k]]))
                out.slant[i, k, 0], out.slant[i, k, 1] = (x, y) if z < 0 else (-x, -y)
                out.light[i, k] = on_body[k] // HUES**2
        own_colors(on_lines, on_body, np.zeros((2, NO_COLOR + 1), np.float32), out.own[i])
        find_ends(out.own[i], out.edges[i], out.responses[i], out.lines[i])


@inner
def _lay_lines(
    scene: Scene,
    lattice: Lattice,
    nearness: np.ndarray,
    hiding: float,
    length: float,
    fragments: np.ndarray,
    lines: np.ndarray,
) -> None:
    """Evenly along the silhouette's border. `fragments` is scratch."""
    height, width = nearness.shape
    count = 0
    for y in range(2, height - 2):
        for x in range(0, width, WIDTH):
            above, below = load(nearness, y - 1, x), load(nearness, y + 1, x)
            beside = lesser(lesser(above, below), lesser(load(nearness, y, x - 1), load(nearness, y, x + 1)))
            within = (counting(x) > 1) & (counting(x) < width - 2)
            due = bits(within & (load(nearness, y, x) > 0) & (beside == 0))
            while due:
                fragments[count], count, due = y * width + x + lowest_bit(due), count + 1, due & (due - 1)
    for k in range(min(count, LINES)):
        y, x = divmod(fragments[k * count // min(count, LINES)], width)
        du, dv = _outwards(nearness, y, x)
        if du == 0 and dv == 0:
            continue
        line, (u, v), beyond = lines[k], frame_pixel(lattice, y, x), max(abs(du), abs(dv)) * lattice.stride / 2
        line.u, line.v, line.z, line.du, line.dv = u + beyond * du, v + beyond * dv, 1 / nearness[y, x], du, dv
        line.inwards = lattice.stride * _run(nearness, y, x, -du, -dv, 1, length / lattice.stride)
        line.outwards = lattice.stride * _run(nearness, y, x, du, dv, 0, length / lattice.stride)
        # The sensor smears what lies before the outline over it, so the depth is read a little inside.
        within = min(line.inwards / lattice.stride / 2, 2.0) * 0.99
        hidden = _is_hidden(scene, lattice, nearness, round(y - within * dv), round(x - within * du), hiding)
        line.seen = in_frame(scene, u + 2 * du, v + 2 * dv) and not hidden


@inlined
def _outwards(nearness: np.ndarray, y: int, x: int) -> tuple[float, float]:
    """Away from the drawn fragments nearby; zero on a stripe too thin to have two sides."""
    du = dv = 0.0
    for dy in range(-2, 3):
        for dx in range(-2, 3):
            if nearness[y + dy, x + dx] == 0 and abs(dx * dy) < 4:
                du, dv = du + dx, dv + dy
    length = math.hypot(du, dv)
    return (du / length, dv / length) if length > 2 else (0.0, 0.0)


@inlined
def _run(nearness: np.ndarray, y: int, x: int, du: float, dv: float, drawn: int, limit: float) -> float:
    """For how many fragments the rendering stays `drawn`, or empty, in that direction."""
    for k in range(2, int(limit) + 2):
        if (pixel_at(nearness, x + k * du, y + k * dv) > 0) != (drawn > 0):
            return k - 1.0
    return limit + 1


@inlined
def _is_hidden(scene: Scene, lattice: Lattice, nearness: np.ndarray, y: int, x: int, hiding: float) -> bool:
    u, v = frame_pixel(lattice, y, x)
    return nearness[y, x] > 0 and 0 < pixel_at(scene.z, u, v) < 1 / nearness[y, x] - hiding


@inner
def _read_body(
    scene: Scene,
    layer: Layer,
    lattice: Lattice,
    nearness: np.ndarray,
    hiding: float,
    fragments: np.ndarray,
    colors: np.ndarray,
) -> None:
    """The colours of fragments spread over the rendering, which are then the first of `fragments`."""
    count = 0
    for first in range(0, nearness.size, WIDTH):
        due = bits(load(nearness, 0, first) > 0)
        for k in range(WIDTH if due else 0):
            fragments[count] = first + k
            count += due >> k & 1
    colors[:] = NO_COLOR
    for k in range(min(count, BODY)):
        fragments[k] = fragments[k * count // min(count, BODY)]
        y, x = divmod(fragments[k], lattice.width)
        u, v = frame_pixel(lattice, y, x)
        if in_frame(scene, u, v) and not _is_hidden(scene, lattice, nearness, y, x, hiding):
            colors[k] = layer.colors[int(v / layer.stride), int(u / layer.stride)]
