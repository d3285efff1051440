"""The ROS 2 node. It runs on the user's own rclpy, which only `node` and `outputs` import."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module

from posepipe.errors import PosepipeError
from posepipe.io.jobs import Job

MODULES = (
    "rclpy.node",
    "geometry_msgs.msg",
    "sensor_msgs.msg",
    "std_msgs.msg",
    "std_srvs.srv",
    "visualization_msgs.msg",
)


def run_node(job: Job, ros_arguments: Sequence[str], before_preparing: Callable[[], None]) -> None:
    """Until ROS is shut down, as by Ctrl-C."""
    _check_ros()
    from posepipe.ros.node import spin
    from posepipe.ros.search import FrameSearch

    before_preparing()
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
