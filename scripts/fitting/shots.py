"""The frames of a simulated cell: where the camera stands, and which sensor it is."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from bench.data import test_data
from numpy.random import Generator

import posepipe
from fitting.themes import SIZE, Theme, pick
from posepipe.geometry.camera import Camera
from posepipe.geometry.mesh import Mesh, diameter
from posepipe.io.datasets.bop_writer import TrueFrame
from posepipe.simulation.cell import Contents, surroundings
from posepipe.simulation.frames import (
    SHAPE,
    Conditions,
    StereoCamera,
    View,
    film,
    in_color,
    look_across,
    look_down,
    match_stereo,
    paste,
    photograph,
    view_of_floor,
)
from posepipe.simulation.pile import Bin
from posepipe.simulation.sensors import SENSORS, Faults
from posepipe.simulation.sensors.filters import Filters, filtered
from posepipe.simulation.shapes import between

FRAMES_PER_CELL = 3
# A part with less area than this, in d², is slender.
SLENDER = 0.6
# Users' own renderings have noise and shadows at most.
KINDS = SENSORS | {
    "rendered": Faults(baseline=0.08, noise=0.25, glare=0.0),
    "dazzled": SENSORS["structured-light"]._replace(blur=1.0, bridges=25, steepest_shiny=0.55, reflections=9.0),
}
# The share of each kind's frames in which the parts are bare metal, and that for the other kinds.
SHINY, SELDOM = {"structured-light": 0.5, "dazzled": 1.0, "stereo-camera": 0.25}, 0.1
# Real frames to paste into, under the test data's `files`, with their cameras. No figure is measured on them.
BACKGROUNDS = (
    ("kinect_tiff/depth.tiff", "kinect_tiff/intrinsics.xml"),
    ("realsense_exr/000000080-opaque-depth-img.exr", "realsense_exr/camera_intrinsics.yaml"),
    ("ros_npz/data.npz", "ros_npz/camera_info.json"),
    ("pcd/milk_cartoon_all_small_clorox.pcd", None),
)


# A share of the colour pictures is grey. They are off by up to about this many pixels, or the second for cheap stereo.
GREY, MISALIGNED, MISALIGNED_STEREO = 0.25, 1.5, 4.0


class Shot(NamedTuple):
    """The kind of sensor, whether the parts are bare metal, and how many pixels one spans."""

    kind: str
    shiny: bool
    span: float


def frames_of(
    contents: Contents, tray: Bin, theme: Theme, packing: str, materials: list[int] | None, random: Generator
) -> Iterator[TrueFrame]:
    slender = contents.meshes[0].areas().sum() < SLENDER * SIZE**2
    for _ in range(FRAMES_PER_CELL):
        # Nobody would pick slender parts with a sensor that cannot see them.
        precise = slender and not theme.filtered and random.random() < 0.6
        kind = "structured-light" if precise else pick(random, theme.sensors)
        shiny = random.random() < SHINY.get(kind, SELDOM)
        if random.random() < (0.3 if packing == "scattered" else 0.05) and not (theme.detailed or theme.filtered):
            yield _pasted(contents, random)
            continue
        # How many pixels the part spans: mostly so that the bin about fills the image, and now and then a close-up.
        span = (
            SHAPE[1]
            * SIZE
            / tray.width
            * between(random, 0.65 if slender or theme.filtered else 0.4, 1.15)
            * (3 if random.random() < 0.04 else 1)
        )
        span *= theme.zoom
        focal = between(random, 500, 1500)
        distance = max(focal * SIZE / span, 2.5 * contents.top(), 2 * tray.wall, 1.2 * SIZE)
        across = (
            kind != "stereo" and tray.wall < 0.5 * SIZE and random.random() < (0.75 if packing == "scattered" else 0.3)
        )
        camera = Camera(focal, focal, 319.5, 239.5)
        view = View(
            look_across(distance, random.uniform(0.4, 1.15), random) if across else look_down(distance, random), camera
        )
        room = across and random.random() < 0.7
        fixtures = surroundings(tray, distance, random, rim=random.random() < 0.6, room=room)
        shot = Shot(kind, shiny, span)
        frame = _measured(contents, fixtures, view, shot, theme, random)
        if materials is not None:
            frame = frame._replace(color=_colored(contents, fixtures, view, shot, materials, *random.spawn(1)))
        yield frame


def _measured(
    contents: Contents, fixtures: list[Mesh], view: View, shot: Shot, theme: Theme, random: Generator
) -> TrueFrame:
    if shot.kind == "stereo":
        conditions = Conditions(random.uniform(0.06, 0.15), random.uniform(1, 6), random.choice([1 / 16, 1 / 8, 1 / 4]))
        return match_stereo(contents, fixtures, view, conditions, random)[0]
    if shot.kind == "stereo-camera":
        return film(contents, fixtures, view, _stereo_camera(random), shot.shiny, random)
    faults = _varied(KINDS[shot.kind], shot.span, theme.coarseness, random)
    if shot.shiny and shot.kind in ("structured-light", "dazzled"):
        # Reflections bend bare metal, and what is beside its dark sides outshines them.
        gloss = between(random, 1, 5)
        faults = faults._replace(warp=faults.warp * gloss, bleed=faults.bleed * gloss**0.5)
    if shot.kind == "dazzled":
        faults = faults._replace(
            bleed=between(random, 1, 3.5),
            dimmed=random.uniform(0.45, 0.85) * (random.random() < 0.7),
            reflections=faults.reflections * random.uniform(0, 1.6),
            glare=faults.glare / 3,
        )
    frame = photograph(contents, fixtures, view, faults, shot.shiny, random)
    if not theme.filtered:
        return frame
    filters = _filters(random)._replace(fills_holes=False, edge=between(random, 3, 12))
    filters = filters._replace(step=filters.step * (shot.kind != "dazzled"))
    return frame._replace(z=filtered(frame.z, filters, view.shape, view.distance, view.camera.fx))


def _stereo_camera(random: Generator) -> StereoCamera:
    return StereoCamera(
        baseline=between(random, 0.07, 0.2),
        noise=between(random, 0.6, 3),
        window=int(random.choice([7, 9, 11, 13])),
        dots=between(random, 3, 8),
        waves=between(random, 0.015, 0.09),
        coarseness=between(random, 1.1, 2.4),
        filters=_filters(random),
    )


def _filters(random: Generator) -> Filters:
    return Filters(
        smoothing=between(random, 0.7, 3),
        edge=between(random, 8, 50),
        fills_holes=random.random() < 0.25,
        step=between(random, 0.5, 2.2) * (random.random() < 0.7),
        reach=random.uniform(1.08, 1.6) if random.random() < 0.15 else np.inf,
    )


def _colored(
    contents: Contents, fixtures: list[Mesh], view: View, shot: Shot, materials: list[int], random: Generator
) -> np.ndarray:
    """The colour camera is a little off the depth's, and some are grey."""
    off = random.normal(0, between(random, 0.1, MISALIGNED_STEREO if shot.kind == "stereo-camera" else MISALIGNED), 2)
    camera = replace(view.camera, cx=view.camera.cx + off[0], cy=view.camera.cy + off[1])
    picture = in_color(contents, fixtures, view._replace(camera=camera), shot.shiny, random, materials)
    return picture[..., [1, 1, 1]] if random.random() < GREY else picture


