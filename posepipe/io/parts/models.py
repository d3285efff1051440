"""A prepared model from a mesh file or from arrays."""

import logging
import os
from dataclasses import replace
from typing import Any

import numpy as np

from posepipe.config import Config
from posepipe.errors import InputError, check_positive
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.wrapping import mesh_from_cloud
from posepipe.io.files import PathLike, reading
from posepipe.io.formats import checked_mesh_file, files_of
from posepipe.io.parts import cache as disk
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.parts.symmetries import SymmetryLike, as_symmetry
from posepipe.part.model import Model
from posepipe.part.preparation import prepare_model
from posepipe.part.upright import Upright

log = logging.getLogger(__name__)


def load_model(
    source: PathLike | Any,
    *,
    mesh_scale: float = 1.0,
    symmetry: SymmetryLike = "auto",
    config: Config | None = None,
    name: str | None = None,
    cache: bool = True,
    upright: str | None = None,
) -> Model:
    """Prepare a part, or fetch it from the cache: its Λ, symmetry and point-pair tables.

    `source` is a file, a pair (vertices, faces), an object with those attributes, or points (n, 3).
    Its coordinates times `mesh_scale` must be in the depth's unit.
    With `upright`, such as "z:15", only poses with that axis of the mesh within so many degrees of up are returned.
    """
    settings, declared = (config or Config()).model, as_symmetry(symmetry)
    cone = Upright.parse(upright)
    check_positive("The mesh scale", mesh_scale)
    if isinstance(source, str | os.PathLike):
        file, mesh = checked_mesh_file(source), None
        content = b"".join([file.suffix.lower().encode(), *(one.read_bytes() for one in files_of(file))])
        label, name = str(file), name or file.stem
    else:
        mesh, name = _from_arrays(source, mesh_scale), name or "part"
        content, label = mesh.vertices.tobytes() + mesh.faces.tobytes(), name
    key = disk.cache_key(content, mesh_scale, settings, declared)
    del content
    model = disk.fetch(key) if cache else None
    if model is None:
        with reading(label):
            model = prepare_model(mesh or load_mesh(file, mesh_scale), settings, declared)
        if cache:
            disk.store(key, model)
    if model.declared_misfit:
        log.warning(
            "The declared symmetry (%s) does not fit %s: the turned surface is off by %.1f %% of the diameter. "
            "It is used as declared; `posepipe inspect` shows the mesh's own.",
            *(model.symmetry.name, label, 100 * model.residual),
        )
    return replace(model, name=name, mesh_scale=mesh_scale, upright=cone)


def _from_arrays(source: Any, scale: float) -> Mesh:
    if hasattr(source, "vertices") and hasattr(source, "faces"):
        source = (source.vertices, source.faces)
    if isinstance(source, tuple | list) and len(source) == 2:
        return Mesh.from_arrays(np.asarray(source[0], float) * scale, source[1])
    if np.ndim(source) == 2 and np.shape(source)[1] == 3:
        return mesh_from_cloud(np.asarray(source, float) * scale)
    raise InputError("A part is a mesh file, a pair (vertices, faces), or points of shape (n, 3).")
