"""Many poses, of whatever parts, each rendered alone and kept, so that any can be looked up under another."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import allocating, inlined, kernel
from posepipe.compute.simd import WIDTH, SimdFloat, counting, each, floor, load, pixels, where
from posepipe.compute.threads import spread
from posepipe.part.model import Placed, Shape
from posepipe.scene.frame import Scene
from posepipe.stages.refinement.rendering.window import (
    Canvas,
    Lattice,
    Tolerances,
    lattice_for,
    render_onto,
    tolerances,
)


class Renderings(NamedTuple):
    """Each pose's 1/z, packed into the one row of `fragments` from `starts[i]` on, with the rows of its `Lattice`."""

    fragments: np.ndarray
    starts: np.ndarray
    lattices: np.ndarray


def render_each(canvas: Canvas, placed: Placed) -> Renderings:
    firsts = _firsts(placed)
    lattices = np.zeros((firsts[-1], len(Lattice._fields)), np.int64)
    for (shape, poses), first in zip(placed, firsts, strict=False):
        _plan(canvas, shape, poses, lattices[first:])
    # With room at both ends for lanes that overhang.
    starts = np.append(WIDTH, lattices[:, 3] * lattices[:, 4]).cumsum()
    renderings = Renderings(np.zeros((1, starts[-1] + WIDTH), np.float32), starts, lattices)
    for (shape, poses), first in zip(placed, firsts, strict=False):
        spread(_render, len(poses), canvas, shape, poses, first, renderings)
    return renderings


def tolerances_of(scene: Scene, placed: Placed, slack: float) -> np.ndarray:
    """A row of `Tolerances` for each pose."""
    firsts = _firsts(placed)
    limits = np.ones((firsts[-1], len(Tolerances._fields)))
    for (shape, poses), first in zip(placed, firsts, strict=False):
        _tolerate(scene, shape, poses, float(slack), limits[first:])
    return limits


def _firsts(placed: Placed) -> list[int]:
    return np.cumsum([0] + [len(poses) for _, poses in placed]).tolist()


@kernel
def _plan(canvas: Canvas, shape: Shape, poses: np.ndarray, lattices: np.ndarray) -> None:
    for i in range(len(poses)):
        for k, whole in enumerate(lattice_for(canvas, shape, poses[i])):
            lattices[i, k] = whole


@kernel
def _tolerate(scene: Scene, shape: Shape, poses: np.ndarray, slack: float, limits: np.ndarray) -> None:
    for i in range(len(poses)):
        for k, value in enumerate(tolerances(scene, shape, poses[i, 2, 3], slack)):
            limits[i, k] = value


@allocating
def _render(
    start: int, stop: int, canvas: Canvas, shape: Shape, poses: np.ndarray, first: int, out: Renderings
) -> None:
    no_faces = np.empty((0, 0), np.int32)
    for i in range(start, stop):
        lattice, fragments = (
            lattice_of(out, first + i),
            out.fragments[0, out.starts[first + i] : out.starts[first + i + 1]],
        )
        render_onto(canvas.lens, shape, poses[i], lattice, fragments.reshape(lattice.height, lattice.width), no_faces)


@inlined
def lattice_of(renderings: Renderings, i: int) -> Lattice:
    rows = renderings.lattices
    return Lattice(rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4])


@inlined
def limits_of(rows: np.ndarray, i: int) -> Tolerances:
    return Tolerances(rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4], rows[i, 5])


@inlined
def depths_in_row(renderings: Renderings, i: int, y: int, x: int) -> SimdFloat:
    """Those of eight fragments from x on, infinite off the part."""
    return 1 / load(renderings.fragments, 0, renderings.starts[i] + y * renderings.lattices[i, 4] + x)


@inlined
def depths_at(renderings: Renderings, i: int, u: float, v: float, stride: int) -> SimdFloat:
    """Those of the fragments nearest to eight pixels of a row, `stride` apart."""
    lattice = lattice_of(renderings, i)
    # Half-way pixels go to the next fragment, however the product rounds.
    x, y = (u - lattice.left) / lattice.stride + 0.501, math.floor((v - lattice.top) / lattice.stride + 0.501)
    if not 0 <= y < lattice.height:
        return each(np.inf)
    first = renderings.starts[i] + y * lattice.width
    if stride == lattice.stride:
        left = min(max(math.floor(x), -WIDTH), lattice.width)
        columns, nearness = counting(left), load(renderings.fragments, 0, first + left)
    else:
        columns = floor(counting(0) * (stride / lattice.stride) + x)
        nearness = pixels(renderings.fragments[0, first : first + lattice.width], columns, each(0))
    return 1 / where((columns > -1) & (columns < lattice.width), nearness, 0)
