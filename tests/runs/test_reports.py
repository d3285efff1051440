import shutil

import cv2
import numpy as np
from known import succeed


def test_report_shows_in_a_browser_with_names_as_text(piles, page, tmp_path):
    name = "<img src=x onerror=document.title=1>"
    succeed("batch", shutil.copytree(piles, tmp_path / name), "--out", tmp_path / "out")
    # Alone in its folder, the page can lean on no other file.
    page.goto(shutil.move(tmp_path / "out/report.html", tmp_path / "page.html").as_uri())
    assert page.inner_text("h1") == f"posepipe: {name}"
    headings = ["Scores by object", "Precision and recall", "Time per stage", "Worst frames"]
    assert page.locator("h2").all_inner_texts()[:4] == headings
    assert [image.get_attribute("src")[:10] for image in page.locator("img").all()] == ["data:image"] * 7
    picture = cv2.imdecode(np.frombuffer(page.screenshot(full_page=True), np.uint8), cv2.IMREAD_COLOR).astype(int)
    assert np.mean(np.ptp(picture, axis=2) > 60) > 0.01
