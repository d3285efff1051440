"""Mesh files. Only geometry is read: no material or texture that a mesh names is opened."""

from pathlib import Path

import numpy as np

from posepipe.errors import check_positive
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


def write_mesh(path: Path, mesh: Mesh) -> None:
    import trimesh

    write_atomically(path, trimesh.exchange.ply.export_ply(trimesh.Trimesh(*mesh, process=False)))
