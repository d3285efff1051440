"""Numbers as text: a point on each line, or a depth map's row."""

import re
from io import StringIO
from pathlib import Path

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.clouds import Cloud
from posepipe.geometry.depth import check_pixel_count
from posepipe.io.files import MAX_BYTES
from posepipe.io.limits import check_point_count
from posepipe.io.sensors.stored import Stored
from posepipe.io.text import NUMBER, read_text

# A point with its colour, normal and confidence has no more columns than this, and an image has more.
MAX_POINT_COLUMNS = 12
VALUE = rf"(?:{NUMBER}|[-+]?nan|[-+]?inf)"


def read_xyz(file: Path) -> Cloud:
    return _points(*_read(file))


def read_csv(file: Path) -> Stored:
    names, text = _read(file)
    columns = text.partition("\n")[0].count(",") + 1
    if columns <= MAX_POINT_COLUMNS:
        return Stored(_points(names, text))
    check_pixel_count(columns, text.count("\n") + 1)
    grid = _numbers(text)
    # A data frame is written with its columns and rows numbered.
    if _counts(grid[0]) or _counts(grid[0, 1:]):
        grid = grid[1:]
    grid = grid[:, 1:] if _counts(grid[:, 0]) else grid
    # Only as integers can 65535 be told for the mark of a missing value.
    saturates = grid.max() == 65535 and grid.min() >= 0 and not (grid % 1).any()
    return Stored(grid.astype(np.uint16) if saturates else grid)


def _points(names: list[str], text: str) -> Cloud:
    check_point_count(text.count("\n"))
    named = len(names) == text.partition("\n")[0].count(",") + 1 and {"x", "y", "z"} <= set(names)
    return Cloud(_numbers(text, [names.index(axis) for axis in "xyz"] if named else [0, 1, 2]))


def _read(file: Path) -> tuple[list[str], str]:
    """The columns' names if a line gives them, and the rows with plain commas between their numbers."""
    text = read_text(file, MAX_BYTES // 2).replace('"', "")
    start = _first_row(text)
    heading = re.sub(r"\(.*?\)|\[.*?\]|^[/#]+", "", text[:start].strip().rpartition("\n")[2].lower())
    lines = [line.partition("#")[0].strip(" ") for line in text[start:].split("\n")]
    # A spreadsheet may add empty rows at the end. Anywhere else, such a row is missing depth.
    while not lines[-1].strip(" \t,;"):
        lines.pop()
    text = "\n".join(filter(str.strip, lines))
    first = text.partition("\n")[0]
    # Where something else separates the columns, a comma is a decimal mark.
    if "." not in text[:10_000] and re.search(r"\d[ \t;]+[-+\d]", first):
        text = text.replace(",", ".")
    separator = next((mark for mark in ";," if mark in text[: len(first)]), None)
    if separator is None:
        text = re.sub(r"[ \t]+", ",", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
    return re.split(r"\s*[,;]\s*|\s+", heading.strip()), text.replace(";", ",").strip("\n")


def _first_row(text: str) -> int:
    """Where the numbers begin. Taking a row of an image for a heading would shift every pixel."""
    found = re.search(rf"(?im)^[ \t,;]*{VALUE}[ \t,;]+{VALUE}[ \t,;]+{VALUE}", text)
    if found is None:
        raise InputError("no line of three or more numbers was found.")
    above = [re.split(r"[,;\t]", line) for line in text[: found.start()].splitlines()]
    numbers = [sum(bool(re.fullmatch(rf"(?i) *{VALUE} *", field)) for field in fields) for fields in above]
    filled = [sum(bool(field.strip()) for field in fields) for fields in above]
    if above and max(filled[-1] / 2, 2) <= numbers[-1] < filled[-1] and not above[-1][0].startswith("#"):
        raise InputError(f"line {len(above)} is a row of numbers with something else among them. Mend it.")
    is_missing_depth = numbers == filled and all(len(fields) > MAX_POINT_COLUMNS for fields in above)
    return 0 if is_missing_depth else found.start()


def _numbers(text: str, columns: list[int] | None = None) -> np.ndarray:
    """An empty field is missing, except for those that a comma at the end of every line would make."""
    lines = text.split("\n")
    if all(line.rstrip().endswith(",") for line in lines if line):
        text = "\n".join(line.rstrip()[:-1] for line in lines)
    if re.search(r"(?m)^ *,|, *,|, *$", text):
        text = re.sub(r"(?m)^ *(?=,)|(?<=,) *(?=,|$)", "nan", text)
    return np.loadtxt(StringIO(text), delimiter=",", usecols=columns, ndmin=2)


def _counts(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())
