"""Robot poses that give no calibration, or would give a wrong one."""

import logging

import numpy as np

from posepipe.calibration.chain import Observations, Solution, scale_deviation
from posepipe.calibration.consensus import NEGLIGIBLE, Consensus
from posepipe.errors import InputError
from posepipe.space import Poses

# Every direction of the flange must be tilted by this many degrees, as an RMS over the frames.
LEAST_TILT = 2.0
# A calibration fits if most frames are within this share of d. One fits better if it is this many times as near.
FITS, BETTER = 0.05, 3.0
# The robot's unit has been measured if the fitted scale is so many of its deviations. Beyond the factor it is another.
MEASURED, OTHER_UNIT = 20.0, 1.5
# Where it has not, the flange is within this factor as far from the robot's base as the part is from the camera.
SAME_UNIT = 20.0
UNITS = {
    1000.0: "metres and the depth in millimetres",
    0.001: "millimetres and the depth in metres",
    25.4: "inches and the depth in millimetres",
    10.0: "centimetres and the depth in millimetres",
}
# Good motions give a calibration about as exact as one pose. With this many times its noise they leave it open.
MOST_GAIN = 25.0

log = logging.getLogger(__name__)


def check_turns(world_from_flange: Poses) -> None:
    """If all turns share an axis, nothing tells a shift of the camera along it from one of the part."""
    rotations = world_from_flange.rotation
    _, spreads, directions = np.linalg.svd(np.concatenate(rotations - rotations.mean(axis=0)))
    most, _, least = np.degrees(spreads / np.sqrt(len(rotations)))
    if most < LEAST_TILT:
        raise InputError(
            "The flange hardly turns between the frames, and shifts alone do not say where the camera is. "
            "Add frames with it tilted by 20 degrees or more, about two different axes."
        )
    if least < LEAST_TILT:
        axis = rotations[0] @ directions[-1]
        named = ",".join(f"{value:g}" for value in (axis * np.sign(axis[np.abs(axis).argmax()])).round(2) + 0.0)
        raise InputError(
            f"The flange turns about one axis only ({named} in the world), which leaves the camera's place along it "
            "open. Add frames with it tilted by 20 degrees or more about another axis."
        )


def check_fit(given: Consensus, inverted: Consensus, diameter: float, mounting: str) -> None:
    """Inverting the robot's poses is the same as taking the other mounting."""
    other = "wrist" if mounting == "fixed" else "fixed"
    # Turns that all tilt away from one direction fit either way, if they are about one point.
    as_given, if_inverted = (max(one.median, NEGLIGIBLE * diameter / BETTER) for one in (given, inverted))
    if if_inverted < FITS * diameter and (as_given > BETTER * if_inverted or as_given >= FITS * diameter):
        raise InputError(
            f"The robot poses fit only when inverted: the residual is {given.median:.3g} as they are, and "
            f"{inverted.median:.3g} inverted. They must be world_from_flange, the flange's pose in the robot's base. "
            f"If they are, the mounting is {other}."
        )
    if as_given >= FITS * diameter:
        raise InputError(
            f"No calibration fits most of the frames: the residual is {given.median:.3g}, on a part that is "
            f"{diameter:.3g} across. Check that each frame has its own robot pose, that --pose-format is the "
            "controller's, that the part has not slipped, and that `detect` finds it."
        )
    if if_inverted < BETTER * as_given:
        log.warning(
            "The robot poses fit as well when inverted, so make sure that they are world_from_flange and that the "
            "mounting is %s. Frames with larger turns, also about the flange's own axis, would settle it.",
            mounting,
        )


def check_unit(seen: Observations, scaled: Solution, solution: Solution, world_scale: float) -> None:
    """`scaled` has the scale that fits best. The robot's translations have been multiplied by `world_scale`."""
    if scaled.scale > MEASURED * scale_deviation(seen, scaled):
        if max(scaled.scale, 1 / scaled.scale) > OTHER_UNIT:
            raise InputError(f"The robot poses fit only in another unit. {_unit_advice(scaled.scale * world_scale)}")
        residual, if_scaled = (np.mean(one.residuals(seen)) for one in (solution, scaled))
        if residual > BETTER * if_scaled and abs(scaled.scale - 1) > NEGLIGIBLE:
            log.warning(
                "The camera sees moves %.3f times as long as the robot reports. Check the depth scale and the "
                "camera's own calibration.",
                scaled.scale,
            )
        return
    both = seen.mount_from_holder, seen.camera_from_model
    reach, distance = (np.linalg.norm(own.translation, axis=1).mean() for own in both)
    advice = "Add frames with the part at other places in the image, and at other distances."
    if not 1 / SAME_UNIT < reach / distance < SAME_UNIT:
        raise InputError(
            f"The robot poses seem to be in another unit: the flange is {reach:.3g} from the base, and the part "
            f"{distance:.3g} from the camera. Give --world-scale 1000 for metres with a depth in millimetres. "
            f"The robot turns about one point only, so the unit cannot be measured. {advice}"
        )
    log.warning("The robot turns about one point only, so the unit of its poses cannot be checked. %s", advice)


def check_gain(gain: float) -> None:
    if not gain < MOST_GAIN:
        raise InputError(
            "These motions do not fix the camera's pose. Add frames with the part at other places in the image and "
            "at other distances, and with larger tilts. A round part's axis must point in different directions."
        )


def _unit_advice(scale: float) -> str:
    for factor, units in UNITS.items():
        if abs(scale / factor - 1) < 0.1:
            return f"They are in {units}. Give --world-scale {factor:g}."
    if abs(scale - 1) < 0.1:
        return "They are in the depth's unit already. Leave out --world-scale."
    return f"Their translations must be multiplied by about {scale:.3g}. Give the exact factor as --world-scale."
