"""Damaged, oversized and random files: a reader returns a checked value or raises InputError, and nothing else."""

import contextlib
import io
import os
import struct
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import trimesh
from formats import (
    CLOUD_WRITERS,
    DEPTH_WRITERS,
    MESH_WRITERS,
    POINT_MAP_WRITERS,
    as_glb,
    gltf_document,
    model_3mf,
    object_3mf,
)
from known import CAMERA_FILE, ROOT, mutations

import posepipe
from posepipe import InputError
from posepipe.io.parts.meshes import load_mesh

KINDS = (
    [("depth", name) for name in DEPTH_WRITERS]
    + [("cloud", n) for n in CLOUD_WRITERS]
    + [("map", n) for n in POINT_MAP_WRITERS]
    + [("mesh", n) for n in MESH_WRITERS]
)
LENS = (50, 50, 20, 15)


def read_depth(path):
    return posepipe.load_depth(path, LENS).z


def read_cloud(path):
    """With the viewpoint given, since looking for one is slow and reads nothing."""
    return posepipe.load_depth(path, viewpoint=(0, 0, 0)).z


@pytest.fixture
def sample(kind, name, tmp_path, random):
    points = posepipe.load_depth(random.uniform(500, 510, (30, 40)), LENS).points()
    writers, content, read = {
        "depth": (DEPTH_WRITERS, random.integers(500, 900, (30, 40)), read_depth),
        "cloud": (CLOUD_WRITERS, points[:12, :20].reshape(-1, 3), read_cloud),
        "map": (POINT_MAP_WRITERS, points, read_cloud),
        "mesh": (MESH_WRITERS, trimesh.creation.icosphere(1), lambda path: load_mesh(path).vertices),
    }[kind]
    writers[name](tmp_path / name, content)
    return tmp_path / name, read


@pytest.mark.parametrize(("kind", "name"), KINDS)
def test_empty_and_truncated_files_are_refused_quietly(sample, name, capfd):
    path, read = sample
    whole = path.read_bytes()
    # These do not state their length, so only an early cut shows.
    for size in (0, 10) if name.endswith(("obj", "xyz", "csv")) else (0, 10, len(whole) // 2, len(whole) * 9 // 10):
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


def huge_glb(change):
    document, data = gltf_document(trimesh.creation.box())
    change(document)
    return as_glb(document, data)


def nested_3mf():
    box = trimesh.creation.box()
    pair = '<object id="{}"><components>' + '<component objectid="{inner}"/>' * 2 + "</components></object>"
    pairs = (pair.format(i + 1, inner=i) for i in range(1, 40))
    return model_3mf(object_3mf(box.vertices, box.faces) + "".join(pairs), '<item objectid="40"/>')


def zipped(model, declared=None):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("3D/3dmodel.model", model)
        archive.filelist[0].file_size = declared or archive.filelist[0].file_size
    return buffer.getvalue()


OVERSIZED = {
    "a.png": (read_depth, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + struct.pack(">II", 60_000, 60_000)),
    "a.pgm": (read_depth, b"P5 60000 60000 65535\n"),
    "a.tif": (
        read_depth,
        b"II*\0" + struct.pack("<IH" + 2 * "HHII" + "I", 8, 2, 256, 4, 1, 60_000, 257, 4, 1, 60_000, 0),
    ),
    "a.npy": (read_depth, npy_header((60_000, 60_000))),
    "a.pcd": (read_depth, b"FIELDS x y z\nWIDTH 900000000\nHEIGHT 1\nDATA binary\n"),
    "a.ply": (load_mesh, b"ply\nformat ascii 1.0\nelement vertex 3\nelement face 900000000\nend_header\n"),
    "a.off": (load_mesh, b"OFF\n3 900000000 0\n"),
    "a.pfm": (read_depth, b"Pf 60000 60000 -1\n"),
    "a.glb": (load_mesh, huge_glb(lambda document: document["accessors"][0].update(count=2_000_000_000))),
    "loop.glb": (load_mesh, huge_glb(lambda document: document["nodes"][0].update(children=[0, 0]))),
    "nested.3mf": (load_mesh, zipped(nested_3mf())),
    "packed.3mf": (load_mesh, zipped(b"<model/>", declared=1 << 30)),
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


@pytest.mark.parametrize("window", ["dataWindow", "displayWindow"])
def test_an_exr_window_is_checked_before_its_pixels_are_read(window, tmp_path):
    DEPTH_WRITERS["a.exr"](path := tmp_path / "a.exr", np.ones((30, 40)))
    head, mark, rest = path.read_bytes().partition(window.encode() + b"\0box2i\0\x10\0\0\0")
    path.write_bytes(head + mark + struct.pack("<4i", 0, 0, 2_000_000, 29) + rest[16:])
    with pytest.raises(InputError, match="limit"):
        read_depth(path)


def test_reading_from_threads_never_touches_the_hosts_output(tmp_path, capfd):
    for name in ("a.exr", "a.tif", "é t é.PNG"):
        DEPTH_WRITERS[name](tmp_path / name, np.full((30, 40), 500))

    def read_and_print(path):
        read_depth(path)
        os.write(1, b"o")
        os.write(2, b"e")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read_and_print, 100 * sorted(tmp_path.iterdir())))
    assert capfd.readouterr() == ("o" * 300, "e" * 300)


def test_a_table_too_large_is_refused():
    with pytest.raises(InputError, match="Raise model.step"):
        posepipe.load_model(
            trimesh.creation.box(), symmetry="none", config=posepipe.load_config(None, {"model.step": 0.005})
        )


def test_pickled_arrays_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    with pytest.raises(InputError, match="Python objects"):
        read_depth(tmp_path / "a.npy")
