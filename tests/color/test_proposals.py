from dataclasses import replace

import cv2
import numpy as np
import staged
from known import CAMERA, SHAPE, assert_same_poses, poses_of
from staged import CONFIG, LYING, UP, at, copies, pictured

import posepipe
from posepipe import Poses, stages
from posepipe.color.appearance import resemblance
from posepipe.color.proposals import propose_on_image, with_image_edges
from posepipe.color.refinement import vary_on_image
from posepipe.geometry.edges import FALLS
from posepipe.geometry.raster import render
from posepipe.part.upright import Upright
from posepipe.pipeline.state import prepare
from posepipe.scene.picture import Picture
from posepipe.simulation.solids import box
from posepipe.stages.modes.upright import is_upright
from posepipe.stages.verification.rival_features import other_instances
from posepipe.stages.verification.rivals import find_rivals

CARTON = box((-40, -27, 0), (40, 27, 30))


def painted(instances, colors):
    image = np.array([*colors, (40, 40, 40)], float)[render(instances, CAMERA, SHAPE).instance]
    noisy = cv2.GaussianBlur(image, (0, 0), 0.7) + np.random.default_rng(0).normal(0, 2, image.shape)
    return noisy.clip(0, 255).astype(np.uint8)


def test_both_sides_of_an_edge_fall_towards_it_and_specks_have_none():
    image = np.full((*SHAPE, 3), 60, np.uint8)
    image[100:200, 300:400] = image[300:302, 100:102] = 200
    falls = Picture(image).falls()
    right, down, left, up = (falls >> bit & 1 for bit in range(len(FALLS)))
    for before, after, edges in ((right[150], left[150], (299.5, 399.5)), (down[:, 350], up[:, 350], (99.5, 199.5))):
        assert np.array_equal(np.flatnonzero(before) + 2, np.flatnonzero(after))
        assert np.abs(np.flatnonzero(before) + 1 - edges).max() < 1
    assert not falls[250:].any()
    assert not Picture(np.full((*SHAPE, 3), 60, np.uint8)).falls().any()


def test_the_image_parts_cartons_that_the_depth_shows_as_one_slab():
    true = Poses(staged.rotation_about([0, 0, 1], 0.3), [0, 0, 0]) @ Poses.concatenate(
        [at(x, y, 0, 0, UP) for x in (-40, 40) for y in (-54, 0, 54)]
    )
    instances, carton = copies(CARTON, true), posepipe.load_model(CARTON)
    z, image = pictured(instances).z, painted(instances, [(200, 150, 90), (130, 90, 50)] * 3)
    by_depth, with_image = (
        posepipe.Detector(carton).detect(posepipe.load_depth(z, CAMERA, color=own)) for own in (None, image)
    )
    assert len(by_depth) < 6
    assert_same_poses(carton, poses_of(with_image), true, 0.02)


def test_a_pose_of_another_colour_resembles_the_instances_least(pin):
    instances = copies(staged.pin(), staged.four_pins())
    checked = stages.verify(pin, staged.scene_of(instances), staged.four_pins(), CONFIG.verification)
    rivals, picture = (
        find_rivals(SHAPE, [pin], [checked]),
        Picture(painted(instances, [(200, 40, 40)] * 3 + [(40, 40, 200)])),
    )
    trust = other_instances(np.zeros(4), rivals) * 1.0
    values = resemblance(picture, [checked], rivals, trust)
    assert values[3] < -0.3 and values[:3].min() > 0
    assert not resemblance(picture, [checked], rivals, 0 * trust).any()


def view_of_pins(model):
    instances = copies(staged.pin(), staged.four_pins())
    depth = posepipe.load_depth(pictured(instances).z, CAMERA, color=painted(instances, [(200, 40, 40)] * 4))
    return prepare([depth], [model], CONFIG).views[0]


def test_the_image_proposes_nothing_far_outside_the_upright_cone(pin):
    view, standing = view_of_pins(pin), replace(pin, upright=Upright.parse("z:10"))
    edged = view._replace(scene=with_image_edges(view.scene, view.picture))
    lying = [
        np.count_nonzero(~is_upright(standing, view, pin.uncentred(propose_on_image([model], edged, CONFIG)[0]), 60))
        for model in (pin, standing)
    ]
    assert lying[0] >= 4 and lying[1] == 0


def test_a_reversed_pose_is_flipped_on_the_image_and_a_sure_one_is_left(pin):
    view, true = view_of_pins(pin), staged.four_pins()

    def check(part, poses):
        return stages.verify(pin, view.scene, poses, CONFIG.verification)

    given = check(0, Poses.concatenate([at(-70, -50, 8, 0.3 + np.pi, LYING), true[1]]))
    given = given._replace(scores=np.array([0.3, 0.95]))
    (varied,) = vary_on_image(view, [pin], [given], check, CONFIG)
    nearest = pin.space.pairwise(pin.uncentred(varied.poses[2:]), true).min(axis=0) / pin.diameter
    assert nearest[0] < 0.02 and nearest[1] > 0.5
