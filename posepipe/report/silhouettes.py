"""Where posed parts fall in a frame, and the image of instance labels that follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from posepipe.compute.threads import together
from posepipe.geometry.camera import Camera
from posepipe.geometry.depth import DepthMap
from posepipe.geometry.mesh import Mesh
from posepipe.geometry.raster import render
from posepipe.part.model import Model
from posepipe.pipeline.detections import Detection, Grasp
from posepipe.space import Poses

# A part is hidden where the sensor measures something this share of its size before it.
HIDDEN = 0.03
# Rows of a distorted image that are mapped at once.
BAND = 256
# A gripper's tips are this share of its length.
TIPS = 0.05


class Silhouette(NamedTuple):
    """A posed mesh within its `box` of the frame: its depth `z`, 0 off it, and where that is `hidden`."""

    box: tuple[slice, slice]
    z: np.ndarray
    hidden: np.ndarray

    @classmethod
    def of(cls, depth: DepthMap, mesh: Mesh, pose: Poses) -> "Silhouette":
        camera, points, size = depth.camera, pose.apply(mesh.vertices), np.array(depth.z.shape[::-1])
        pixels = camera.project(points[points[:, 2] > 0])
        left, top = np.clip(pixels.min(axis=0, initial=np.inf), 0, size - 1).astype(int).tolist()
        right, bottom = np.clip(pixels.max(axis=0, initial=0) + 2, (left + 1, top + 1), size).astype(int).tolist()
        box = np.s_[top:bottom, left:right]
        z = render([(mesh, pose)], replace(camera, cx=camera.cx - left, cy=camera.cy - top), depth.z[box].shape).z
        hidden = (depth.z[box] > 0) & (depth.z[box] < z - HIDDEN * np.ptp(mesh.vertices, axis=0).max())
        # Slivers are the part's own steep sides, which the sensor has moved.
        return cls(box, z, cv2.morphologyEx(hidden.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)) > 0)

    @property
    def seen(self) -> np.ndarray:
        return np.asarray((self.z > 0) & ~self.hidden)

    def contours(self) -> list[np.ndarray]:
        """Closed lines (n, 2) of u and v in the frame."""
        offset = (self.box[1].start, self.box[0].start)
        found, _ = cv2.findContours((self.z > 0).view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=offset)
        return [line[:, 0] for line in found]


def in_view(depth: DepthMap, one: Detection | Grasp) -> Poses:
    """Its pose in the frame of the depth map's own camera."""
    matrix = one.camera_from_gripper if isinstance(one, Grasp) else one.camera_from_model
    return depth.from_view().inverse() @ Poses(matrix[:3, :3], matrix[:3, 3])


def silhouettes_of(depth: DepthMap, models: Mapping[str, Model], detections: Sequence[Detection]) -> list[Silhouette]:
    return together(
        *(partial(Silhouette.of, depth, models[one.object].mesh, in_view(depth, one)) for one in detections)
    )


def gripper_silhouettes(depth: DepthMap, mesh: Mesh, grasp: Grasp) -> list[Silhouette]:
    """The whole, and then its tips, which its body may hide from the camera."""
    heights = mesh.vertices[:, 2]
    tips = mesh.select(heights[mesh.faces].min(axis=1) >= heights.max() - TIPS * np.ptp(heights))
    return [Silhouette.of(depth, one, in_view(depth, grasp)) for one in (mesh, tips) if len(one.faces)]


def instance_labels(depth: DepthMap, silhouettes: Sequence[Silhouette]) -> np.ndarray:
    """On the stored image's pixels, k where the kth instance is seen, counting from 1, and 0 elsewhere."""
    labels, nearest = np.zeros(depth.z.shape, np.uint16), np.zeros_like(depth.z)
    for number, one in enumerate(silhouettes, 1):
        front = one.seen & ((labels[one.box] == 0) | (one.z < nearest[one.box]))
        labels[one.box][front], nearest[one.box][front] = number, one.z[front]
    return _distorted(labels, depth.raw_camera) if depth.raw_camera.is_distorted else labels


def _distorted(labels: np.ndarray, camera: Camera) -> np.ndarray:
    k, coefficients, bands = camera.as_matrix(), np.array(camera.distortion, float), []
    undistort: Any = cv2.fisheye.undistortPoints if camera.fisheye else cv2.undistortPoints
    for top in range(0, len(labels), BAND):
        v, u = np.indices(labels[top : top + BAND].shape, np.float32)
        ideal = undistort(np.dstack([u, v + top]).reshape(-1, 1, 2), k, coefficients, R=np.eye(3), P=k)
        bands.append(cv2.remap(labels, ideal.reshape(*u.shape, 2), None, cv2.INTER_NEAREST))
    return np.concatenate(bands)
