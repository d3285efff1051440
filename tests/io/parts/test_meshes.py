import os
import pickle
from pathlib import Path

import cv2
import numpy as np
import pytest
import trimesh
from formats import CLOUD_WRITERS, DEPTH_WRITERS, MESH_WRITERS, write_pcd
from known import CAMERA_FILE, DATA, DEPTH_FILE, assert_same_poses, poses_of, random_poses, true_poses

import posepipe
from posepipe import Detector, Poses
from posepipe.geometry.sampling import sample_surface
from posepipe.io.parts import models
from posepipe.io.parts.meshes import load_mesh

BUNNY = trimesh.load_mesh(DATA / "bunny.ply")


@pytest.fixture(scope="module")
def bunny():
    return posepipe.load_model(DATA / "bunny.ply")


@pytest.mark.parametrize("name", DEPTH_WRITERS)
def test_every_depth_format_gives_the_same_map(name, frame, tmp_path):
    DEPTH_WRITERS[name](tmp_path / name, cv2.imread(str(DEPTH_FILE), -1))
    assert np.array_equal(posepipe.load_depth(tmp_path / name, CAMERA_FILE).z, frame.z)


@pytest.mark.parametrize("name", [*CLOUD_WRITERS, "organised.pcd"])
def test_a_cloud_needs_no_camera_and_gives_the_same_poses(name, rocket, frame, tmp_path, random, request):
    if name.endswith("pcd"):
        request.getfixturevalue("open3d")
    if name == "organised.pcd":
        write_pcd(tmp_path / name, np.where(frame.z[..., None] > 0, frame.points(), np.nan))
    else:
        CLOUD_WRITERS[name](tmp_path / name, random.permutation(frame.points()[frame.z > 0]))
    depth = posepipe.load_depth(tmp_path / name)
    assert depth.camera.fx == pytest.approx(frame.camera.fx, rel=1e-4)
    assert_same_poses(rocket, poses_of(Detector(rocket).detect(depth)), poses_of(Detector(rocket).detect(frame)), 0.003)


@pytest.mark.parametrize("flip", [np.eye(3), np.diag([1.0, -1, -1])])
def test_a_thinned_cloud_off_any_grid_gives_poses_in_its_own_frame(flip, rocket, frame, random):
    points = random.permutation(frame.points()[frame.z > 0])[:150_000] + random.normal(0, 0.2, (150_000, 3))
    found = Detector(rocket).detect(posepipe.load_depth(points @ flip))
    assert_same_poses(rocket, poses_of(found), Poses(flip, [0, 0, 0]) @ true_poses("rocket"))


@pytest.mark.parametrize("name", MESH_WRITERS)
def test_every_mesh_format_gives_the_same_mesh(name, tmp_path):
    MESH_WRITERS[name](tmp_path / name, BUNNY)
    mesh, reference = load_mesh(tmp_path / name), load_mesh(DATA / "bunny.ply")
    assert np.allclose(mesh.vertices[mesh.faces], reference.vertices[reference.faces], atol=1e-4)


def awkward(form, random, folder):
    vertices, faces = BUNNY.vertices, BUNNY.faces
    if form == "bodies":
        scene = trimesh.Scene()
        for half, pose in zip(np.array_split(faces, 2), random_poses(random, 2, 50), strict=True):
            scene.add_geometry(trimesh.Trimesh(pose.inverse().apply(vertices), half), transform=pose.as_matrix())
        scene.export(folder / "bodies.glb")
        return folder / "bodies.glb"
    return {
        "inward": lambda: (vertices, faces[:, ::-1]),
        "mixed winding": lambda: (vertices, np.where(random.random((len(faces), 1)) < 0.5, faces, faces[:, ::-1])),
        "open": lambda: (vertices, faces[np.linalg.norm(BUNNY.triangles_center - vertices[0], axis=1) > 15]),
        "split": lambda: (BUNNY.triangles.reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)),
        "degenerate": lambda: (vertices, np.vstack([faces[:, [0, 0, 1]], faces, faces[:99]])),
        "inner faces": lambda: BUNNY + trimesh.creation.icosphere(2, 12).apply_translation(BUNNY.center_mass),
        "dense": lambda: BUNNY.subdivide().subdivide().subdivide(),
        "cloud": lambda: sample_surface(load_mesh(DATA / "bunny.ply"), 30_000).points,
    }[form]()


@pytest.mark.parametrize(
    "form", ["bodies", "inward", "mixed winding", "open", "split", "degenerate", "inner faces", "dense", "cloud"]
)
def test_awkward_meshes_give_the_same_poses(form, bunny, frame, random, tmp_path):
    found = Detector(posepipe.load_model(awkward(form, random, tmp_path))).detect(frame)
    assert_same_poses(bunny, poses_of(found), poses_of(Detector(bunny).detect(frame)), 0.005)


def test_cache_is_used_by_content_and_rebuilt_when_damaged(tmp_path, monkeypatch, frame):
    monkeypatch.setenv("POSEPIPE_CACHE", str(tmp_path / "cache"))
    prepared, prepare = [], models.prepare_model
    monkeypatch.setattr(models, "prepare_model", lambda *given: prepared.append(1) or prepare(*given))
    (copy := tmp_path / "copy.ply").write_bytes((DATA / "rocket.ply").read_bytes())
    fresh, cached = posepipe.load_model(DATA / "rocket.ply"), posepipe.load_model(copy)
    assert (len(prepared), cached.name, cached.symmetry.name) == (1, "copy", "cyclic 3")
    assert np.array_equal(*(poses_of(Detector(model).detect(frame)).as_matrix() for model in (fresh, cached)))

    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    (entry,) = (tmp_path / "cache").iterdir()
    whole = entry.read_bytes()
    for count, damaged in enumerate([whole[:999], whole[:90_000] + b"?!" + whole[90_002:], pickle.dumps(Payload())], 2):
        entry.write_bytes(damaged)
        assert posepipe.load_model(copy).diameter == fresh.diameter and len(prepared) == count
    assert not Path(tmp_path / "unpickled").exists()
    assert posepipe.load_model(copy, mesh_scale=2).diameter == pytest.approx(2 * fresh.diameter)


@pytest.mark.parametrize(
    ("depth", "camera", "fx", "median"),
    [
        ("kinect_tiff/depth.tiff", "kinect_tiff/intrinsics.xml", 525, (0.5, 1.8)),
        ("realsense_exr/000000080-opaque-depth-img.exr", "realsense_exr/camera_intrinsics.yaml", 921, (0.3, 1.5)),
        ("ros_npz/data.npz", "ros_npz/camera_info.json", 517.62, (0.3, 1.5)),
    ],
)
def test_files_of_real_tools(depth, camera, fx, median, test_data):
    loaded = posepipe.load_depth(test_data / "files" / depth, test_data / "files" / camera)
    assert loaded.camera.fx == pytest.approx(fx, abs=0.01)
    assert median[0] < np.median(loaded.z[loaded.z > 0]) < median[1]


def test_spread_of_the_sileane_bunny_is_the_published_one(test_data):
    spread = posepipe.load_model(test_data / "sileane_eval/mesh.obj").moments.eigenvalues
    assert spread == pytest.approx([0.0263663, 0.0338224, 0.0484393], abs=2e-7)
