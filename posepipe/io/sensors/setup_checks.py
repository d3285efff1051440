"""The set-up checks of a frame alone: signs that it was described wrongly. Each gives a warning and changes nothing."""

import logging

import numpy as np

from posepipe.geometry.depth import DepthMap

# A principal point this far from the middle, as a share of the image's side, suits another image.
OFF_CENTRE = 0.1
# A camera nearer to the world's origin, or further from it, than these many times the depth is in another unit.
WORLD_NEAR, WORLD_FAR = 1 / 100, 50
# The grid on which planes are tried, their number, and how far off them a point may be, as a share of its depth.
GRID, TRIALS, FLAT = 40, 120, 0.002
# A floor is bowed if it holds this share of the grid once straightened, and this many times what it holds as it is.
FLOOR_SHARE, BOWED = 0.25, 1.6

log = logging.getLogger(__name__)


def check_frame(depth: DepthMap, *, kind_stated: bool, world_scale_stated: bool) -> None:
    """What the user has stated is not doubted."""
    if depth.sensor_from_view is None:
        _check_principal_point(depth)
        if not kind_stated:
            _check_depth_kind(depth)
    if not world_scale_stated:
        _check_world_unit(depth)


def _check_principal_point(depth: DepthMap) -> None:
    camera, (height, width) = depth.raw_camera, depth.z.shape
    off = max(abs(camera.cx / width - 0.5), abs(camera.cy / height - 0.5))
    if camera.width is None and off > OFF_CENTRE:
        log.warning(
            "The principal point (%g, %g) suits an image of about %.0f x %.0f, and this one is %d x %d. If the image "
            "was resized, scale fx, fy, cx and cy with it. If it was cropped, a width and height in the camera file "
            "end this warning.",
            *(camera.cx, camera.cy, 2 * camera.cx + 1, 2 * camera.cy + 1, width, height),
        )


def _check_depth_kind(depth: DepthMap) -> None:
    if is_within_one(depth):
        values = _grid(depth)[1] / depth.scale
        # A buffer crowds its values under 1, and is exactly 1 where nothing was drawn.
        if np.mean(np.abs(values - 1) < 1e-6) > 0.01 or np.quantile(values, 0.05) > 0.9:
            log.warning(
                "All values lie just under 1, as in a z-buffer. If it is one, give --depth-kind zbuffer:NEAR:FAR with "
                "the renderer's clipping distances; --depth-kind z ends this warning.",
                extra={"topic": "z-buffer"},
            )
            return
    if is_bowed(depth):
        log.warning(
            "The floor is bowed, and would be flat if the image held the distance along each ray. "
            "If it does, give --depth-kind range; --depth-kind z ends this warning."
        )


def _check_world_unit(depth: DepthMap) -> None:
    if depth.camera.world_from_camera is None:
        return
    offset, distance = np.linalg.norm(depth.camera.world_from_camera[:3, 3]), np.median(_grid(depth)[1])
    if offset and not WORLD_NEAR < offset / distance < WORLD_FAR:
        units, factor = ("metres", "millimetres"), 1000 if offset < distance else 0.001
        log.warning(
            "The camera is %.3g from the world's origin, and the scene %.3g from the camera. The transform is "
            "probably in %s and the depth in %s; if so, give --world-scale %g. --world-scale 1 ends this warning.",
            *(offset, distance, *(units if factor > 1 else units[::-1]), factor),
            extra={"topic": "world unit"},
        )


def is_within_one(depth: DepthMap) -> bool:
    return bool(depth.z.max() <= depth.scale * (1 + 1e-6))


def is_bowed(depth: DepthMap) -> bool:
    """Whether a large surface is flat only if the values are distances along the rays."""
    rays, z = _grid(depth)
    straightened = _flat_share(rays, z / np.linalg.norm(rays, axis=1))
    return straightened > FLOOR_SHARE and straightened > BOWED * _flat_share(rays, z)


def _grid(depth: DepthMap) -> tuple[np.ndarray, np.ndarray]:
    """The rays (n, 3) and depths (n,) of valid pixels spread over the image."""
    step = max(max(depth.z.shape) // GRID, 1)
    rows, columns = np.multiply(np.nonzero(depth.z[::step, ::step]), step)
    if len(rows) < GRID:
        rows, columns = np.nonzero(depth.z)
    fx, fy, cx, cy = depth.camera.lens
    return np.column_stack([(columns - cx) / fx, (rows - cy) / fy, np.ones(len(rows))]), depth.z[rows, columns]


def _flat_share(rays: np.ndarray, z: np.ndarray) -> float:
    """The share of the points on the plane that holds the most. On a plane, 1/z is linear in the ray."""
    rays, z = rays[:: len(z) // 2000 + 1], z[:: len(z) // 2000 + 1]
    triples = np.random.default_rng(0).integers(len(z), size=(TRIALS, 3))
    planes = (np.linalg.pinv(rays[triples]) @ (1 / z[triples, None].astype(float)))[..., 0]
    on = np.abs((planes @ rays.T) * z - 1) < FLAT
    best = on[on.sum(axis=1).argmax()]
    for _ in range(3):
        best = np.abs((rays @ np.linalg.lstsq(rays[best], 1 / z[best])[0]) * z - 1) < FLAT
    return float(best.mean())
