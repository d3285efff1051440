"""Plays a camera and a robot to `posepipe ros`, through a real rclpy, and prints as JSON what they saw.

Usage: camera.py stream|trigger FOLDER ARGUMENT...   The arguments are the node's.
"""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseArray
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

mode, folder = sys.argv[1], Path(sys.argv[2])
frame = np.load(folder / "frame.npz")
z, (fx, fy, cx, cy) = frame["z"], frame["lens"].tolist()
height, width = z.shape
heard = {"poses": [], "detections": [], "markers": []}


def stamped(message, second):
    message.header.stamp.sec, message.header.stamp.nanosec, message.header.frame_id = second, 5, "lens_optical"
    return message


def image(values, encoding):
    return Image(height=height, width=width, encoding=encoding, step=values[0].nbytes, data=values.tobytes())


def cloud():
    v, u = np.indices(z.shape)
    points = (np.dstack([(u - cx) / fx * z, (v - cy) / fy * z, z]) / 1000).astype("<f4")
    fields = [PointField(name=name, offset=4 * k, datatype=7, count=1) for k, name in enumerate("xyz")]
    return PointCloud2(
        height=height, width=width, fields=fields, point_step=12, row_step=12 * width, data=points.tobytes()
    )


def until(condition, each_second=lambda: None):
    """Sensor data is not resent, so a message that is lost on its way is sent again."""
    deadline, due = time.monotonic() + 500, 0
    while not condition():
        assert time.monotonic() < deadline and process.poll() is None, log.read_text()
        if time.monotonic() > due:
            each_second()
            due = time.monotonic() + 1
        rclpy.spin_once(node, timeout_sec=0.05)


def publisher(kind, topic):
    made = node.create_publisher(kind, topic, qos_profile_sensor_data)
    until(made.get_subscription_count)
    return made


def has_answer_to(second):
    return all(any(stamp_of(one) == second for one in own) for own in heard.values())


def stamp_of(message):
    if isinstance(message, String):
        return json.loads(message.data)["stamp"]["sec"]
    return (message.markers[0] if isinstance(message, MarkerArray) else message).header.stamp.sec


def stream():
    depth, info, color = map(
        publisher, (Image, CameraInfo, Image), ("/cam/depth/image", "/cam/depth/camera_info", "/rgb")
    )

    def send(second, message):
        info.publish(stamped(CameraInfo(height=height, width=width, k=[fx, 0, cx, 0, fy, cy, 0, 0, 1.0]), second))
        color.publish(stamped(image(frame["color"], "rgb8"), second))
        depth.publish(stamped(message, second))

    whole, cut = image(np.rint(z).astype("<u2"), "16UC1"), image(np.rint(z).astype("<u2"), "16UC1")
    cut.data = cut.data[:1000]
    until(lambda: has_answer_to(1), lambda: send(1, whole))
    until(lambda: "2.000 s is left out" in log.read_text(), lambda: send(2, cut))
    until(lambda: has_answer_to(3), lambda: send(3, image((z / 1000).astype("<f4"), "32FC1")))
    # While the node is stopped, frames pile up as they do during a slow search.
    process.send_signal(signal.SIGSTOP)
    for second in range(10, 14):
        send(second, whole)
    process.send_signal(signal.SIGCONT)
    until(lambda: has_answer_to(20), lambda: [send(second, whole) for second in range(14, 21)])
    return {}


def trigger():
    points, client = publisher(PointCloud2, "/points"), node.create_client(Trigger, "/posepipe/detect")
    until(client.service_is_ready)
    unanswered = client.call_async(Trigger.Request())
    until(unanswered.done)
    start = time.monotonic()
    until(lambda: time.monotonic() > start + 1.5, lambda: points.publish(stamped(cloud(), 1)))
    before = len(heard["poses"])
    call = client.call_async(Trigger.Request())
    until(call.done, lambda: points.publish(stamped(cloud(), 1)))
    until(lambda: has_answer_to(1))
    return {"before": before, "calls": [[one.result().success, one.result().message] for one in (unanswered, call)]}


def listed(vector, names):
    return [getattr(vector, name) for name in names]


rclpy.init()
node, log = rclpy.create_node("camera"), folder / "stderr"
for name, kind in zip(heard, (PoseArray, String, MarkerArray), strict=True):
    node.create_subscription(kind, f"/posepipe/{name}", heard[name].append, 50)
with log.open("w") as file:
    process = subprocess.Popen(
        [sys.executable, "-m", "posepipe", "ros", *sys.argv[3:]],
        stderr=file,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
try:
    seen = {"stream": stream, "trigger": trigger}[mode]()
    process.send_signal(signal.SIGINT)
    seen |= {"status": process.wait(60), "log": log.read_text()}
finally:
    process.kill()
first = heard["poses"][0]
seen["documents"] = [json.loads(one.data) for one in heard["detections"]]
seen["header"] = [first.header.stamp.sec, first.header.stamp.nanosec, first.header.frame_id]
seen["poses"] = [listed(one.position, "xyz") + listed(one.orientation, "xyzw") for one in first.poses]
seen["markers"] = [[one.ns, one.header.frame_id, len(one.points)] for one in heard["markers"][0].markers]
print(json.dumps(seen))
