"""The page, driven in Chromium."""

import io
import json
from base64 import b64encode

import cv2
import numpy as np
import pytest
import staged
import trimesh
from known import CAMERA_FILE, DATA, DEPTH_FILE, SAMPLE, poses_of, succeed
from served import TOKEN, serving

from posepipe.simulation.details import with_hollow
from posepipe.simulation.solids import circle

DROP = """files => {
    const dataTransfer = new DataTransfer();
    const bytes = text => Uint8Array.from(atob(text), c => c.charCodeAt(0));
    for (const [name, text] of files) dataTransfer.items.add(new File([bytes(text)], name));
    document.querySelector("#stage").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
ACCEPTED, REJECTED = "#picture path:not(.rejected)", "#picture path.rejected"


def drop(page, files):
    page.evaluate(DROP, [[name, b64encode(content).decode()] for name, content in files.items()])


def until_it_says(page, words):
    page.wait_for_selector(f"#status:has-text('{words}')")


def figures(page):
    return dict(zip(page.locator("dt").all_inner_texts(), page.locator("dd").all_inner_texts(), strict=True))


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    return json.loads(download.value.path().read_text())["detections"]


def test_a_dropped_frame_shows_its_poses(page, service, rocket):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(service)
    until_it_says(page, "Ready")
    drop(page, {"frame.png": DEPTH_FILE.read_bytes()})
    until_it_says(page, "3 found")
    expected = succeed("detect", *SAMPLE, "--json")["detections"]
    assert page.locator(ACCEPTED).count() == 3 and downloaded(page) == expected
    assert all(url.startswith((service, "data:", "blob:")) for url in fetched)

    # A click on the picture, where the best rocket's middle is.
    (x, y, z), box = poses_of({"detections": expected})[0].apply(rocket.centre), page.locator("image").bounding_box()
    across, down = 0.5 + 900 * x / z / 640, 0.5 + 900 * y / z / 480
    page.mouse.click(box["x"] + box["width"] * across, box["y"] + box["height"] * down)
    assert [float(word) for word in figures(page)["x y z"].split()] == pytest.approx(expected[0]["t"], abs=0.01)
    assert figures(page)["Ambiguous"] == "no" and figures(page)["Under"] == "nothing"

    page.locator("#minimum").fill("1")
    until_it_says(page, "0 found")
    assert page.locator(REJECTED).count() >= 3 and not page.locator(ACCEPTED).count() and downloaded(page) == []

    drop(page, {"cut.png": DEPTH_FILE.read_bytes()[:3000]})
    until_it_says(page, "cut.png")
    assert not page.locator("#picture path").count() and page.is_disabled("#download")


def test_a_rejected_pose_names_the_check_that_it_failed(page, service):
    depth = cv2.imread(DEPTH_FILE, cv2.IMREAD_UNCHANGED)
    depth[265:300, 215:250] = depth.max()
    page.goto(service)
    until_it_says(page, "Ready")
    drop(page, {"holed.png": cv2.imencode(".png", depth)[1].tobytes()})
    until_it_says(page, "found")
    page.locator("#minimum").fill("1")
    until_it_says(page, "0 found")
    page.locator("#list button.rejected").last.click()
    assert "through" in figures(page)["Rejected"] and "Visible" not in figures(page)


def test_an_undecided_instance_says_what_to_declare(page, bare_service):
    mesh, depth = with_hollow(circle(30.0), 24, np.array([16.0, 0]), circle(8.0), 12), io.BytesIO()
    np.save(depth, staged.pictured([(mesh, staged.at(0, 0, 24))]).z)
    page.goto(bare_service)
    page.fill("#token", TOKEN)
    page.press("#token", "Enter")
    until_it_says(page, "Ready")
    camera = b'{"fx": 600, "fy": 600, "cx": 320, "cy": 240}'
    stl = trimesh.Trimesh(*mesh).export(file_type="stl")
    drop(page, {"depth.npy": depth.getvalue(), "camera.json": camera, "puck.stl": stl})
    until_it_says(page, "1 undecided")
    page.click("#list button.undecided")
    assert page.locator("#picture path.undecided").count() == 1 and downloaded(page) == []
    assert "revolution:z" in figures(page)["To ignore the detail"] and "any turn" in figures(page)["Poses"]


def test_the_button_runs_the_sample(page, service):
    page.goto(service)
    until_it_says(page, "Ready")
    page.click("#sample")
    until_it_says(page, "9 found")
    page.select_option("#order", "pick")
    found = downloaded(page)
    assert not found[0]["under"] and found[-1]["under"] and page.locator(ACCEPTED).count() == 9


def test_a_first_try_needs_no_flags_and_names_stay_text(page, bare_service):
    name = "<img src=x onerror=document.title=1>"
    page.goto(bare_service)
    page.fill("#token", TOKEN)
    page.press("#token", "Enter")
    until_it_says(page, "Ready")
    drop(page, {"frame.png": DEPTH_FILE.read_bytes(), "camera.yaml": CAMERA_FILE.read_bytes()})
    until_it_says(page, "add the mesh")
    drop(page, {f"{name}.ply": (DATA / "rocket.ply").read_bytes()})
    until_it_says(page, "3 found")
    page.locator("#list button").first.click()
    assert figures(page)["Part"] == name and page.title() == "posepipe" and not page.locator("img").count()


def test_the_gripper_is_drawn_at_the_best_grasp_of_the_chosen_pose(page):
    with serving("two_finger") as address:
        page.goto(address)
        until_it_says(page, "Ready")
        drop(page, {"frame.png": DEPTH_FILE.read_bytes()})
        until_it_says(page, "9 found")
        first = page.get_attribute("#gripper", "d")
        page.click("#list [data-pose='1']")
        assert page.get_attribute("#gripper", "d") != first and "free; the best is" in figures(page)["Grasps"]
        page.click("#list [data-pose='8']")
        assert figures(page)["Grasps"] == "none is free" and not page.locator("#gripper").count()
