"""A prepared model from a mesh file or from arrays."""

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from posepipe.config import Config
from posepipe.errors import check_positive
from posepipe.io.files import PathLike, reading
from posepipe.io.formats import checked_mesh_file, files_of
from posepipe.io.grasps import read_grasps
from posepipe.io.parts import cache as disk
from posepipe.io.parts.meshes import load_mesh, mesh_from_arrays
from posepipe.io.parts.symmetries import SymmetryLike, as_symmetry
from posepipe.io.sensors.cameras.hand_eye import TransformLike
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
    grasps: Mapping[str, TransformLike] | None = None,
) -> Model:
    """Prepare a part, or fetch it from the cache: its Λ, symmetry and point-pair tables.

    `source` is a file, a pair (vertices, faces), an object with those attributes, or points (n, 3).
    Its coordinates times `mesh_scale` must be in the depth's unit.
    With `upright`, such as "z:15", only poses with that axis of the mesh within so many degrees of up are returned.
    `grasps` maps names to `model_from_gripper`, each in any form of a hand-eye file, and in the unit of `source`.
    """
    settings, declared = (config or Config()).model, as_symmetry(symmetry)
    cone = Upright.parse(upright)
    check_positive("The mesh scale", mesh_scale)
    taught = () if grasps is None else read_grasps(grasps, mesh_scale)
    if isinstance(source, str | os.PathLike):
        file, mesh = checked_mesh_file(source), None
        content = b"".join([file.suffix.lower().encode(), *(one.read_bytes() for one in files_of(file))])
        label, name = str(file), name or file.stem
    else:
        mesh, name = mesh_from_arrays(source, mesh_scale), name or "part"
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
    return replace(model, name=name, mesh_scale=mesh_scale, upright=cone, grasps=taught)
