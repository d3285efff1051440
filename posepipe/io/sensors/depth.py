"""A frame from a depth image, a point cloud, a recording or an array."""

import logging
import os
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError, check_positive
from posepipe.geometry.camera import Camera
from posepipe.geometry.clouds import Cloud, depth_from_cloud
from posepipe.geometry.clouds.pixel_grids import MAX_SIDE, is_point_map, is_reversed
from posepipe.geometry.depth import DepthKind, DepthMap, single_channel, used_channels
from posepipe.io.files import PathLike, reading
from posepipe.io.formats import BAG, checked_frame_file, format_of, read_frame
from posepipe.io.sensors import setup_checks
from posepipe.io.sensors.arrays import shaped
from posepipe.io.sensors.cameras import CameraLike, load_camera
from posepipe.io.sensors.cameras.fields import numbers_in
from posepipe.io.sensors.cameras.hand_eye import TransformLike
from posepipe.io.sensors.color_and_background import with_background, with_color
from posepipe.io.sensors.masks import MaskLike, load_mask
from posepipe.io.sensors.placing import on_arm, placed, placed_by_tf
from posepipe.io.sensors.stored import Choice, Stored
from posepipe.space import Poses

# A point may come with a colour, a normal and a confidence.
MAX_POINT_CHANNELS = 10

log = logging.getLogger(__name__)


def load_depth(
    source: PathLike | ArrayLike | Stored,
    camera: CameraLike | None = None,
    *,
    depth_scale: float | None = None,
    camera_key: str | int | None = None,
    mask: MaskLike | None = None,
    world_from_camera: TransformLike | None = None,
    depth_kind: str | None = None,
    rectified: bool | None = None,
    viewpoint: str | ArrayLike | None = None,
    pose_format: str | None = None,
    world_scale: float | None = None,
    topic: str | None = None,
    frame: int | None = None,
    hints: bool = True,
    color: PathLike | ArrayLike | None = None,
    background: PathLike | ArrayLike | DepthMap | None = None,
    world_frame: str | None = None,
    flange_from_camera: TransformLike | None = None,
    world_from_flange: TransformLike | None = None,
) -> DepthMap:
    """A frame from a file, an image array (height, width), or points (n, 3) or (height, width, 3).

    An image needs `camera` (see `load_camera`), unless it is in a ROS bag, where `topic` and `frame` choose it.
    Stored values are multiplied by `depth_scale`, which for an image defaults to the camera file's, and else to the
    unit that a recording states. Parts are searched only on `mask`. `color` is an RGB or grey image on the same pixels;
    for a bag also a topic, or True for the aligned one. `background` is a frame of the empty cell, which is read in
    the same way.
    The other arguments are the command line's flags of the same names.
    With `hints`, what looks wrongly described is logged as a warning, and never changed.
    """
    file = checked_frame_file(source) if isinstance(source, str | os.PathLike) else None
    choice = Choice(topic, frame, _recorded_color(file, color))
    if file is not None:
        stored = read_frame(file, choice)
    else:
        stored = source if isinstance(source, Stored) else Stored(np.asarray(source))
    color = stored.color if choice.color else color
    with reading(file):
        values = _recognised(stored.values)
    camera = stored.camera if camera is None else camera
    size = (values.shape[1], values.shape[0]) if isinstance(values, np.ndarray) and values.ndim == 2 else None
    rectified = stored.rectified if rectified is None else rectified
    stem = file.stem if file else ""
    lens = None if camera is None else load_camera(camera, camera_key, frame=stem, size=size, rectified=rectified)
    if depth_scale is None and (lens is None or lens.depth_scale is None):
        depth_scale = stored.millimetres
    if isinstance(values, Cloud):
        depth = _from_cloud(file, _seen_from(values, viewpoint), lens, depth_scale, depth_kind, mask)
    else:
        if viewpoint is not None:
            raise InputError("--viewpoint is for a cloud. A depth image is seen from its camera.")
        depth = _from_image(file, values, lens, depth_scale, depth_kind)
        depth = depth if mask is None else depth.with_mask(load_mask(mask, depth.z.shape))
    depth = replace(depth, doubts_world=hints)
    is_on_arm = flange_from_camera is not None or world_from_flange is not None
    _check_one_place(world_frame is not None, world_from_camera is not None, is_on_arm)
    if world_frame is not None:
        depth = placed_by_tf(depth, stored.ros_frame, world_frame, world_scale)
    else:
        place = on_arm(flange_from_camera, world_from_flange, pose_format, world_scale) if is_on_arm else None
        depth = placed(depth, stored.ros_frame, place or world_from_camera, pose_format, world_scale)
    if color is not None:
        depth = with_color(depth, color, _grid_of(values) if isinstance(values, Cloud) else None)
    if isinstance(background, DepthMap):
        depth = with_background(depth, background)
    elif background is not None:
        same: dict[str, Any] = {"depth_scale": depth_scale, "depth_kind": depth_kind, "viewpoint": viewpoint}
        topic = topic if isinstance(background, str | os.PathLike) and format_of(Path(background)) is BAG else None
        depth = with_background(depth, load_depth(background, lens, **same, topic=topic, hints=False))
    if hints:
        setup_checks.check_frame(depth, kind_stated=depth_kind is not None, world_scale_stated=world_scale is not None)
    return depth


