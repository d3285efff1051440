"""What a request may carry."""

from typing import NamedTuple

from posepipe.io.files import MAX_BYTES
from posepipe.io.sensors.cameras.documents import MAX_JSON_BYTES
from posepipe.io.text import MAX_SETTINGS_BYTES

MAX_TEXT_BYTES = 1024


class Field(NamedTuple):
    """As a file, it may have `most_bytes`. As text, it sets that `key` of the configuration."""

    meaning: str
    most_bytes: int = 0
    key: str = ""


FIELDS = {
    "depth": Field("A depth map or a point cloud", MAX_BYTES),
    "color": Field("A colour or grey image on the same pixels", MAX_BYTES),
    "mask": Field("Search only where this image is not zero", MAX_BYTES),
    "camera": Field("A camera file, or the text fx,fy,cx,cy", MAX_JSON_BYTES, "camera"),
    "world_from_camera": Field("A hand-eye file, or its numbers as text", MAX_SETTINGS_BYTES, "world_from_camera"),
    "world_from_flange": Field("The robot's pose, if the camera is on it", MAX_SETTINGS_BYTES, "world_from_flange"),
    "mesh": Field("The part, if the service was started with none", MAX_BYTES),
    "mesh_scale": Field("Multiplies the coordinates of `mesh`", key="mesh_scale"),
    "depth_scale": Field("Multiplies stored depth", key="depth_scale"),
    "min_score": Field("Drop poses that score less", key="verification.min_score"),
    "max_instances": Field("Return at most this many poses of each part", key="verification.max_instances"),
    "order": Field("score, or pick to have those first that are easiest to pick", key="verification.order"),
    "rotation": Field("Also give rotations as xyzw, wxyz, rotvec, rpy, wpr, abc, oat or staubli", key="rotation"),
}
