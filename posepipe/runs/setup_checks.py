"""The set-up checks that search again: they try the usual mistakes of unit, and name the flag that finds the part.

Nothing here changes a result, and `Detector.detect` never pays for it.
"""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np

from posepipe.config import Config, SceneSettings
from posepipe.geometry.depth import DepthMap
from posepipe.io.jobs import Job
from posepipe.io.sensors.setup_checks import is_within_one
from posepipe.pipeline import Detector
from posepipe.pipeline.detections import Detection, Detections
from posepipe.pipeline.setup_checks import FEW_PIXELS, ScaleError, scale_flags, span_in_pixels
from posepipe.report.silhouettes import in_view

# Quarter and fifth millimetres, centimetres or tenths, and inches; each may come on top of metres for millimetres.
SLIPS, THOUSANDS = (1, 4, 5, 10, 25.4), (1, 1000, 0.001)
GROWTHS = sorted({float(f"{t * s**p:.12g}") for s in SLIPS for p in (1, -1) for t in THOUSANDS} - {1.0})
CONVINCING = 0.9
# A part under this span, in pixels, is suspect.
SMALL = 50
# A mistake is named if its convincing poses cover this many times the pixels that the present ones do.
CLEARLY = 3

log = logging.getLogger(__name__)


def detect_with_advice(
    detector: Detector, depth: DepthMap, job: Job, *, thorough: bool, trace: bool = False
) -> Detections:
    """For a program that is sent many frames. Unless it is `thorough`, only an error about the scale costs time."""
    can_advise = job.hints and len(detector.models) == 1
    if not (thorough and can_advise):
        try:
            return detector.detect(depth, trace=trace)
        except ScaleError:
            if not can_advise:
                raise
    return detect_with_checks(detector, depth, kind_stated=job.depth_kind is not None, trace=trace)


def detect_with_checks(detector: Detector, depth: DepthMap, *, kind_stated: bool, trace: bool) -> Detections:
    """`detect` for one part, with a warning or a better error where the set-up is in doubt."""
    try:
        found = detector.detect(depth, trace=trace)
    except ScaleError as error:
        raise ScaleError(error.finding, _better_scale(detector, depth, 0) or error.advice) from None
    span = span_in_pixels(detector.models[0], depth)
    # The user's settings may be why nothing convinces.
    plain = detector.config == _trial(detector).config and detector.models[0].upright is None
    covered = _covered(detector, depth, found)
    if not (covered or plain):
        covered = _covered(detector, depth, _trial(detector).detect(depth))
    if covered and span >= SMALL:
        return found
    if advice := _better_scale(detector, depth, covered):
        log.warning("The units look wrong. %s", advice)
    elif found and not covered and span < FEW_PIXELS:
        log.warning("The part spans only %.0f pixels, too few to trust. Check --mesh-scale and --depth-scale.", span)
    elif not (covered or kind_stated) and depth.sensor_from_view is None and is_within_one(depth):
        log.warning(
            "All stored values lie from 0 to 1. If they are a z-buffer, give --depth-kind zbuffer:NEAR:FAR.",
            extra={"topic": "z-buffer"},
        )
    return found


def _better_scale(detector: Detector, depth: DepthMap, covered: float) -> str | None:
    (model,), trial, best, advice = detector.models, _trial(detector), CLEARLY * covered, None
    span = span_in_pixels(model, depth)
    for growth in (growth for growth in GROWTHS if FEW_PIXELS <= growth * span <= 1.5 * max(depth.z.shape)):
        shrunk = replace(depth, z=depth.z / np.float32(growth), sensor_from_view=None, color=None, background=None)
        with suppress(ScaleError):
            found = trial.detect(shrunk)
            if (own := _covered(trial, shrunk, found)) > best:
                count = len(_convincing(found))
                flags = scale_flags(model, depth, growth)
                best, advice = own, f"With {flags}, {model.name} is clearly found ({count} over {CONVINCING:g})."
    return advice


def _trial(detector: Detector) -> Detector:
    """The default search, within the user's region. A depth range would be in the unit that is in doubt."""
    config = detector.config
    models = [replace(model, upright=None) for model in detector.models]
    return Detector(models, Config(config.seed, config.model, SceneSettings(region=config.scene.region)))


def _convincing(found: Detections) -> list[Detection]:
    """An instance whose turn is in doubt shows as well as any that the units are right."""
    undecided = [one.poses[0] for one in found.undecided if one.presence >= CONVINCING]
    return [*(one for one in found if one.score >= CONVINCING), *undecided]


def _covered(detector: Detector, depth: DepthMap, found: Detections) -> float:
    """About how many pixels the convincing poses cover."""
    (model,) = detector.models
    distances = [in_view(depth, one).apply(model.centre)[2] for one in _convincing(found)]
    return float(sum((model.diameter * depth.camera.fx / z) ** 2 for z in distances))
