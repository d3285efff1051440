"""The demo's two figures, after the paper's, and the page that holds them."""

from pathlib import Path
from typing import Any

import numpy as np

from posepipe.demo.example import COPIES, METRICS, PARTS, Demo
from posepipe.io.files import encode_image, write_atomically
from posepipe.report.overlay import PALETTE, draw_part, overlay, shade
from posepipe.report.page import Page, figure, png_of
from posepipe.report.stage_pictures import silhouettes
from posepipe.space import Poses

PAGE_FILE = "index.html"
MODES_SHOWN = 8
MARK_COLOURS = {"true": (30, 110, 220), "duplicate": (40, 165, 80), "false": (235, 165, 0)}


def write_demo_page(out: Path, demo: Demo) -> Path:
    models = {name: search.model for name, search in demo.searches.items()}
    pictures = {
        "overlay": encode_image(overlay(demo.depth, models, demo.detections), ".png"),
        "recovery": _recovery(demo),
        "modes": _modes(demo),
    }
    for name, data in pictures.items():
        write_atomically(out / f"{name}.png", data)
    page = Page("Bunny, candlestick and rocket")
    page.text(
        "The application example of Brégier, Devernay, Leyrit and Crowley, “Defining the Pose of any 3D Rigid Object "
        f"and an Associated Distance”, on a simulated scene (seed {demo.seed}). {summary(demo)}"
    )
    page.picture(pictures["overlay"], "The recovered poses, with their ranks and scores")
    page.heading("From votes to poses")
    page.picture(pictures["recovery"], "Distributions of poses are drawn by adding up their silhouettes")
    page.heading("The proposed metric against SE(3)")
    page.text(
        "SE(3) ignores symmetry, so it splits an instance's votes among duplicates, and false modes gain on true ones."
    )
    page.picture(
        pictures["modes"], "The first modes and their scores relative to the best; true instances are outlined in white"
    )
    page.table(*demo.table())
    page.text(
        "The scene is not the paper's, so figures compare in kind only. Bunny: Stanford Computer Graphics Laboratory."
    )
    write_atomically(out / PAGE_FILE, page.as_html())
    return out / PAGE_FILE


def summary(demo: Demo) -> str:
    wrong = len(demo.detections) - demo.right
    return f"Recovered {demo.right} of {COPIES * len(PARTS)} instances; false poses: {wrong}."


def _show(axes: Any, picture: np.ndarray, title: str = "", side: str = "") -> None:
    axes.imshow(picture, cmap="gray", vmin=0, vmax=255)
    axes.set(xticks=[], yticks=[], title=title, ylabel=side)
    axes.spines[:].set(visible=True, color="#c8ccd4")


def _weighted(demo: Demo, part: str, metric: str) -> np.ndarray:
    modes = demo.rankings[part, metric].modes
    return silhouettes(demo.searches[part].model, demo.depth, modes.shifted, modes.scores[modes.labels])


def _recovery(demo: Demo) -> bytes:
    with figure(12, 10) as drawn:
        top, bottom = drawn.subfigures(2, 1, height_ratios=(1.35, 3))
        left, right, depth = top.subplots(1, 3)
        _show(left, demo.capture.left, "Left camera")
        _show(right, demo.capture.right, "Right camera")
        _show(depth, shade(demo.depth), "Depth by stereo matching")
        for n, (part, row) in enumerate(zip(PARTS, bottom.subplots(len(PARTS), 4), strict=True)):
            search, recovered = demo.searches[part], shade(demo.depth)
            for found in (found for found in demo.detections if found.object == part):
                draw_part(
                    recovered,
                    demo.depth,
                    search.model.mesh,
                    Poses.from_matrix(found.camera_from_model),
                    PALETTE[n],
                    0.6,
                )
            panels = {
                "Votes": silhouettes(search.model, demo.depth, search.votes.poses),
                "Shifted poses": silhouettes(search.model, demo.depth, search.modes.shifted),
                "Weighted by density": _weighted(demo, part, "proposed"),
                "Recovered poses": recovered,
            }
            for axes, (title, picture) in zip(row, panels.items(), strict=True):
                _show(axes, picture, title * (n == 0), part * (title == "Votes"))
        return png_of(drawn)


def _modes(demo: Demo) -> bytes:
    with figure(14, 9.6) as drawn:
        rows = drawn.subplots(len(demo.rankings), MODES_SHOWN + 1)
        for row, ((part, metric), ranking) in zip(rows, demo.rankings.items(), strict=True):
            mesh, base = demo.searches[part].model.mesh, shade(demo.depth)
            for pose in demo.frame.poses[np.array(demo.frame.parts) == PARTS.index(part)]:
                draw_part(base, demo.depth, mesh, pose, (255, 255, 255), 0)
            _show(row[0], _weighted(demo, part, metric), side=f"{part}\n{METRICS[metric]}")
            for i, (axes, mark) in enumerate(zip(row[1:], ranking.marks, strict=False)):
                picture, share = base.copy(), ranking.modes.scores[i] / ranking.modes.scores[0]
                draw_part(picture, demo.depth, mesh, ranking.modes.poses[i], MARK_COLOURS[mark], 0.85)
                bar = np.full((45, picture.shape[1], 3), 235, np.uint8)
                bar[:, : round(share * picture.shape[1])] = MARK_COLOURS[mark]
                _show(axes, np.vstack([bar, picture]), f"{i + 1}. {mark}, {100 * share:.0f} %")
        return png_of(drawn)
