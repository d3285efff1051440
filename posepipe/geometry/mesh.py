"""A triangle mesh that is safe to hand to a kernel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.space.rotations import unit

MAX_FACES = 5_000_000
# Vertices this close, as a share of the mesh's size, are one.
WELD = 1e-6
SIZE_LIMITS = (1e-9, 1e9)


class Mesh(NamedTuple):
    """Vertices (n, 3) as float64 and faces (m, 3) as int32. Make one with `from_arrays`."""

    vertices: np.ndarray
    faces: np.ndarray

    @classmethod
    def from_arrays(cls, vertices: ArrayLike, faces: ArrayLike) -> Mesh:
        """Check the arrays, weld split vertices, and drop unused vertices and empty or repeated faces."""
        points, corners = np.asarray(vertices, float), np.asarray(faces)
        if points.shape[1:] != (3,) or corners.shape[1:] != (3,) or corners.dtype.kind not in "iu" or not len(corners):
            raise InputError(
                f"A mesh is vertices (n, 3) and integer faces (m, 3); got {points.shape} and {corners.shape}."
            )
        check_face_count(len(corners))
        if corners.min() < 0 or corners.max() >= len(points):
            raise InputError("A face names a vertex that does not exist.")
        points, corners = cls(points, corners).select(slice(None))
        if not np.isfinite(points).all():
            raise InputError("A vertex is NaN or infinite.")
        size = np.ptp(points, axis=0).max()
        if not SIZE_LIMITS[0] < size < SIZE_LIMITS[1]:
            raise InputError(f"The mesh is {size:g} across, which is no part's size in any unit.")
        mesh = cls(points, corners).merged(WELD * size)
        mesh = mesh.select(mesh.areas() > (WELD * size) ** 2 / 100)
        if not len(mesh.faces):
            raise InputError("The mesh has no surface: all its faces have zero area.")
        return mesh

    def select(self, faces: np.ndarray | slice) -> Mesh:
        """The chosen faces, with only the vertices that they use."""
        corners = self.faces[faces]
        used = np.zeros(len(self.vertices), bool)
        used[corners] = True
        return Mesh(self.vertices[used], np.ascontiguousarray((np.cumsum(used) - 1)[corners], np.int32))

    def merged(self, voxel: float) -> Mesh:
        """Merge the vertices within each voxel of a grid, and keep one of each face that remains."""
        voxels = np.rint((self.vertices - self.vertices.min(axis=0)) / voxel).astype(np.int64)
        _, first, index = np.unique(voxels @ [1 << 42, 1 << 21, 1], return_index=True, return_inverse=True)
        corners = first[index][self.faces]
        ranked = np.sort(corners, axis=1)
        order = np.lexsort(ranked.T)
        keep = (ranked[:, 1:] != ranked[:, :-1]).all(axis=1)
        keep[order[1:]] &= (ranked[order[1:]] != ranked[order[:-1]]).any(axis=1)
        return Mesh(self.vertices, corners).select(keep)

    def moved(self, offset: ArrayLike = 0.0, scale: float = 1.0) -> Mesh:
        """The mesh at (x + offset) * scale."""
        return Mesh((self.vertices + np.asarray(offset)) * scale, self.faces)

    def areas(self) -> np.ndarray:
        return np.linalg.norm(self._area_vectors(), axis=1)

    def normals(self) -> np.ndarray:
        vectors = self._area_vectors()
        return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-150)

    def _area_vectors(self) -> np.ndarray:
        a, b, c = (self.vertices[corner] for corner in self.faces.T)
        return np.cross(b - a, c - a) / 2


def check_face_count(count: int) -> None:
    if count > MAX_FACES:
        raise InputError(f"{count:,} faces is over the limit of {MAX_FACES:,}. Export a coarser mesh.")


def join(meshes: list[Mesh]) -> Mesh:
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    faces = np.concatenate([mesh.faces + start for mesh, start in zip(meshes, starts, strict=False)])
    return Mesh(np.concatenate([mesh.vertices for mesh in meshes]), faces.astype(np.int32))


def own_frame(mesh: Mesh) -> np.ndarray:
    """A rotation, by columns, that turns with the mesh. It follows the order of the faces, so no symmetry blurs it."""
    corners = mesh.vertices[mesh.faces[:: len(mesh.faces) // 1000 + 1]].reshape(-1, 3)
    first, second = np.random.default_rng(0).normal(size=(2, len(corners))) @ (corners - corners.mean(axis=0))
    x, z = unit(first), unit(np.cross(first, second))
    return np.column_stack([x, np.cross(z, x), z])


def diameter(points: np.ndarray) -> float:
    """The largest distance between two points, as BOP defines a part's diameter."""
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import cdist

    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    radii = np.linalg.norm(centred, axis=1)
    best = float(cdist(centred[[radii.argmax()]], centred).max())
    # Only points far enough out can end a longer chord.
    outer = centred[radii + radii.max() >= best * (1 - 1e-12)]
    if len(outer) <= 20_000:
        return max(float(cdist(block, outer).max()) for block in np.array_split(outer, len(outer) // 500 + 1))
    # So many are left only on a dense, round shape, where a chord's far end is near the antipode.
    _, opposite = cKDTree(outer).query(-outer, k=4)
    return max(best, float(np.linalg.norm(outer[:, None] - outer[opposite], axis=2).max()))
