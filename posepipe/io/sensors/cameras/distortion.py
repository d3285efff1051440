"""Lens models by name and number, and their coefficients."""

import numpy as np

from posepipe.errors import InputError
from posepipe.io.sensors.cameras.fields import Fields, as_word, numbers_in, scalar

LISTS = (
    *("distortioncoefficients", "distortioncoeffs", "distortionparameters", "distcoeffs", "distcoeff"),
    *("distortion", "coefficients", "coeffs", "dist", "d"),
)
COEFFICIENTS = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6")
FISHEYE = (
    "equidistant",
    "equi",
    "fisheye",
    "opencvfisheye",
    "kannalabrandt",
    "kannalabrandt4",
    "kannalabrandt8",
    "kb4",
)
# RealSense's "inverse" model goes the same way as the plain one in its current SDK.
PINHOLE = (
    *("plumbbob", "rationalpolynomial", "radtan", "radialtangential", "opencv", "fullopencv", "pinhole", "none"),
    *("brownconrady", "modifiedbrownconrady", "inversebrownconrady"),
)
OTHERS = ("ftheta", "fov", "omni", "ds", "doublesphere", "eucm", "ucm", "mei", "scaramuzza", "equirectangular")
REALSENSE_NUMBERS = ("none", "modifiedbrownconrady", "inversebrownconrady", "ftheta", "brownconrady", "kannalabrandt4")
# The RealSense Viewer spells it "Distorsion".
MODEL_KEYS = ("distortionmodel", "distortiontype", "distorsion")
# These may name the device instead, except beside RealSense's `coeffs` or Kalibr's `distortion_coeffs`.
LOOSE_KEYS = {"model": "coeffs", "cameramodel": "distortioncoeffs", "modeltype": "modelparameters"}


def distortion_in(fields: Fields) -> tuple[tuple[float, ...], bool]:
    """The coefficients, and whether they are a fisheye's. A model that cannot be undone is refused."""
    key = next((name for name in LISTS if fields.get(name) is not None), None)
    fisheye, given = _is_fisheye(fields), fields if key is None else fields[key]
    if key is not None and isinstance(given, dict) and "data" not in given:
        fisheye = fisheye or _is_fisheye(given | {"distortiontype": given.get("model", given.get("type"))})
        if given and not given.keys() & {*LISTS, *COEFFICIENTS, "model", "type"}:
            raise InputError(f"{key} must be a list of coefficients, or name them k1, k2, p1, p2 and so on.")
        given = next((given[name] for name in LISTS if name in given), given)
    if isinstance(given, dict) and "data" not in given:
        values = np.array(
            [scalar(given, (name,)) or 0.0 for name in (("k1", "k2", "k3", "k4") if fisheye else COEFFICIENTS)]
        )
    else:
        values = numbers_in(given, str(key))
    if fisheye:
        # RealSense pads the four to five.
        return tuple((values if values[4:].any() else np.append(values, np.zeros(4))[:4]).tolist()), True
    return tuple(values.tolist()) if values.any() else (), False


def _is_fisheye(fields: Fields) -> bool:
    models = []
    for key in (*MODEL_KEYS, *LOOSE_KEYS):
        if fields.get(key) in (None, ""):
            continue
        model = as_word(fields[key]).removeprefix("distortion.").removeprefix("rs2distortion")
        if model.isdecimal() and int(model) < len(REALSENSE_NUMBERS) and "ppx" in fields:
            model = REALSENSE_NUMBERS[int(model)]
        is_device = key in LOOSE_KEYS and (LOOSE_KEYS[key] not in fields or not (model.isalpha() or model.isdecimal()))
        if model in OTHERS or not (model in FISHEYE + PINHOLE or is_device):
            raise InputError(
                f"the lens model {fields[key]!r} is not supported. Undistort the image first, and give its fx,fy,cx,cy."
            )
        models.append(model)
    return bool(scalar(fields, ("fisheyemodel",))) or any(model in FISHEYE for model in models)
