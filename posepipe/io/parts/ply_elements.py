"""PLY's container: a header that lists elements and their properties, and then the rows, as text or in binary.

trimesh refuses binary files whose polygons differ in their corners, and plyfile is under the GPL.
"""

import re
import struct
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from posepipe.errors import InputError
from posepipe.geometry.mesh import check_face_count
from posepipe.io.limits import CUT_SHORT, HEADER_BYTES, check_point_count
from posepipe.io.text import tidy_lines

BYTE_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
# By the code that both `struct` and NumPy know, the names that the type goes by.
TYPE_NAMES = {
    "b": "char int8 i1",
    "B": "uchar uint8 u1",
    "h": "short int16 i2",
    "H": "ushort uint16 u2",
    "i": "int int32 i4",
    "I": "uint uint32 u4",
    "f": "float float32 f4",
    "d": "double float64 f8",
}
TYPES = {name: code for code, names in TYPE_NAMES.items() for name in names.split()}


class Property(NamedTuple):
    """A list has the type of its length too."""

    name: str
    kind: str
    length_kind: str | None = None


class Element(NamedTuple):
    name: str
    rows: int
    properties: list[Property]


class Column(NamedTuple):
    """A property's values in all rows, one after another, and how many each row has."""

    values: np.ndarray
    lengths: np.ndarray


# An element's columns by name.
Table = dict[str, Column]


def read_elements(file: Path, wanted: Collection[str]) -> dict[str, Table]:
    """Those of the wanted elements that have any rows."""
    data = file.read_bytes()
    data = data if b"format binary" in data[:1024] else tidy_lines(data, file)
    end = re.search(rb"end_header[ \t]*\r?\n", data[:HEADER_BYTES])
    if not data.startswith(b"ply") or end is None:
        raise InputError("this is not a whole PLY file: it has no header from 'ply' to 'end_header'.")
    order, elements = _parse_header(data[: end.start()].decode("latin-1"))
    # Every value takes a byte at least.
    if len(data) - end.end() < sum(element.rows * len(element.properties) for element in elements):
        raise InputError(CUT_SHORT)
    elements = [element for element in elements if element.rows and element.properties]
    body = data[end.end() :]
    tables = _text_tables(body, elements) if order is None else _binary_tables(body, elements, order)
    return {element.name: table for element, table in zip(elements, tables, strict=True) if element.name in wanted}


def _parse_header(header: str) -> tuple[str | None, list[Element]]:
    encoding, elements = None, list[Element]()
    for line in header.split("\n")[1:]:
        match line.split():
            case words if not words or words[0].startswith(("comment", "obj_info")):
                pass
            case ["format", name, _] if name in BYTE_ORDERS:
                encoding = name
            case ["element", name, rows] if rows.isdecimal():
                (check_face_count if name == "face" else check_point_count)(int(rows))
                elements.append(Element(name, int(rows), []))
            case ["property", kind, name] if elements and kind in TYPES:
                elements[-1].properties.append(Property(name, TYPES[kind]))
            case ["property", "list", length, kind, name] if elements and {length, kind} <= TYPES.keys():
                elements[-1].properties.append(Property(name, TYPES[kind], TYPES[length]))
            case _:
                raise InputError(f"this line of its header is not PLY: {line.strip()[:80]!r}.")
    if encoding is None:
        raise InputError("its header has no line that says whether its format is ascii or binary.")
    return BYTE_ORDERS[encoding], elements


def _text_tables(body: bytes, elements: list[Element]) -> Iterator[Table]:
    lines = filter(bytes.strip, body.splitlines())
    for element in elements:
        rows = list(islice(lines, element.rows))
        if len(rows) < element.rows:
            raise InputError(CUT_SHORT)
        widths = np.fromiter((len(row.split()) for row in rows), np.int64, len(rows))
        numbers = np.fromiter((float(word) for row in rows for word in row.split()), float, widths.sum())
        yield _text_table(element, numbers, widths)


def _text_table(element: Element, numbers: np.ndarray, widths: np.ndarray) -> Table:
    """All rows are read at once, a property at a time. `places` holds where each row has got to."""
    ends, table = np.cumsum(widths), {}
    places = ends - widths
    for name, kind, length_kind in element.properties:
        stated = np.ones(element.rows)
        if length_kind is not None:
            _check_rows(element, places < ends)
            stated, places = numbers[places], places + 1
        _check_rows(element, (stated >= 0) & (places + stated <= ends) & (stated == np.floor(stated)))
        lengths = stated.astype(np.int64)
        within_rows = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        values, places = numbers[np.repeat(places, lengths) + within_rows], places + lengths
        with np.errstate(over="ignore"):
            table[name] = Column(values.astype(np.float32) if kind == "f" else values, lengths)
    _check_rows(element, places == ends)
    return table


def _check_rows(element: Element, sound: np.ndarray) -> None:
    if not sound.all():
        raise InputError(f"{element.name} {sound.argmin() + 1} does not have the values that the header lists.")


def _binary_tables(body: bytes, elements: list[Element], order: str) -> Iterator[Table]:
    offset = 0
    for element in elements:
        try:
            table, offset = _alike_rows(body, offset, element, order) or _row_by_row(body, offset, element, order)
        except struct.error:
            raise InputError(CUT_SHORT) from None
        yield table


def _alike_rows(body: bytes, offset: int, element: Element, order: str) -> tuple[Table, int] | None:
    """The table and where it ends, if every row's lists are as long as the first one's. This is the quick way."""
    first, _ = _row_by_row(body, offset, element._replace(rows=1), order)
    lengths, fields = [len(first[one.name].values) for one in element.properties], []
    for k, (one, length) in enumerate(zip(element.properties, lengths, strict=True)):
        fields.append((f"length{k}", order + (one.length_kind or "B"), (1 if one.length_kind else 0,)))
        fields.append((f"values{k}", order + one.kind, (length,)))
    end = offset + element.rows * np.dtype(fields).itemsize
    if end > len(body):
        return None
    rows = np.frombuffer(body, fields, element.rows, offset)
    if any((rows[f"length{k}"] != length).any() for k, length in enumerate(lengths)):
        return None
    return {
        one.name: Column(rows[f"values{k}"].reshape(-1), np.broadcast_to(lengths[k], element.rows))
        for k, one in enumerate(element.properties)
    }, end


def _row_by_row(body: bytes, offset: int, element: Element, order: str) -> tuple[Table, int]:
    columns: list[tuple[list[float], list[int]]] = [([], []) for _ in element.properties]
    for _ in range(element.rows):
        for (_, kind, length_kind), (values, lengths) in zip(element.properties, columns, strict=True):
            length = 1
            if length_kind is not None:
                (length,) = struct.unpack_from(order + length_kind, body, offset)
                offset += struct.calcsize(order + length_kind)
            values += struct.unpack_from(layout := f"{order}{length}{kind}", body, offset)
            lengths.append(length)
            offset += struct.calcsize(layout)
    named = zip(element.properties, columns, strict=True)
    return {one.name: Column(np.array(values), np.array(lengths)) for one, (values, lengths) in named}, offset
