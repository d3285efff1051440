"""In words, why a part was not found, and why a pose is not returned."""

import numpy as np

from posepipe.pipeline.limits import breaches
from posepipe.pipeline.setup_checks import FEW_PIXELS, span_in_pixels
from posepipe.pipeline.state import SearchState
from posepipe.stages.verification import PartCandidates
from posepipe.stages.verification.ambiguity import contested
from posepipe.stages.verification.features import RIVALLED

FEW_SAMPLES = 20
# With this much presence, a part is likely there, whichever way it lies.
LIKELY_PRESENT = 0.5


def why_not_found(state: SearchState, part: PartCandidates) -> str:
    scores, min_score, first = part.first.scores, state.config.verification.min_score, state.first_round(part.model, 0)
    too_small = _too_small(state, part)
    small = f" Also, {too_small}." if too_small else ""
    best = int(scores.argmax()) if len(scores) else None
    if best is not None and scores[best] >= min_score and (breach := _breaches_of(state, part)[best]):
        return f"the best pose scored {scores[best]:.2f}, but it {breach}."
    count = None if first is None else len(first.samples.surface.points) + len(first.samples.edges.points)
    if count is not None and count < FEW_SAMPLES:
        return (
            f"too few points: {count} are left off the floor, walls and background, "
            f"within the mask, region, workspace and depth range.{small}"
        )
    if best is None and count is None:
        return "no pose of it was given to start from."
    if best is None:
        return f"no votes: no pairs among the {count} points match the mesh.{small}"
    if scores[best] >= min_score:
        return f"the best pose scored {scores[best]:.2f}, but another part explains the same pixels better."
    (check,) = _failed_checks(state, part, np.array([best]))
    return f"the best pose scored {scores[best]:.2f}, under the minimum of {min_score:g}. Failed check: {check}."


def why_rejected(state: SearchState, part: PartCandidates, indices: np.ndarray) -> list[str]:
    """For candidates that are each the best at their place."""
    broken, reasons = _breaches_of(state, part), []
    for index, check in zip(indices, _failed_checks(state, part, indices), strict=True):
        if broken[index]:
            reasons.append(f"it {broken[index]}")
        elif part.first.scores[index] >= state.config.verification.min_score:
            reasons.append("enough better poses are returned")
        else:
            reasons.append(check)
    return reasons


def _breaches_of(state: SearchState, part: PartCandidates) -> list[str | None]:
    """For each candidate, the first limit that it breaks."""
    broken = breaches(part, state.views, state.config.scene)
    return [next((name for name, which in broken.items() if which[i]), None) for i in range(len(part.first.scores))]


def _failed_checks(state: SearchState, part: PartCandidates, indices: np.ndarray) -> list[str]:
    if too_small := _too_small(state, part):
        return [too_small] * len(indices)
    rivalled = contested(state.scenes[0].z.shape, [part.model], [part.first], [indices])
    ambiguous = rivalled & (part.first.presence[indices] > LIKELY_PRESENT)
    return [
        RIVALLED if is_ambiguous else part.first.worst_check(index)
        for index, is_ambiguous in zip(indices, ambiguous, strict=True)
    ]


def _too_small(state: SearchState, part: PartCandidates) -> str | None:
    if (span := span_in_pixels(part.model, state.views[0].depth)) >= FEW_PIXELS:
        return None
    return f"the part spans only {span:.0f} pixels; move the sensor closer, or check --mesh-scale and --depth-scale"
