"""ROS recordings to read back."""

import struct

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation


class Recorder:
    """Collects messages, and writes them as a `bag`, or as a folder with a `db3` or an `mcap`.

    Those that are added are in `frame`, by default the first word of their topic, and recorded after `delay`.
    """

    def __init__(self, kind):
        typesys = pytest.importorskip("rosbags.typesys")
        self.kind, self.messages, self.frame, self.delay = kind, [], None, 0
        self.store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if kind == "bag" else typesys.Stores.ROS2_JAZZY)
        if kind == "bag":
            text = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(typesys.get_types_from_msg(text, "tf2_msgs/msg/TFMessage"))

    def new(self, kind, *arguments, **fields):
        return self.store.types[kind.replace("/", "/msg/")](*arguments, **fields)

    def header(self, time, frame):
        stamp = self.new("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
        return self.new("std_msgs/Header", *([0] if self.kind == "bag" else []), stamp, frame)

    def add(self, topic, time, kind, *fields):
        header = self.header(time, self.frame or topic.split("/")[1])
        self.messages.append((topic, time + self.delay, self.new(f"sensor_msgs/{kind}", header, *fields)))

    def plain(self, topic, time, kind, value):
        self.messages.append((topic, time, self.new(f"std_msgs/{kind}", value)))

    def link(self, topic, time, parent, child, pose):
        """`pose` is `parent_from_child`."""
        position = self.new("geometry_msgs/Vector3", *pose.translation)
        turn = self.new("geometry_msgs/Quaternion", *Rotation.from_matrix(pose.rotation).as_quat())
        moved = self.new("geometry_msgs/Transform", position, turn)
        stamped = self.new("geometry_msgs/TransformStamped", self.header(time, parent), child, moved)
        self.messages.append((topic, time, self.new("tf2_msgs/TFMessage", [stamped])))

    def image(self, topic, time, values, encoding):
        """Each row is padded by four bytes."""
        rows = np.pad(np.ascontiguousarray(values).reshape(len(values), -1).view(np.uint8), ((0, 0), (0, 4)))
        self.add(
            topic,
            time,
            "Image",
            *values.shape[:2],
            encoding,
            values.dtype.byteorder == ">",
            rows.shape[1],
            rows.ravel(),
        )

    def compressed(self, topic, time, values, encoding, factor=0, shift=0):
        data = struct.pack("<iff", 0, factor, shift) + cv2.imencode(".png", values)[1].tobytes()
        self.add(topic, time, "CompressedImage", f"{encoding}; compressedDepth png", np.frombuffer(data, np.uint8))

    def cloud(self, topic, time, points):
        fields = [self.new("sensor_msgs/PointField", name, 4 * i, 7, 1) for i, name in enumerate("xyz")]
        data = np.pad(points, ((0, 0), (0, 0), (0, 1))).astype("<f4").view(np.uint8).ravel()
        self.add(topic, time, "PointCloud2", *points.shape[:2], fields, False, 16, 16 * points.shape[1], data, False)

    def info(self, topic, time, camera, rectified=None):
        p = np.column_stack([(rectified or camera).as_matrix(), np.zeros(3)]).ravel()
        lens = ("plumb_bob", np.array(camera.distortion, float), camera.as_matrix().ravel(), np.eye(3).ravel(), p)
        window = self.new("sensor_msgs/RegionOfInterest", 0, 0, 0, 0, False)
        self.add(topic, time, "CameraInfo", camera.height, camera.width, *lens, 0, 0, window)

    def write(self, folder, altered=lambda topic, data: data):
        """Each message's bytes are `altered` last."""
        from rosbags import rosbag1, rosbag2

        if self.kind == "bag":
            writer, serialise = rosbag1.Writer(path := folder / "take.bag"), self.store.serialize_ros1
        else:
            plugin = rosbag2.StoragePlugin.MCAP if self.kind == "mcap" else rosbag2.StoragePlugin.SQLITE3
            writer, serialise = (
                rosbag2.Writer(path := folder / "take", version=9, storage_plugin=plugin),
                self.store.serialize_cdr,
            )
        with writer:
            kinds = {topic: message.__msgtype__ for topic, _, message in self.messages}
            links = {topic: writer.add_connection(topic, kind, typestore=self.store) for topic, kind in kinds.items()}
            for topic, time, message in sorted(self.messages, key=lambda entry: entry[1]):
                writer.write(links[topic], round(time * 1e9), altered(topic, bytes(serialise(message, kinds[topic]))))
        return path if self.kind == "bag" else next(path.glob(f"*.{self.kind}"))
