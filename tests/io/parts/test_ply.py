import struct

import numpy as np
import pytest

from posepipe import InputError
from posepipe.io.parts.meshes import load_mesh
from posepipe.io.parts.ply_elements import BYTE_ORDERS, TYPES, read_elements

TRIANGLE = (
    "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n4 0 0\n0 2 0\n3 0 1 2\n"
)


def random_element(random, name):
    """Its lines of the header, each row's types and numbers, and each property's values by row."""
    count, most = random.integers(1, 6), random.integers(1, 5)
    header, rows, columns = [f"element {name} {count}"], [[] for _ in range(count)], {}
    for k in range(random.integers(1, 5)):
        kind, length_kind = random.choice(list(TYPES)), random.choice([None, None, "uchar", "uint16", "int"])
        header.append(f"property list {length_kind} {kind} p{k}" if length_kind else f"property {kind} p{k}")
        lengths = random.integers(random.choice([0, most]), most + 1, count) if length_kind else [1] * count
        columns[f"p{k}"] = [random.integers(0, 100, length).tolist() for length in lengths]
        for row, values in zip(rows, columns[f"p{k}"], strict=True):
            row += [(length_kind, len(values))] * bool(length_kind) + [(kind, value) for value in values]
    return header, rows, columns


@pytest.mark.parametrize(("encoding", "order"), BYTE_ORDERS.items())
def test_any_layout_reads_back(encoding, order, random, tmp_path):
    for _ in range(100):
        elements = {name: random_element(random, name) for name in ("first", "skipped", "last")}
        header = ["ply", f"format {encoding} 1.0", *(line for own, _, _ in elements.values() for line in own)]
        rows = [row for _, own, _ in elements.values() for row in own]
        if order is None:
            body = "".join(" ".join(str(value) for _, value in row) + "\n" for row in rows).encode()
        else:
            body = b"".join(struct.pack(order + TYPES[kind], value) for row in rows for kind, value in row)
        (tmp_path / "a.ply").write_bytes("\n".join([*header, "end_header\n"]).encode() + body)
        tables = read_elements(tmp_path / "a.ply", ("first", "last"))
        assert list(tables) == ["first", "last"]
        for name, table in tables.items():
            found = {key: [row.tolist() for row in np.split(v, n.cumsum()[:-1])] for key, (v, n) in table.items()}
            assert found == elements[name][2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 0 0", "4 0", "vertex 2 does not have"),
        ("4 0 0", "4 0 0 1", "vertex 2 does not have"),
        ("4 0 0", "4,5 0 0", "4,5"),
        ("3 0 1 2", "4 0 1 2", "face 1 does not have"),
        ("3 0 1 2", "3 0 1 2.5", "does not exist"),
        ("3 0 1 2", "3 0 1 3", "does not exist"),
        ("3 0 1 2\n", "", "cut short"),
        ("float z", "half z", "property half z"),
        ("float z", "float w", "an x, a y and a z"),
        ("format ascii 1.0\n", "", "ascii or binary"),
    ],
)
def test_a_row_or_a_header_that_is_wrong_is_named(old, new, message, tmp_path):
    (tmp_path / "a.ply").write_text(TRIANGLE)
    assert load_mesh(tmp_path / "a.ply").areas().sum() == 4
    (tmp_path / "a.ply").write_text(TRIANGLE.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_mesh(tmp_path / "a.ply")
