"""Which topics hold the depth, its camera, and the colour that lies on its pixels."""

import os
import re
from contextlib import suppress
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.io.sensors.bags import messages, realsense
from posepipe.io.sensors.bags.messages import CLOUD, COMPRESSED, DEPTH_ENCODINGS, IMAGE, INFO, encoding_of, is_color
from posepipe.io.sensors.bags.recording import Entry, Recording
from posepipe.io.sensors.cameras import SAME
from posepipe.io.sensors.cameras.fields import normalised
from posepipe.io.sensors.cameras.intrinsics import camera_from_fields

NOT_DEPTH = r"(?i)(?<![a-z])(ir|infra(red)?|amplitude|intensity|confidence|disparity)(?![a-z])"


def depth_topic(bag: Recording, wanted: str | None) -> str:
    """The topic asked for; else the only one with depth images, or failing those with clouds."""
    readable = _of_kinds(bag, IMAGE, COMPRESSED, CLOUD)
    if wanted is not None:
        if named := _named(wanted, readable):
            return named
        raise InputError(f"it has no images or clouds under {wanted}. It has them under: {_listed(readable)}.")
    for kind in (IMAGE, COMPRESSED, CLOUD):
        likely = (name for name in _of_kinds(bag, kind) if not re.search(NOT_DEPTH, name))
        options = [name for name in likely if kind == CLOUD or encoding_of(bag.first(name).message) in DEPTH_ENCODINGS]
        if len(options) > 1:
            raise InputError(f"it has {len(options)} depth topics ({_listed(options)}). Choose one with --topic.")
        if options:
            return options[0]
    raise InputError(
        f"none of its topics holds depth images or clouds. It has: {', '.join(bag.kinds) or 'no messages'}."
    )


def color_topic(bag: Recording, depth: Entry, wanted: str | None) -> str:
    """The topic asked for, else the one that is most plainly aligned with the depth."""
    images = _of_kinds(bag, IMAGE, COMPRESSED)
    if wanted is not None:
        if named := _named(wanted, images):
            return named
        raise InputError(f"the colour image {wanted} is no file, nor one of its topics of images: {_listed(images)}.")
    colors = [first for first in map(bag.first, images) if is_color(first.message)]
    if not colors:
        raise InputError("it has no colour images.")
    if not (aligned := [color for color in colors if _is_aligned(bag, color, depth)]):
        raise InputError(
            f"its colour images ({_listed([color.topic for color in colors])}) come from another camera than "
            f"{depth.topic}. Record depth that is aligned to them, and choose that with --topic."
        )

    def drawbacks(color: Entry) -> tuple[bool, ...]:
        differs = color.frame != depth.frame, is_rectified(color.topic) != is_rectified(depth.topic)
        return (
            *differs,
            "image_raw" not in color.topic and not is_rectified(color.topic),
            bag.kinds[color.topic] != IMAGE,
        )

    return min(aligned, key=drawbacks).topic


def camera_of(bag: Recording, image: Entry) -> dict[str, Any] | None:
    """The keys of the CameraInfo that has the image's stamp, or else of the last one before it."""
    if (topic := _info_topic(bag, image)) is None:
        return None
    info = bag.valid_for(topic, image).message
    return messages.camera_fields(info) if bag.kinds[topic] == INFO else realsense.camera_fields(info.data)


def is_rectified(topic: str) -> bool:
    """By ROS's convention, the name of a rectified image says so."""
    return bool(re.search(r"(?<![a-z])rect(ified)?(?![a-z])", topic))


def _info_topic(bag: Recording, image: Entry) -> str | None:
    """That of the image's own folder. RealSense's recorder has it one folder up, or beside it in one called info."""
    folder = re.sub(r"/[^/]*$", "", re.sub(r"/compressed(Depth)?$", "", image.topic))
    above, infos = folder.rpartition("/")[0], _of_kinds(bag, INFO)
    if bag.kinds.get(f"{above}/camera_info") == realsense.TEXT:
        return f"{above}/camera_info"
    beside = [name for name in infos if name.rpartition("/")[0] in (folder, f"{above}/info")]
    if len(beside) > 1:
        shared = {name: len(os.path.commonprefix([name, image.topic])) for name in beside}
        beside = [name for name in beside if shared[name] == max(shared.values())]
    # The only one may well be another camera's. It is this image's if both are in one frame.
    if not beside and len(infos) == 1 and bag.first(infos[0]).frame == image.frame:
        beside = infos
    return beside[0] if len(beside) == 1 else None


def _is_aligned(bag: Recording, color: Entry, depth: Entry) -> bool:
    """Whether both have one lens, or where that is not known, one frame."""
    own, other = (camera_of(bag, entry) for entry in (color, depth))
    if own is not None and other is not None:
        with suppress(InputError):
            first, second = (camera_from_fields(normalised(fields)).lens for fields in (own, other))
            return bool(np.allclose(first, second, rtol=0, atol=SAME))
    return color.frame == depth.frame != ""


def _of_kinds(bag: Recording, *kinds: str) -> list[str]:
    return [name for name, kind in bag.kinds.items() if kind in kinds]


def _named(wanted: str, names: list[str]) -> str | None:
    return next((name for name in names if name.strip("/") == wanted.strip("/")), None)


def _listed(names: list[str]) -> str:
    return ", ".join(names) or "none"
