"""The document that `calibrate` writes. It is read back as any hand-eye file is."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from posepipe.calibration import RESULTS, Calibration
from posepipe.errors import InputError
from posepipe.io.files import encode_json, make_folder, reading, write_atomically
from posepipe.io.sensors.cameras.documents import read_document
from posepipe.io.sensors.cameras.hand_eye import CALIBRATION_FORMAT
from posepipe.io.text import dump_yaml


def as_document(calibration: Calibration) -> dict[str, Any]:
    return {
        "format": CALIBRATION_FORMAT,
        "mounting": calibration.mounting,
        RESULTS[calibration.mounting]: calibration.transform.tolist(),
        "world_scale": calibration.world_scale,
        "residual": calibration.residual,
        "expected_error": calibration.expected_error,
        "frames": [
            {"frame": one.name, "residual": one.residual, "used": not one.left_out, "reason": one.left_out}
            for one in calibration.frames
        ],
    }


def check_writable(file: Path) -> None:
    """Only an earlier result is replaced, so that a slip cannot cost the camera's file or a robot pose."""
    if file.is_dir():
        raise InputError(f"{file} is a folder. --out names the file to write, such as {file / 'hand_eye.yaml'}.")
    if file.exists() and file.stat().st_size and not _is_result(file):
        raise InputError(f"{file} exists, and `calibrate` did not write it. Give --out another name, or remove it.")
    make_folder(file.parent)


def _is_result(file: Path) -> bool:
    with suppress(InputError), reading(file, "calibration"):
        document = read_document(file)
        return isinstance(document, dict) and {"residual", "expected_error"} <= document.keys()
    return False


def write_calibration(file: Path, calibration: Calibration) -> None:
    encode = encode_json if file.suffix.lower() == ".json" else dump_yaml
    write_atomically(file, encode(as_document(calibration)))
