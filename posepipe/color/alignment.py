"""The step of ICP that brings a pose's outline onto the part's ends in the image."""

import numpy as np

from posepipe.color.lines import cross_outlines
from posepipe.compute.jit import kernel
from posepipe.geometry.vectors import Lens, back_project, cross, position, scaled, sub
from posepipe.part.model import Shape
from posepipe.scene.frame import Scene
from posepipe.scene.picture import Picture
from posepipe.scene.views import View
from posepipe.stages.refinement.floor import floor_equations
from posepipe.stages.refinement.icp import Pairing, add_equation
from posepipe.stages.refinement.joint import depth_equations

# An end pulls less beyond this many steps.
ROBUST = 1.8
# What a line weighs against a point of the depth. With more, print and shadows make poses less exact.
WEIGHT = 1.2
# The lines have their usual length at this gate, in d, and grow with a wider one.
SHORT_LINES = 0.025
# Beside an image's edges, those of the depth count for this share.
DEPTH_EDGES = 0.2
# A point under the floor weighs this share of all the depth's. The image holds the outline, but not the distance.
LIFT = 0.02


def equations_with_image(view: View, shape: Shape, poses: np.ndarray, pairing: Pairing) -> np.ndarray:
    """`depth_equations`, and those of the outline against the view's image if it has one."""
    if view.picture is None:
        return depth_equations(view, shape, poses, pairing)
    by_depth = depth_equations(view, shape, poses, pairing._replace(edge_weight=DEPTH_EDGES))
    by_depth += floor_equations(view.scene, shape, poses, LIFT * pairing.points)
    zoom = max(pairing.gate / SHORT_LINES, 1)
    return np.asarray(by_depth + image_equations(view.scene, view.picture, shape, poses, zoom))


def image_equations(scene: Scene, picture: Picture, shape: Shape, poses: np.ndarray, zoom: float) -> np.ndarray:
    found, systems = cross_outlines(scene, picture, shape, poses, zoom), np.zeros((len(poses), 6, 7))
    _add_lines(scene.lens, shape.diameter, poses, found.lines, found.pitch, systems)
    return systems


@kernel
def _add_lines(
    lens: Lens, diameter: float, poses: np.ndarray, lines: np.ndarray, pitch: np.ndarray, systems: np.ndarray
) -> None:
    for i in range(len(poses)):
        for line in lines[i]:
            ray = back_project(lens, np.float64(line.u), np.float64(line.v), 1.0)
            arm = scaled(sub(scaled(ray, np.float64(line.z)), position(poses[i])), 1 / diameter)
            # The rate at which a point's pixel moves along the line, as the point moves.
            du, dv = np.float64(line.du), line.dv * lens[1] / lens[0]
            across = (du, dv, -du * ray[0] - dv * ray[1])
            terms = (*cross(arm, across), *across, line.offset * pitch[i] * line.z / (lens[0] * diameter))
            add_equation(terms, WEIGHT * line.strength**2 / (1 + (line.offset / ROBUST) ** 2), systems[i])
