"""Oriented points: spread over a mesh, and merged on a grid."""

import math
from typing import NamedTuple

import numpy as np

from posepipe.compute.jit import kernel
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.vectors import add, dot, norm, normalised, row, scaled, store

# Points of one voxel stay apart when their normals differ by more than this, which keeps creases and thin walls.
SAME_NORMAL = math.cos(math.radians(30))
# CAD faces lie at round coordinates. Shifting the grid keeps rounding from choosing their voxel.
GRID_SHIFT = 0.3819660113
# The steps of the R2 low-discrepancy sequence.
R2_STEPS = (0.7548776662466927, 0.5698402909980532)


class Oriented(NamedTuple):
    """Points (n, 3) and their unit normals (n, 3)."""

    points: np.ndarray
    normals: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Oriented":
        return Oriented(np.ascontiguousarray(self.points[which]), np.ascontiguousarray(self.normals[which]))


def concatenate(*sets: Oriented) -> Oriented:
    return Oriented(np.concatenate([s.points for s in sets]), np.concatenate([s.normals for s in sets]))


def sample_surface(mesh: Mesh, count: int) -> Oriented:
    """Points spread evenly by area, in an order of which any prefix is a fair sample too."""
    index = np.random.default_rng(0).permutation(count)
    area = np.cumsum(mesh.areas())
    face = np.searchsorted(area, (index + GRID_SHIFT) / count * area[-1])
    weights = (index[:, None] * R2_STEPS + 0.5) % 1
    weights = np.where(weights.sum(axis=1, keepdims=True) > 1, 1 - weights, weights)
    a, b, c = np.moveaxis(mesh.vertices[mesh.faces[face]], 1, 0)
    return Oriented(a + weights[:, :1] * (b - a) + weights[:, 1:] * (c - a), mesh.normals()[face])


def sphere_directions(count: int) -> np.ndarray:
    """Evenly spread unit vectors (count, 3) on a Fibonacci spiral, from +z to -z."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.stack([np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z], axis=1)


def merge_on_grid(dense: Oriented, step: float) -> tuple[Oriented, np.ndarray]:
    """The mean of each set of points that share a voxel and a direction, and how many each set holds.

    Points without a direction are left out.
    """
    count = len(dense.points)
    means, (keys, sizes) = Oriented(*np.empty((2, count, 3))), np.empty((2, count), np.int64)
    kept = _merge(dense, float(step), np.full(2 << count.bit_length(), -1, np.int32), keys, means, sizes)
    return Oriented(means.points[:kept].copy(), means.normals[:kept].copy()), sizes[:kept]


@kernel
def _merge(dense: Oriented, step: float, slots: np.ndarray, keys: np.ndarray, sums: Oriented, sizes: np.ndarray) -> int:
    """`slots` is an open-addressed hash table from voxels to sets. The `sums` end as means."""
    kept = 0
    for i in range(len(sizes)):
        normal, key = row(dense.normals, i), 0
        if dot(normal, normal) == 0:
            continue
        for k in range(3):
            key = (key << 21) | (math.floor(dense.points[i, k] / step + GRID_SHIFT) & 0x1FFFFF)
        slot = (((key ^ (key >> 29)) * 0x2545F4914F6CDD1D) >> 32) & (len(slots) - 1)
        while slots[slot] >= 0:
            total = row(sums.normals, slots[slot])
            if keys[slots[slot]] == key and dot(total, normal) > SAME_NORMAL * norm(total):
                break
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] < 0:
            slots[slot], keys[kept], sizes[kept] = kept, key, 0
            store(sums.points, kept, (0.0, 0.0, 0.0))
            store(sums.normals, kept, (0.0, 0.0, 0.0))
            kept += 1
        j = slots[slot]
        store(sums.points, j, add(row(sums.points, j), row(dense.points, i)))
        store(sums.normals, j, add(row(sums.normals, j), normal))
        sizes[j] += 1
    for j in range(kept):
        store(sums.points, j, scaled(row(sums.points, j), 1 / sizes[j]))
        store(sums.normals, j, normalised(row(sums.normals, j)))
    return kept
