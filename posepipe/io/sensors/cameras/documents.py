"""The keys and values of a calibration file, whatever its syntax."""

import configparser
import re
from pathlib import Path
from typing import Any

from posepipe.errors import InputError
from posepipe.io.files import PathLike
from posepipe.io.sensors.cameras.fields import numbers_in
from posepipe.io.text import MAX_SETTINGS_BYTES, parse_json, parse_xml, parse_yaml, read_text, unique_pairs

# BOP's scene_camera.json lists thousands of frames.
MAX_JSON_BYTES = 64 << 20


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
    syntaxes = (
        (r"\A<", lambda: _from_xml(start)),
        (r"\A[-+.,;\deE\s\[\]()\"]+\Z", lambda: numbers_in(bare, "The file")),
        (r"\A(;.*\s+)*\[[A-Za-z]\w*\]", lambda: _from_ini(bare)),
        (r'(?mi)^[ "]*Resolution x[ "]*[,;\t]', lambda: _from_rows(bare)),
        (r":", lambda: parse_yaml(text)),
        (r"", lambda: _from_lines(bare)),
    )
    return next(parse for mark, parse in syntaxes if re.search(mark, bare))()


def _from_ini(text: str) -> dict[str, dict[str, str]]:
    """ZED's format."""
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=";")
    parser.read_string(re.sub(r"(?m)^[ \t]+", "", text))
    return {name: dict(parser[name]) for name in parser.sections()}


def _from_rows(text: str) -> dict[str, Any]:
    """The RealSense Viewer's metadata: a name and a value in each row of a CSV file."""
    rows = (re.split(r"[,;\t]", line.replace('"', ""), maxsplit=1) for line in text.splitlines())
    return unique_pairs([(row[0].strip(), row[1].strip(" ,;\t")) for row in rows if "".join(row[1:]).strip(" ,;\t")])


def _from_lines(text: str) -> dict[str, str]:
    """Siléane's format: a key and its values on each line."""
    lines = (line.replace('"', "").strip() for line in text.splitlines() if line.strip())
    rows = ([*re.split(r"[\s=;,]+", line, maxsplit=1), ""] for line in lines)
    return unique_pairs([(row[0], row[1]) for row in rows])


def _from_xml(text: str) -> Any:
    roots = _from_elements(parse_xml(text))
    return next(iter(roots.values())) if isinstance(roots, dict) and len(roots) == 1 else roots


def _from_elements(elements: list[Any]) -> Any:
    values = [(one.tag, _from_elements(list(one)) or (one.text or "").strip()) for one in elements]
    # OpenCV calls a list's items _.
    return [value for _, value in values] if {tag for tag, _ in values} == {"_"} else unique_pairs(values)
