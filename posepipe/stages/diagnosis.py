"""Saying what is wrong: units that cannot be right, and why nothing was found."""

import math

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.depth import DepthMap
from posepipe.part.model import Model
from posepipe.stages.sampling import MIN_PIXELS_ACROSS, Samples
from posepipe.stages.verification import Candidates

# A part is absurd under this many pixels at the frame's nearest, or over this many times its furthest depth.
ABSURD_PIXELS, ABSURD_SIZE = 6, 3
# What a hint aims for: a part that spans this share of the image.
USUAL_SHARE = 1 / 6
FEW_SAMPLES = 20
# A rival with this share of the best score is a serious one.
CONTESTED = 0.3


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


def why_empty(model: Model, depth: DepthMap, samples: Samples | None, candidates: Candidates, min_score: float) -> str:
    """There are no `samples` if nothing was searched."""
    if samples is None and not len(candidates.scores):
        return "no pose of it was given to start from."
    count = FEW_SAMPLES if samples is None else len(samples.surface.points) + len(samples.edges.points)
    span = span_in_pixels(model, depth)
    small = (
        f" The part spans only {span:.0f} pixels; check --mesh-scale and --depth-scale."
        if span < 2 * MIN_PIXELS_ACROSS
        else ""
    )
    if count < FEW_SAMPLES:
        return (
            f"too few points: {count} are left off the floor, walls and background, "
            f"within the mask, region, workspace and depth range.{small}"
        )
    if not len(candidates.scores):
        return f"no votes: no pairs among the {count} points match the mesh.{small}"
    best = int(candidates.scores.argmax())
    score = candidates.scores[best]
    if score >= min_score:
        return f"the best pose scored {score:.2f}, but another part explains the same pixels better."
    check = failed_check(model, candidates, best)
    return f"the best pose scored {score:.2f}, under the minimum of {min_score:g}. Failed check: {check}.{small}"


def failed_check(model: Model, candidates: Candidates, index: int) -> str:
    return (
        "another pose fits about as well" if _is_contested(model, candidates, index) else candidates.worst_check(index)
    )


def _is_contested(model: Model, candidates: Candidates, best: int) -> bool:
    """Whether the part is likely there, and lies one of several ways."""
    centres, scores = candidates.poses[:, :3, 3], candidates.scores
    near = np.linalg.norm(centres - centres[best], axis=1) < model.diameter / 2
    serious = near & (scores > CONTESTED * scores[best])
    return bool(candidates.presence[best] > 0.5 and serious.sum() > 1)


def _depths(depth: DepthMap) -> list[float]:
    """The near end, the median and the far end of the frame's depths."""
    sample = depth.z.ravel()[:: depth.z.size // 5000 | 1]
    sample = np.sort(sample[sample > 0] if np.count_nonzero(sample) > 50 else depth.z[depth.z > 0])
    return [float(sample[int(share * len(sample))]) for share in (0.02, 0.5, 0.98)]
