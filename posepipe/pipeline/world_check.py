"""The check of a result against the world that was given: what the parts rest on faces up."""

import logging
from collections.abc import Sequence

import numpy as np

from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.stages.verification.selection import Found

# A pose of this score rests on a plane if its lowest point is this near it, in d.
LIKELY, TOUCHING = 0.5, 0.15
# Parts slide off what is tilted by more degrees than the first number. From the second on, it faces down.
SIDEWAYS, DOWN = 60.0, 120.0

log = logging.getLogger(__name__)


def check_world(view: View, models: Sequence[Model], found: Sequence[Found]) -> None:
    world = view.depth.world_from_view
    if world is None or not view.depth.doubts_world or not rests_on_floor(view, models, found):
        return
    tilt = np.degrees(np.arccos(np.clip(world.rotation[2] @ view.scene.floor.normal, -1, 1)))
    if tilt > SIDEWAYS:
        log.warning(
            "In the world that was given, the surface that the parts rest on faces %s: %.0f° from +z. The transform "
            "may be inverted, in another --pose-format, or for another frame than the camera's optical one. "
            "If +z is not up in your world, --no-hints ends this warning.",
            *("down" if tilt > DOWN else "sideways", tilt),
            extra={"topic": "floor"},
        )


def rests_on_floor(view: View, models: Sequence[Model], found: Sequence[Found]) -> bool:
    """Whether any part does. A plane that none touches may be a wall."""
    floor = view.scene.floor
    for model, own in zip(models, found, strict=True):
        offsets = own.poses[np.flatnonzero(own.scores >= LIKELY)].apply(model.landmarks) - floor.centre
        is_over = np.linalg.norm(offsets.mean(axis=1), axis=1) < floor.width
        touches = np.abs((offsets @ floor.normal).min(axis=1)) < TOUCHING * model.diameter
        if floor.is_under(model.diameter) and (is_over & touches).any():
            return True
    return False
