import cv2
import numpy as np
import pytest
import staged
from known import CAMERA, SHAPE, assert_same_poses, poses_of
from staged import copies, four_pins, in_world, leaning, pictured, seen_from

import posepipe
from posepipe import Detector, Poses, Tracker
from posepipe.color import ends
from posepipe.color.features import outline_features
from posepipe.color.lines import cross_outlines
from posepipe.geometry.raster import render
from posepipe.report.overlay import overlay
from posepipe.scene.picture import Picture

BLUE, STEEL = (20, 70, 200), (150, 140, 130)


def painted(poses, misleading=False):
    """With `misleading`, the pins have stripes, and shadows beside them."""
    drawn = render(copies(staged.pin(), poses), CAMERA, SHAPE).z > 0
    image = np.where(drawn[..., None], STEEL, BLUE).astype(float)
    if misleading:
        image[np.roll(drawn, (4, 5), (0, 1)) & ~drawn] *= 0.35
        image[drawn & (np.indices(SHAPE).sum(axis=0) // 7 % 2 == 0)] = (230, 30, 30)
    noisy = cv2.GaussianBlur(image, (0, 0), 0.7) + np.random.default_rng(0).normal(0, 3, image.shape)
    return noisy.clip(0, 255).astype(np.uint8)


def framed(poses, color, z=None):
    return posepipe.load_depth(pictured(copies(staged.pin(), poses)).z if z is None else z, CAMERA, color=color)


def lines_of(pin, poses, misleading=False):
    scene = staged.scene_of(copies(staged.pin(), four_pins()))
    return cross_outlines(scene, Picture(painted(four_pins(), misleading)), pin.shape, pin.centred(poses))


@pytest.mark.parametrize(("misleading", "pixels"), [(False, 0.7), (True, 1.0)])
def test_lines_find_how_far_the_outline_is_off(misleading, pixels, pin):
    shift = np.array([2.0, -1.0, 0])
    found = lines_of(pin, Poses(np.eye(3), shift) @ four_pins(), misleading)
    expected = -(found.lines["du"] * shift[0] + found.lines["dv"] * shift[1]) * CAMERA.fx / staged.FLOOR
    seen = found.lines["seen"] > 0
    assert np.median(np.abs(found.lines["offset"] - expected)[seen]) < pixels
    assert np.median(np.abs(expected)[seen]) > pixels


def test_the_ends_equal_numpys(pin):
    found = lines_of(pin, Poses(np.eye(3), [2.0, -1.0, 0]) @ four_pins(), misleading=True)
    sides = np.lib.stride_tricks.sliding_window_view(found.own, ends.SIDE, axis=2).mean(axis=3)
    change = ((sides[..., : -ends.SIDE] - sides[..., ends.SIDE :]) / 2).clip(0)
    assert np.allclose(found.responses, found.edges * (ends.ANY_EDGE + change) + ends.ANY_CHANGE * change, atol=1e-6)
    beside = ((found.responses * ends.NEARNESS).argmax(axis=2)[..., None] + (-1, 0, 1)).clip(0, 2 * ends.REACH)
    peak = np.take_along_axis(found.responses, beside, axis=2)
    assert np.array_equal(found.lines["strength"], peak[..., 1]) and peak.max() > 0.5
    offsets = (peak**3 * ends.OFFSETS[beside]).sum(axis=2) / ((peak**3).sum(axis=2) + 1e-9)
    assert np.allclose(found.lines["offset"], offsets, atol=1e-4)


def test_the_features_tell_a_pin_from_its_reverse(pin):
    right, turned = (
        outline_features(lines_of(pin, p)) for p in (four_pins(), four_pins() @ Poses(np.diag([1, -1, -1]), [0] * 3))
    )
    assert (right["edgeless_at_ends"] < turned["edgeless_at_ends"]).all()
    assert (right["foreign_within_at_ends"] < turned["foreign_within_at_ends"]).all()


def test_the_image_shows_the_heads_that_the_depth_has_lost(pin):
    true = four_pins()
    z = pictured(copies(staged.rod(60), true)).z
    heads = render(copies(staged.pin(), true), CAMERA, SHAPE).z > 0
    z[(cv2.dilate(heads.astype(np.uint8), np.ones((13, 13), np.uint8)) > 0) & (z > staged.FLOOR - 10)] = 0
    assert len(Detector(pin).detect(framed(true, None, z))) < 4
    assert_same_poses(pin, poses_of(Detector(pin).detect(framed(true, painted(true), z))), true, 0.03)


@pytest.mark.parametrize("grey", [False, True])
def test_print_and_shadows_do_no_harm(grey, pin, caplog):
    image = painted(four_pins(), misleading=True)
    found = Detector(pin).detect(framed(four_pins(), image[..., 0] if grey else image))
    assert_same_poses(pin, poses_of(found), four_pins(), 0.01)
    assert "not aligned" not in caplog.text


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda image: np.roll(image, 20, axis=1), "it lies 20, 0 pixels off"),
        (lambda image: image[::-1], "not aligned"),
        (np.zeros_like, "not aligned"),
    ],
)
def test_an_image_that_is_not_aligned_is_named_and_changes_nothing(spoil, message, pin, caplog):
    found, plain = (Detector(pin).detect(framed(four_pins(), image)) for image in (spoil(painted(four_pins())), None))
    assert message in caplog.text and np.array_equal(poses_of(found).as_matrix(), poses_of(plain).as_matrix())


def test_images_serve_views_starts_and_tracking_too(pin):
    true, detector, tracker = four_pins(), Detector(pin), Tracker(pin)
    views = [
        seen_from(place, copies(staged.pin(), true), color=painted(place @ true)) for place in map(leaning, (0, 0.3))
    ]
    assert_same_poses(pin, in_world(found := detector.detect(views)), true, 0.01)
    assert_same_poses(pin, in_world(detector.detect(views[1], start=found[:2])), in_world(found[:2]), 0.01)
    assert [sorted(one.id for one in tracker.update(view)) for view in views] == [[1, 2, 3, 4]] * 2
    assert not detector.detect(framed(true[:0], painted(true))) and not detector.detect(views[0], start=[])


def test_the_overlay_is_drawn_on_the_image(pin):
    depth = framed(four_pins(), image := painted(four_pins()))
    changed = (overlay(depth, {"pin": pin}, Detector(pin).detect(depth)) != image).any(axis=2)
    assert 0.01 < changed.mean() < 0.1 and np.array_equal(depth.color, image)
