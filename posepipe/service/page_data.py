"""What the page shows of an answer. Only the page reads this, so it may change with any release."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import cv2

from posepipe.io.files import encode_image
from posepipe.io.results import as_document
from posepipe.pipeline.detections import Detection, Grasp, Undecided, placed
from posepipe.report.overlay import backdrop
from posepipe.report.silhouettes import Silhouette, gripper_silhouettes, silhouettes_of
from posepipe.service.loaded_detector import Answer

# In pixels: how far an outline may stray, and the widest picture that is sent.
ROUGHNESS, WIDEST = 0.7, 2000


def page_data(answer: Answer) -> dict[str, Any]:
    """`poses` lists the detections, then the best pose of each undecided instance, then the rejected ones.

    Those say what they `failed`. `grippers` has, for each returned one, the outline at its best grasp, if any.
    """
    found, depth, models, job, _ = answer
    returned = [*found, *(one.poses[0] for one in found.undecided)]
    instances: list[Detection | Undecided] = [*found, *found.undecided]
    listed = [*((one, None) for one in returned), *found._rejected]
    outlines = silhouettes_of(depth, models, [one for one, _ in listed])
    height, width = depth.z.shape
    shrink = min(WIDEST / width, 1.0)
    picture = cv2.resize(backdrop(depth), None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    return {
        "document": as_document(found, job.rotation),
        "min_score": job.verification.min_score,
        "picture": f"data:image/jpeg;base64,{b64encode(encode_image(picture, '.jpg')).decode()}",
        "size": [width, height],
        "grippers": [_gripper_outline(answer, one.grasps) for one in instances],
        "poses": [
            {
                "object": one.object,
                "score": one.score,
                "failed": failed,
                "frame": "camera" if one.world_from_model is None else "world",
                "position": placed(one)[:3, 3].tolist(),
                "quaternion": one.rotation_as("xyzw", world=one.world_from_model is not None).tolist(),
                "outline": _lines(outline),
            }
            for (one, failed), outline in zip(listed, outlines, strict=True)
        ],
    }


def _gripper_outline(answer: Answer, grasps: Sequence[Grasp] | None) -> list[Any]:
    if answer.gripper is None or not grasps:
        return []
    return [line for one in gripper_silhouettes(answer.depth, answer.gripper.mesh, grasps[0]) for line in _lines(one)]


def _lines(silhouette: Silhouette) -> list[Any]:
    return [cv2.approxPolyDP(line, ROUGHNESS, True)[:, 0].tolist() for line in silhouette.contours()]
