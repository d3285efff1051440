"""The set-up checks that every detection makes: units that cannot be right, and a floor that does not face up."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.scene.views import View
from posepipe.stages.verification.selection import Found

# A part is absurd under this many pixels at the frame's nearest, or over this many times its furthest depth.
ABSURD_PIXELS, ABSURD_SIZE = 6, 3
# Under this many pixels, its size is the likeliest reason why it is not found, whichever check it fails.
FEW_PIXELS = 30
# What the advice aims for: a part that spans this share of the image.
USUAL_SHARE = 1 / 6
# A pose of this score rests on a plane if its lowest point is this near it, in d.
LIKELY, TOUCHING = 0.5, 0.15
# Parts slide off what is tilted by more degrees than the first number. From the second on, it faces down.
SIDEWAYS, DOWN = 60.0, 120.0

log = logging.getLogger(__name__)


class ScaleError(InputError):
    """A part that could not be seen in a frame: what is absurd, and what would mend it."""

    def __init__(self, finding: str, advice: str) -> None:
        super().__init__(finding, advice)
        self.finding, self.advice = finding, advice

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}"


def check_scale(model: Model, depth: DepthMap) -> None:
    """Refuse a part that could not be seen in this frame, and name the likely flag."""
    near, median, far = _depths(depth)
    size, focal = model.diameter, depth.camera.fx
    if size * focal / near >= ABSURD_PIXELS and size <= ABSURD_SIZE * far:
        return
    span = size * focal / median
    wanted = USUAL_SHARE * max(depth.z.shape) / span
    power = round(math.log10(wanted)) or math.copysign(1, wanted - 1)
    power = math.copysign(3, power) if 2 < abs(math.log10(wanted)) < 3.7 else power
    cause = {
        3: "it is probably in metres and the depth in millimetres",
        -3: "it is probably in millimetres and the depth in metres",
    }.get(int(power), "its unit is probably not the depth's")
    inches = f", or for inches --mesh-scale {25.4 * model.mesh_scale:g}" if 10 < wanted < 100 and size < 40 else ""
    raise ScaleError(
        f"{model.name} would span {span:,.{1 if span < 10 else 0}f} pixels "
        f"at this frame's median depth ({median:.4g}).",
        f"The mesh is {size:.3g} across, so {cause}. Try {scale_flags(model, depth, 10.0**power)}{inches}.",
    )


def scale_flags(model: Model, depth: DepthMap, growth: float) -> str:
    """The two flags, either of which makes the part `growth` times as large in the frame as it is now."""
    return f"--mesh-scale {model.mesh_scale * growth:g} (or --depth-scale {depth.scale / growth:g})"


def span_in_pixels(model: Model, depth: DepthMap) -> float:
    """At the frame's median depth."""
    return model.diameter * depth.camera.fx / _depths(depth)[1]


def _depths(depth: DepthMap) -> list[float]:
    """The near end, the median and the far end of the frame's depths."""
    sample = depth.z.ravel()[:: depth.z.size // 5000 | 1]
    sample = np.sort(sample[sample > 0] if np.count_nonzero(sample) > 50 else depth.z[depth.z > 0])
    return [float(sample[int(share * len(sample))]) for share in (0.02, 0.5, 0.98)]


def check_world(view: View, models: Sequence[Model], found: Sequence[Found]) -> None:
    world = view.depth.world_from_view
    if world is None or not view.depth.doubts_world:
        return
    tilt = np.degrees(np.arccos(np.clip(world.rotation[2] @ view.scene.floor.normal, -1, 1)))
    if tilt > SIDEWAYS and _rests_on_floor(view, models, found):
        log.warning(
            "In the world that was given, the surface that the parts rest on faces %s: %.0f° from +z. The transform "
            "may be inverted, in another --pose-format, or for another frame than the camera's optical one. "
            "If +z is not up in your world, --no-hints ends this warning.",
            *("down" if tilt > DOWN else "sideways", tilt),
            extra={"topic": "floor"},
        )


def _rests_on_floor(view: View, models: Sequence[Model], found: Sequence[Found]) -> bool:
    """Whether any part does. A plane that none touches may be a wall."""
    floor = view.scene.floor
    for model, own in zip(models, found, strict=True):
        offsets = own.poses[np.flatnonzero(own.scores >= LIKELY)].apply(model.landmarks) - floor.centre
        is_over = np.linalg.norm(offsets.mean(axis=1), axis=1) < floor.width
        touches = np.abs((offsets @ floor.normal).min(axis=1)) < TOUCHING * model.diameter
        if floor.is_under(model.diameter) and (is_over & touches).any():
            return True
    return False
