"""Mesh files. Only geometry is read: no material or texture that a mesh names is opened."""

from pathlib import Path
from typing import Any

import numpy as np

from posepipe.errors import InputError, check_positive
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.wrapping import mesh_from_cloud
from posepipe.io.files import PathLike, reading, write_atomically
from posepipe.io.formats import checked_mesh_file, read_part


def load_mesh(path: PathLike, mesh_scale: float = 1.0) -> Mesh:
    """All bodies of a file, placed and joined, times `mesh_scale`. A point cloud is given a surface."""
    file = checked_mesh_file(path)
    check_positive("The mesh scale", mesh_scale)
    with reading(file), np.errstate(all="ignore"):
        vertices, faces = read_part(file)
        return Mesh.from_arrays(vertices * mesh_scale, faces) if len(faces) else mesh_from_cloud(vertices * mesh_scale)


def mesh_from_arrays(source: Any, scale: float) -> Mesh:
    if hasattr(source, "vertices") and hasattr(source, "faces"):
        source = (source.vertices, source.faces)
    if isinstance(source, tuple | list) and len(source) == 2:
        return Mesh.from_arrays(np.asarray(source[0], float) * scale, source[1])
    if np.ndim(source) == 2 and np.shape(source)[1] == 3:
        return mesh_from_cloud(np.asarray(source, float) * scale)
    raise InputError("A mesh is a file, a pair (vertices, faces), or points of shape (n, 3).")


def write_mesh(path: Path, mesh: Mesh) -> None:
    import trimesh

    write_atomically(path, trimesh.exchange.ply.export_ply(trimesh.Trimesh(*mesh, process=False)))
