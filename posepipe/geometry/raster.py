"""A depth rasteriser on the CPU."""

from typing import NamedTuple

import numpy as np

from posepipe.geometry.camera import Camera
from posepipe.geometry.jit import inlined, inner, kernel
from posepipe.geometry.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    bits,
    counting,
    each,
    floor,
    greater,
    lane,
    lesser,
    load,
    lowest_bit,
    mark,
    save,
    where,
)
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.vectors import Lens, Motion, add, as_motion, scaled, sub, turned
from posepipe.space import Poses

# A centre on a shared edge belongs to both triangles, so that rounding opens no cracks. As a share of its coordinates.
OVERLAP = 5e-7
# Past this width it pays to work out where each row of a triangle begins and ends.
WIDE = 3 * WIDTH
NO_FACES = np.empty((0, 0), np.int32)


class Rendering(NamedTuple):
    """Depth along z (0 where nothing is drawn), and the instance and face seen (-1 there)."""

    z: np.ndarray
    instance: np.ndarray
    face: np.ndarray


class Triangle(NamedTuple):
    """On the screen. A pixel's offset from (`u`, `v`) gives the weights of the other two corners, by `second` and
    `third`; within `slack`, those tell whether it is inside. `nearness` is 1/z there and its gain to each of them.
    """

    u: float
    v: float
    second: tuple[float, float]
    third: tuple[float, float]
    slack: float
    nearness: tuple[float, float, float]
    number: int


def render(instances: list[tuple[Mesh, Poses]], camera: Camera, shape: tuple[int, ...]) -> Rendering:
    """Draw meshes, each at its `camera_from_model`, into an image (height, width)."""
    nearness = blank(shape)
    face, instance = np.full((2, *nearness.shape), -1, np.int32)
    for i, (mesh, pose) in enumerate(instances):
        own = np.full(nearness.shape, -1, np.int32)
        draw(as_triangles(Mesh(pose.apply(mesh.vertices), mesh.faces)), np.eye(4), camera.lens, False, nearness, own)
        drawn = own >= 0
        face[drawn], instance[drawn] = own[drawn], i
    z = np.divide(1, nearness, out=np.zeros_like(nearness), where=nearness > 0)
    return Rendering(*(np.ascontiguousarray(image[:, : shape[1]]) for image in (z, instance, face)))


def blank(shape: tuple[int, ...]) -> np.ndarray:
    """An image to `draw` into, of at least this height and width."""
    return np.zeros((shape[0], shape[1] + -shape[1] % WIDTH), np.float32)


def as_triangles(mesh: Mesh) -> np.ndarray:
    """A column of x, y and z of its three corners for each face, filled up with points to a multiple of `WIDTH`."""
    faces = np.concatenate([mesh.faces, np.full((-len(mesh.faces) % WIDTH, 3), mesh.faces[:1, :1].sum())])
    return np.ascontiguousarray(mesh.vertices.astype(np.float32)[faces].reshape(-1, 9).T)


@kernel
def draw(
    triangles: np.ndarray, pose: np.ndarray, lens: Lens, cull: bool, nearness: np.ndarray, face: np.ndarray
) -> None:
    """Raise `nearness`, which is 1/z, where the mesh is nearer. Its width is a multiple of `WIDTH`.

    `face` is like it, or `NO_FACES`. A triangle that reaches behind the camera is left out, and with `cull` one that
    faces away. Eight are set up at once, since most are turned away or cover no pixel's centre.
    """
    motion, (height, width) = as_motion(pose), nearness.shape
    for k in range(0, triangles.shape[1], WIDTH):
        a, b, c = _corners(triangles, k, motion, lens)
        ab, ac = sub(b, a), sub(c, a)
        area, (left, top, right, bottom) = ab[0] * ac[1] - ac[0] * ab[1], _box(a, b, c)
        overlap = OVERLAP * (greater(greater(-left, right), greater(-top, bottom)) + 1)
        left, right = greater(-floor(overlap - left), 0), lesser(floor(right + overlap), width - 1)
        top, bottom = greater(-floor(overlap - top), 0), lesser(floor(bottom + overlap), height - 1)
        shown = (lesser(lesser(a[2], b[2]), c[2]) > 0) & ((-area if cull else abs(area)) > 0)
        due = bits(shown & (left < right + 1) & (top < bottom + 1))
        (bu, bv, _), (cu, cv, _) = scaled(ab, 1 / area), scaled(ac, 1 / area)
        slack = overlap * (abs(bu) + abs(bv) + abs(cu) + abs(cv))
        while due:
            i, due = lowest_bit(due), due & (due - 1)
            triangle = Triangle(
                lane(a[0], i),
                lane(a[1], i),
                (lane(cv, i), -lane(cu, i)),
                (-lane(bv, i), lane(bu, i)),
                lane(slack, i),
                (lane(a[2], i), lane(ab[2], i), lane(ac[2], i)),
                k + i,
            )
            _fill(
                triangle,
                int(lane(left, i)),
                int(lane(top, i)),
                int(lane(right, i)),
                int(lane(bottom, i)),
                nearness,
                face,
            )


