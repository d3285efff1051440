import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import trimesh
from formats import MESH_WRITERS, as_glb, gltf_document, model_3mf, object_3mf, write_gltf, write_polygons
from known import DATA, assert_same_poses, poses_of, random_poses

import posepipe
from posepipe import Detector, InputError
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
    assert np.allclose(
        mesh.vertices[mesh.faces], reference.vertices[reference.faces], atol=1e-3 if "quantised" in name else 1e-4
    )


@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply"])
def test_concave_and_mixed_polygons_keep_their_area(suffix, tmp_path, random):
    """Prisms over stars, whose ends are concave from any corner, with one side in two triangles."""
    for n in (5, 8, 21):
        angles, radii = np.arange(2 * n) * np.pi / n, np.resize([1, 0.4], 2 * n) * random.uniform(8, 10, 2 * n)
        ring = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * radii])
        low, high = np.arange(2 * n), np.arange(2 * n, 4 * n)
        sides = np.column_stack([low, np.roll(low, -1), np.roll(high, -1), high]).tolist()
        polygons = [low[::-1].tolist(), high.tolist(), sides[0][:3], [sides[0][i] for i in (0, 2, 3)], *sides[1:]]
        write_polygons(
            path := tmp_path / f"star{suffix}",
            random_poses(random, 1)[0].apply(np.vstack([ring, ring + (0, 0, 3)])),
            polygons,
        )
        after = np.roll(ring, -1, axis=0)
        area = np.cross(ring, after)[:, 2].sum() + 3 * np.linalg.norm(after - ring, axis=1).sum()
        assert load_mesh(path).areas().sum() == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize(("mode", "corners"), [(5, [0, 1, 3, 2]), (6, [0, 1, 2, 3])])
def test_gltf_strips_fans_and_sparse_positions(mode, corners, tmp_path):
    square = SimpleNamespace(
        vertices=np.array([[0, 0, 0], [2, 0, 0], [9, 9, 9], [0, 2, 0], [2, 2, 0]]), faces=np.array(corners)
    )
    document, data = gltf_document(square)
    document["meshes"][0]["primitives"][0]["mode"] = mode
    # The last vertex takes the place of vertex 2.
    place = {"bufferView": 1, "byteOffset": 4 * corners.index(2), "componentType": 5125}
    document["accessors"][0]["sparse"] = {"count": 1, "indices": place, "values": {"bufferView": 0, "byteOffset": 48}}
    (tmp_path / "a.glb").write_bytes(as_glb(document, data))
    assert load_mesh(tmp_path / "a.glb").areas().tolist() == [2, 2]


def test_gltf_that_is_compressed_or_reaches_outside_its_folder_is_refused(tmp_path):
    document, data = gltf_document(BUNNY)
    (tmp_path / "a.glb").write_bytes(as_glb(document | {"extensionsRequired": ["KHR_draco_mesh_compression"]}, data))
    with pytest.raises(InputError, match="draco"):
        load_mesh(tmp_path / "a.glb")
    (tmp_path / "inner").mkdir()
    (tmp_path / "outer.bin").write_bytes(data)
    write_gltf(tmp_path / "inner/a.gltf", BUNNY, "../outer.bin")
    with pytest.raises(InputError, match="outside its own folder"):
        load_mesh(tmp_path / "inner/a.gltf")


@pytest.mark.parametrize(("node", "growth"), [({}, 1.5), ({"weights": [2, 1]}, 3), ({"weights": [0, 0]}, 1)])
def test_gltf_default_morphs_apply_and_a_primitive_may_lack_positions(node, growth, tmp_path):
    document, data = gltf_document(BUNNY)
    (mesh,) = document["meshes"]
    # The first target moves each vertex by its own position, and the second holds zeros.
    document["accessors"].append({"componentType": 5126, "count": len(BUNNY.vertices), "type": "VEC3"})
    mesh["primitives"][0]["targets"], mesh["weights"] = [{"POSITION": 0}, {"POSITION": 2}], [0.5, 1]
    mesh["primitives"].append({"attributes": {"NORMAL": 0}})
    document["nodes"][0] |= node
    (file := tmp_path / "a.glb").write_bytes(as_glb(document | {"extensionsRequired": ["KHR_materials_unlit"]}, data))
    assert load_mesh(file).areas().sum() == pytest.approx(growth**2 * BUNNY.area)
    document["accessors"][2] |= {"bufferView": 0, "count": 1}
    file.write_bytes(as_glb(document | {"nodes": [{"mesh": 0}]}, data))
    with pytest.raises(InputError, match="moves 1 vertices"):
        load_mesh(file)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("<model ", '<model requiredextensions="p m" xmlns:m="http://a.test/material/2015/02" ', None),
        ("<model ", '<model requiredextensions="p b" xmlns:b="http://a.test/beamlattice/2017/02" ', "beamlattice/2017"),
        ("<model ", '<model requiredextensions="q" ', "extension q"),
        ("</mesh>", '<b:beamlattice xmlns:b="b"/></mesh>', "holds a beamlattice"),
    ],
)
def test_3mf_whose_geometry_needs_an_extension_is_refused(old, new, cause, tmp_path):
    model = model_3mf(object_3mf(BUNNY.vertices, BUNNY.faces), '<item objectid="1"/>')
    with zipfile.ZipFile(file := tmp_path / "a.3mf", "w") as archive:
        archive.writestr("3D/3dmodel.model", model.replace(old, new))
    if cause is None:
        assert load_mesh(file).areas().sum() == pytest.approx(BUNNY.area)
    else:
        with pytest.raises(InputError, match=cause):
            load_mesh(file)


def test_a_changed_buffer_is_not_served_from_the_cache(tmp_path):
    for size in (10, 20):
        write_gltf(tmp_path / "a.gltf", trimesh.creation.box((size, size, size)), "the%20data.bin")
        assert posepipe.load_model(tmp_path / "a.gltf").diameter == pytest.approx(size * 3**0.5)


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
