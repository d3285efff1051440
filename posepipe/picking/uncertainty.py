"""How far off a pose may be: from the residuals of its fit, and from how well what is seen holds it.

A motion is ICP's: a small turn about the centre, then a shift in d. Lengths here are shares of d.
"""

from collections.abc import Sequence

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.stages.refinement import icp
from posepipe.stages.refinement.icp import ARMS

SURFACE, OUTLINE = icp.Pairing(400, 0, gate=0.03), icp.Pairing(0, 128, icp.EDGE_GATE, edge_weight=1.0)
# Neighbouring pixels err together, so more of them do not help. A whole view of the surface counts as one measurement
# with the first share of the mean residual as its deviation, and a whole outline as one with the second and a share of
# a pixel. The last share no view averages out. All four were fitted on the simulated cells that teach the score.
SURFACE_MISFITS, OUTLINE_MISFITS, OUTLINE_PIXELS, BIAS_MISFITS = 0.23, 0.27, 0.12, 0.45
# Even exact depth places a surface no better than this share of a pixel.
SURFACE_PIXELS = 0.01
# A motion that less than this share of the points resists is held only by facets and stray pairs, and is free.
LEAST_SURFACE, LEAST_OUTLINE = 0.001, 0.004
# How far a free motion goes in plain sight, and how much further for a part that is all hidden.
SLACK, SLACK_WHEN_HIDDEN = 0.02, 0.4


def covariances(model: Model, views: Sequence[View], centred: np.ndarray, visible: np.ndarray) -> np.ndarray:
    """Of the motions (n, 6, 6) of centred poses in the first view. `visible` is each one's share in its best view."""
    slack = SLACK + SLACK_WHEN_HIDDEN * (1 - visible)
    information, worst = np.diag(ARMS**2) / slack[:, None, None] ** 2, np.zeros(len(centred))
    for view in views:
        own, misfit = _information(model, view, view.from_first.as_matrix() @ centred)
        turn = np.kron(np.eye(2), view.from_first.rotation)
        information, worst = information + turn.T @ own @ turn, np.maximum(worst, misfit)
    bias = (BIAS_MISFITS * worst)[:, None, None] ** 2 * np.diag([0, 0, 0, 1, 1, 1]) / 3
    # A turn that the symmetry leaves free changes nothing, so it is no error.
    weights, motions = np.linalg.eigh(_metric(model, centred))
    counted = (motions * (weights > 1e-12)[:, None]) @ motions.transpose(0, 2, 1)
    return np.asarray(counted @ (np.linalg.inv(information) + bias) @ counted)


def expected_errors(model: Model, centred: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The root of the expected square of the paper's distance, in the part's unit."""
    return np.asarray(model.diameter * np.sqrt(np.einsum("nij,nji->n", _metric(model, centred), covariance)))


def of_origin(model: Model, rotations: np.ndarray, covariance: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """As users take it: the shift of the mesh's origin in the part's unit, then the turn, both rotated by `axes`."""
    change = np.zeros_like(covariance)
    change[:, :3, :3] = np.cross(np.eye(3), (rotations @ model.centre)[:, None])
    change[:, :3, 3:], change[:, 3:, :3] = model.diameter * np.eye(3), np.eye(3)
    change = np.kron(np.eye(2), axes) @ change
    return np.asarray(change @ covariance @ change.transpose(0, 2, 1))


def _information(model: Model, view: View, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse covariance from one view, and the mean residual there."""
    scene = view.seen_by(model).scene
    fits, surface = icp.measure(scene, model.shape, poses, SURFACE)
    outline = icp.measure(scene, model.shape, poses, OUTLINE).equations
    misfit, pixel = fits["misfit"] / model.diameter, np.abs(poses[:, 2, 3]) / scene.lens[0] / model.diameter + 1e-12
    surface, outline = surface[..., :6] / SURFACE.points, outline[..., :6] / OUTLINE.edge_points
    information = surface / np.hypot(SURFACE_MISFITS * misfit, SURFACE_PIXELS * pixel)[:, None, None] ** 2
    information += outline / np.hypot(OUTLINE_MISFITS * misfit, OUTLINE_PIXELS * pixel)[:, None, None] ** 2
    held = _held_part(surface / LEAST_SURFACE + outline / LEAST_OUTLINE)
    return held.transpose(0, 2, 1) @ information @ held, misfit


def _held_part(firmness: np.ndarray) -> np.ndarray:
    """The projections (n, 6, 6) that drop from a motion what is resisted by less than 1."""
    holds, motions = np.linalg.eigh(firmness / np.outer(ARMS, ARMS))
    return np.asarray(((motions * (holds > 1)[:, None]) @ motions.transpose(0, 2, 1)) * ARMS / ARMS[:, None])


def _metric(model: Model, centred: np.ndarray) -> np.ndarray:
    """M, for which a small motion x has the squared distance xᵀ M x. A turn ω moves R B by ω × R B."""
    basis = centred[:, :3, :3] @ model.space.basis / model.diameter
    spread, metric = basis @ basis.transpose(0, 2, 1), np.tile(np.eye(6), (len(centred), 1, 1))
    metric[:, :3, :3] = np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(3) - spread
    return metric
