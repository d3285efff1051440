"""What needs no ROS: pairing messages, and their units."""

from types import SimpleNamespace

import numpy as np
import pytest
from known import CAMERA_FILE, DATA, true_poses

from posepipe import InputError
from posepipe.io.jobs import load_job
from posepipe.ros import inbox
from posepipe.ros.inbox import Inbox, Messages
from posepipe.ros.search import FrameSearch


def at(seconds, **fields):
    stamp = SimpleNamespace(sec=int(seconds), nanosec=round(seconds % 1 * 1e9))
    return SimpleNamespace(header=SimpleNamespace(stamp=stamp), **fields)


def test_the_newest_frame_is_taken_once_with_the_camera_and_the_colour_of_its_stamp(monkeypatch):
    monkeypatch.setattr(inbox, "PATIENCE", np.inf)
    box, infos, colors = Inbox(needs_info=True, wants_color=True), [at(2), at(3)], [at(1.95), at(2.01), at(2.08)]
    box.put_depth(at(1))
    box.put_depth(newest := at(2))
    assert box.lacks_info and box.take("depth") is None
    for info in infos:
        box.put_info(info)
    box.put_color(colors[0])
    assert box.take("depth") is None
    for color in colors[1:]:
        box.put_color(color)
    assert box.take("depth") == Messages("depth", newest, infos[0], colors[1]) and box.take("depth") is None
    monkeypatch.setattr(inbox, "PATIENCE", 0)
    box.put_depth(late := at(9))
    assert box.take("depth") == Messages("depth", late, infos[1], None)


@pytest.mark.parametrize(
    ("settings", "encoding", "per_millimetre"),
    [({"mesh_scale": 0.001}, "16UC1", 1), ({}, "32FC1", 0.001), ({"depth_scale": 0.1}, "16UC1", 10)],
)
def test_poses_are_in_metres_whatever_the_units(settings, encoding, per_millimetre, frame):
    values = (frame.z * per_millimetre).astype("u2" if encoding == "16UC1" else "f4")
    layout = {"height": 480, "width": 640, "step": values[0].nbytes, "is_bigendian": False}
    message = at(0, encoding=encoding, data=values.view(np.uint8).ravel(), **layout)
    search = FrameSearch(load_job(None, {"parts": str(DATA / "rocket.ply"), "camera": str(CAMERA_FILE)} | settings))
    places = np.array([one.camera_from_model[:3, 3] for one in search.search(Messages("/depth", message, None, None))])
    assert np.linalg.norm(places[:, None] - true_poses("rocket").translation / 1000, axis=2).min(axis=0).max() < 0.003


def test_keys_that_the_node_cannot_honour_stop_its_start():
    with pytest.raises(InputError, match="world_frame: .*tf"):
        FrameSearch(load_job("example", {"world_frame": "base_link"}))
