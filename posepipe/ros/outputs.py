"""A frame's detections as messages. All are in metres, and have the frame's own header."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseArray, Quaternion, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from posepipe.geometry.decimation import decimate
from posepipe.geometry.mesh import Mesh
from posepipe.io.results import as_document
from posepipe.pipeline import Detector
from posepipe.pipeline.detections import Detections, best_grasp
from posepipe.report.captions import Colour
from posepipe.report.overlay import GRIPPER, PALETTE, UNDECIDED
from posepipe.space.notations import notation

# rclpy copies each point of a marker by itself, so meshes get only so many faces, within this share of their size.
FACES, ERROR = 600, 0.01
# A label is this share of its part's diameter high.
LABEL, OPACITY = 0.15, 0.7


def document_text(header: Any, found: Detections, rotation: str | None) -> str:
    stamp = {"sec": header.stamp.sec, "nanosec": header.stamp.nanosec}
    return json.dumps(as_document(found, rotation) | {"stamp": stamp, "frame_id": header.frame_id}, allow_nan=False)


def pose_array(header: Any, found: Detections) -> PoseArray:
    return PoseArray(header=header, poses=[_pose(one.camera_from_model) for one in found])


class Markers:
    """Each instance's mesh and label, and the gripper at the best grasp. `metres` is the length of the meshes' unit."""

    def __init__(self, detector: Detector, metres: float) -> None:
        self._parts = {model.name: _corners(model.mesh, metres) for model in detector.models}
        self._sizes = {model.name: model.diameter * metres for model in detector.models}
        self._gripper = [] if detector.gripper is None else _corners(detector.gripper.mesh, metres)

    def of(self, header: Any, found: Detections) -> MarkerArray:
        markers = [Marker(action=Marker.DELETEALL), *self._markers(found)]
        for number, marker in enumerate(markers):
            marker.header, marker.id = header, number
        return MarkerArray(markers=markers)

    def _markers(self, found: Detections) -> Iterator[Marker]:
        for rank, one in enumerate(found, 1):
            number, size = one.id or rank, self._sizes[one.object]
            colour = PALETTE[(number - 1) % len(PALETTE)]
            yield _mesh("parts", self._parts[one.object], one.camera_from_model, colour)
            yield _label(f"{number}: {one.score:.2f}", one.camera_from_model, size, colour)
        for best in (own.poses[0] for own in found.undecided):
            yield _mesh("undecided", self._parts[best.object], best.camera_from_model, UNDECIDED)
        if (grasp := best_grasp(found)) is not None:
            yield _mesh("grasp", self._gripper, grasp.camera_from_gripper, GRIPPER)


def _mesh(group: str, corners: list[Point], pose: np.ndarray, colour: Colour) -> Marker:
    shown = {"pose": _pose(pose), "scale": Vector3(x=1.0, y=1.0, z=1.0), "color": _rgba(colour, OPACITY)}
    return Marker(ns=group, type=Marker.TRIANGLE_LIST, points=corners, **shown)


def _label(text: str, pose: np.ndarray, size: float, colour: Colour) -> Marker:
    """Before the part, as the camera sees it."""
    label = Marker(ns="labels", type=Marker.TEXT_VIEW_FACING, text=text, pose=_pose(pose), color=_rgba(colour, 1.0))
    label.pose.position.z -= size / 2
    label.scale.z = LABEL * size
    return label


def _corners(mesh: Mesh, metres: float) -> list[Point]:
    light = decimate(mesh, FACES, ERROR * float(np.ptp(mesh.vertices, axis=0).max()))
    return [Point(x=x, y=y, z=z) for x, y, z in (metres * light.vertices[light.faces]).reshape(-1, 3).tolist()]


def _pose(matrix: np.ndarray) -> Pose:
    position, turn = matrix[:3, 3].tolist(), notation("xyzw").write(matrix[:3, :3]).tolist()
    return Pose(
        position=Point(**dict(zip("xyz", position, strict=True))),
        orientation=Quaternion(**dict(zip("xyzw", turn, strict=True))),
    )


def _rgba(colour: Colour, opacity: float) -> ColorRGBA:
    return ColorRGBA(r=colour[0] / 255, g=colour[1] / 255, b=colour[2] / 255, a=opacity)
