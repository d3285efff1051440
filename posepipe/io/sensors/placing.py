"""A frame's place in the world: by a hand-eye file, by the arm's pose, by its camera file, or by its recording's tf."""

import logging
from dataclasses import replace

import numpy as np

from posepipe.errors import InputError, check_positive
from posepipe.geometry.depth import DepthMap
from posepipe.io.sensors.cameras.frame_names import is_body, is_optical
from posepipe.io.sensors.cameras.hand_eye import HandEye, TransformLike, read_hand_eye
from posepipe.io.sensors.stored import NotLinkedError, RosFrame

# Poses are in metres, inches or millimetres. Any other factor on ROS's unit could as well correct the stored values.
UNITS_IN_A_METRE = (1.0, 1000 / 25.4, 1000.0)
# No camera stands so many metres from its robot.
FURTHEST_CAMERA = 30.0
# In one unit, a camera is between these times as far from its flange as that is from the base.
ON_FLANGE = (1 / 300, 20.0)
# A cloud's sensor is at its origin within this share of the depth, and looks along an axis within this cosine.
AT_ORIGIN, ALONG = 0.05, 0.7

log = logging.getLogger(__name__)


def placed_by_tf(depth: DepthMap, ros_frame: RosFrame | None, world_frame: str, scale: float | None) -> DepthMap:
    if ros_frame is None:
        raise InputError("--world-frame names a frame in the tf of a ROS bag, and this is none.")
    if scale is None:
        scale = depth.scale / ros_frame.metres
        if not np.isclose(scale, UNITS_IN_A_METRE, rtol=1e-3).any():
            raise InputError(
                "tf is in metres, and with this depth scale nothing says what the poses are in. "
                "Give --world-scale 1000 for millimetres."
            )
    return _with_world(depth, ros_frame.pose_in(world_frame).as_matrix(), scale)


def on_arm(
    flange_from_camera: TransformLike | None,
    world_from_flange: TransformLike | None,
    pose_format: str | None,
    scale: float | None,
) -> HandEye:
    """The `world_from_camera` of a camera on the arm. Both transforms are in the robot's unit."""
    if flange_from_camera is None or world_from_flange is None:
        raise InputError("A camera on the arm needs both flange_from_camera and, for each frame, world_from_flange.")
    hand_eye = read_hand_eye(flange_from_camera, pose_format, "flange_from_camera")
    robot = read_hand_eye(world_from_flange, pose_format, "world_from_flange").matrix
    if scale is None and hand_eye.scale not in (None, 1):
        raise InputError(
            f"{hand_eye.name} was calibrated with --world-scale {hand_eye.scale:g}. Give that here too, "
            "with the robot's poses in the same unit as then."
        )
    offset, reach = (np.linalg.norm(matrix[:3, 3]) for matrix in (hand_eye.matrix, robot))
    if offset and reach and not ON_FLANGE[0] < offset / reach < ON_FLANGE[1]:
        log.warning(
            "The camera is %.3g from the flange, and the flange %.3g from the robot's base. flange_from_camera and "
            "world_from_flange must be in one unit, which --world-scale then multiplies.",
            *(offset, reach),
            extra={"topic": "flange unit"},
        )
    return hand_eye._replace(matrix=robot @ hand_eye.matrix, on_hand=False)


def placed(
    depth: DepthMap,
    ros_frame: RosFrame | None,
    source: TransformLike | None,
    pose_format: str | None,
    scale: float | None,
) -> DepthMap:
    """By the hand-eye `source`, or else by the camera file, if either says where the camera is."""
    if source is None:
        if (world := depth.camera.world_from_camera) is None:
            if pose_format is not None or scale is not None:
                raise InputError("--pose-format and --world-scale describe --world-from-camera, which is not given.")
            return depth
        source = HandEye(world)
    hand_eye = read_hand_eye(source, pose_format)
    if hand_eye.on_hand:
        log.warning(
            "%s is for a camera on the robot's hand, so the world poses are in the hand's frame. "
            "For the robot's base, give it as --flange-from-camera, with --world-from-flange.",
            hand_eye.name,
        )
    if hand_eye.scale is not None:
        # It was measured on the frames as they are stored, whatever their frame is called.
        return _with_world(depth, hand_eye.matrix, hand_eye.scale if scale is None else scale)
    return _with_world(depth, hand_eye.matrix @ _named_from_stored(depth, ros_frame, hand_eye), scale)


def _with_world(depth: DepthMap, world: np.ndarray, scale: float | None) -> DepthMap:
    if scale is not None:
        check_positive("The world scale", scale)
        world = np.column_stack([world[:3, :3], world[:3, 3] * scale])
    return replace(depth, camera=replace(depth.camera, world_from_camera=world))


def _named_from_stored(depth: DepthMap, ros_frame: RosFrame | None, hand_eye: HandEye) -> np.ndarray:
    """From the frame that the depth is stored in to the one whose pose the hand-eye file holds."""
    if ros_frame is not None and hand_eye.frame is not None:
        try:
            link = ros_frame.pose_in(hand_eye.frame).as_matrix()
        except NotLinkedError:
            pass
        else:
            if link[:3, 3].any() and np.linalg.norm(hand_eye.matrix[:3, 3]) > FURTHEST_CAMERA:
                raise InputError(f"{hand_eye.name} is joined to the recording's tf, so it must be in metres too.")
            return link
    _doubt_frames(depth, ros_frame.name if ros_frame else "", hand_eye)
    return np.eye(4)


def _doubt_frames(depth: DepthMap, stored_frame: str, hand_eye: HandEye) -> None:
    """Nothing links the two frames, so they are taken for one, unless they plainly are not."""
    named, view = hand_eye.frame or "", depth.from_view()
    is_at_origin = not view.translation.any() or np.linalg.norm(view.translation) <= AT_ORIGIN * depth.z.max()
    along_x, _, along_z = view.rotation[:, 2] > ALONG
    if is_at_origin and is_body(named):
        if not along_x:
            raise InputError(
                f"{hand_eye.name} holds the pose of {named!r}, and the depth is in the camera's optical frame, which "
                "has z forward and lies in the lens. Give the pose of that frame, or a recording whose tf links the "
                f"two. If {named!r} is the optical frame, add _optical to its name in the file."
            )
    elif not (is_at_origin and along_z):
        if not named or is_optical(named) or "cam" in named.lower():
            log.warning(
                "The cloud is not in its camera's optical frame, which has z forward and lies in the lens; the "
                "RealSense Viewer's export has y and z negated. If the hand-eye transform is for the camera, every "
                "pose in the world is wrong. If it is for this cloud, `child_frame_id: cloud` in it ends this warning."
            )
    elif named and not is_optical(named):
        log.warning("%s holds the pose of %r, which is taken for the camera's optical frame.", hand_eye.name, named)
    elif named and is_optical(stored_frame):
        log.warning(
            "%s holds the pose of %r, and the depth is in %r. No tf links them, so they are taken for one frame.",
            *(hand_eye.name, named, stored_frame),
        )
