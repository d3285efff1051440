import numpy as np
import pytest
import trimesh
from formats import MESH_WRITERS
from known import DATA, assert_same_poses, poses_of, random_poses

import posepipe
from posepipe import Detector
from posepipe.geometry.sampling import sample_surface
from posepipe.io.parts.meshes import load_mesh

BUNNY = trimesh.load_mesh(DATA / "bunny.ply")


@pytest.fixture(scope="module")
def bunny():
    return posepipe.load_model(DATA / "bunny.ply")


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


def test_spread_of_the_sileane_bunny_is_the_published_one(test_data):
    spread = posepipe.load_model(test_data / "sileane_eval/mesh.obj").moments.eigenvalues
    assert spread == pytest.approx([0.0263663, 0.0338224, 0.0484393], abs=2e-7)
