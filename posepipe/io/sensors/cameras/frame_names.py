"""What the name of a frame says of its axes. Poses are in a camera's optical frame: z forward, x right and y down."""

import re
from collections.abc import Iterator
from typing import Any

# In a hand-eye file, these keys name the frame whose pose it holds, and the frame that this pose is in.
CHILD_KEYS = ("trackingbaseframe", "childframeid", "childframe", "cameraframe", "sensorframe")
PARENT_KEYS = ("frameid", "parentframeid", "parentframe")


def is_optical(name: str) -> bool:
    """Azure Kinect's driver calls its two optical frames links."""
    return bool(re.search(r"(?i)optical|(^|[/_])(rgb|depth)_camera_link$", name))


def is_body(name: str) -> bool:
    """By ROS's convention, such a frame has x forward. It may also lie apart from the lens."""
    words = r"(?i)(?<![a-z])(link|base|body|mount|screw|center)(?![a-z])|(color|rgb|depth|infra\d|camera)_frame$"
    return not is_optical(name) and bool(re.search(words, name))


def named_frame(fields: dict[str, Any], keys: tuple[str, ...]) -> str | None:
    """Under the first of the keys that there is, in any group."""
    groups = list(_groups(fields))
    names = (group.get(key) for key in keys for group in groups)
    return next((name.strip("/") for name in names if isinstance(name, str) and name), None)


def _groups(fields: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield fields
    for value in fields.values():
        if isinstance(value, dict):
            yield from _groups(value)
