"""Where one frame of a recording's tf tree is in another, at a given time."""

from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.io.files import reading
from posepipe.io.sensors.bags.messages import stamp_of
from posepipe.io.sensors.bags.recording import SECOND, last_change, opened
from posepipe.io.sensors.stored import NotLinkedError
from posepipe.space import Poses
from posepipe.space.rotations import rotation_from_quaternion

KINDS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
MAX_TRANSFORMS = 5_000_000
# Nothing says where a link was if it has moved between two samples this far apart.
MAX_GAP = SECOND
# It has not moved if no number of its pose has changed by this much: 0.1 mm, or about 0.01°.
STILL = 1e-4


class Link(NamedTuple):
    """A frame's poses in its `parents`, in the order of their `stamps`. Each is x, y, z and a quaternion w, x, y, z."""

    parents: list[str]
    stamps: np.ndarray
    poses: np.ndarray
    is_static: bool


def pose_in(file: Path, frame: str, stamp: int, other: str) -> Poses:
    """`other_from_frame`, in metres. Only the links between the two need be known at that time."""
    if frame == other.strip("/"):
        return Poses.identity()
    with reading(file, "ROS bag"):
        links = _links(file, last_change(file))
    own, others = (_ancestors(links, name, stamp) for name in (frame, other.strip("/")))
    common = next((name for name in own if name in others), None)
    if common is None:
        known = sorted({*links, *(link.parents[0] for link in links.values())})
        has = f"Its frames are {', '.join(known[:30])}{', ...' * (len(known) > 30)}" if known else "It has no tf"
        raise NotLinkedError(f"{file}: nothing leads from the depth's frame, {frame!r}, to {other!r}. {has}.")
    with reading(file):
        common_from_frame, common_from_other = (_along(links, way[: way.index(common)], stamp) for way in (own, others))
    return common_from_other.inverse() @ common_from_frame


@lru_cache(maxsize=2)
def _links(file: Path, _change: tuple[int, int]) -> dict[str, Link]:
    """By their child. Of a static link the last word holds at all times."""
    samples, static, count = defaultdict[str, list[tuple[Any, ...]]](list), set(), 0
    with opened(file) as bag:
        for entry in (entry for topic, kind in bag.kinds.items() if kind in KINDS for entry in bag.entries(topic)):
            if (count := count + len(entry.message.transforms)) > MAX_TRANSFORMS:
                raise InputError(f"its tf is over the limit of {MAX_TRANSFORMS:,} transforms. Split the recording.")
            for one in entry.message.transforms:
                child, t, q = one.child_frame_id.strip("/"), one.transform.translation, one.transform.rotation
                if entry.topic.endswith("tf_static"):
                    static.add(child)
                    samples[child].clear()
                samples[child].append(
                    (stamp_of(one), one.header.frame_id.strip("/"), t.x, t.y, t.z, q.w, q.x, q.y, q.z)
                )
    return {child: _link(sorted(own), child in static) for child, own in samples.items()}


def _link(samples: list[tuple[Any, ...]], is_static: bool) -> Link:
    stamps, parents, *numbers = zip(*samples, strict=True)
    poses = np.transpose(numbers)
    # ROS 1 repeats what is static under /tf.
    never_moves = len(poses) > 1 and not np.ptp(poses, axis=0).any()
    return Link(list(parents), np.array(stamps), poses, is_static or never_moves)


def _ancestors(links: dict[str, Link], frame: str, stamp: int) -> list[str]:
    """The frame, its parent at that time, and so on."""
    names = [frame]
    while link := links.get(names[-1]):
        parent = link.parents[max(int(np.searchsorted(link.stamps, stamp, "right")) - 1, 0)]
        if parent in names:
            raise InputError(f"The recording's tf is no tree: {parent!r} is its own ancestor.")
        names.append(parent)
    return names


def _along(links: dict[str, Link], children: list[str], stamp: int) -> Poses:
    """The first one's pose in the last one's parent."""
    pose = Poses.identity()
    for child in children:
        numbers = _interpolated(child, links[child], stamp)
        if not np.isfinite(numbers).all():
            raise InputError(f"its tf has a pose of {child!r} that is NaN or infinite.")
        pose = Poses(rotation_from_quaternion(numbers[3:]), numbers[:3]) @ pose
    return pose


def _interpolated(child: str, link: Link, stamp: int) -> np.ndarray:
    """Like tf itself, this never extrapolates."""
    after = int(np.searchsorted(link.stamps, stamp))
    if link.is_static or stamp in link.stamps[after : after + 1]:
        return np.asarray(link.poses[0 if link.is_static else after])
    if not 0 < after < len(link.stamps) or link.parents[after - 1] != link.parents[after]:
        raise InputError(f"its tf does not say where {child!r} is at this frame's stamp, {stamp / SECOND:.3f} s.")
    (start, end), (first, last) = link.stamps[after - 1 : after + 1], link.poses[after - 1 : after + 1].copy()
    # A quaternion and its negative are one rotation.
    last[3:] *= np.copysign(1, first[3:] @ last[3:])
    if end - start > MAX_GAP and np.abs(last - first).max() > STILL:
        raise InputError(
            f"its tf has a gap of {(end - start) / SECOND:.1f} s round this frame, in which {child!r} moved."
        )
    share, arc = (stamp - start) / (end - start), np.arccos(np.clip(first[3:] @ last[3:], -1, 1))
    # Spherical interpolation, in a form that also holds where the two are equal.
    weights = np.array([1 - share, share]) * np.sinc(np.array([1 - share, share]) * arc / np.pi)
    turn = weights @ [first[3:], last[3:]]
    return np.concatenate([first[:3] + share * (last[:3] - first[:3]), turn / np.sinc(arc / np.pi)])
