import os
import re
import shutil
import subprocess

import cv2
import numpy as np
import pytest
from known import succeed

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
