import os
import re
import shutil
import subprocess

import cv2
import numpy as np
import pytest
from known import DATA, succeed

from posepipe.geometry.sampling import sample_surface
from posepipe.io.parts.meshes import load_mesh
from posepipe.part.views import depth_inside, take_views
from posepipe.simulation.pile import Bin, drop

OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


def test_report_shows_in_a_browser_with_names_as_text(piles, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    name = "<img src=x onerror=document.title=1>"
    succeed("batch", shutil.copytree(piles, tmp_path / name), "--out", tmp_path / "out")
    # Alone in its folder, the page can lean on no other file.
    page = shutil.move(tmp_path / "out/report.html", tmp_path / "page.html")
    flags = ["--headless", "--disable-gpu", "--no-first-run", f"--user-data-dir={tmp_path / 'profile'}", *OFFLINE]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shot = [f"--screenshot={tmp_path / 'page.png'}", "--window-size=1200,2400", "--dump-dom"]
    dom = subprocess.run([chromium, *flags, *shot, page.as_uri()], capture_output=True, text=True, timeout=120).stdout
    assert f"<h1>posepipe: {name.replace('<', '&lt;').replace('>', '&gt;')}</h1>" in dom
    assert re.findall("<h2>(.*?)<", dom)[:4] == [
        "Scores by object",
        "Precision and recall",
        "Time per stage",
        "Worst frames",
    ]
    assert re.findall(r'<img [^>]*src="(.{10})', dom) == ["data:image"] * 7
    picture = cv2.imread(str(tmp_path / "page.png")).astype(int)
    assert np.mean(np.ptp(picture, axis=2) > 60) > 0.01


def test_demo_recovers_nine_of_nine(tmp_path):
    result = succeed("demo", "--out", tmp_path)
    assert "Recovered 9 of 9 instances; false poses: 0" in result.stdout and "Simulating" in result.stderr
    scores = succeed("evaluate", tmp_path / "scene", tmp_path / "results.csv", "--json")
    assert (scores["found"], scores["wrong"], scores["ar_mssd"]) == (9, 0, 1)
    assert (tmp_path / "index.html").read_text().count('src="data:image/png') == 3


def test_dropped_parts_rest_in_the_bin_and_not_in_each_other(random):
    mesh = load_mesh(DATA / "bunny.ply")
    poses, views, points = (
        drop([mesh] * 6, Bin(220, 200, 90), random),
        take_views(mesh),
        sample_surface(mesh, 1500).points,
    )
    placed = poses.apply(points)
    assert placed[0, :, 2].min() == pytest.approx(0, abs=1) and placed[..., 2].min() > -0.1
    assert (np.abs(placed[..., :2]) < (110.1, 100.1)).all() and placed[..., 2].min(axis=1).max() > 5
    for i, pose in enumerate(poses):
        assert depth_inside(views, pose.inverse().apply(np.delete(placed, i, axis=0).reshape(-1, 3))).max() < 1
