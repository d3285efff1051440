"""The node's topics, its service and its loop. One thread takes turns at receiving and searching."""

import logging
import re
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import rclpy
from geometry_msgs.msg import PoseArray
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import NameValidationException
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.task import Future
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, PointCloud2
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from posepipe.errors import InputError, explained
from posepipe.io.sensors.bags.messages import CLOUD, COMPRESSED, IMAGE, stamp_of
from posepipe.ros.inbox import KEPT, Inbox, Messages
from posepipe.ros.outputs import Markers, document_text, pose_array
from posepipe.ros.search import FrameSearch

KINDS = {IMAGE: Image, COMPRESSED: CompressedImage, CLOUD: PointCloud2}
# In seconds: how long the loop sleeps at most, a call waits for a frame, and a complaint is not repeated.
TICK, CALL_PATIENCE, QUIET = 0.05, 5.0, 10.0
# What is published is reliable, and so many results are held for a slow subscriber.
HELD = 10


class Call(NamedTuple):
    """Of the service. Its `answer` is whether it succeeded, and the message."""

    answer: Future
    deadline: float


class ToRosLog(logging.Handler):
    """Says each thing once, although every frame may give cause."""

    def __init__(self, node: Any) -> None:
        super().__init__(logging.WARNING)
        self._logger, self._said = node.get_logger(), set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        if record.msg not in self._said:
            self._said.add(record.msg)
            self._logger.warning(record.getMessage())


class PoseNode:
    def __init__(self, node: Any, search: FrameSearch) -> None:
        job = search.job
        self._node, self._search, self._markers = node, search, Markers(search.detector, search.metres)
        self._inbox = Inbox(needs_info=job.camera is None, wants_color=bool(job.color))
        self._calls: list[Call] = []
        self._complained = time.monotonic()
        self._poses = node.create_publisher(PoseArray, "~/poses", HELD)
        self._document = node.create_publisher(String, "~/detections", HELD)
        self._shown = node.create_publisher(MarkerArray, "~/markers", HELD)

        self._depth_topic = node.resolve_topic_name(job.topic or "depth")
        # By ROS's convention, the CameraInfo lies beside the image. That name may be remapped too.
        beside = re.sub(r"[^/]*$", "camera_info", re.sub(r"/compressed(Depth)?$", "", self._depth_topic), count=1)
        self._info_topic = node.create_subscription(CameraInfo, beside, self._inbox.put_info, _sensor(KEPT)).topic_name
        # Only its publisher says what a topic's type is.
        self._sought: dict[str, tuple[Callable[[Any], None], int]] = {self._depth_topic: (self._inbox.put_depth, 1)}
        if job.color:
            topic = node.resolve_topic_name("color" if job.color is True else job.color)
            self._sought[topic] = (self._inbox.put_color, KEPT)
        if job.trigger:
            node.create_service(Trigger, "~/detect", self._called, callback_group=ReentrantCallbackGroup())
        unit = "metres" if search.metres == 1 else "millimetres"
        node.get_logger().info(f"Ready for {' and '.join(self._sought)}. The meshes are taken to be in {unit}.")

    @property
    def has_work(self) -> bool:
        return self._inbox.has_frame and bool(self._calls or not self._search.job.trigger)

    def step(self) -> None:
        self._subscribe()
        if self.has_work and (frame := self._inbox.take(self._depth_topic)) is not None:
            self._answer(self._calls, *self._searched(frame))
        if late := [call for call in self._calls if call.deadline < time.monotonic()]:
            self._answer(late, False, self._lack() or f"No new frame came on {self._depth_topic}.")
        if (lack := self._lack()) and time.monotonic() > self._complained + QUIET:
            self._complained = time.monotonic()
            self._node.get_logger().warning(lack)

    def _subscribe(self) -> None:
        for topic in list(self._sought):
            kinds = [one.topic_type for one in self._node.get_publishers_info_by_topic(topic)]
            if kind := next((KINDS[name] for name in kinds if name in KINDS), None):
                receive, kept = self._sought.pop(topic)
                self._node.create_subscription(kind, topic, receive, _sensor(kept))

    def _lack(self) -> str | None:
        if self._sought:
            return f"Nothing publishes images or clouds on {' or '.join(self._sought)}."
        if self._inbox.lacks_info:
            return (
                f"No CameraInfo has come on {self._info_topic}. Remap that topic, or give the configuration a camera."
            )
        return None

    def _searched(self, frame: Messages) -> tuple[bool, str]:
        header = frame.depth.header
        try:
            found = self._search.search(frame)
            text = document_text(header, found, self._search.job.rotation)
        except Exception as error:  # Whatever is wrong with one frame, the next may be good.
            problem = f"The frame at {stamp_of(frame.depth) / 1e9:.3f} s is left out: {explained(error)}"
            self._node.get_logger().error(problem)
            return False, problem
        self._poses.publish(pose_array(header, found))
        self._document.publish(String(data=text))
        if self._shown.get_subscription_count():
            self._shown.publish(self._markers.of(header, found))
        return True, text

    async def _called(self, _: Any, response: Any) -> Any:
        self._calls.append(call := Call(Future(executor=self._node.executor), time.monotonic() + CALL_PATIENCE))
        response.success, response.message = await call.answer
        return response

    def _answer(self, calls: Sequence[Call], success: bool, message: str) -> None:
        self._calls = [call for call in self._calls if call not in calls]
        for call in calls:
            call.answer.set_result((success, message))


def _sensor(kept: int) -> QoSProfile:
    """ROS's profile for sensor data, with another length of queue."""
    return QoSProfile(depth=kept, reliability=ReliabilityPolicy.BEST_EFFORT)


def spin(search: FrameSearch, ros_arguments: Sequence[str]) -> None:
    log = logging.getLogger("posepipe")
    with ExitStack() as cleanup:
        try:
            rclpy.init(args=["posepipe", *ros_arguments])
            cleanup.callback(rclpy.try_shutdown)
            node, executor = rclpy.create_node("posepipe"), SingleThreadedExecutor()
            cleanup.callback(node.destroy_node)
            executor.add_node(node)
            poses = PoseNode(node, search)
        except (RuntimeError, NameValidationException) as error:
            raise InputError(f"ROS refuses the node's arguments or topics: {' '.join(str(error).split())}") from None
        cleanup.callback(setattr, log, "handlers", log.handlers)
        log.handlers = [ToRosLog(node)]
        with suppress(KeyboardInterrupt, ExternalShutdownException):
            _loop(executor, poses)


def _loop(executor: SingleThreadedExecutor, poses: PoseNode) -> None:
    try:
        while rclpy.ok():
            executor.spin_once(TICK)
            # Each turn takes one message, and during a search the queues have filled.
            for _ in range(3 * KEPT * poses.has_work):
                executor.spin_once(0)
            poses.step()
    except RuntimeError:
        # A signal shuts ROS down at once, and then any call of it fails.
        if rclpy.ok():
            raise
