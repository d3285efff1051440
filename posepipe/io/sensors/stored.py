"""What a reader of frames is asked for, and what it gives."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.space import Poses


class Choice(NamedTuple):
    """Which frame of a recording, and whether with its `color`: that of the aligned topic, or of the one named."""

    topic: str | None = None
    frame: int | None = None
    color: bool | str = False


class NotLinkedError(InputError):
    """A recording's tf does not lead from one frame to another."""


class RosFrame(NamedTuple):
    """The frame of reference that a message names, and the `metres` in one of its values, by ROS's convention.

    `pose_in` gives its pose in another frame at the message's time, in metres, or raises `NotLinkedError`.
    """

    name: str
    metres: float
    pose_in: Callable[[str], Poses]


class Stored(NamedTuple):
    """An image's values or a cloud, with the `camera` that came with it and whether it is known to be `rectified`.

    `millimetres` is how many of them the file says that one value is.
    """

    values: np.ndarray | Cloud
    camera: Path | Mapping[str, Any] | None = None
    rectified: bool | None = None
    millimetres: float | None = None
    color: np.ndarray | None = None
    ros_frame: RosFrame | None = None
