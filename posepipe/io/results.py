"""posepipe's own result documents, and CSV that is safe to open."""

import csv
from collections.abc import Callable, Iterable, Sequence
from io import StringIO
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.camera import rigid_matrix
from posepipe.io.files import PathLike, check_format, checked_file, reading
from posepipe.io.text import read_json
from posepipe.pipeline.detections import Detection, Detections, Grasp, Undecided
from posepipe.space.notations import notation

FORMAT = 1
FIGURES = ("visible", "error", "ambiguous")


def as_document(detections: Detections, rotation: str | None = None) -> dict[str, Any]:
    """With `rotation`, each pose has that notation too, under its name."""
    document = {
        "format": FORMAT,
        "detections": [_as_entry(detection, rotation) for detection in detections],
        "undecided": [_as_undecided_entry(one, rotation) for one in detections.undecided],
        "timings": detections.timings,
        "reasons": detections.reasons,
    }
    return document if detections._sought_undecided else _without_undecided(document)


def from_document(document: Any) -> Detections:
    check_format(document["format"], FORMAT)
    found = tuple(map(_from_entry, document["detections"]))
    undecided, sought = tuple(map(_from_undecided_entry, document.get("undecided", ()))), "undecided" in document
    return Detections(found, document["timings"], document["reasons"], undecided=undecided, _sought_undecided=sought)


def load_starts(path: PathLike, names: Sequence[str]) -> list[Detection]:
    """The poses of a `detect` document. Of one that another program wrote, only `R` and `t` are needed."""
    with reading(file := checked_file(path), "document of poses"):
        document = read_json(file)
        if not (isinstance(document, dict) and isinstance(document.get("detections"), list)):
            raise InputError('expected what `detect --json` prints: {"detections": [{"R": ..., "t": ...}]}.')
        check_format(document.get("format", FORMAT), FORMAT)
        entries = [{"object": None} | entry | {"score": 1.0, "grasps": None} for entry in document["detections"]]
        named = {entry["object"] for entry in entries}
        if len(names) == len(named) == 1:
            # Another program has its own name for the one part.
            entries = [entry | {"object": names[0]} for entry in entries]
        elif None in named:
            raise InputError(f"each pose needs its `object`: {', '.join(names)}.")
        return [_from_entry(entry, rigid_matrix) for entry in entries]


def pose_keys(matrix: np.ndarray, rotation: str | None = None) -> dict[str, Any]:
    written = {} if rotation is None else {rotation: notation(rotation).write(matrix[:3, :3]).tolist()}
    return {"R": matrix[:3, :3].tolist(), "t": matrix[:3, 3].tolist(), **written}


def as_csv(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = StringIO()
    guarded = (["'" + c if isinstance(c, str) and c.lstrip()[:1] in tuple("=+-@") else c for c in row] for row in rows)
    csv.writer(buffer, lineterminator="\n").writerows(guarded)
    return buffer.getvalue()


def _as_entry(detection: Detection, rotation: str | None = None) -> dict[str, Any]:
    """A result of release 0.1.0 has no figures for picking, and is written as it was read."""
    world = _world_key(detection.world_from_model, rotation)
    tracked = {} if detection.id is None else {"id": detection.id}
    pose = pose_keys(detection.camera_from_model, rotation)
    figures = {key: getattr(detection, key) for key in FIGURES} | {"under": list(detection.under)}
    figures["under_undecided"] = list(detection.under_undecided)
    known = {} if detection.visible is None else figures
    grasps = _grasps_key(detection.grasps, rotation)
    return {"object": detection.object, **tracked, "score": detection.score, **known, **pose, **world, **grasps}


def _world_key(matrix: np.ndarray | None, rotation: str | None) -> dict[str, Any]:
    return {} if matrix is None else {"world": pose_keys(matrix, rotation)}


def _grasps_key(grasps: Sequence[Grasp] | None, rotation: str | None) -> dict[str, Any]:
    def entry(one: Grasp) -> dict[str, Any]:
        pose = pose_keys(one.camera_from_gripper, rotation) | _world_key(one.world_from_gripper, rotation)
        return {"name": one.name, **pose, "clearance": one.clearance}

    return {} if grasps is None else {"grasps": list(map(entry, grasps))}


def _grasps_in(entry: dict[str, Any]) -> tuple[Grasp, ...] | None:
    def grasp(own: dict[str, Any]) -> Grasp:
        return Grasp(own["name"], _matrix(own), _matrix(own["world"]) if "world" in own else None, own["clearance"])

    return None if entry.get("grasps") is None else tuple(map(grasp, entry["grasps"]))


def _from_entry(entry: dict[str, Any], checked: Callable[[np.ndarray], np.ndarray] = np.asarray) -> Detection:
    world = checked(_matrix(entry["world"])) if "world" in entry else None
    figures: dict[str, Any] = {key: entry.get(key) for key in FIGURES}
    figures |= {key: tuple(entry.get(key) or ()) for key in ("under", "under_undecided")}
    figures["grasps"] = _grasps_in(entry)
    return Detection(str(entry["object"]), entry["score"], checked(_matrix(entry)), world, entry.get("id"), **figures)


def _without_undecided(document: dict[str, Any]) -> dict[str, Any]:
    """A result of release 0.2.0 or earlier does not say that there were none."""
    del document["undecided"]
    for entry in document["detections"]:
        entry.pop("under_undecided", None)
    return document


def _as_undecided_entry(one: Undecided, rotation: str | None) -> dict[str, Any]:
    return {
        "object": one.object,
        "presence": one.presence,
        "poses": [_as_entry(pose, rotation) for pose in one.poses],
        "axis": None if one.axis is None else one.axis.tolist(),
        "symmetry": one.symmetry,
        **_grasps_key(one.grasps, rotation),
    }


def _from_undecided_entry(entry: dict[str, Any]) -> Undecided:
    poses, axis = tuple(map(_from_entry, entry["poses"])), entry["axis"] and np.array(entry["axis"], float)
    return Undecided(str(entry["object"]), entry["presence"], poses, axis, entry["symmetry"], _grasps_in(entry))


def _matrix(entry: dict[str, Any]) -> np.ndarray:
    return np.vstack([np.column_stack([np.reshape(entry["R"], (3, 3)), np.reshape(entry["t"], 3)]), [0, 0, 0, 1]])
