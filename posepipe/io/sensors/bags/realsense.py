"""What RealSense's own recorder writes beside ROS's messages."""

import math
import re
from typing import Any

from posepipe.errors import InputError
from posepipe.io.sensors.bags.recording import Entry, Recording

TEXT = "std_msgs/msg/String"
DEPTH_STREAM = re.compile(r"(/device_\d+/sensor_\d+)/Depth_\d+/")


def millimetres_of(bag: Recording, depth: Entry) -> float | None:
    """Of one value, by the image itself, else by its sensor's option as that was last set."""
    if (stream := DEPTH_STREAM.match(depth.topic)) is None:
        return None
    # Recorders that know no unit leave the image's at zero.
    metres = depth.trailer or getattr(depth.message, "depth_units", None)
    options = [name for name in bag.kinds if re.fullmatch(f"{stream[1]}/option/Depth[ _]Units/value", name)]
    if not metres and options:
        *_, latest = bag.first(options[0]), *bag.entries(options[0], stop=depth.time + 1)
        metres = float(latest.message.data)
    if not metres:
        return None
    if not 0 < metres < math.inf:
        raise InputError(f"it states a depth unit of {metres:g} m, which cannot be.")
    # A 32-bit float holds 0.001 to seven digits.
    return float(f"{1000 * metres:.6g}")


def camera_fields(text: str) -> dict[str, Any]:
    """A .db3 file has the camera as `key=value;` in turn."""
    return {key: value for key, _, value in (pair.partition("=") for pair in text.split(";")) if value}
