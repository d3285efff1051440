import numpy as np
from known import CAMERA, SHAPE, tilted_plane

from posepipe.scene.ripple import remove_ripple
from posepipe.scene.sensor import measure_noise


def test_pixel_locking_is_removed_and_a_clean_frame_is_left_alone(random):
    disparity = 50_000 / tilted_plane()
    clean = (50_000 / (disparity + random.normal(0, 0.03, SHAPE))).astype(np.float32)
    locked = (50_000 / (50_000 / clean - 0.1 * np.sin(2 * np.pi * disparity))).astype(np.float32)
    assert remove_ripple(clean, measure_noise(clean, CAMERA.lens)) is clean
    errors = [
        np.std(50_000 / z - disparity) for z in (locked, remove_ripple(locked, measure_noise(clean, CAMERA.lens)))
    ]
    assert errors[1] < 0.7 * errors[0]