def _check_one_place(*given: bool) -> None:
    flags = list(compress(("--world-frame", "--world-from-camera", "--flange-from-camera"), given))
    if len(flags) > 1:
        raise InputError(f"{flags[0]} and {flags[1]} both say where the camera is. Give one.")


def _recorded_color(file: Path | None, color: PathLike | ArrayLike | None) -> bool | str:
    """What is asked of a recording itself. A name that is no file's is a topic's."""
    is_bag = file is not None and format_of(file) is BAG
    if color is True and not is_bag:
        raise InputError("color=True takes the images of a ROS bag, and this is none. Name the image's file.")
    if is_bag and isinstance(color, str) and not Path(color).suffix and not os.path.exists(color):
        return color
    return color is True


def _recognised(values: np.ndarray | Cloud) -> np.ndarray | Cloud:
    """A depth image (height, width), bare pixels (n,), or the cloud that an array holds."""
    if isinstance(values, Cloud) or (values.ndim == 1 and values.dtype == np.uint16):
        return values
    values = values[0] if values.ndim == 4 and len(values) == 1 else values
    if values.dtype.kind == "f" and values.ndim == 2 and 3 <= values.shape[1] <= MAX_POINT_CHANNELS:
        return Cloud(values[:, :3])
    if values.dtype.kind == "f" and values.ndim == 2 and len(values) == 3 and values.shape[1] > MAX_SIDE:
        return Cloud(values.T)
    if values.ndim == 3 and values.shape[2] > MAX_POINT_CHANNELS and len(values) in (3, 4):
        values = np.moveaxis(values, 0, 2)
    if values.ndim == 3 and values.dtype.kind in "if" and 3 <= values.shape[2] <= MAX_POINT_CHANNELS:
        points = values[..., :3]
        if len(used_channels(points)) > 1 and is_point_map(points):
            return Cloud(points[..., ::-1] if is_reversed(points) else points)
    return single_channel(values)


def _from_image(
    file: Path | None, values: np.ndarray, camera: Camera | None, scale: float | None, kind: str | None
) -> DepthMap:
    with reading(file):
        if camera is None:
            raise InputError("A depth image needs its camera. Give --camera FILE or --camera fx,fy,cx,cy.")
        values = shaped(values, camera.width, camera.height) if values.ndim == 1 else values
        return DepthMap.from_array(values, camera, scale, kind)


def _grid_of(cloud: Cloud) -> np.ndarray:
    if cloud.points.ndim != 3:
        raise InputError("A colour image is for a depth image or an organised cloud. This cloud has no pixels.")
    return cloud.points


def _seen_from(cloud: Cloud, viewpoint: str | ArrayLike | None) -> Cloud:
    if viewpoint is None:
        return cloud
    position = numbers_in(viewpoint, "The viewpoint")
    if position.size != 3:
        raise InputError(f"The viewpoint is x,y,z; got {position.size} numbers.")
    return Cloud(cloud.points, Poses(np.eye(3), position), certain=True)


def _from_cloud(
    file: Path | None,
    cloud: Cloud,
    camera: Camera | None,
    scale: float | None,
    kind: str | None,
    mask: MaskLike | None,
) -> DepthMap:
    scale = 1.0 if scale is None else scale
    check_positive("The depth scale", scale)
    if DepthKind.parse(kind) != DepthKind():
        raise InputError("--depth-kind is for a depth image. A cloud holds positions.")
    if mask is not None and cloud.points.ndim == 2:
        raise InputError(
            "A mask is for a depth image or an organised cloud. Crop this cloud, or set scene.depth_range."
        )
    wanted = None if mask is None else load_mask(mask, cloud.points.shape[:2])
    stated = Poses.identity() if cloud.viewpoint is None else cloud.viewpoint
    with reading(file), np.errstate(all="ignore"):
        scaled = Cloud(
            cloud.points.astype(float) * scale, Poses(stated.rotation, stated.translation * scale), cloud.certain
        )
        depth = depth_from_cloud(scaled, camera, wanted)
    assert depth.sensor_from_view is not None
    position = depth.sensor_from_view.translation / scale
    if np.linalg.norm(position - stated.translation) > 1e-3 * depth.z.max() / scale:
        log.warning(
            "The cloud is not in its sensor's frame. The viewpoint is inferred as %.4g,%.4g,%.4g; "
            "give --viewpoint x,y,z if you know it.",
            *position,
            extra={"topic": "viewpoint"},
        )
    return replace(depth, scale=scale)
