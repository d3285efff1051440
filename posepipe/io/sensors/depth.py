"""A frame from a depth image, a point cloud or an array."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError, check_positive
from posepipe.geometry.camera import Camera
from posepipe.geometry.clouds import depth_from_cloud
from posepipe.geometry.depth import DepthMap
from posepipe.io.files import PathLike, checked_file, reading
from posepipe.io.parts.meshes import MESH_SUFFIXES, read_geometry
from posepipe.io.sensors.cameras import CameraLike, load_camera, load_transform
from posepipe.io.sensors.clouds import CLOUD_SUFFIXES, Cloud, read_cloud
from posepipe.io.sensors.images import IMAGE_SUFFIXES, PICTURE_SUFFIXES, load_mask, read_image
from posepipe.space import Poses

FRAME_SUFFIXES = IMAGE_SUFFIXES | CLOUD_SUFFIXES | {".ply"}


def load_depth(
    source: PathLike | ArrayLike,
    camera: CameraLike | None = None,
    *,
    depth_scale: float | None = None,
    camera_key: str | int | None = None,
    mask: PathLike | ArrayLike | None = None,
    world_from_camera: PathLike | ArrayLike | None = None,
) -> DepthMap:
    """A frame from a file, an image array (height, width), or a cloud array (n, 3).

    An image needs `camera` (see `load_camera`); a cloud does not. Stored values are multiplied by
    `depth_scale`, which for an image defaults to the camera file's. Parts are searched only on `mask`.
    """
    file = checked_file(source) if isinstance(source, str | os.PathLike) else None
    stored = _from_array(np.asarray(source)) if file is None else _read(file)
    lens = None if camera is None else load_camera(camera, camera_key, frame=file.stem if file else "")
    if file is None:
        depth = _as_depth(stored, lens, depth_scale)
    else:
        with reading(file):
            depth = _as_depth(stored, lens, depth_scale)
    if world_from_camera is not None:
        depth = replace(depth, camera=replace(depth.camera, world_from_camera=load_transform(world_from_camera)))
    if mask is None:
        return depth
    if isinstance(stored, Cloud):
        raise InputError("A mask is for a depth image. For a cloud, crop it or set scene.depth_range.")
    if not isinstance(mask, str | os.PathLike):
        return depth.with_mask(mask)
    with reading(mask):
        return depth.with_mask(load_mask(mask))


def _from_array(array: np.ndarray) -> np.ndarray | Cloud:
    return Cloud(array) if array.ndim == 2 and array.shape[1] == 3 and array.dtype.kind == "f" else array


def _read(file: Path) -> np.ndarray | Cloud:
    suffix = file.suffix.lower()
    if suffix in IMAGE_SUFFIXES:
        return _from_array(read_image(file))
    if suffix in CLOUD_SUFFIXES:
        return read_cloud(file)
    if suffix == ".ply":
        vertices, faces = read_geometry(file)
        if not len(faces):
            return Cloud(vertices)
    if suffix in MESH_SUFFIXES:
        raise InputError(
            f"{file} is a mesh, where a depth map is expected. Are the arguments swapped? The order is MESH DEPTH."
        )
    if suffix in PICTURE_SUFFIXES:
        raise InputError(
            f"{file} is an 8-bit colour or grey picture, not a depth map. Use the sensor's 16-bit or float depth."
        )
    raise InputError(
        f"{file}: unknown kind of depth file. Use PNG, PGM, TIFF, EXR, NPY or NPZ, or a PCD, PLY or XYZ cloud."
    )


def _as_depth(stored: np.ndarray | Cloud, camera: Camera | None, depth_scale: float | None) -> DepthMap:
    if not isinstance(stored, Cloud):
        if camera is None:
            raise InputError("A depth image needs its camera. Give --camera FILE or --camera fx,fy,cx,cy.")
        return DepthMap.from_array(stored, camera, depth_scale)
    scale = 1.0 if depth_scale is None else depth_scale
    check_positive("The depth scale", scale)
    viewpoint = Poses.identity() if stored.viewpoint is None else stored.viewpoint
    return depth_from_cloud(stored.points * scale, Poses(viewpoint.rotation, viewpoint.translation * scale), camera)
