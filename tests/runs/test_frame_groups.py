import json
import shutil
from threading import Event

import numpy as np
import pytest
from known import DATA, cli, refused, rows, spawn, stored, succeed

from posepipe.errors import InputError
from posepipe.runs import frame_groups

VIEWS, TRACK = ("--frames", 2, "--views", 3, "--color", "--background"), ("--frames", 12, "--track")


def documents(folder):
    return [json.loads(file.read_text()) for file in sorted(folder.glob("frames/*.json"))]


def scored(dataset, out, *flags):
    succeed("batch", dataset, "--out", out, *flags)
    return succeed("evaluate", dataset, out, "--json")


def as_plain(dataset, folder):
    """The same frames as a user would keep them, numbered without zeros, and a configuration for them."""
    scene = dataset / "test/000001"
    for name in ("depth", "poses"):
        (folder / name).mkdir()
    for image, entry in json.loads((scene / "scene_camera.json").read_text()).items():
        shutil.copy(scene / f"depth/{int(image):06}.png", folder / f"depth/{image}.png")
        rotation = np.reshape(entry["cam_R_w2c"], (3, 3)).T
        np.savetxt(folder / f"poses/{image}.txt", np.column_stack([rotation, -rotation @ entry["cam_t_w2c"]]))
    keys = {"parts": str(DATA / "rocket.ply"), "frames": "depth", "world_from_camera": "poses/{frame}.txt"}
    (folder / "cell.yaml").write_text(
        json.dumps(keys | {"camera": [900, 900, 319.5, 239.5], "depth_scale": entry["depth_scale"]})
    )
    return folder / "cell.yaml"


def test_views_give_poses_for_every_image_whatever_is_chosen_and_wherever_it_runs(simulated, tmp_path):
    scores = scored(simulated(*VIEWS), tmp_path / "all", "--views", 3)
    assert scores["found"] == scores["wanted"] > 20 and scores["wrong"] == 0
    first, *others = ([one["world"]["t"] for one in own["detections"]] for own in documents(tmp_path / "all")[:3])
    assert others == [first] * 2
    assert (
        spawn(
            "batch", simulated(*VIEWS), "--out", tmp_path / "one", "--views", 3, "--frames", 1, "--workers", 2
        ).returncode
        == 0
    )
    assert rows(tmp_path / "one") == rows(tmp_path / "all")[:16]
    assert "views was 3" in refused("batch", simulated(*VIEWS), "--out", tmp_path / "all")


def test_a_changed_view_has_its_group_searched_again_and_a_damaged_one_fails_them(simulated, tmp_path):
    root, out = shutil.copytree(simulated(*VIEWS), tmp_path / "copy"), tmp_path / "out"
    succeed("batch", root, "--out", out, "--views", 3)
    before = stored(out)
    (root / "test/000001/depth/000001.png").write_bytes(b"\x89PNG")
    result = cli("batch", root, "--out", out, "--views", 3)
    assert result.returncode == 1 and "3 of 6 frames failed" in result.stderr
    assert stored(out) == dict(sorted(before.items())[3:])


def test_colour_and_background_in_a_batch(simulated, piles, tmp_path):
    root = simulated(*VIEWS)
    scores = scored(root, tmp_path / "out", "--color", "--background", root / "background/{frame}.png")
    assert scores["found"] >= 0.9 * scores["wanted"] and scores["wrong"] == 0
    assert "color was True" in refused("batch", root, "--out", tmp_path / "out")
    assert "rgb/" in refused("batch", piles, "--out", tmp_path / "grey", "--color")


def test_a_tracked_batch_has_ids_and_resumes_to_the_same(simulated, tmp_path):
    scores, whole = scored(simulated(*TRACK), tmp_path, "--track"), rows(tmp_path)
    assert scores["found"] >= 0.95 * scores["wanted"] and scores["wrong"] == 0
    assert {one["id"] for own in documents(tmp_path) for one in own["detections"]} == {1, 2, 3, 4, 5}
    (tmp_path / "frames/000001_000007.frame.json").unlink()
    succeed("batch", simulated(*TRACK), "--out", tmp_path, "--track")
    assert rows(tmp_path) == whole


def test_a_configuration_tracks_plain_frames_in_the_order_of_their_numbers(simulated, tmp_path):
    frames = succeed("run", as_plain(simulated(*TRACK), tmp_path), "--set", "track=true", "--json")["frames"]
    assert [frame["frame"] for frame in frames] == [str(tmp_path / f"depth/{k}.png") for k in range(12)]
    first, last = ({one["id"]: one["world"]["t"] for one in frame["detections"]} for frame in (frames[0], frames[-1]))
    assert last and all(np.allclose(first[number], place, atol=2) for number, place in last.items())


def test_a_configuration_merges_plain_views(simulated, tmp_path):
    succeed("run", as_plain(simulated(*VIEWS), tmp_path), "--set", "views=3", "--out", tmp_path / "out", "--debug")
    found = [json.loads((tmp_path / f"out/{k}/poses.json").read_text())["detections"] for k in range(3)]
    assert len(found[0]) == 5 and all(
        [one["world"] for one in own] == [one["world"] for one in found[0]] for own in found
    )
    assert found[0][0]["t"] != found[1][0]["t"]


@pytest.mark.parametrize("other", [("--views", 2), ("--known-counts",), ("--start", "poses.json")])
def test_what_a_tracker_cannot_use_is_refused(other, piles, tmp_path):
    assert "Leave out" in refused("batch", piles, "--out", tmp_path, "--track", *other)


def test_views_need_the_cameras_places(piles, tmp_path):
    root = shutil.copytree(piles, tmp_path / "copy")
    file = root / "test/000001/scene_camera.json"
    file.write_text(file.read_text().replace("_w2c", "_unknown"))
    assert "cam_R_w2c" in refused("batch", root, "--out", tmp_path / "out", "--views", 2)


def test_the_next_frame_is_read_meanwhile_and_a_bad_one_fails_alone(monkeypatch):
    read = [Event() for _ in range(4)]

    def load(views):
        read[views[0]].set()
        if views == [1]:
            raise InputError("damaged")
        return views

    monkeypatch.setattr(frame_groups, "load_group", load)
    stream = frame_groups.read_ahead([k] for k in range(4))
    assert next(stream)[1].result() == [0]
    assert read[1].wait(60) and not read[2].is_set()
    assert [(views, group.exception() is None) for views, group in stream] == [([1], False), ([2], True), ([3], True)]
