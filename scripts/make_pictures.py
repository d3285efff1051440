"""Write the manual's pictures in docs/pictures, from the sample frame. It needs the `dev` extra and Chromium."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import cv2
import numpy as np
from bench.data import ROOT
from bench.service import serving
from bench.speed import POSEPIPE
from playwright.sync_api import sync_playwright

PICTURES = ROOT / "docs/pictures"
MESH, DEPTH, CAMERA = (ROOT / "data" / name for name in ("rocket.ply", "sample/depth.png", "sample/camera.yaml"))
STAGES = ("1_scene", "3_votes", "6_verified")
QUALITY = 85


def save(name: str, image: np.ndarray) -> None:
    cv2.imwrite(PICTURES / f"{name}.jpg", image, [cv2.IMWRITE_JPEG_QUALITY, QUALITY])


def results(out: Path) -> None:
    subprocess.run([*POSEPIPE, "run", ROOT / "configs/example.yaml", "--out", out / "all"], check=True)
    save("parts", cv2.imread(out / "all/overlay.png"))
    subprocess.run([*POSEPIPE, "detect", MESH, DEPTH, "--camera", CAMERA, "--out", out, "--debug"], check=True)
    save("overlay", cv2.imread(out / "overlay.png"))
    stages = np.hstack([cv2.imread(out / f"debug/rocket_round1_{stage}.png") for stage in STAGES])
    save("stages", cv2.resize(stages, None, fx=0.6, fy=0.6, interpolation=cv2.INTER_AREA))


def service_page() -> None:
    with serving() as (address, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1100, "height": 640})
        page.goto(address)
        page.wait_for_selector("#status:has-text('Ready')")
        for name, file in (("mesh", MESH), ("camera", CAMERA), ("depth", DEPTH)):
            page.set_input_files(f"input[name={name}]", file)
        page.wait_for_selector("#status:has-text('3 found')")
        page.locator("#list button").first.click()
        save("page", cv2.imdecode(np.frombuffer(page.screenshot(), np.uint8), cv2.IMREAD_COLOR))


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        results(Path(folder))
    service_page()
