"""6D poses of every instance of a part, from its mesh and a depth map.

    model = posepipe.load_model("part.stl")
    depth = posepipe.load_depth("frame.png", camera="camera.yaml")
    detections = posepipe.Detector(model).detect(depth)

The interface is what `__all__` lists here, in `posepipe.space`, in `posepipe.stages` and in `posepipe.ros`.
Names load on first use, so that importing the package costs nothing.
"""

from typing import TYPE_CHECKING

from posepipe.errors import InputError, PosepipeError
from posepipe.lazy import lazy_attributes
from posepipe.version import __version__

if TYPE_CHECKING:
    from posepipe.calibration import Calibration, calibrate
    from posepipe.config import Config
    from posepipe.geometry.camera import Camera
    from posepipe.geometry.depth import DepthMap
    from posepipe.io.grasps import load_gripper
    from posepipe.io.jobs import load_config
    from posepipe.io.parts.models import load_model
    from posepipe.io.sensors.cameras import load_camera
    from posepipe.io.sensors.depth import load_depth
    from posepipe.part.model import Model
    from posepipe.picking.gripper import Gripper
    from posepipe.pipeline import Detector
    from posepipe.pipeline.detections import Detection, Detections, Grasp, Undecided
    from posepipe.pipeline.tracker import Tracker
    from posepipe.space import Poses, Symmetry

__all__ = [
    "Calibration",
    "Camera",
    "Config",
    "DepthMap",
    "Detection",
    "Detections",
    "Detector",
    "Grasp",
    "Gripper",
    "InputError",
    "Model",
    "PosepipeError",
    "Poses",
    "Symmetry",
    "Tracker",
    "Undecided",
    "__version__",
    "calibrate",
    "load_camera",
    "load_config",
    "load_depth",
    "load_gripper",
    "load_model",
]

__getattr__ = lazy_attributes(
    __name__,
    {
        "calibration": ["Calibration", "calibrate"],
        "io.grasps": ["load_gripper"],
        "picking.gripper": ["Gripper"],
        "config": ["Config"],
        "pipeline.detections": ["Detection", "Detections", "Grasp", "Undecided"],
        "geometry.camera": ["Camera"],
        "geometry.depth": ["DepthMap"],
        "io.sensors.cameras": ["load_camera"],
        "io.jobs": ["load_config"],
        "io.sensors.depth": ["load_depth"],
        "io.parts.models": ["load_model"],
        "pipeline": ["Detector"],
        "space": ["Poses", "Symmetry"],
        "stages": [],
        "ros": [],
        "pipeline.tracker": ["Tracker"],
        "part.model": ["Model"],
    },
)
