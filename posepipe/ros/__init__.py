"""The ROS 2 node. It runs on the user's own rclpy, which only `node` and `outputs` import."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from posepipe.errors import PosepipeError
from posepipe.io.files import PathLike
from posepipe.io.jobs import load_job

__all__ = ["run"]

MODULES = (
    "rclpy.node",
    "geometry_msgs.msg",
    "sensor_msgs.msg",
    "std_msgs.msg",
    "std_srvs.srv",
    "visualization_msgs.msg",
)


def run(config: PathLike, changes: Mapping[str, Any] | None = None, ros_arguments: Sequence[str] = ()) -> None:
    """Start ROS and run the node, until ROS is shut down, as by Ctrl-C. `changes` are as for `load_config`."""
    job = load_job(config, changes)
    # The configuration would take a topic's relative name for a file's.
    if changes and "color" in changes:
        job = job.updated({"color": changes["color"]})
    _check_ros()
    from posepipe.ros.node import spin
    from posepipe.ros.search import FrameSearch

    spin(FrameSearch(job), ros_arguments)


def _check_ros() -> None:
    try:
        for name in MODULES:
            import_module(name)
    except ImportError as error:
        version = ".".join(map(str, sys.version_info[:2]))
        raise PosepipeError(
            f"The node needs ROS 2's rclpy and common_interfaces ({str(error).splitlines()[0]}). Install ROS 2 Jazzy "
            "or later, and run `source /opt/ros/jazzy/setup.bash`, or your distribution's, in this shell. posepipe "
            f"must be installed with the Python that ROS was built for; this is {version}."
        ) from None
