import cv2
import numpy as np
import pytest
import staged
from known import CAMERA, assert_same_poses, poses_of
from staged import CONFIG, UP, at, copies, in_rows, pictured, smeared

import posepipe
from posepipe import DepthMap, Poses, stages
from posepipe.compute.jit import allocating, kernel
from posepipe.geometry.raster import render
from posepipe.simulation.fixtures import ground
from posepipe.space.rotations import rotation_about
from posepipe.stages.refinement.rendering import composite as layers
from posepipe.stages.refinement.rendering.composite import Tiles, blur, compose
from posepipe.stages.refinement.rendering.window import Tolerances, canvas_of
from posepipe.stages.refinement.smeared import refine_smeared
from posepipe.stages.verification import by_name
from posepipe.stages.verification.evidence.renderings import lattice_of, render_each, tolerances_of


@kernel
def _blurred(tiles, values, source, target, spacing):
    blur(tiles, values, source, target, spacing)


@allocating
def _compose(scene, shape, depth, lattice, nearness, limits):
    return compose(scene, shape, depth, lattice, nearness, limits)


TRUE = in_rows(0, UP, count=3)


@pytest.fixture(scope="module")
def cover():
    return posepipe.load_model(staged.cover(), name="cover")


def scene_of(depth):
    return stages.prepare_scene(depth, CONFIG.scene)


def composed(scene, model, pose):
    placed = [(model.shape, model.centred(pose))]
    drawn, limits = render_each(canvas_of(scene, 1200.0, 14_000.0), placed), tolerances_of(scene, placed, 0.0)
    lattice = lattice_of.py_func(drawn, 0)
    nearness = drawn.fragments[0, drawn.starts[0] : drawn.starts[1]].reshape(lattice.height, lattice.width)
    tiles, values, _ = _compose(scene, model.shape, placed[0][1][0, 2, 3], lattice, nearness, Tolerances(*limits[0]))
    return values[:, tiles.first : tiles.end].reshape(-1, tiles.height, tiles.width)


@pytest.mark.parametrize("spacing", [1, 2])
def test_the_blur_equals_opencvs(spacing, random):
    image, tiles = np.pad(random.normal(size=(9, 12)), 6), Tiles(0.0, 0.0, 1, 21, 24, 104, 104 + 21 * 24)
    values = np.zeros((layers.LAYERS, tiles.end + tiles.first), np.float32)
    values[0, tiles.first : tiles.end] = image.ravel()
    _blurred(tiles, values, 0, 1, spacing)
    taps = np.zeros(4 * spacing + 1)
    taps[::spacing] = np.array([1, 4, 6, 4, 1]) / 16
    expected = cv2.sepFilter2D(image, -1, taps, taps, borderType=cv2.BORDER_CONSTANT)
    assert np.allclose(values[1, tiles.first : tiles.end], expected.ravel(), atol=1e-6)


def test_a_slanting_floor_is_filled_in_under_the_part(cover):
    tilt = staged.leaning(0.5)
    floor = (ground(1500), tilt @ at(0, 0, 0))
    both, empty = (render(own, CAMERA, staged.SHAPE).z for own in ([floor, (cover.mesh, tilt @ TRUE[1])], [floor]))
    with_part, without = (
        composed(scene_of(DepthMap.from_array(z, CAMERA)), cover, tilt @ TRUE[1:2]) for z in (both, empty)
    )
    under = with_part[layers.COVER] > 0
    assert under.sum() > 300
    assert np.abs(with_part[layers.SURROUNDINGS] - without[layers.MEASURED])[under].max() < 0.5


def test_the_surroundings_are_the_next_known_tiles_by_inverse_distance(cover):
    found = composed(scene_of(smeared(pictured(copies(cover.mesh, TRUE)), 3)), cover, TRUE[1:2])
    known = found[layers.COVER + layers.SMEARED] < layers.BEYOND_REACH
    heights, under = found[layers.MEASURED], np.argwhere(found[layers.COVER] > 0)
    assert len(under) > 300
    for y, x in under[::7]:
        lines = (np.s_[y, x::-1], np.s_[y, x:], np.s_[y::-1, x], np.s_[y:, x])
        steps = np.array([known[line].argmax() for line in lines])
        expected = np.average([heights[line][k] for line, k in zip(lines, steps, strict=True)], weights=1 / steps)
        assert found[layers.SURROUNDINGS, y, x] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("sigma", "low", "high"), [(0.01, 0, 0.25), (7, 0.75, 1)])
def test_the_composite_is_as_smeared_as_the_frame(sigma, low, high, cover):
    found = composed(scene_of(smeared(pictured(copies(cover.mesh, TRUE)), sigma)), cover, TRUE[1:2])
    on_edges = np.abs(found[layers.RAISED] - found[layers.RAISED + layers.SMEARED]) > 1.5
    assert low <= np.median(found[layers.SMEAR][on_edges]) <= high


def test_the_composite_tells_the_true_pose_from_a_shifted_one_in_smeared_depth(cover):
    scene = scene_of(smeared(pictured(copies(cover.mesh, TRUE)), 7))
    true, shifted = (
        by_name(stages.verify(cover, scene, Poses(np.eye(3), [shift, shift, 0]) @ TRUE, CONFIG.verification).features)
        for shift in (0, 6)
    )
    assert true["smear"].min() > 0.5 and true["band_correlation"].min() > 0.8
    assert true["smear_misfit"].max() + 0.7 < shifted["smear_misfit"].min()


@pytest.mark.parametrize("sigma", [0.01, 4, 7])
def test_a_pose_is_drawn_onto_smeared_depth(sigma, cover, random):
    scene = scene_of(smeared(pictured(copies(cover.mesh, TRUE)), sigma))
    off = Poses(
        rotation_about([0, 0, 1], random.uniform(-0.05, 0.05, 3)), random.choice([-1, 1], (3, 3)) * (2.5, 2.5, 1)
    )
    assert cover.space.distance(TRUE @ off, TRUE).min() > 0.03 * cover.diameter
    assert_same_poses(cover, refine_smeared(cover, scene, cover.centred(TRUE @ off)), TRUE, 0.01)


def test_a_part_that_the_sensor_lowers_is_not_sunk_into_the_floor(cover):
    z = smeared(pictured(copies(cover.mesh, TRUE)), 5).z
    scene = scene_of(DepthMap.from_array(staged.FLOOR - 0.5 * (staged.FLOOR - z), CAMERA))
    refined = refine_smeared(cover, scene, cover.centred(Poses(np.eye(3), [0, 0, 3.0]) @ TRUE))
    assert refined.apply(cover.mesh.vertices)[..., 2].max() < staged.FLOOR + 1.5


def test_flat_parts_are_found_in_smeared_depth(cover):
    found = posepipe.Detector(cover).detect(smeared(pictured(copies(cover.mesh, TRUE), noise=2.0), 7))
    assert_same_poses(cover, poses_of(found), TRUE, 0.015)
