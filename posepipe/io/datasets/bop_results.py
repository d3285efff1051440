"""BOP's result files."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from posepipe.errors import InputError
from posepipe.io.datasets.dataset import Instances, Table
from posepipe.io.files import write_atomically
from posepipe.pipeline.detections import Detections

COLUMNS = ("scene_id", "im_id", "obj_id", "score", "R", "t", "time")


def frame_key(scene: Any, image: Any) -> str:
    return f"{int(scene):06}_{int(image):06}"


def write_csv(path: Path, results: Iterable[tuple[str, str, Detections]]) -> None:
    """Results by scene and image. The detections' objects are named by their ids."""
    lines = [",".join(COLUMNS)]
    for scene, image, detections in results:
        for found in detections:
            pose = [
                " ".join(map(repr, block.ravel().tolist())) for block in np.split(found.camera_from_model[:3], [3], 1)
            ]
            seconds = f"{sum(detections.timings.values()):.4f}"
            lines.append(",".join([scene, image, found.object, repr(found.score), *pose, seconds]))
    write_atomically(path, "\n".join(lines) + "\n")


def parse_csv(text: str) -> Table:
    text = re.sub(r"\A\s*sep=.\n", "", text).strip()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader, names, rows = (
        csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True),
        None,
        defaultdict(list),
    )
    for fields in reader:
        fields = [field.strip() for field in fields]
        if not any(fields) or fields[0].startswith("#"):
            continue
        if names is None:
            # The toolkit also accepts a file without the header.
            names = [field.lower() for field in (COLUMNS if fields[0].isdecimal() else fields)]
            if missing := [column for column in COLUMNS[:6] if column.lower() not in names]:
                raise InputError(f"the header lacks {', '.join(missing)}. It must read {','.join(COLUMNS)}.")
            if not fields[0].isdecimal():
                continue
        try:
            if len(fields) < len(names) or any(fields[len(names) :]):
                raise ValueError(f"{len(fields)} fields under {len(names)} columns")
            row = {
                name: field if delimiter == "," else field.replace(",", ".")
                for name, field in zip(names, fields, strict=False)
            }
            rotation, translation = (np.array(row[key].split(), float).reshape(n) for key, n in (("r", 9), ("t", 3)))
            if not np.isfinite([*rotation, *translation, float(row["score"])]).all():
                raise ValueError("a value is not finite")
            scene, image, part = (_whole(row[key]) for key in COLUMNS[:3])
            rows[frame_key(scene, image), str(part)].append((rotation, translation, row["score"]))
        except ValueError as error:
            raise InputError(
                f"line {reader.line_num} is not three ids, a score, 9 numbers for R, 3 for t and a time ({error})."
            ) from None
    return {key: Instances.from_rows(found) for key, found in rows.items()}


def _whole(text: str) -> int:
    return int(re.sub(r"\.0*$", "", text))
