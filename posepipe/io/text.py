"""Text, JSON, YAML and XML as people save them: any Unicode encoding, any line ends. Nothing is executed."""

import codecs
import json
import logging
import os
import re
from typing import TYPE_CHECKING, Any

import yaml

from posepipe.errors import InputError
from posepipe.io.files import PathLike, checked_file, reading

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MAX_SETTINGS_BYTES, MAX_TABLE_BYTES = 2 << 20, 256 << 20
MAX_NESTING, MAX_ALIASES, MAX_EXPANDED_NODES = 32, 1000, 1_000_000
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and web pages put in place of plain characters.
LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None})
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
NUMBER_LIST = re.compile(rf"[\s(\[]*{NUMBER}([\s,;]+{NUMBER})*[\s,)\]]*")
TAG = "tag:yaml.org,2002:"

log = logging.getLogger(__name__)


def decode(data: bytes, name: PathLike) -> str:
    """By its byte-order mark; else UTF-16 if every other byte is zero, UTF-8 if valid, or Windows-1252."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"the file is not valid {encoding.upper()} text; it may be cut short.") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            log.warning(
                "%s is not valid UTF-8 at line %d, so it is read as Windows-1252. If that is wrong, save it as UTF-8.",
                *(name, data.count(b"\n", 0, error.start) + 1),
            )
    # A C string that is saved whole ends in one NUL, as Azure Kinect's calibration does. An editor may add a line end.
    if text[-3:].rstrip("\r\n").endswith("\0"):
        text = "".join(text.rsplit("\0", 1))
    if "\0" in text:
        raise InputError("this is a binary file, where text is expected.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a").translate(LOOKALIKES)


def is_numbers(source: PathLike) -> bool:
    """Whether this is a list of numbers, where the name of a file could stand too."""
    return not os.path.exists(source) and bool(NUMBER_LIST.fullmatch(os.fspath(source)))


def tidy_lines(data: bytes, name: PathLike) -> bytes:
    """The text as UTF-8, with spaces for tabs and without indentation or blank lines."""
    lines = (line.strip() for line in decode(data, name).replace("\t", " ").split("\n"))
    return "\n".join(filter(None, lines)).encode() + b"\n"


def read_text(path: PathLike, limit: int = MAX_SETTINGS_BYTES) -> str:
    with reading(path):
        return decode(checked_file(path, limit).read_bytes(), path)


def read_json(path: PathLike) -> Any:
    with reading(path):
        return parse_json(read_text(path, MAX_TABLE_BYTES))


def read_yaml(path: PathLike) -> Any:
    with reading(path):
        return parse_yaml(read_text(path))


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=unique_pairs)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}.") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply.") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def parse_yaml(text: str) -> Any:
    hint = " Indent with spaces only, not tabs." if re.search(r"(?m)^ *\t", text) else ""
    # OpenCV's directive is not YAML, and editors leave tabs, which YAML forbids as indentation.
    text = re.sub(r"\A\s*%YAML[: ]1\.\d[^\n]*", "", text)
    text = re.sub(r"(?m)^[ \t]+|[ \t]+$|(?<=[:,-])\t+|\t+(?=#)", lambda tabs: tabs[0].expandtabs(4), text)
    try:
        _check_size(text)
        documents = [d for d in yaml.load_all(text, _Loader) if d is not None]
    except yaml.MarkedYAMLError as error:
        where = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"not valid YAML{where}: {error.problem}.{hint}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}.") from None
    # `rostopic echo` prints the same message again and again.
    if len(documents) > 1 and not all(isinstance(d, dict) and "header" in d for d in documents):
        raise InputError(f"the file holds {len(documents)} YAML documents, separated by ---; one is expected.")
    return documents[0] if documents else None


def parse_xml(text: str) -> list["Element"]:
    """The root elements, of which PCL writes several."""
    from xml.etree import ElementTree

    if re.search(r"(?i)<!(ENTITY|DOCTYPE)", text):
        raise InputError("XML with a DOCTYPE or entities is not read. Remove the declaration.")
    return list(ElementTree.fromstring("<all>" + re.sub(r"(?i)<\?xml[^>]*\?>", "", text) + "</all>"))


def dump_yaml(data: Any) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def unique_pairs(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise InputError(f"the key {key!r} appears twice. Keep one.")
        result[key] = value
    return result


def _check_size(text: str) -> None:
    """Count, before building anything, the nodes that the aliases would expand to."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    total = aliases = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"the YAML alias *{event.anchor} refers to itself.")
            total, aliases = total + sizes.get(str(event.anchor), 1), aliases + 1
        elif isinstance(event, yaml.NodeEvent):
            total += 1
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[str(anchor)] = total - before + 1
        if len(opened) > MAX_NESTING:
            raise InputError(f"the YAML is nested deeper than the limit of {MAX_NESTING} levels.")
        if aliases > MAX_ALIASES or total > MAX_EXPANDED_NODES:
            raise InputError(f"the YAML is over the limit of {MAX_ALIASES:,} aliases or {MAX_EXPANDED_NODES:,} values.")


class _Loader(yaml.SafeLoader):
    """YAML 1.2's numbers (1e-3 is one, 010 is ten, 1:30 is text), unique keys, and tags read as plain data."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        unique_pairs([(key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode)])
        return super().construct_mapping(node, deep)

    def plain(self, node: yaml.Node) -> Any:
        if node.tag.startswith(TAG + "python/") and node.tag not in (TAG + "python/tuple", TAG + "python/list"):
            raise InputError(f"the tag !!{node.tag.removeprefix(TAG)} asks to run code. Write plain values instead.")
        if isinstance(node, yaml.MappingNode):
            return self.construct_mapping(node, deep=True)
        return self.construct_sequence(node, deep=True) if isinstance(node, yaml.SequenceNode) else node.value


class _Dumper(yaml.SafeDumper):
    """Quotes what `_Loader` would take for a number, and keeps short lists on one line."""

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        return self.represent_sequence(TAG + "seq", data, not any(isinstance(item, dict | list) for item in data))


for _class in (_Loader, _Dumper):
    _class.yaml_implicit_resolvers = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag in (TAG + "bool", TAG + "null", TAG + "merge")]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }
    _class.add_implicit_resolver(TAG + "int", re.compile(r"[-+]?\d+$"), list("-+0123456789"))
    _class.add_implicit_resolver(TAG + "float", re.compile(NUMBER + "$"), list("-+.0123456789"))
_Loader.add_constructor(TAG + "int", lambda _, node: int(node.value))
_Loader.add_constructor(None, _Loader.plain)
_Dumper.add_representer(list, _Dumper.represent_list)
