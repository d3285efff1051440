"""Damaged, oversized and random files: a reader returns a checked value or raises InputError, and nothing else."""

import contextlib
import struct

import numpy as np
import pytest
import trimesh
from formats import CLOUD_WRITERS, DEPTH_WRITERS, MESH_WRITERS
from known import CAMERA_FILE, ROOT

import posepipe
from posepipe import InputError
from posepipe.io.parts.meshes import load_mesh

KINDS = (
    [("depth", name) for name in DEPTH_WRITERS]
    + [("cloud", n) for n in CLOUD_WRITERS]
    + [("mesh", n) for n in MESH_WRITERS]
)


def read_depth(path):
    return posepipe.load_depth(path, (50, 50, 20, 15)).z


@pytest.fixture
def sample(kind, name, tmp_path, random, request):
    if name.endswith("pcd"):
        request.getfixturevalue("open3d")
    writers, content, read = {
        "depth": (DEPTH_WRITERS, random.integers(500, 900, (30, 40)), read_depth),
        "cloud": (CLOUD_WRITERS, random.random((200, 3)) + (0, 0, 5), read_depth),
        "mesh": (MESH_WRITERS, trimesh.creation.icosphere(1), lambda path: load_mesh(path).vertices),
    }[kind]
    writers[name](tmp_path / name, content)
    return tmp_path / name, read


def mutations(data, random, count):
    for _ in range(count):
        changed, place = bytearray(data), int(len(data) * random.random() ** 3)
        junk = [random.bytes(2), b"", b"99999999999", b"-1", b"\n", b"nan", b"[", b"1e999", b": "][random.integers(9)]
        changed[place : place + random.choice([0, 1, len(junk)])] = junk
        yield bytes(changed)


@pytest.mark.parametrize(("kind", "name"), KINDS)
def test_empty_and_truncated_files_are_refused_quietly(sample, name, capfd):
    path, read = sample
    whole = path.read_bytes()
    # OBJ and XYZ do not state their length, so only an early cut shows.
    for size in (0, 10) if name.endswith(("obj", "xyz")) else (0, 10, len(whole) // 2, len(whole) * 9 // 10):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=name) as error:
            read(path)
        assert "\n" not in str(error.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("kind", "name"), KINDS)
def test_mutated_files_load_or_are_refused(sample, random):
    path, read = sample
    for data in mutations(path.read_bytes(), random, 60):
        path.write_bytes(data)
        with contextlib.suppress(InputError):
            assert np.isfinite(read(path)).all()


@pytest.mark.parametrize(
    ("source", "read"),
    [
        (CAMERA_FILE, posepipe.load_camera),
        *((ROOT / f"configs/{n}.yaml", posepipe.load_config) for n in ("fast", "example")),
    ],
)
def test_mutated_text_loads_or_is_refused(source, read, tmp_path, random):
    refusals = 0
    for data in mutations(
        source.read_bytes()[source.read_bytes().find(b"format") :] if source != CAMERA_FILE else source.read_bytes(),
        random,
        300,
    ):
        (tmp_path / "file.yaml").write_bytes(data)
        try:
            read(tmp_path / "file.yaml")
        except InputError:
            refusals += 1
    assert 0 < refusals < 300


def npy_header(shape):
    text = f"{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}}}\n".encode()
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text


OVERSIZED = {
    "a.png": (read_depth, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + struct.pack(">II", 60_000, 60_000)),
    "a.pgm": (read_depth, b"P5 60000 60000 65535\n"),
    "a.tif": (read_depth, b"II*\0" + struct.pack("<IH" + 2 * "HHII", 8, 2, 256, 4, 1, 60_000, 257, 4, 1, 60_000)),
    "a.npy": (read_depth, npy_header((60_000, 60_000))),
    "a.pcd": (read_depth, b"FIELDS x y z\nWIDTH 900000000\nHEIGHT 1\nDATA binary\n"),
    "a.ply": (load_mesh, b"ply\nformat ascii 1.0\nelement vertex 3\nelement face 900000000\nend_header\n"),
    "a.off": (load_mesh, b"OFF\n3 900000000 0\n"),
    "deep.yaml": (posepipe.load_config, b"seed: " + b"[" * 5000),
    "long.yaml": (posepipe.load_config, b"#" * (3 << 20)),
    "aliases.yaml": (
        posepipe.load_config,
        b"a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(9)).encode(),
    ),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_oversized_files_are_refused_by_their_header(name, tmp_path):
    read, data = OVERSIZED[name]
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / name)


def test_a_table_too_large_is_refused():
    with pytest.raises(InputError, match="Raise model.step"):
        posepipe.load_model(
            trimesh.creation.box(), symmetry="none", config=posepipe.load_config(None, {"model.step": 0.005})
        )


def test_pickled_arrays_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    with pytest.raises(InputError, match="Python objects"):
        read_depth(tmp_path / "a.npy")
