"""The set-up check that every detection makes: units that cannot be right."""

import math

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model

# A part is absurd under this many pixels at the frame's nearest, or over this many times its furthest depth.
ABSURD_PIXELS, ABSURD_SIZE = 6, 3
# Under this many pixels, its size is the likeliest reason why it is not found, whichever check it fails.
FEW_PIXELS = 30
# What the advice aims for: a part that spans this share of the image.
USUAL_SHARE = 1 / 6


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
