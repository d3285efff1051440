"""glTF 2 and GLB files.

trimesh misreads quantised and sparse positions, drops triangle fans, and allocates whatever sizes a file declares.
"""

import base64
import logging
import re
import struct
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import MAX_FACES, Mesh, check_face_count
from posepipe.io.files import checked_file
from posepipe.io.limits import CUT_SHORT, MAX_POINTS
from posepipe.io.parts.assemblies import Group, Placement, assembled
from posepipe.io.text import decode, parse_json
from posepipe.space.rotations import rotation_from_quaternion

COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
TRIANGLES, STRIP, FAN = 4, 5, 6
HOLDS_DATA = {"bufferView", "sparse"}
# The extension that is read, and those that only concern the looks.
HARMLESS_EXTENSION = re.compile(r"KHR_mesh_quantization|[A-Z0-9]+_(materials?|textures?|lights?|techniques)_.*")
INSTANCING = "EXT_mesh_gpu_instancing"

log = logging.getLogger(__name__)


def read_gltf(file: Path) -> Mesh:
    document, chunk = _split(file)
    if not str(document["asset"]["version"]).startswith("2"):
        raise InputError(f"this is glTF {document['asset']['version']}; only version 2 is read.")
    needed = [name for name in document.get("extensionsRequired", ()) if not HARMLESS_EXTENSION.fullmatch(name)]
    needed += [INSTANCING] if INSTANCING in document.get("extensionsUsed", ()) else []
    if needed:
        raise InputError(f"its geometry needs the extension {needed[0]}, which is not read. Export it without.")
    if any("skin" in node for node in document.get("nodes", ())):
        log.warning("%s has a skeleton, which is not applied. The mesh is taken in its rest pose.", file)
    return _Reader(document, chunk, file).mesh()


def buffer_files(file: Path) -> list[Path]:
    """The other files that hold this one's geometry."""
    uris = [buffer.get("uri", "data:") for buffer in _split(file)[0].get("buffers", ())]
    return [_beside(file, uri) for uri in uris if not uri.startswith("data:")]


def _split(file: Path) -> tuple[Any, bytes]:
    """The JSON, and a GLB's binary chunk."""
    data = file.read_bytes()
    if not data.startswith(b"glTF"):
        if file.suffix.lower() == ".glb":
            raise InputError("this is not a GLB file.")
        return parse_json(decode(data, file)), b""
    total, length = struct.unpack_from("<II", data, 8) if len(data) >= 20 else (20, 0)
    if total > len(data) or 20 + length > total:
        raise InputError(CUT_SHORT)
    return parse_json(data[20 : 20 + length].rstrip(b"\0").decode()), data[28 + length : total]


def _beside(file: Path, uri: str) -> Path:
    folder = file.parent.resolve()
    path = (folder / unquote(uri)).resolve()
    if ":" in uri or not path.is_relative_to(folder):
        raise InputError(
            f"its buffer {uri[:80]!r} lies outside its own folder, and is not opened. Export one GLB file."
        )
    return checked_file(path)


