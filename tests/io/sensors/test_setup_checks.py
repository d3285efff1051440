import numpy as np
import pytest
from known import CAMERA, CAMERA_FILE, DEPTH_FILE, SHAPE, tilted_plane

import posepipe

PLANE = tilted_plane()
RANGE = PLANE * np.linalg.norm(CAMERA.rays(SHAPE), axis=2)
BUFFER = (1 / 10 - 1 / PLANE) / (1 / 10 - 1 / 5000)


def world(distance):
    return np.column_stack([np.eye(3), [0, 0, distance]])


@pytest.mark.parametrize(
    ("values", "options", "warning", "answer"),
    [
        (
            PLANE,
            {"camera": (1200, 1200, 640, 360)},
            "about 1281 x 721",
            {"camera": posepipe.Camera(1200, 1200, 640, 360, 640, 480)},
        ),
        (RANGE, {}, "--depth-kind range", {"depth_kind": "range"}),
        (BUFFER, {}, "z-buffer", {"depth_kind": "z"}),
        (PLANE, {"world_from_camera": world(0.9)}, "--world-scale 1000.", {"world_scale": 1000}),
        (PLANE / 1000, {"world_from_camera": world(900)}, "--world-scale 0.001.", {"world_scale": 1}),
    ],
)
def test_a_doubt_is_a_warning_until_it_is_answered(values, options, warning, answer, caplog):
    options = {"camera": CAMERA} | options
    posepipe.load_depth(values, **options | answer)
    posepipe.load_depth(values, **options, hints=False)
    assert not caplog.text
    assert np.array_equal(posepipe.load_depth(values, **options).z, values.astype("f4"))
    assert warning in caplog.text and len(caplog.records) == 1


def test_a_sound_frame_raises_no_doubt(caplog):
    posepipe.load_depth(DEPTH_FILE, CAMERA_FILE, world_from_camera=world(60))
    posepipe.load_depth(DEPTH_FILE, CAMERA_FILE, depth_scale=1e-4, world_from_camera=world(0))
    assert not caplog.text


def test_the_world_scale_multiplies_the_translation_alone():
    placed = posepipe.load_depth(PLANE, CAMERA, world_from_camera=world(0.9), world_scale=1000)
    assert np.allclose(placed.camera.world_from_camera[:3], world(900))
