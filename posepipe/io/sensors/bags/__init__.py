"""ROS 1 and ROS 2 recordings, as numbered frames of one depth topic."""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.io.files import reading
from posepipe.io.sensors.bags import messages, realsense, tf, topics
from posepipe.io.sensors.bags.messages import COLOR_SLACK
from posepipe.io.sensors.bags.recording import SECOND, Entry, Recording, last_change, opened
from posepipe.io.sensors.stored import Choice, RosFrame, Stored

MAX_FRAMES = 1_000_000


def read_bag(file: Path, choice: Choice) -> Stored:
    with opened(file) as bag:
        depth = bag.numbered(topics.depth_topic(bag, choice.topic), choice.frame or 0)
        values = messages.depth_values(depth.message)
        millimetres = realsense.millimetres_of(bag, depth)
        metres = messages.metres_of(values, millimetres)
        return Stored(
            values,
            topics.camera_of(bag, depth) if isinstance(values, np.ndarray) else None,
            topics.is_rectified(depth.topic) or None,
            millimetres,
            _color_of(bag, depth, choice.color) if choice.color else None,
            RosFrame(depth.frame, metres, partial(tf.pose_in, file, depth.frame, depth.stamp)),
        )


def frame_count(file: Path, topic: str | None) -> int:
    with reading(file, "ROS bag"), opened(file) as bag:
        count = bag.count(topics.depth_topic(bag, topic))
        if count > MAX_FRAMES:
            raise InputError(f"{count:,} frames is over the limit of {MAX_FRAMES:,}. Split the recording.")
        return count


def stated_millimetres(file: Path, topic: str | None) -> float | None:
    """Those of one value in the first frame."""
    with reading(file, "ROS bag"), opened(file) as bag:
        return realsense.millimetres_of(bag, bag.first(topics.depth_topic(bag, topic)))


def aligned_color_topic(file: Path, topic: str | None) -> str:
    with reading(file, "ROS bag"):
        return _color_topic(file, last_change(file), topic, None)


def is_bag_folder(path: Path) -> bool:
    """ROS 2 records into a folder, and splits a long recording into several files there."""
    return (path / "metadata.yaml").is_file() and any(next(path.glob(f"*.{end}*"), None) for end in ("db3", "mcap"))


@lru_cache(maxsize=4)
def _color_topic(file: Path, _change: tuple[int, int], depth_topic: str | None, wanted: str | None) -> str:
    """The first frame decides for all."""
    with opened(file) as bag:
        return topics.color_topic(bag, bag.first(topics.depth_topic(bag, depth_topic)), wanted)


def _color_of(bag: Recording, depth: Entry, wanted: bool | str) -> np.ndarray:
    named = wanted if isinstance(wanted, str) else None
    color = bag.nearest(_color_topic(bag.file, last_change(bag.file), depth.topic, named), depth)
    if (apart := abs(color.stamp - depth.stamp)) > COLOR_SLACK:
        raise InputError(
            f"the nearest image under {color.topic} is {apart / SECOND:.2f} s from this frame, "
            f"and the limit is {COLOR_SLACK / SECOND:g} s."
        )
    return messages.color_values(color.message)