class _Reader:
    def __init__(self, document: Any, chunk: bytes, file: Path) -> None:
        self._document, self._chunk, self._file, self._rows = document, chunk, file, 0
        self._buffer, self._accessor, self._bodies = (
            cache(self._load_buffer),
            cache(self._load_accessor),
            cache(self._load_bodies),
        )

    def mesh(self) -> Mesh:
        nodes = self._document.get("nodes", [])
        if scenes := self._document.get("scenes"):
            roots = scenes[self._document.get("scene", 0)].get("nodes", [])
        else:
            roots = sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", ())})
        return assembled([self._placement(root) for root in roots], self._group)

    def _group(self, index: int) -> Group:
        node = self._document["nodes"][index]
        bodies = []
        if "mesh" in node:
            weights = node.get("weights", self._document["meshes"][node["mesh"]].get("weights", ()))
            bodies = self._bodies(node["mesh"], tuple(weights))
        return Group(bodies, [self._placement(child) for child in node.get("children", ())])

    def _placement(self, index: int) -> Placement:
        node, matrix = self._document["nodes"][index], np.eye(4)
        if "matrix" in node:
            return index, np.array(node["matrix"], float).reshape(4, 4).T
        rotation = rotation_from_quaternion(np.roll(np.array(node.get("rotation", [0, 0, 0, 1]), float), 1))
        matrix[:3] = np.column_stack([rotation * node.get("scale", 1), node.get("translation", [0, 0, 0])])
        return index, matrix

    def _load_bodies(self, index: int, weights: tuple[float, ...]) -> list[Mesh]:
        bodies, total = [], 0
        for primitive in self._document["meshes"][index]["primitives"]:
            mode = primitive.get("mode", TRIANGLES)
            if mode not in (TRIANGLES, STRIP, FAN) or "POSITION" not in primitive["attributes"]:
                continue
            vertices = self._morphed(primitive, weights)
            corners = (
                self._accessor(primitive["indices"], 1)[:, 0] if "indices" in primitive else np.arange(len(vertices))
            )
            total += len(corners) // 3 if mode == TRIANGLES else len(corners)
            check_face_count(total)
            corners = corners.astype(np.int64)
            first = np.broadcast_to(corners[:1], corners[2:].shape) if mode == FAN else corners[:-2]
            faces = (
                corners.reshape(-1, 3) if mode == TRIANGLES else np.column_stack([first, corners[1:-1], corners[2:]])
            )
            bodies.append(Mesh(vertices, faces))
        return bodies

    def _morphed(self, primitive: Any, weights: tuple[float, ...]) -> np.ndarray:
        vertices = self._accessor(primitive["attributes"]["POSITION"], 3)
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            # An accessor without data holds zeros.
            if weight and "POSITION" in target and self._document["accessors"][target["POSITION"]].keys() & HOLDS_DATA:
                shifts = self._accessor(target["POSITION"], 3)
                if shifts.shape != vertices.shape:
                    raise InputError(f"a morph target moves {len(shifts):,} vertices of {len(vertices):,}.")
                self._count_rows(len(vertices))
                vertices = vertices + weight * shifts
        return vertices

    def _count_rows(self, count: int) -> None:
        self._rows += abs(count)
        if self._rows > MAX_POINTS + 3 * MAX_FACES:
            raise InputError(f"it declares more than the limit of {MAX_POINTS:,} vertices and {MAX_FACES:,} faces.")

    def _load_accessor(self, index: int, width: int) -> np.ndarray:
        accessor = self._document["accessors"][index]
        count, kind = int(accessor["count"]), np.dtype(COMPONENTS[accessor["componentType"]])
        self._count_rows(count)
        if accessor["type"] != {1: "SCALAR", 3: "VEC3"}[width] or not accessor.keys() & HOLDS_DATA:
            raise InputError(f"accessor {index} does not hold the positions or indices that it is used for.")
        stored = self._view(accessor, kind, count, width) if "bufferView" in accessor else np.zeros((count, width))
        values = stored.astype(float)
        if sparse := accessor.get("sparse"):
            places = self._view(
                sparse["indices"], np.dtype(COMPONENTS[sparse["indices"]["componentType"]]), sparse["count"], 1
            )
            values[places[:, 0]] = self._view(sparse["values"], kind, sparse["count"], width)
        return np.maximum(values / np.iinfo(kind).max, -1) if accessor.get("normalized") else values

    def _view(self, user: Any, kind: np.dtype, count: int, width: int) -> np.ndarray:
        view, size = self._document["bufferViews"][user["bufferView"]], width * kind.itemsize
        buffer, start, length = self._buffer(view["buffer"]), view.get("byteOffset", 0), view["byteLength"]
        offset, stride = user.get("byteOffset", 0), view.get("byteStride") or size
        if (
            min(start, offset, count, stride - size) < 0
            or offset + (count - 1) * stride + size > length
            or start + length > len(buffer)
        ):
            raise InputError(CUT_SHORT)
        return np.ndarray((count, width), kind, buffer, start + offset, (stride, kind.itemsize))

    def _load_buffer(self, index: int) -> bytes:
        uri = self._document["buffers"][index].get("uri")
        if uri is None:
            return self._chunk
        return (
            base64.b64decode(uri.partition(",")[2])
            if uri.startswith("data:")
            else _beside(self._file, uri).read_bytes()
        )
