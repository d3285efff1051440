import numpy as np
import pytest
import trimesh
from known import DATA, as_mesh, random_poses
from staged import keyed_ring
from trimesh import creation

import posepipe
from posepipe.geometry.mesh import join
from posepipe.io.parts.meshes import load_mesh
from posepipe.simulation.solids import circle, prism


def prism_with_hole(sides):
    ring = creation.annulus(0.5, 1, 0.8, sections=sides * 8)
    angle = (np.arctan2(ring.vertices[:, 1], ring.vertices[:, 0]) % (2 * np.pi / sides)) - np.pi / sides
    outer = np.linalg.norm(ring.vertices[:, :2], axis=1) > 0.9
    ring.vertices[outer, :2] /= np.cos(angle[outer])[:, None]
    return ring


def unevenly_split(shape):
    return trimesh.Trimesh(
        *trimesh.remesh.subdivide(*trimesh.remesh.subdivide(shape.vertices, shape.faces, [0, 1, 2]), [0, 1, 12, 13])
    )


def scanned(shape):
    fine = shape.subdivide().subdivide().subdivide().subdivide()
    fine.vertices += np.random.default_rng(1).normal(0, 0.002 * np.linalg.norm(shape.extents), fine.vertices.shape)
    return fine


SHAPES = {
    "cube": (unevenly_split(creation.box()), "octahedral"),
    "box": (creation.box((1, 2, 3)), "dihedral 2"),
    "scanned box": (scanned(creation.box((1, 2, 3))), "dihedral 2"),
    "nut": (prism_with_hole(6), "dihedral 6"),
    "tetrahedron": (trimesh.convex.convex_hull([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]), "tetrahedral"),
    "icosahedron": (creation.icosahedron(), "icosahedral"),
    "cylinder": (creation.cylinder(1, 3, sections=64), "revolution with flip"),
    "isotropic cylinder": (creation.cylinder(1, 1.6, sections=64), "revolution with flip"),
    "isotropic pyramid": (creation.cone(1, 1.85, sections=5), "cyclic 5"),
    "cone": (creation.cone(1, 2, sections=64), "revolution"),
    "sphere": (creation.icosphere(3), "spherical"),
    "mirror only": (trimesh.convex.convex_hull([[0, 1, 0], [0, -1, 0], [3, 0, 0], [0.6, 0, 1.4]]), "none"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_group_is_found_in_any_frame(name, random):
    shape, expected = SHAPES[name]
    model = posepipe.load_model(as_mesh(shape, random_poses(random, 1, 50)[0]), cache=False)
    assert model.symmetry.name == expected
    group = model.symmetry.rotations
    assert (
        np.abs((group[:, None] @ group).reshape(-1, 1, 9) - group.reshape(-1, 9)).max(axis=2).min(axis=1).max() < 1e-9
    )


# The gear has 17 teeth: its models_info lists steps of 21.18°, and the identity.
@pytest.mark.parametrize(
    ("part", "expected"),
    list(enumerate(["none", "revolution", "cyclic 2", "none", "cyclic 2", "cyclic 17", "cyclic 2", "cyclic 2"], 1)),
)
def test_groups_of_the_piles_parts(part, expected, test_data, random):
    mesh = load_mesh(test_data / f"piles/models/obj_{part:06}.ply")
    model = posepipe.load_model(as_mesh(mesh, random_poses(random, 1, 50)[0]), cache=False)
    assert model.symmetry.name == expected
    assert part != 4 or "cyclic 2" in model.near_symmetries


def test_a_declared_symmetry_wins_and_is_flagged_when_it_does_not_fit():
    right, wrong = (posepipe.load_model(DATA / "rocket.ply", symmetry=s) for s in ("cyclic:3:z", "cyclic:4:x"))
    assert (right.declared_misfit, wrong.declared_misfit, wrong.symmetry.order) == (False, True, 4)


@pytest.mark.parametrize("difference", [0.6, 0.68, 0.7, 0.72])
def test_a_borderline_roller_has_one_symmetry_however_it_is_turned(difference, random):
    profile = [(0, 0), (8, 0), (8, 15), (20, 15), (20, 85), (8 + difference, 85), (8 + difference, 100), (0, 100)]
    roller = creation.revolve(np.array(profile), sections=64)
    turned = [as_mesh(roller, pose) for pose in random_poses(random, 3, 50)]
    # As an STL file stores them.
    models = [posepipe.load_model((mesh.vertices.astype(np.float32), mesh.faces), cache=False) for mesh in turned]
    assert len({model.symmetry.name for model in models}) == 1
    residuals = [model.near_symmetries.get("revolution with flip", model.residual) for model in models]
    assert np.ptp(residuals) < 1e-6 and 0.0015 < residuals[0] < 0.003


def flange(pins):
    places = circle(30.0, np.arange(pins) * 2 * np.pi / pins)
    return join([prism(circle(40.0), 10, circle(10.0)), *(prism(circle(3.0), 16).moved((*at, 0)) for at in places)])


@pytest.mark.parametrize(
    ("mesh", "expected"),
    [(keyed_ring(), "cyclic 2"), (flange(1), "none"), (flange(3), "cyclic 3"), (flange(8), "cyclic 8")],
)
def test_a_small_feature_of_a_precise_mesh_breaks_its_symmetry(mesh, expected, random):
    model = posepipe.load_model(as_mesh(mesh, random_poses(random, 1, 50)[0]), cache=False)
    assert model.symmetry.name == expected and "revolution" in model.near_symmetries
