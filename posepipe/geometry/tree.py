"""A KD-tree that kernels can search: points within a radius, and the nearest point of a mesh."""

from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import allocating, inlined, inner, kernel
from posepipe.compute.threads import spread
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.vectors import Vector, add, cross, dot, highest, lowest, row, scaled, store, sub

MAX_DEPTH = 64


class Tree(NamedTuple):
    """Boxes, split at their means. Node i has children 2i and 2i + 1, and holds `order[first[i]:last[i]]`."""

    low: np.ndarray
    high: np.ndarray
    first: np.ndarray
    last: np.ndarray
    order: np.ndarray


def build_tree(low: np.ndarray, high: np.ndarray, leaf_size: int) -> Tree:
    """A tree of boxes (n, 3). For points, pass them as both corners."""
    nodes = 2 << max(0, (len(low) - 1) // leaf_size).bit_length()
    corners, ranges = np.empty((2, nodes, 3)), np.zeros((2, nodes), np.int64)
    tree = Tree(corners[0], corners[1], ranges[0], ranges[1], np.arange(len(low)))
    tree.last[1] = len(low)
    _split(tree, np.ascontiguousarray(low, float), np.ascontiguousarray(high, float))
    return tree


@kernel
def _split(tree: Tree, lows: np.ndarray, highs: np.ndarray) -> None:
    order = tree.order.view(np.uint64)
    for node in range(1, len(tree.first)):
        first, last = np.uint64(tree.first[node]), np.uint64(tree.last[node])
        low, high, total = (np.inf, np.inf, np.inf), (-np.inf, -np.inf, -np.inf), (0.0, 0.0, 0.0)
        for i in range(first, last):
            a, b = row(lows, order[i]), row(highs, order[i])
            low, high, total = lowest(low, a), highest(high, b), add(total, add(a, b))
        store(tree.low, node, low)
        store(tree.high, node, high)
        if 2 * node >= len(tree.first):
            continue
        x, y, z = sub(high, low)
        axis = 2 if z > x and z > y else int(y > x)
        mean, middle = total[axis] / (last - first), first
        # Without a branch, which would be mispredicted half the time.
        for i in range(first, last):
            own = order[i]
            order[i], order[middle] = order[middle], own
            middle += np.uint64(lows[own, axis] + highs[own, axis] < mean)
        tree.first[2 * node], tree.last[2 * node] = first, middle
        tree.first[2 * node + 1], tree.last[2 * node + 1] = middle, last


@inlined
def _box_gap(tree: Tree, node: int, point: Vector) -> float:
    gap = sub(point, lowest(highest(point, row(tree.low, node)), row(tree.high, node)))
    return dot(gap, gap)


@inner
def within(tree: Tree, points: np.ndarray, centre: Vector, radius: float, found: np.ndarray) -> int:
    """Write to `found` the rows of `points`, which are in the tree's order, within `radius`; return how many."""
    count, node, limit = 0, 1, radius * radius
    while node:
        if _box_gap(tree, node, centre) <= limit:
            if 2 * node < len(tree.first):
                node *= 2
                continue
            for i in range(np.uint64(tree.first[node]), np.uint64(tree.last[node])):
                offset = sub(row(points, i), centre)
                found[count] = i
                count += dot(offset, offset) <= limit
        node = _after(node)
    return count


@inner
def spans_near(tree: Tree, centre: Vector, radius: float, spans: np.ndarray) -> int:
    """Write ranges (n, 2) of the tree's order that hold all within `radius`, and return how many."""
    count, node = 0, 1
    while node:
        if _box_gap(tree, node, centre) <= radius * radius:
            if 2 * node < len(tree.first):
                node *= 2
                continue
            if not count or spans[count - 1, 1] != tree.first[node]:
                spans[count, 0], count = tree.first[node], count + 1
            spans[count - 1, 1] = tree.last[node]
        node = _after(node)
    return count


@inlined
def _after(node: int) -> int:
    """The next node that is not under this one, or 0."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


class MeshTree:
    """Exact nearest points on a mesh."""

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.vertices[mesh.faces]
        self._tree = build_tree(corners.min(axis=1), corners.max(axis=1), 2)
        self._corners = corners[self._tree.order].reshape(-1, 3)
        self._normals = mesh.normals()[self._tree.order]

    def nearest(self, points: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """Distances (...) from points (..., 3), capped at `reach`, and the directions (..., 3) in which they grow."""
        flat = np.ascontiguousarray(points.reshape(-1, 3), float)
        distances, directions = np.empty(len(flat)), np.zeros_like(flat)
        spread(_nearest, len(flat), self._tree, self._corners, self._normals, flat, float(reach), distances, directions)
        return distances.reshape(points.shape[:-1]), directions.reshape(points.shape)


@allocating
def _nearest(
    start: int,
    stop: int,
    tree: Tree,
    corners: np.ndarray,
    normals: np.ndarray,
    points: np.ndarray,
    reach: float,
    distances: np.ndarray,
    directions: np.ndarray,
) -> None:
    stack = np.empty(MAX_DEPTH, np.int64)
    for i in range(start, stop):
        point, best, size = row(points, i), reach * reach, 1
        stack[0] = 1
        while size:
            size -= 1
            node = stack[size]
            if _box_gap(tree, node, point) >= best:
                continue
            if 2 * node < len(tree.first):
                nearer = 2 * node + (_box_gap(tree, 2 * node + 1, point) < _box_gap(tree, 2 * node, point))
                stack[size], stack[size + 1] = nearer ^ 1, nearer
                size += 2
                continue
            for f in range(tree.first[node], tree.last[node]):
                normal = row(normals, f)
                if dot(sub(point, row(corners, 3 * f)), normal) ** 2 >= best:
                    continue
                offset = _from_triangle(
                    point, row(corners, 3 * f), row(corners, 3 * f + 1), row(corners, 3 * f + 2), normal
                )
                if dot(offset, offset) < best:
                    best = dot(offset, offset)
                    store(directions, i, scaled(offset, best**-0.5) if best > 1e-18 * reach * reach else normal)
        distances[i] = best**0.5


@inlined
def _from_triangle(point: Vector, a: Vector, b: Vector, c: Vector, normal: Vector) -> Vector:
    """The vector to `point` from the nearest point of a triangle."""
    offset, best = scaled(normal, dot(sub(point, a), normal)), np.inf
    for tail, head in ((a, b), (b, c), (c, a)):
        side, away = sub(head, tail), sub(point, tail)
        if dot(cross(side, away), normal) <= 0:
            gap = add(away, scaled(side, -min(max(dot(away, side) / max(dot(side, side), 1e-300), 0.0), 1.0)))
            if dot(gap, gap) < best:
                offset, best = gap, dot(gap, gap)
    return offset