def _pasted(contents: Contents, random: Generator) -> TrueFrame:
    """The real frame is scaled to suit the part."""
    real, view = _background(int(random.integers(len(BACKGROUNDS))))
    span = between(random, 55, 170) * real.z.shape[1] / SHAPE[1]
    scale = view.camera.fx * diameter(contents.meshes[0].vertices) / span / view.distance
    placed = view.camera_from_world
    view = view._replace(camera_from_world=posepipe.Poses(placed.rotation, placed.translation * scale))
    faults = _varied(SENSORS["smeared-stereo" if real.z.shape[1] > SHAPE[1] else "dot-pattern"], span, 1.0, random)
    return paste(contents, real.z * np.float32(scale), view, faults, False, random)


@cache
def _background(index: int) -> tuple[posepipe.DepthMap, View]:
    depth, camera = (name and test_data() / "files" / name for name in BACKGROUNDS[index])
    real = posepipe.load_depth(depth, camera)
    return real, view_of_floor(real)[0]


def _varied(typical: Faults, span: float, coarseness: float, random: Generator) -> Faults:
    """Another sensor of the same kind. One with finer pixels spreads the same faults over more of them."""
    fine = coarseness * (between(random, 0.7, max(span / 70, 1)) if typical.blur > 1 else 1.0)
    lengths = ("noise", "grain", "waves", "wavelength", "blur", "bridges", "ragged")
    changed = {name: getattr(typical, name) * between(random, 0.5, 1.7) * fine for name in lengths}
    return typical._replace(
        **changed,
        baseline=typical.baseline * between(random, 0.3, 1.6) * (random.random() < 0.85),
        fattening=round(typical.fattening * random.uniform(-0.8, 2.0) * fine),
        finest=round(typical.finest * random.uniform(0, 1.8) * fine),
        fills=round(typical.fills * random.uniform(0, 2.8) * fine),
        blotches=typical.blotches * between(random, 1, 9) * span / 130 * (random.random() < 0.3 * coarseness**2),
        frayed=typical.frayed * between(random, 0.05, 3),
        warp=typical.warp * between(random, 0.15, 2.2) * max(span / 130, 0.7),
        bleed=typical.bleed * random.uniform(0.3, 2.5) * (random.random() < 0.6),
        steepest=typical.steepest * random.uniform(0.2, 1.5),
        steepest_shiny=typical.steepest_shiny * random.uniform(0.6, 1.4),
        glare=between(random, 0.01, 0.5),
        multipath=typical.multipath * random.uniform(0, 2),
        step=typical.step * random.uniform(0, 1.7),
    )
