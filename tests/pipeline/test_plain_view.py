"""Scenes that a person reads at a glance, with the defaults and no symmetry declared."""

import numpy as np
import pytest
from known import CAMERA, SHAPE, assert_same_poses, poses_of
from scipy.ndimage import gaussian_filter
from staged import FLOOR, UP, at, bracket, copies, hollowed, in_rows, leaning, pictured, seen_from

import posepipe
from posepipe import DepthMap, Detector, Poses, Tracker
from posepipe.geometry.mesh import join
from posepipe.geometry.raster import render
from posepipe.simulation.details import rectangle
from posepipe.simulation.solids import TURN, box, circle, mirrored, prism

ASKEW = leaning(0.15, (0.6, 0.8, 0))


def askew(instances):
    return seen_from(ASKEW, instances, world_from_camera=None)


def assert_same_matrices(found, true, within=1.5):
    """Whatever symmetry the part was found to have."""
    corners = 40.0 * np.eye(3)
    gaps = np.linalg.norm(true.apply(corners)[:, None] - poses_of(found).apply(corners), axis=3).max(axis=2)
    assert len(found) == len(true) and gaps.min(axis=1).max() < within


POCKETED = hollowed((70, 44, 14), (18, 9), rectangle(14, 10), 4)


@pytest.mark.parametrize(("mesh", "rotation"), [(bracket(), None), (POCKETED, UP)], ids=["stud", "pocket"])
def test_a_mirror_twin_is_not_the_part(mesh, rotation):
    model, places = posepipe.load_model(mesh), in_rows(0, rotation)
    found = Detector(model).detect(
        askew([*copies(mesh, places[::2]), *copies(mirrored(mesh, (1, -1, 1)), places[1::2])])
    )
    assert_same_matrices(found, ASKEW @ places[::2])
    assert not found.undecided


@pytest.mark.parametrize(
    "mesh",
    [
        hollowed((80, 50, 10), (15, 0), rectangle(30, 26), 1.5),
        hollowed((60, 40, 20), (17, 8), circle(2.0), 20),
        hollowed((60, 40, 20), (-12, 0), circle(3.0), 5),
    ],
    ids=["shallow pocket", "small hole", "blind hole"],
)
@pytest.mark.parametrize("symmetry", ["auto", "dihedral:2:z:x", "none"])
def test_a_small_detail_decides_between_turns(mesh, symmetry):
    model, true = posepipe.load_model(mesh, symmetry=symmetry), in_rows(0, UP)
    found = Detector(model).detect(askew(copies(mesh, true)))
    assert len(found) == len(true)
    # A through hole looks the same from below, where it lies on the other diagonal.
    detail = mesh.vertices[np.abs(mesh.vertices[:, 0]) < 0.49 * np.ptp(mesh.vertices[:, 0])].mean(axis=0)
    gaps = np.linalg.norm((ASKEW @ true).apply(detail)[:, None] - poses_of(found).apply(detail), axis=2)
    assert gaps.min(axis=1).max() < 1.5


def test_a_tracker_turns_to_a_detail_once_it_shows():
    mesh, true = hollowed((80, 50, 10), (15, 0), rectangle(30, 26), 1.5), in_rows(0, UP)
    tracker = Tracker(posepipe.load_model(mesh, symmetry="dihedral:2:z:x"))
    tracker.update(pictured(copies(box((-40, -25, 0), (40, 25, 10)), true)))
    assert_same_matrices(tracker.update(pictured(copies(mesh, true))), true)


@pytest.mark.parametrize(
    "mesh",
    [prism(circle(18.0), 80), prism(rectangle(30, 30), 80), prism(circle(18.0), 70, circle(15.0))],
    ids=["round", "square", "tube"],
)
def test_billets_that_stand_on_end_are_found(mesh):
    true = Poses.concatenate([at(x, y, 0, 0.2, UP) for x in (-22, 22) for y in (-22, 22)])
    # From far above, only their ends show.
    far, lens = Poses(np.eye(3), [0, 0, 1200]), posepipe.Camera(2400, 2400, 320, 240)
    z = render(copies(mesh, far @ true), lens, SHAPE).z
    z = np.where(z == 0, FLOOR + 1200, np.where(z < z[z > 0].min() + 1, z, 0))
    depth = DepthMap.from_array((z + np.random.default_rng(0).normal(0, 0.15, SHAPE)) * (z > 0), lens)
    model = posepipe.load_model(mesh)
    assert_same_poses(model, poses_of(Detector(model).detect(depth)), far @ true)


def test_bent_sheet_with_a_leg_flat_on_the_floor_is_found():
    mesh = join([box((-35, -30, -2), (35, 30, 0)), box((33, -30, -45), (35, 30, -2))])
    model, true = posepipe.load_model(mesh), in_rows(0)
    assert_same_poses(model, poses_of(Detector(model).detect(pictured(copies(mesh, true)))), true)


def test_flat_parts_in_smeared_depth_are_among_the_candidates(random):
    mesh, true = join([box((-40, -30, -5), (40, 0, 0)), box((-40, 0, -5), (-10, 35, 0))]), in_rows(0)
    z = gaussian_filter(pictured(copies(mesh, true), 0).z, 5) + gaussian_filter(random.normal(0, 7, SHAPE), 4)
    model = posepipe.load_model(mesh)
    rounds = Detector(model).detect(DepthMap.from_array(z, CAMERA), trace=True)._rounds
    candidates = model.uncentred(np.concatenate([one.checked.poses for one in rounds]))
    assert model.space.pairwise(true, candidates).min(axis=1).max() < 0.05 * model.diameter


def test_a_frame_full_of_small_parts(random):
    nut = prism(circle(11.0, TURN[::8]), 9, circle(5.0, TURN[::8]))
    places = [(x, y) for x in range(-192, 193, 24) for y in range(-144, 145, 24)]
    model, true = (
        posepipe.load_model(nut),
        Poses.concatenate([at(x, y, 0, random.uniform(0, 1), UP) for x, y in places]),
    )
    assert_same_poses(model, poses_of(Detector(model).detect(pictured(copies(nut, true)))), true, 0.04)


def test_parts_on_a_wire_floor():
    wires = [box((x, -300, 0), (x + 3, 300, 3)) for x in range(-300, 300, 15)]
    wires += [box((-300, y, 0), (300, y + 3, 3)) for y in range(-300, 300, 15)]
    model, true = posepipe.load_model(bracket()), in_rows(25)
    found = Detector(model).detect(askew([*copies(bracket(), true), (join(wires), at(0, 0, 25, 0.1))]))
    assert_same_poses(model, poses_of(found), ASKEW @ true)