@inner
def extent(triangles: np.ndarray, pose: np.ndarray, lens: Lens) -> tuple[float, float, float, float]:
    """Left, top, right and bottom of the triangles that are before the camera."""
    motion, left, top, right, bottom = as_motion(pose), each(np.inf), each(np.inf), each(-np.inf), each(-np.inf)
    for k in range(0, triangles.shape[1], WIDTH):
        a, b, c = _corners(triangles, k, motion, lens)
        box, before = _box(a, b, c), lesser(lesser(a[2], b[2]), c[2]) > 0
        left, top = where(before, lesser(box[0], left), left), where(before, lesser(box[1], top), top)
        right, bottom = where(before, greater(box[2], right), right), where(before, greater(box[3], bottom), bottom)
    return _least(left), _least(top), -_least(-right), -_least(-bottom)


@inlined
def _least(lanes: Lanes) -> float:
    least = np.inf
    for i in range(WIDTH):
        least = min(least, np.float64(lane(lanes, i)))
    return least


@inlined
def _corners(triangles: np.ndarray, k: int, motion: Motion, lens: Lens) -> tuple[Vectors, Vectors, Vectors]:
    return (
        _corner(triangles, 0, k, motion, lens),
        _corner(triangles, 3, k, motion, lens),
        _corner(triangles, 6, k, motion, lens),
    )


@inlined
def _corner(triangles: np.ndarray, first_row: int, k: int, motion: Motion, lens: Lens) -> Vectors:
    """u, v and 1/z, which is 0 behind the camera."""
    own = load(triangles, first_row, k), load(triangles, first_row + 1, k), load(triangles, first_row + 2, k)
    x, y, z = add(turned(motion, own), motion.shift)
    nearness = where(z > 1e-30, 1 / z, 0)
    return x * nearness * lens[0] + lens[2], y * nearness * lens[1] + lens[3], nearness


@inlined
def _box(a: Vectors, b: Vectors, c: Vectors) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    left, top = lesser(lesser(a[0], b[0]), c[0]), lesser(lesser(a[1], b[1]), c[1])
    return left, top, greater(greater(a[0], b[0]), c[0]), greater(greater(a[1], b[1]), c[1])


@inlined
def _fill(own: Triangle, left: int, top: int, right: int, bottom: int, nearness: np.ndarray, face: np.ndarray) -> None:
    """In blocks that start at multiples of `WIDTH`. Reading one that overlaps the last one written would stall."""
    base, to_second, to_third = own.nearness
    nearest = base + greater(greater(each(to_second), to_third), 0)
    for v in range(top, bottom + 1):
        down = v - own.v
        first, last = _span(own, down, left, right) if right - left > WIDE else (left, right)
        for u in range(first & -WIDTH, last + 1, WIDTH):
            place = counting(u)
            across = place - own.u
            second, third = across * own.second[0] + down * own.second[1], across * own.third[0] + down * own.third[1]
            inside = (
                (lesser(lesser(second, third), 1 - second - third) > -own.slack) & ~(place < left) & ~(place > right)
            )
            new, old = lesser(base + second * to_second + third * to_third, nearest), load(nearness, v, u)
            nearer = inside & (new > old)
            save(nearness, v, u, where(nearer, new, old))
            if len(face):
                mark(face, v, u, nearer, own.number)


@inlined
def _span(own: Triangle, down: float, left: int, right: int) -> tuple[int, int]:
    """The pixels of a row beyond which one of the three weights is negative."""
    second, third = (own.second[0], down * own.second[1]), (own.third[0], down * own.third[1])
    first, last = float(left), float(right)
    for slope, start in (second, third, (-second[0] - third[0], 1 - second[1] - third[1])):
        crossing = own.u - (start + own.slack) / slope
        first = crossing if slope > 0 and first < crossing else first
        last = crossing + 1 if slope < 0 and crossing + 1 < last else last
    return (int(first), int(last)) if first <= last else (0, -1)
