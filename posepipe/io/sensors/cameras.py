"""Cameras from the files that sensors, calibration tools and datasets write."""

import logging
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from posepipe.errors import InputError
from posepipe.geometry.camera import Camera, rigid_matrix
from posepipe.io.files import PathLike, reading
from posepipe.io.sensors.camera_fields import Fields, camera_from_fields, has_camera, normalised, numbers_in
from posepipe.io.text import MAX_SETTINGS_BYTES, NUMBER_LIST, parse_json, parse_yaml, read_text

CameraLike = Camera | PathLike | ArrayLike
# BOP's scene_camera.json lists thousands of frames.
MAX_JSON_BYTES = 64 << 20
MAX_GROUP_DEPTH = 4

log = logging.getLogger(__name__)


def load_camera(source: CameraLike, key: str | int | None = None, *, frame: str = "") -> Camera:
    """A camera from a file, from "fx,fy,cx,cy", from those four numbers, or from a 3 x 3 matrix.

    Where a file holds several cameras, `key` chooses. Without it, the one named like `frame` (the
    depth file's stem) is taken, else the depth camera; any other choice would be a guess and is refused.
    """
    if isinstance(source, Camera):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_numbers(numbers_in(source, "A camera"))
    text = os.fspath(source)
    if not os.path.exists(text) and NUMBER_LIST.fullmatch(text):
        return _from_numbers(numbers_in(text, "A camera"))
    with reading(text, "camera file"):
        document = read_document(text)
        if isinstance(document, np.ndarray):
            return replace(_from_numbers(document), name=text)
        cameras = dict(_cameras_in(normalised(document), {}, ()))
        if not cameras:
            raise InputError(
                "no camera intrinsics found. Expected fx, fy, cx and cy, a matrix such as K or cam_K, or 9 numbers."
            )
        name = _choose(list(cameras), key, frame)
        if len(cameras) > 1:
            log.info("Using camera '%s' of the %d in %s (choose with --camera-key).", name, len(cameras), text)
        return replace(camera_from_fields(cameras[name]), name=f"{text} [{name}]" if name else text)


def load_transform(source: PathLike | ArrayLike) -> np.ndarray:
    """A 4 x 4 matrix from a file or a list: 12 or 16 numbers by rows, or `R` and `t`."""
    if not isinstance(source, str | os.PathLike):
        return rigid_matrix(source)
    if not os.path.exists(source) and NUMBER_LIST.fullmatch(os.fspath(source)):
        return rigid_matrix(numbers_in(os.fspath(source), "A transform"))
    with reading(source, "transform file"):
        document = read_document(source)
        if isinstance(document, Mapping):
            fields = normalised(document)
            if "r" in fields and "t" in fields:
                return rigid_matrix(
                    np.column_stack([numbers_in(fields["r"], "R").reshape(3, 3), numbers_in(fields["t"], "t")])
                )
            document = fields.get("worldfromcamera", next(iter(fields.values())) if len(fields) == 1 else None)
            if document is None:
                raise InputError("expected a 4 x 4 matrix, the key world_from_camera, or the keys R and t.")
        return rigid_matrix(numbers_in(document, "The transform"))


def read_document(path: PathLike) -> Any:
    """A file's keys and values, or its numbers if it holds nothing else. The content decides the format."""
    text = re.sub(r"(?m)^[ \t]*(#|//).*", "", read_text(path, MAX_JSON_BYTES)).rstrip()
    start = text.lstrip()
    bare = re.sub(r"(?m)(#|//).*", "", text).strip()
    if re.match(r"(\[\s*)?\{", start):
        try:
            return parse_json(text)
        except InputError:
            if Path(path).suffix.lower() == ".json" or len(text) > MAX_SETTINGS_BYTES:
                raise
    if len(text) > MAX_SETTINGS_BYTES:
        raise InputError(f"the file is over the limit of {MAX_SETTINGS_BYTES >> 20} MB for a camera that is not JSON.")
    if start.startswith("<"):
        return _from_xml(start)
    if re.fullmatch(r"[-+.,;\deE\s\[\]()\"]+", bare):
        return numbers_in(bare, "The file")
    if ":" in bare:
        return parse_yaml(text)
    return _from_lines(bare)


def _from_numbers(numbers: np.ndarray) -> Camera:
    if numbers.size == 4:
        return Camera(*numbers.tolist())
    # ScanNet pads K to 4 x 4, and a projection matrix pads it to 3 x 4.
    if numbers.size in (12, 16) and not numbers.reshape(-1, 4)[:3, 3].any():
        numbers = numbers.reshape(-1, 4)[:3, :3]
    if numbers.size != 9:
        raise InputError(
            f"A camera is 4 numbers (fx,fy,cx,cy) or a 3 x 3 matrix; got {numbers.size} numbers. "
            "Decimals take a point, not a comma."
        )
    return Camera.from_matrix(numbers)


def _from_lines(text: str) -> dict[str, str]:
    """Siléane's format: a key and its values on each line."""
    fields: dict[str, str] = {}
    for line in filter(str.strip, text.splitlines()):
        key, value = [*re.split(r"[\s=;,]+", line.replace('"', "").strip(), maxsplit=1), ""][:2]
        if key in fields:
            raise InputError(f"the key {key!r} appears twice. Keep one.")
        fields[key] = value
    return fields


def _from_xml(text: str) -> Any:
    from xml.etree import ElementTree

    if "<!ENTITY" in text.upper() or "<!DOCTYPE" in text.upper():
        raise InputError("XML with a DOCTYPE or entities is not read. Remove the declaration.")

    def convert(element: ElementTree.Element) -> Any:
        tags = [child.tag for child in element]
        if tags and set(tags) == {"_"}:
            return [convert(child) for child in element]
        if len(set(tags)) < len(tags):
            raise InputError(f"the element <{max(tags, key=tags.count)}> appears twice. Keep one.")
        return {child.tag: convert(child) for child in element} or (element.text or "").strip()

    # PCL writes several root elements, so everything is wrapped in one.
    root = convert(ElementTree.fromstring("<all>" + re.sub(r"<\?xml[^>]*\?>", "", text, flags=re.I) + "</all>"))
    return next(iter(root.values())) if isinstance(root, dict) and len(root) == 1 else root


def _cameras_in(node: Any, inherited: Fields, path: tuple[str, ...]) -> Iterator[tuple[str, Fields]]:
    """Every group of keys that describes a camera, with the plain values of the groups round it."""
    if isinstance(node, list):
        node = {str(i): item for i, item in enumerate(node)}
    if not isinstance(node, dict) or len(path) > MAX_GROUP_DEPTH:
        return
    if has_camera(node):
        yield ".".join(path), inherited | node
        return
    shared = inherited | {k: v for k, v in node.items() if not (isinstance(v, dict) and "data" not in v)}
    for key, child in node.items():
        yield from _cameras_in(child, shared, (*path, key))


def _choose(names: list[str], key: str | int | None, frame: str) -> str:
    def like(wanted: str) -> list[str]:
        word = next(iter(normalised({wanted: None})))
        return (
            [name for name in names if name.lstrip("0") == word.lstrip("0") or word in name.split(".")] if word else []
        )

    listed = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    if key is not None:
        if len(like(str(key))) != 1:
            raise InputError(f"no single camera is named {key!r}. The file holds: {listed or 'one unnamed camera'}.")
        return like(str(key))[0]
    for options in (names, like(frame), [name for name in names if "depth" in name]):
        if len(options) == 1:
            return options[0]
    raise InputError(f"the file holds {len(names)} cameras ({listed}). Choose one with --camera-key.")
