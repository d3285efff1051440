"""Triangles for polygons of any shape."""

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import Mesh, check_face_count
from posepipe.space.rotations import axes_about, unit


def triangulated(vertices: np.ndarray, corners: np.ndarray, counts: np.ndarray) -> Mesh:
    """`corners` lists each polygon's vertices in turn, and `counts` says how many each has."""
    corners = np.asarray(corners)
    if len(corners) and (not 0 <= corners.min() <= corners.max() < len(vertices) or (corners % 1).any()):
        raise InputError("a face names a vertex that does not exist.")
    corners, counts = corners.astype(np.int64), np.asarray(counts, np.int64)
    check_face_count(int(np.maximum(counts - 2, 0).sum()))
    starts, faces = np.cumsum(counts) - counts, [np.empty((0, 3), np.int64)]
    for count in np.unique(counts[counts > 2]):
        polygons = corners[starts[counts == count, None] + np.arange(count)]
        faces += [polygons] if count == 3 else _split(vertices, polygons)
    return Mesh(vertices, np.concatenate(faces))


def _split(vertices: np.ndarray, polygons: np.ndarray) -> list[np.ndarray]:
    """A fan from the first corner serves unless one of its triangles faces backwards, as in a concave polygon."""
    from mapbox_earcut import triangulate_float64

    spokes = vertices[polygons[:, 1:]] - vertices[polygons[:, :1]]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = areas.sum(axis=1)
    concave = (np.einsum("pki,pi->pk", areas, normals) < 0).any(axis=1) & np.isfinite(normals).all(axis=1)
    convex = polygons[~concave]
    faces = [np.stack(np.broadcast_arrays(convex[:, :1], convex[:, 1:-1], convex[:, 2:]), axis=2).reshape(-1, 3)]
    for polygon, normal in zip(polygons[concave], normals[concave], strict=True):
        flat = vertices[polygon] @ axes_about(unit(normal))[:, :2]
        faces.append(polygon[triangulate_float64(flat, np.array([len(polygon)], np.uint32)).reshape(-1, 3)])
    return faces
